//! However a problem is spelt, every stepper gives its answer or a message.

use std::f64::consts::PI;

use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};
use tempora::{Error, ParameterList};

use super::harness::{STEPPER, STEPPERS};
use crate::support::solve;

/// A problem with one parameter, `k`, and one definition, `d`, which has several groupings.
#[derive(Debug)]
struct Known {
    k: f64,
    d: &'static [&'static str],
    /// Each state's name, initial value and rate. A rate that starts with `0 =` is a constraint.
    states: &'static [(&'static str, f64, &'static str)],
    end: f64,
    /// The first state's final value, and its size.
    answer: [f64; 2],
}

const KNOWN: &[Known] = &[
    // The area of a Gaussian.
    Known {
        k: 0.02,
        d: &["exp(-((t - 37)/k)^2)", "1/exp((37 - t)*(37 - t)/k/k)", "2^(-(t/k - 37/k)^2/log(2))"],
        states: &[("y", 0.0, "d/k/sqrt(pi)")],
        end: 100.0,
        answer: [1.0, 1.0],
    },
    // The area of a squared Lorentzian.
    Known {
        k: 0.01,
        d: &["1/(1 + ((t - 61)/k)^2)^2", "k^4*(k^2 + (t - 61)^2)^(-2)", "cos(atan((t - 61)/k))^4"],
        states: &[("y", 0.0, "d/k")],
        end: 100.0,
        answer: [0.5 * PI, 1.0],
    },
    // A particle with half the energy of a sech² barrier comes back with its speed.
    Known {
        k: 0.3,
        d: &["1/cosh(x/k)^2", "1 - tanh(x/k)^2", "4/(exp(x/k) + exp(-x/k))^2"],
        states: &[("v", 1.0, "2*d*tanh(x/k)/k"), ("x", -50.0, "v")],
        end: 100.0,
        answer: [-1.0, 1.0],
    },
    // Saturated uptake: s + k log s = 1 − t, so all of it has become product.
    Known {
        k: 1e-5,
        d: &["s/(k + s)", "s/k/(1 + s/k)", "1 - k/(s + k)", "1/(1 + k/s)"],
        states: &[("p", 0.0, "d"), ("s", 1.0, "-d")],
        end: 3.0,
        answer: [1.0, 1.0],
    },
    // A half-wave rectifier; DOP853 and LSODA with short steps, on the ODE that Wright's omega gives.
    Known {
        k: 0.026,
        d: &["1e-12*(exp((a - o)/k) - 1)", "exp((a - o)/k - 12*log(10)) - 1e-12"],
        states: &[("o", 0.0, "1000*d - o"), ("a", 0.0, "0 = 12*sin(100*pi*t) - a - d")],
        end: 0.2,
        answer: [11.010_314_567, 12.0],
    },
    // The upper of two coupled levels: e² = x² + k².
    Known {
        k: 1e-2,
        d: &["x^2 + k^2", "(x + k)^2 - 2*k*x"],
        states: &[("e", 1.0, "0 = e^2 - d"), ("x", -1.0, "0.1")],
        end: 30.0,
        answer: [2.000_025, 2.0],
    },
    // A reactant that is fed to excess, once the other has been used up.
    Known {
        k: 1e8,
        d: &["k*a*b", "(k*b)*a"],
        states: &[("b", 0.0, "0.5 - d"), ("a", 1.0, "-d")],
        end: 4.0,
        answer: [1.0, 1.0],
    },
];

#[derive(Debug, Clone)]
struct Spelling {
    grouping: usize,
    /// The new unit of each state is the old over this, and likewise for time, which starts at `origin`.
    units: [f64; 2],
    pace: f64,
    origin: f64,
    /// What is added to the first state, in its old unit.
    offset: f64,
    /// Whether `k`, `t` and `d` become states.
    as_states: [bool; 3],
    rotation: usize,
    tolerance: f64,
}

fn spellings() -> impl Strategy<Value = Spelling> {
    let power = || (-3..=3).prop_map(|power| 10_f64.powi(power));
    let shifts =
        (prop::sample::select(&[0.0, -7.0, 1e3][..]), prop::sample::select(&[0.0, 3.0][..]));
    let tolerance = prop::sample::select(&[1e-5, 1e-6, 1e-7][..]);
    (0..12_usize, [power(), power()], power(), shifts, any::<[bool; 3]>(), 0..5_usize, tolerance)
        .prop_map(|(grouping, units, pace, (origin, offset), as_states, rotation, tolerance)| {
            Spelling { grouping, units, pace, origin, offset, as_states, rotation, tolerance }
        })
}

