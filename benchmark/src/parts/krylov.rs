//! The diurnal problem with GMRES on one core, beside CVODE.
//!
//! CVODE calls the same right-hand side, product and preconditioner, so only the integrators differ.

use peers::Tolerances;
use peers::sundials::{KrylovRun, MatrixFree, solve_by_gmres};
use tempora::{Direction, ModelEvaluator, Point, Preconditioner};

use crate::decks::{Run, diurnal, set_tolerances};
use crate::race::largest_error;
use crate::report::{Report, Table, figure, megabytes};
use crate::timing::best_of;
use crate::{Result, heap};

const NODES: [usize; 2] = [200, 200];
/// From sunrise to noon.
const END: f64 = 21_600.0;
const DIMENSION: usize = 10;
/// The absolute tolerance over the relative one.
const SCALE: f64 = 100.0;

pub fn run(report: &Report) -> Result<()> {
    let mut deck = diurnal(NODES, END)?;
    deck.set("Linear Solver Selection/GMRES/Maximum Iterations", DIMENSION);
    let tolerances = |relative| Tolerances { relative, absolute: SCALE * relative };
    let exact = by_cvode(&*Run::load(&deck)?.model, tolerances(1e-9)).x;
    let mut table = Table::new(
        "Solver | Tolerance | Error | Steps | GMRES iterations | Heap (MB) | Time (s) | Lead",
    );
    for relative in [1e-4, 1e-5, 1e-6] {
        set_tolerances(&mut deck, tolerances(relative));
        let run = Run::load(&deck)?;
        let cvode = || by_cvode(&*run.model, tolerances(relative));
        let ((mut solution, bytes), theirs) = (heap::peak(|| run.solve()), cvode());
        let (steps, iterations) =
            (solution.statistics.steps, solution.statistics.linear_iterations);
        let ours = KrylovRun { x: solution.x.remove(0), steps, iterations, bytes };
        let times = best_of(3, [&mut || drop(cvode()), &mut || drop(run.solve())]);
        for (name, run, seconds) in [("CVODE", theirs, times[0]), ("tempora", ours, times[1])] {
            let KrylovRun { x, steps, iterations, bytes } = run;
            let (error, heap) = (largest_error(&x, &exact, SCALE), megabytes(bytes));
            let speed = [seconds, times[0] / seconds].map(figure).join(" | ");
            table.row(format!(
                "{name} | {relative:.0e} | {error:.1e} | {steps} | {iterations} | {heap} | {speed}"
            ));
        }
    }
    report.table("krylov", &table)
}

/// The bytes include the preconditioner's, as tempora's do.
fn by_cvode(model: &dyn ModelEvaluator, tolerances: Tolerances) -> KrylovRun {
    let (blocks, bytes) = heap::peak(|| model.preconditioner().expect("grid models have one"));
    let (initial, mut lent) =
        (model.description().initial_state(), Lent { model, blocks, shift: 0.0 });
    let run = solve_by_gmres(&mut lent, initial, END, DIMENSION, tolerances);
    KrylovRun { bytes: run.bytes + bytes, ..run }
}

/// One of tempora's models as CVODE needs it.
struct Lent<'m> {
    model: &'m dyn ModelEvaluator,
    blocks: Box<dyn Preconditioner + 'm>,
    shift: f64,
}

fn point<'a>(model: &'a dyn ModelEvaluator, t: f64, x: &'a [f64]) -> Point<'a> {
    Point::new(t, x, &[], model.description().parameters())
}

impl MatrixFree for Lent<'_> {
    fn rates(&self, t: f64, x: &[f64], out: &mut [f64]) {
        self.model.evaluate(&point(self.model, t, x), out).expect("it is defined everywhere");
    }

    fn product(&self, t: f64, x: &[f64], v: &[f64], out: &mut [f64]) {
        let along = Direction::new(0.0, v, &[], &[]);
        self.model.product(&point(self.model, t, x), &along, out).expect("grid models have one");
    }

    fn prepare(&mut self, t: f64, x: &[f64], gamma: f64) {
        self.shift = gamma.recip();
        self.blocks.prepare(&point(self.model, t, x), self.shift, true).expect("regular blocks");
    }

    fn precondition(&mut self, r: &[f64], out: &mut [f64]) {
        let shift = self.shift;
        out.iter_mut().zip(r).for_each(|(out, r)| *out = shift * r);
        self.blocks.solve(out).expect("it has been prepared");
    }
}
