//! The order in which declarations are worked out.

/// An order in which each item follows those that it uses, and the cycles that prevent one. Each
/// depth-first search reports one cycle at most, which keeps the report linear in size.
pub(super) fn dependency_order(mut uses: Vec<Vec<usize>>) -> (Vec<usize>, Vec<Vec<usize>>) {
    let (mut started, mut finished) = (vec![false; uses.len()], vec![false; uses.len()]);
    let (mut order, mut cycles) = (Vec::new(), Vec::new());
    for root in 0..uses.len() {
        let (mut trail, known_cycles) = (vec![root], cycles.len());
        while let Some(&item) = trail.last().filter(|&&item| !finished[item]) {
            started[item] = true;
            match uses[item].pop() {
                Some(used) if !started[used] => trail.push(used),
                Some(used) if !finished[used] && cycles.len() == known_cycles => {
                    cycles.push(trail.iter().copied().skip_while(|&i| i != used).collect());
                }
                Some(_) => {}
                None => {
                    finished[item] = true;
                    order.extend(trail.pop());
                }
            }
        }
    }
    (order, cycles)
}
