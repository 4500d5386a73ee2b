//! Keeping algebraic states, and derivatives that are given implicitly, on the root they start on.
//!
//! Where two roots pass close by, a step can go straight on to the other and pass its error test.
//! Neighbouring roots differ in the sign of the determinant of the equations that fix them, so that
//! sign is compared between the ends of each step, block by block.

mod blocks;
mod crossing;

use super::contract::{RunFacts, Safeguard, Trial};
use super::derivatives::{Derivatives, equations};
use super::schedule::CheckSchedule;
use crate::archive::Archive;
use crate::integrator::trouble::Trouble;
use crate::linear::dense::{Dense, Determinant};
use crate::system::State;
use blocks::{Block, Structure};
use crossing::{Crossing, Path};

/// The most steps between looks at the entries that have been constant.
const LONGEST_WAIT: usize = 60;

/// The share of the way to a change of sign that the shorter step takes.
const APPROACH: f64 = 0.9;

/// A step is let through after this many refusals in a row.
const MOST_REFUSALS: usize = 20;

/// Roots that met within the tolerance have parted once the determinant has grown this much.
const PARTED: f64 = 30.0;

/// A determinant that falls by this share, or is heading to, may have dipped through zero and back.
const FALL: f64 = 0.5;

/// A determinant that has shrunk to this share has outlived the stepper's Jacobian. The equations
/// must then hold to this many tolerances by a new one.
const SHRUNK: f64 = 0.2;
const UNMET: f64 = 3.0;

/// Where a step that may hide two changes of sign is sampled. No simple ratio relates these, so that
/// a jump by whole periods does not look the same at all of them.
const SAMPLES: [f64; 5] = [0.47, 0.19, 0.79, 0.33, 0.62];

/// The most samples that follow a dip to its bottom.
const DESCENTS: usize = 6;

/// What is known of one block's determinant.
#[derive(Debug, Clone, Copy, Default)]
struct Record {
    /// The last value that had a sign, and the value at the end of the attempt.
    start: Determinant,
    end: Determinant,
    /// Its largest value since the equations were last tested.
    largest: Determinant,
    /// Its rate of change over the last step, relative to `start`.
    trend: f64,
    /// Its size where the sign changed within the tolerance, unless it has changed back.
    doubt: Determinant,
    /// What the attempt has found, if the sign changes in it.
    finding: Option<Crossing>,
}

#[derive(Default)]
pub(super) struct RootCheck {
    schedule: CheckSchedule,
    structure: Structure,
    /// One for each of the structure's blocks, or none until they are measured.
    records: Vec<Record>,
    refusals: usize,
    work: Work,
}

#[derive(Default)]
struct Work {
    derivatives: Option<Derivatives>,
    point: State,
    matrix: Dense,
    residuals: Vec<f64>,
    correction: Vec<f64>,
}

impl Work {
    /// A block's determinant at `point`.
    fn determinant(&mut self, trial: &mut Trial, block: &Block) -> Option<Determinant> {
        let entries = self.derivatives.as_mut()?.evaluate(trial.system, &self.point, trial.h)?;
        block.fill(entries, &mut self.matrix);
        Some(self.matrix.determinant())
    }

    /// Whether a Newton correction at the end of the attempt is beyond the tolerances, and changes
    /// the determinant `end` much. An iteration with an old Jacobian can end between two roots, where
    /// the sign means nothing.
    fn is_astray(&mut self, trial: &mut Trial, block: &Block, end: Determinant) -> Option<bool> {
        equations(trial.system, trial.to, &mut self.residuals)?;
        let entries = self.derivatives.as_mut()?.evaluate(trial.system, trial.to, trial.h)?;
        block.fill(entries, &mut self.matrix);
        self.correction.clear();
        self.correction.extend(block.rows.iter().map(|&row| -self.residuals[row]));
        self.matrix.solve(&mut self.correction)?;
        let changes = block.unknowns.iter().zip(&self.correction);
        if changes
            .clone()
            .all(|(unknown, by)| by.abs() <= UNMET * unknown.tolerance(trial, trial.h))
        {
            return Some(false);
        }
        self.point.assign(trial.to);
        changes.for_each(|(unknown, &by)| unknown.shift(&mut self.point, by));
        Some(!(FALL..FALL.recip()).contains(&self.determinant(trial, block)?.over(end)))
    }

    /// A block's determinant inside the step, relative to `unit`.
    fn ratio_at(&mut self, trial: &mut Trial, block: &Block, share: f64, unit: Determinant) -> f64 {
        Path::of(trial).place(share, &mut self.point);
        self.determinant(trial, block).map_or(f64::NAN, |value| value.over(unit))
    }
}

