//! An interpolator.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use tempora::components::{Interpolator, Node};

use crate::support::assert_close;
use crate::{decay_in_quarters, solved};

/// A straight line on a logarithmic scale.
#[derive(Default, Serialize, Deserialize, JsonSchema)]
struct Geometric {}

tempora::register!(Interpolator, "Geometric", Geometric);

impl Interpolator for Geometric {
    fn order(&self) -> usize {
        2
    }

    fn interpolate(
        &self,
        nodes: &[Node],
        interval: usize,
        t: f64,
        x: &mut [f64],
        x_dot: &mut [f64],
    ) {
        let (a, b) = (nodes[interval], nodes[interval + 1]);
        for (i, (x, x_dot)) in x.iter_mut().zip(x_dot).enumerate() {
            let rate = (b.x[i] / a.x[i]).ln() / (b.t - a.t);
            *x = a.x[i] * (rate * (t - a.t)).exp();
            *x_dot = rate * *x;
        }
    }
}

#[test]
fn an_interpolator_gives_the_values_between_steps() {
    let (mut list, times) = (decay_in_quarters("Forward Euler"), [0.1, 0.6, 0.9]);
    list.set("Stepper Settings/Interpolator Selection/Interpolator Type", "Geometric")
        .set("Output/Times", times);
    // Each of Euler's steps multiplies by 3/4.
    assert_close(&solved(&list).x.concat(), &times.map(|t| 0.75_f64.powf(4.0 * t)), 1e-14, 0.0);
}
