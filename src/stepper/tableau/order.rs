//! The order conditions, one for each rooted tree (Hairer, Nørsett & Wanner I, II.2).

/// The search ends here, because the trees triple in number with each order.
pub(super) const HIGHEST_ORDER: usize = 12;

/// Accepts coefficients that are typed to nine or ten digits.
const RELATIVE_TOLERANCE: f64 = 1e-8;
const ROUNDING: f64 = 1e-14;

/// The order that some weights reach, and the first condition that they miss.
pub(super) struct Verdict {
    pub order: usize,
    pub failure: Option<String>,
}

/// A rooted tree. Its condition is `weights · stage_weights = 1 / density`.
pub(super) struct Tree {
    pub order: usize,
    pub density: f64,
    pub stage_weights: Vec<f64>,
    /// Indices of the root's branches, descending so that each tree arises once.
    branches: Vec<usize>,
}

/// A tree hung below another's root.
struct Branch {
    order: usize,
    density: f64,
    stage_weights: Vec<f64>,
    /// `None` for the leaf that stands for a derivative by time.
    tree: Option<usize>,
}

/// The trees of a tableau, grown one order at a time.
pub(super) struct Conditions<'a> {
    a: &'a [Vec<f64>],
    trees: Vec<Tree>,
    branches: Vec<Branch>,
    /// Unless it is, time and state advance differently, and each leaf comes in two kinds.
    c_is_row_sum: bool,
}

pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl<'a> Conditions<'a> {
    pub fn new(a: &'a [Vec<f64>], c: &[f64]) -> Self {
        let c_is_row_sum =
            a.iter().zip(c).all(|(row, c)| (row.iter().sum::<f64>() - c).abs() < 1e-12);
        let mut conditions = Self { a, trees: Vec::new(), branches: Vec::new(), c_is_row_sum };
        if !c_is_row_sum {
            let time = Branch { order: 1, density: 1.0, stage_weights: c.to_vec(), tree: None };
            conditions.branches.push(time);
        }
        conditions
    }

    pub fn verdict(mut self, weights: &[f64]) -> Verdict {
        for order in 1..=HIGHEST_ORDER {
            let first = self.trees.len();
            self.grow(order);
            for tree in &self.trees[first..] {
                let (value, wanted) = (dot(weights, &tree.stage_weights), 1.0 / tree.density);
                if !value.is_finite()
                    || (value - wanted).abs() > RELATIVE_TOLERANCE * wanted + ROUNDING
                {
                    return Verdict { order: order - 1, failure: Some(self.describe(tree, value)) };
                }
            }
        }
        Verdict { order: HIGHEST_ORDER, failure: None }
    }

    #[cfg(test)]
    pub fn trees(mut self, highest: usize) -> Vec<Tree> {
        (1..=highest).for_each(|order| self.grow(order));
        self.trees
    }

    /// Adds the trees of this order, given all smaller ones: each is a smaller one with one more
    /// branch at its root.
    fn grow(&mut self, order: usize) {
        let mut grown = Vec::new();
        if order == 1 {
            let stage_weights = vec![1.0; self.a.len()];
            grown.push(Tree { order, density: 1.0, stage_weights, branches: Vec::new() });
        }
        for trunk in &self.trees {
            let first = self.branches.partition_point(|branch| branch.order < order - trunk.order);
            let end = self.branches.partition_point(|branch| branch.order <= order - trunk.order);
            for index in first..trunk.branches.last().map_or(end, |&last| end.min(last + 1)) {
                let branch = &self.branches[index];
                let pairs = trunk.stage_weights.iter().zip(&branch.stage_weights);
                grown.push(Tree {
                    order,
                    density: trunk.density / trunk.order as f64 * branch.density * order as f64,
                    stage_weights: pairs.map(|(trunk, branch)| trunk * branch).collect(),
                    branches: [trunk.branches.as_slice(), &[index]].concat(),
                });
            }
        }
        for tree in grown {
            self.branches.push(Branch {
                order,
                density: tree.density,
                stage_weights: self.a.iter().map(|row| dot(row, &tree.stage_weights)).collect(),
                tree: Some(self.trees.len()),
            });
            self.trees.push(tree);
        }
    }

    fn describe(&self, tree: &Tree, value: f64) -> String {
        let mut sum = String::from("b_i");
        self.write_factors(tree, 'i', &mut ('j'..='z'), &mut sum);
        let wanted = if tree.order == 1 { "1".into() } else { format!("1/{}", tree.density) };
        format!("the sum of {sum} is {value}, and order {} needs {wanted}", tree.order)
    }

    fn write_factors(
        &self,
        tree: &Tree,
        index: char,
        unused: &mut dyn Iterator<Item = char>,
        text: &mut String,
    ) {
        for &branch in tree.branches.iter().rev() {
            match self.branches[branch].tree.map(|below| &self.trees[below]) {
                Some(below) if below.order > 1 || !self.c_is_row_sum => {
                    let inner = unused.next().unwrap_or('z');
                    *text += &format!(" a_{index}{inner}");
                    self.write_factors(below, inner, unused, text);
                }
                _ => *text += &format!(" c_{index}"),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_rooted_tree_arises_once() {
        let trees = Conditions::new(&[vec![0.5]], &[0.5]).trees(10);
        let count = |order| trees.iter().filter(|tree| tree.order == order).count();
        assert_eq!((1..=10).map(count).collect::<Vec<_>>(), [1, 1, 2, 4, 9, 20, 48, 115, 286, 719]);
    }

    #[test]
    fn a_wrong_node_costs_the_trapezoidal_rule_an_order() {
        let a = [vec![0.0, 0.0], vec![0.5, 0.5]];
        assert_eq!(Conditions::new(&a, &[0.0, 1.0]).verdict(&a[1]).order, 2);
        let verdict = Conditions::new(&a, &[0.5, 1.0]).verdict(&a[1]);
        assert_eq!(verdict.failure.unwrap(), "the sum of b_i c_i is 0.75, and order 2 needs 1/2");
    }
}