impl Safeguard for RootCheck {
    const NAME: &'static str = "roots";

    fn new(run: &RunFacts) -> Option<Self> {
        let system = run.system;
        let has_roots = !(run.is_backward_pass
            || system.evaluator.is_explicit()
            || run.description.has_one_root);
        let is_tested = !system.is_fixed_step && !system.norms.tolerances.suppresses_algebraic;
        (has_roots && is_tested && Derivatives::are_affordable(system)).then(Self::default)
    }

    #[inline]
    fn check(&mut self, trial: &mut Trial) -> Result<(), Trouble> {
        // The length of a step says nothing of whether an entry is constant.
        let is_due = self.schedule.is_due(0.0, LONGEST_WAIT);
        if is_due || !self.structure.is_linear() { self.compare(trial, is_due) } else { Ok(()) }
    }

    fn check_bridge(&mut self, trial: &mut Trial) -> Result<(), Trouble> {
        // A bridge may cross a kink, beyond which the held branch has the other sign.
        let held = std::mem::take(&mut trial.system.evaluator.branches);
        let before = std::mem::take(&mut self.records);
        let flips = |it: &Record| it.start.is_regular() && it.end.over(it.start) < 0.0;
        let has_jumped = self.measure(trial, true).is_some() && self.records.iter().any(flips);
        (trial.system.evaluator.branches, self.records) = (held, before);
        if has_jumped { Err(Trouble::TooLong(0.5)) } else { Ok(()) }
    }

    #[inline]
    fn after_step(&mut self, trial: &mut Trial) {
        self.refusals = 0;
        for (record, block) in self.records.iter_mut().zip(&self.structure.blocks) {
            if record.accept(trial.h) {
                warn(trial, block);
            }
        }
    }

    fn restart(&mut self) {
        self.records.clear();
        self.schedule.alarm();
    }

    fn persist(&mut self, archive: &mut Archive) {
        self.schedule.persist(archive);
        self.structure.persist(archive);
        archive.list(&mut self.records, Record::default(), |archive, record| {
            for value in [&mut record.start, &mut record.largest, &mut record.doubt] {
                archive.number(&mut value.mantissa);
                archive.number(&mut value.exponent);
            }
            archive.number(&mut record.trend);
        });
    }
}

impl RootCheck {
    #[inline(never)]
    fn compare(&mut self, trial: &mut Trial, is_due: bool) -> Result<(), Trouble> {
        if self.measure(trial, is_due).is_none() {
            self.records.clear();
            return Ok(());
        }
        let may_refuse = !trial.is_cornered() && self.refusals < MOST_REFUSALS;
        for (record, block) in self.records.iter_mut().zip(&self.structure.blocks) {
            let ratio = record.end.over(record.start);
            let has_shrunk = record.end.over(record.largest).abs() < SHRUNK;
            let share = if !(record.start.is_regular() && record.end.is_regular()) {
                None
            } else if ratio < 0.0 {
                let crossing = crossing::classify(&mut self.work, trial, block, record);
                record.finding = Some(crossing);
                if let Crossing::Jump(share) = crossing { Some(share) } else { None }
            } else if has_shrunk
                && may_refuse
                && self.work.is_astray(trial, block, record.end) == Some(true)
            {
                trial.system.linearization.renewal.discard();
                self.refusals += 1;
                return Err(Trouble::TooLong(0.5));
            } else {
                hidden_change(&mut self.work, trial, block, record, is_due)
            };
            if let Some(share) = share.filter(|_| may_refuse && block.moves(trial)) {
                self.refusals += 1;
                return Err(Trouble::TooLong((APPROACH * share).max(0.05)));
            }
        }
        Ok(())
    }

