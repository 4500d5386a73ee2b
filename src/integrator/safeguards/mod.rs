//! Safeguards: checks on what the error test cannot see.
//!
//! Each is a file that implements [`Safeguard`], and a line in the list below. They know nothing of
//! any one stepper or control, and so apply to all.

mod contract;
mod schedule;
mod set;
#[cfg(all(test, feature = "equations"))]
mod tests;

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
    signs::SignConstraints,
    domain::DomainCheck,
    ranges::RangeCheck,
    barrier::BarrierCheck,
    start_repair::StartRepair,
}
