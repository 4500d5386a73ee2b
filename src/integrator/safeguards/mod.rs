//! Safeguards: checks on what the error test cannot see.
//!
//! Each is a file that implements [`Safeguard`], and a line in the list below. They know nothing of
//! any one stepper or control, and so apply to all.

mod contract;
mod derivatives;
mod fading;
mod schedule;
mod set;
#[cfg(all(test, feature = "equations"))]
mod tests;

use crate::system::System;

pub(super) use contract::{RunFacts, Trial};

// They are consulted in this order.
set::safeguards! {
    precision::PrecisionCheck,
    progress::ProgressCheck,
    quiet_growth::QuietGrowth,
    zero_weights::ZeroWeights,
    interpolant::InterpolantCheck,
    jacobian::JacobianAudit,
    curvature::CurvatureCheck,
    surfaces::SurfaceCorrection,
    drift::DriftCorrection,
    signs::SignConstraints,
    edges::EdgeCheck,
    domain::DomainCheck,
    ranges::RangeCheck,
    barrier::BarrierCheck,
    conditioning::Conditioning,
    start_repair::StartRepair,
    roots::RootCheck,
    small_states::SmallStates,
}

/// Whether a run has warned that its answer hangs on a state below its absolute tolerance.
pub(crate) fn hangs_on_small_states(solution: &super::Solution) -> bool {
    solution.safeguards.contains_key(small_states::SmallStates::NAME)
}

impl Safeguards {
    /// A state that may have led a run to fail at `x` by living below its absolute tolerance.
    pub(super) fn unresolved_state(&self, system: &System, x: &[f64]) -> Option<usize> {
        self.small_states.guard.as_ref()?.suspect(system, x)
    }
}