    /// Finds each block's determinant at the end of the attempt, and at its start if that is new.
    #[inline]
    fn measure(&mut self, trial: &mut Trial, is_due: bool) -> Option<()> {
        let Self { structure, records, work, .. } = self;
        if work.derivatives.is_none() {
            work.derivatives = Derivatives::new(trial.system);
        }
        let derivatives = work.derivatives.as_mut()?;
        if (is_due || structure.is_loaded)
            && structure.survey(derivatives, trial, &mut work.point, is_due)?
        {
            records.clear();
            // Room is made now, so that no later step allocates.
            if let Some(size) = structure.blocks.iter().map(|block| block.rows.len()).max() {
                work.residuals.resize(trial.system.layout().states, 0.0);
                work.correction.resize(size, 0.0);
                work.matrix.reserve(size);
            }
        }
        if structure.blocks.is_empty() {
            return None;
        }
        if records.len() != structure.blocks.len() {
            let entries = derivatives.evaluate(trial.system, trial.from, trial.h)?;
            records.clear();
            records.extend(structure.blocks.iter().map(|block| {
                block.fill(entries, &mut work.matrix);
                let start = work.matrix.determinant();
                Record { start, largest: start, ..Record::default() }
            }));
        }
        let entries = derivatives.evaluate(trial.system, trial.to, trial.h)?;
        for (record, block) in records.iter_mut().zip(&structure.blocks) {
            block.fill(entries, &mut work.matrix);
            (record.end, record.finding) = (work.matrix.determinant(), None);
        }
        Some(())
    }
}

impl Record {
    /// Moves on to the end of the step, and tells whether the root has become uncertain.
    #[inline]
    fn accept(&mut self, h: f64) -> bool {
        if !self.end.is_regular() {
            return false;
        }
        let (finding, start) = (self.finding.take(), std::mem::replace(&mut self.start, self.end));
        self.trend = if start.is_regular() { (1.0 - start.over(self.end)) / h } else { 0.0 };
        if !(SHRUNK..=1.0).contains(&self.end.over(self.largest)) {
            self.largest = self.end;
        }
        if let Some(Crossing::Jump(_)) = finding {
            let larger = if self.end.over(start) < -1.0 { self.end } else { start };
            self.doubt = if self.doubt.is_regular() { Determinant::default() } else { larger };
        }
        let has_parted = self.doubt.is_regular() && self.end.over(self.doubt).abs() > PARTED;
        if has_parted {
            self.doubt = Determinant::default();
        }
        has_parted || matches!(finding, Some(Crossing::Uncertain))
    }
}

/// Looks inside a step whose ends agree, if it gives cause, for a place with the other sign.
#[inline]
fn hidden_change(
    work: &mut Work,
    trial: &mut Trial,
    block: &Block,
    record: &Record,
    is_due: bool,
) -> Option<f64> {
    let (end, slope) = (record.end.over(record.start), record.trend * trial.h);
    // A determinant that dies away, as a diode's conductance does, falls more slowly as it goes.
    let is_falling = slope < -FALL && end > slope.exp() || slope < -2.0;
    // An explicit method does not test the error of algebraic states.
    let is_abrupt = !trial.method.is_implicit || block.outruns_its_slopes(trial);
    if !(is_due || is_falling || is_abrupt) {
        return None;
    }
    let mut ratio_at = |share| work.ratio_at(trial, block, share, record.start);
    let mut known = [(0.0, 1.0); SAMPLES.len() + DESCENTS + 2];
    known[1] = (1.0, end);
    let fixed = if is_abrupt { SAMPLES.len() } else { 1 };
    for count in 2..2 + fixed + DESCENTS {
        let share =
            if count - 2 < fixed { SAMPLES[count - 2] } else { bottom(&mut known[..count])? };
        known[count] = (share, ratio_at(share));
        if known[count].1 < 0.0 {
            return Some(share);
        }
    }
    None
}

/// Where the parabola through the lowest of some points and its neighbours lies far lower still.
fn bottom(points: &mut [(f64, f64)]) -> Option<f64> {
    points.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let lowest = (0..points.len()).min_by(|&a, &b| points[a].1.total_cmp(&points[b].1))?;
    let middle = lowest.clamp(1, points.len() - 2);
    let [(a, at_a), (b, at_b), (c, at_c)] = [middle - 1, middle, middle + 1].map(|k| points[k]);
    let slope = (at_b - at_a) / (b - a);
    let bend = ((at_c - at_b) / (c - b) - slope) / (c - a);
    let share = 0.5 * (a + b - slope / bend);
    let value = at_a + (share - a) * (slope + bend * (share - b));
    (bend > 0.0 && a < share && share < c && value < FALL * points[lowest].1).then_some(share)
}

#[cold]
fn warn(trial: &mut Trial, block: &Block) {
    let name = block.name(trial);
    trial.has_acted = true;
    trial.warnings.once(&format!("root of {name}"), || {
        format!(
            "near t = {} two roots of the equations for `{name}` come closer than the tolerances can \
             tell apart, and the run may have gone on along the wrong one; try a smaller `Absolute \
             Tolerance` and `Relative Tolerance`, or an equation solved for the root that is meant",
            trial.clock.show(trial.to.t),
        )
    });
}
