//! Runs one model both written out and in loops.

use tempora::{Error, IntegratorBuilder, ParameterList, Solution};

use crate::support::{assert_close, deck, solve};

pub const STEPPER: &str = "Stepper Settings/Stepper Selection/Stepper Type";

/// Arrays with up to 256 states are written out, and larger ones become loops.
const SIZES: [usize; 2] = [5, 300];

const HEADER: &str = "
Integrator Settings: {Final Time: 1, Relative Tolerance: 1e-10, Absolute Tolerance: 1e-12}
Output: {Times: [1]}
Model:
  Indices: {i: 1..N, j: 1..N}";

/// A deck that runs to t = 1, with the indices `i` and `j` from 1 to `N`.
#[derive(Clone)]
pub struct Case {
    pub list: ParameterList,
    pub size: usize,
    pub n: f64,
}

/// The deck at each size. The text goes on with its `Model` list, from line 5.
pub fn cases(text: &str) -> impl Iterator<Item = Case> + use<> {
    let text = format!("{HEADER}{text}");
    SIZES.into_iter().map(move |size| {
        println!("N = {size}");
        Case { list: deck(&text, &[&format!("Model/Sizes/N={size}")]), size, n: size as f64 }
    })
}

#[track_caller]
pub fn assert_near(values: &[f64], expected: &[f64]) {
    assert_close(values, expected, 1e-6, 1e-8);
}

impl Case {
    /// With a setting added, as `--set` takes it.
    pub fn with(&self, assignment: &str) -> Self {
        let mut case = self.clone();
        case.list.assign(assignment).unwrap();
        case
    }

    /// A value for each `i`.
    pub fn each<T>(&self, value: impl Fn(f64) -> T) -> Vec<T> {
        (1..=self.size).map(|i| value(i as f64)).collect()
    }

    #[track_caller]
    pub fn solve(&self) -> Solution {
        solve(&self.list).unwrap_or_else(|error| panic!("{error}"))
    }

    #[track_caller]
    pub fn ends_at(&self, expected: &[f64]) {
        assert_near(self.solve().x.last().unwrap(), expected);
    }

    /// The final state of each member of a sweep over one name.
    pub fn sweep<const M: usize>(&self, name: &str, values: [f64; M]) -> [Vec<f64>; M] {
        let builder = IntegratorBuilder::new(&self.list).unwrap();
        let model = builder.model().unwrap();
        let table = builder.sweep(&*model).grid(name, values).solve().unwrap();
        std::array::from_fn(|member| table.members[member].solution().unwrap().x[0].clone())
    }

    /// Checks the gradient of the response `G`, by both methods.
    #[track_caller]
    pub fn has_gradient(&self, inputs: &str, expected: &[f64]) {
        for method in ["Forward", "Adjoint"] {
            println!("{method}");
            let settings = format!("{{Method: {method}, With Respect To: [{inputs}]}}");
            let solution = self.with(&format!("Sensitivity Settings={settings}")).solve();
            assert_close(&solution.gradients["G"], expected, 1e-5, 1e-6);
        }
    }

    /// Checks the Hessian of the response `G`, row by row.
    #[track_caller]
    pub fn has_hessian(&self, inputs: &str, expected: &[f64]) {
        let settings = format!("{{Hessian: true, With Respect To: [{inputs}]}}");
        let solution = self.with(&format!("Sensitivity Settings={settings}")).solve();
        assert_close(&solution.hessians["G"].concat(), expected, 1e-5, 1e-6);
    }

    /// Checks that the deck is refused, in a message with all these parts.
    #[track_caller]
    pub fn is_refused(&self, parts: &[&str]) -> String {
        let Err(Error::Input(error)) = solve(&self.list) else { panic!("{parts:?}: no refusal") };
        let message = error.to_string();
        assert!(parts.iter().all(|part| message.contains(part)), "{parts:?}: {message}");
        message
    }
}
