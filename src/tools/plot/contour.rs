//! The boundary of a region, by marching squares.

use std::collections::BTreeMap;

use super::canvas::Point;

/// The cells along each side of the grid.
const CELLS: usize = 300;

/// A grid node's column and row.
type Node = [usize; 2];

/// The closed curves, in the unit square, around where `level` is at most 0. The region lies to the
/// left of each, and is cut off by the square's sides.
pub(super) fn boundary(level: &dyn Fn(Point) -> f64) -> Vec<Vec<Point>> {
    // A ring of nodes outside the region, on top of the square's sides, closes every curve.
    let side = CELLS + 3;
    let place =
        |node: Node| node.map(|index| (index.clamp(1, CELLS + 1) - 1) as f64 / CELLS as f64);
    let sample = |index: usize| {
        let node = [index % side, index / side];
        let is_ring = node.iter().any(|&index| index == 0 || index == side - 1);
        Some(level(place(node)))
            .filter(|it| !is_ring && !it.is_nan())
            .map_or(1.0, |it| it.clamp(-1e30, 1e30))
    };
    let levels: Vec<f64> = (0..side * side).map(sample).collect();
    let at = |[column, row]: Node| levels[column + side * row];
    let crossing = |[inside, outside]: [Node; 2]| {
        let (share, from, to) =
            (at(inside) / (at(inside) - at(outside)), place(inside), place(outside));
        [0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis]))
    };
    let mut links = links(side, &|node| at(node) <= 0.0);
    let mut curves = Vec::new();
    while let Some((first, mut edge)) = links.pop_first() {
        let mut curve = vec![crossing(first), crossing(edge)];
        while let Some(next) = links.remove(&edge) {
            curve.push(crossing(next));
            edge = next;
        }
        curves.push(curve);
    }
    curves
}

/// For each grid edge that the boundary crosses, the next. An edge is its inside and outside node.
fn links(side: usize, is_inside: &dyn Fn(Node) -> bool) -> BTreeMap<[Node; 2], [Node; 2]> {
    let mut links = BTreeMap::new();
    for (i, j) in (0..side - 1).flat_map(|j| (0..side - 1).map(move |i| (i, j))) {
        let corner = |k: usize| [[i, j], [i + 1, j], [i + 1, j + 1], [i, j + 1]][k % 4];
        for leaves in (0..4).filter(|&k| is_inside(corner(k)) && !is_inside(corner(k + 1))) {
            if let Some(returns) = (leaves + 2..=leaves + 4).find(|&k| is_inside(corner(k))) {
                links.insert(
                    [corner(leaves), corner(leaves + 1)],
                    [corner(returns), corner(returns - 1)],
                );
            }
        }
    }
    links
}
