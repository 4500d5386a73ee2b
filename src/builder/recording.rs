//! A kept run, for a caller's own backward problems.

use super::setup::Setup;
use crate::integrator::{Error, Extras, Solution};
use crate::run::{Job, RecordedRun};
use crate::sensitivity::{Plan, Trajectory};
use crate::system::State;

/// A finished forward run with its checkpoints. [`Setup::record`] makes it.
///
/// The `Adjoint` list of the deck's `Sensitivity Settings` governs its memory and the tolerances of
/// [`adjoint_states`](Self::adjoint_states).
///
/// ```
/// use tempora::{IntegratorBuilder, Ode, ParameterList, Point, Response};
///
/// // For x' = −x, the derivative of x(1) by x(t) is exp(t − 1).
/// let end = Response::new("end").terminal(|at: &Point, out: &mut [f64]| out[0] = at.x[0]);
/// let decay = Ode::new([1.0], |_t, x, dx| dx[0] = -x[0]).describe(|it| it.with_response(end));
/// let mut recording = IntegratorBuilder::new(&ParameterList::new())?.setup(&decay).record()?;
/// let adjoint = recording.adjoint_states("end", &[0.5])?;
/// assert!((adjoint[0].x[0] - (-0.5_f64).exp()).abs() < 1e-5);
/// # Ok::<(), tempora::Error>(())
/// ```
pub struct Recording<'m>(RecordedRun<'m>);

impl<'m> Recording<'m> {
    pub(super) fn of(job: Job<'_, 'm>) -> Result<Self, Error> {
        job.refuse_verify("record")?;
        let settings = job.deck.sensitivity.clone().unwrap_or_default();
        let plan = Plan::without_inputs(&settings);
        RecordedRun::new(job, &plan, Extras::default(), Solution::default(), None).map(Self)
    }

    /// The results of the forward run.
    pub fn solution(&self) -> &Solution {
        &self.0.solution
    }

    /// The forward solution, for a backward model to read.
    pub fn trajectory(&self) -> Trajectory {
        self.0.pass.recorder.trajectory.clone()
    }

    /// The adjoint λ of a response at each of these times, latest first.
    ///
    /// For an explicit model λ(t) is the gradient of the response with respect to x(t). For any
    /// other, that gradient is (∂F/∂x')ᵀ λ.
    pub fn adjoint_states(&mut self, response: &str, times: &[f64]) -> Result<Vec<State>, Error> {
        self.0.adjoint_states(response, times)
    }

    /// Solves a backward problem of the caller's own, whose model reads the
    /// [`trajectory`](Self::trajectory). Its deck's span must lie within the forward run's, the
    /// other way round.
    pub fn solve_backward(&mut self, backward: Setup) -> Result<Solution, Error> {
        backward.carry_out(|job| self.0.solve_backward(job))
    }
}

impl std::fmt::Debug for Recording<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Recording")
            .field("final_time", &self.0.pass.final_time())
            .finish_non_exhaustive()
    }
}