impl Spelling {
    fn offset_of(&self, state: usize) -> f64 {
        if state == 0 { self.offset } else { 0.0 }
    }

    /// An expression in the new variables.
    fn translate(&self, known: &Known, text: &str) -> String {
        let clock = if self.as_states[1] { "clock" } else { "t" };
        let word = |word: &str| match known.states.iter().position(|it| it.0 == word) {
            Some(i) => format!("({word}/{} - {})", self.units[i], self.offset_of(i)),
            None if word == "t" => format!("({clock}/{} - {})", self.pace, self.origin),
            None => word.to_owned(),
        };
        let is_in_word = |c: char| c.is_alphanumeric() || c == '.';
        let pieces = text.split_inclusive(|c| !is_in_word(c));
        pieces
            .map(|piece| {
                let bare = piece.trim_end_matches(|c| !is_in_word(c));
                word(bare) + &piece[bare.len()..]
            })
            .collect()
    }

    fn deck(&self, known: &Known) -> ParameterList {
        let (mut list, mut equations) = (ParameterList::new(), Vec::new());
        let mut add = |list: &mut ParameterList, name: &str, value: f64, unit: f64, equation| {
            list.set(&format!("Model/States/{name}"), value);
            list.set(&format!("Integrator Settings/Absolute Tolerance/{name}"), 1e-9 * unit);
            equations.push(equation);
        };
        for (i, &(name, start, rate)) in known.states.iter().enumerate() {
            let (unit, rate) = (self.units[i], self.translate(known, rate));
            let is_constraint = rate.starts_with("0 =");
            let equation = if is_constraint {
                rate
            } else {
                format!("{name}' = {}*({rate})", unit / self.pace)
            };
            add(&mut list, name, unit * (start + self.offset_of(i)), unit, equation);
        }
        let (start, d) = (
            self.pace * self.origin,
            self.translate(known, known.d[self.grouping % known.d.len()]),
        );
        match self.as_states[0] {
            true => add(&mut list, "k", known.k, known.k, "k' = 0".to_owned()),
            false => _ = list.set("Model/Parameters/k", known.k),
        }
        if self.as_states[1] {
            add(&mut list, "clock", start, self.pace, "clock' = 1".to_owned());
        }
        match self.as_states[2] {
            true => add(&mut list, "d", 0.0, 1.0, format!("d = {d}")),
            false => _ = list.set("Model/Definitions/d", d),
        }
        let (count, end) = (equations.len(), self.pace * (self.origin + known.end));
        equations.rotate_left(self.rotation % count);
        list.set("Model/Equations", equations).set("Output/Times", vec![end]);
        list.set("Integrator Settings/Initial Time", start)
            .set("Integrator Settings/Final Time", end);
        list.set("Integrator Settings/Relative Tolerance", self.tolerance);
        // An explicit method would need millions on the stiff problems, and then says so.
        list.set("Integrator Settings/Max Number Time Steps", 5_000);
        list
    }
}

#[test]
fn every_spelling_gives_the_answer_or_a_message() {
    let mut runner = TestRunner::new_with_rng(
        Config::default(),
        TestRng::deterministic_rng(RngAlgorithm::ChaCha),
    );
    let mut faults = Vec::new();
    for known in KNOWN {
        for _ in 0..8 {
            let spelling = spellings().new_tree(&mut runner).unwrap().current();
            let mut list = spelling.deck(known);
            for &(stepper, method) in STEPPERS.iter() {
                let (found, message) = match solve(list.set(STEPPER, stepper)) {
                    Ok(it) => {
                        (it.x[0][0] / spelling.units[0] - spelling.offset, it.warnings.join("; "))
                    }
                    Err(Error::Input(refusal)) if !refusal.to_string().contains("Stepper Type") => {
                        panic!("{refusal}")
                    }
                    Err(error) => (f64::NAN, error.to_string()),
                };
                // A feature that is missed costs a good part of the answer.
                let allowed = known.answer[1] * if method.order == 1 { 0.05 } else { 5e-3 };
                let is_right = (found - known.answer[0]).abs() <= allowed;
                // With no method named, a message is not enough.
                if !is_right && (message.is_empty() || stepper == "Automatic") {
                    faults.push(format!(
                        "{stepper} gives {found} {message} for {}: {spelling:?}",
                        known.d[0]
                    ));
                }
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}
