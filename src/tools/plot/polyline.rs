//! Clipping, thinning and dashing lines.

use super::canvas::Point;

/// How far, in pixels, a thinned line may stray from the points it leaves out.
const TOLERANCE: f64 = 0.12;

const DASH: f64 = 7.0;
const GAP: f64 = 4.0;

fn between(from: Point, to: Point, share: f64) -> Point {
    // Exact at both ends, so that pieces meet.
    [0, 1].map(|axis| (1.0 - share) * from[axis] + share * to[axis])
}

/// The pieces of a line that lie in the unit square. A NaN breaks the line.
pub(super) fn clipped(points: &[Point]) -> Vec<Vec<Point>> {
    let mut pieces: Vec<Vec<Point>> = Vec::new();
    for [from, to] in points.windows(2).filter_map(|pair| clipped_segment(pair[0], pair[1])) {
        match pieces.last_mut().filter(|piece| piece.last() == Some(&from)) {
            Some(piece) => piece.push(to),
            None => pieces.push(vec![from, to]),
        }
    }
    pieces
}

/// Whether a share of an axis is on it, but for rounding.
pub(super) fn is_inside(share: f64) -> bool {
    (-1e-9..=1.0 + 1e-9).contains(&share)
}

/// Liang and Barsky's method.
fn clipped_segment(from: Point, to: Point) -> Option<[Point; 2]> {
    let (mut enters, mut leaves) = (0.0_f64, 1.0_f64);
    for axis in (0..2).filter(|&axis| !is_inside(from[axis]) || !is_inside(to[axis])) {
        let change = to[axis] - from[axis];
        if !change.is_normal() {
            return None;
        }
        let (at_zero, at_one) = (-from[axis] / change, (1.0 - from[axis]) / change);
        enters = enters.max(at_zero.min(at_one));
        leaves = leaves.min(at_zero.max(at_one));
    }
    let at = |share| between(from, to, share).map(|it: f64| it.clamp(0.0, 1.0));
    (enters < leaves).then(|| [at(enters), at(leaves)])
}

/// The points that the eye needs, by Douglas and Peucker's method.
pub(super) fn thinned(points: &[Point]) -> Vec<Point> {
    let mut kept: Vec<Point> = points.iter().take(1).copied().collect();
    let mut pending = vec![(0, points.len().saturating_sub(1))];
    while let Some((first, last)) = pending.pop() {
        let strays =
            (first + 1..last).map(|i| (distance(points[i], points[first], points[last]), i));
        match strays.max_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((stray, middle)) if stray > TOLERANCE => {
                pending.extend([(middle, last), (first, middle)]);
            }
            _ => kept.extend(points.get(last)),
        }
    }
    kept
}

/// From a point to a segment.
fn distance(point: Point, from: Point, to: Point) -> f64 {
    let [x, y] = [to[0] - from[0], to[1] - from[1]];
    let along = (point[0] - from[0]) * x + (point[1] - from[1]) * y;
    let nearest = between(from, to, (along / (x * x + y * y).max(1e-12)).clamp(0.0, 1.0));
    length(point, nearest)
}

fn length(from: Point, to: Point) -> f64 {
    ((to[0] - from[0]).powi(2) + (to[1] - from[1]).powi(2)).sqrt()
}

/// A line cut into dashes.
pub(super) fn dashes(points: &[Point]) -> Vec<Vec<Point>> {
    let mut dashes = Vec::new();
    // The dash being drawn, which is empty in a gap, and the length left of the dash or gap.
    let (mut dash, mut left): (Vec<Point>, _) = (points.iter().take(1).copied().collect(), DASH);
    for pair in points.windows(2) {
        let whole = length(pair[0], pair[1]);
        while left < whole {
            dash.push(between(pair[0], pair[1], left / whole));
            if dash.len() > 1 {
                dashes.push(std::mem::take(&mut dash));
                left += GAP;
            } else {
                left += DASH;
            }
        }
        left -= whole;
        if !dash.is_empty() {
            dash.push(pair[1]);
        }
    }
    dashes.push(dash);
    dashes
}
