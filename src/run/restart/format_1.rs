//! Turns the state in a file of format 1 into the sections of format 2.
//!
//! That state is an untagged list of numbers. This module alone knows their order, and is frozen: its
//! names and counts describe the files of version 0.1, not today's code. What that version's
//! heuristics had learnt is passed over.

use crate::archive::Section;

/// A component that may be an application's own, whose numbers only its `persist` method can count.
#[derive(Clone, Copy)]
pub enum Component {
    Stepper,
    StepControl,
    IntegrationControl,
}

/// What a file leaves to its deck and model.
pub struct Shape<'a> {
    /// The length of the vector of states, sensitivities and integrals.
    pub len: usize,
    pub branches: usize,
    /// The events, markers and guards, if any are watched.
    pub signals: Option<usize>,
    /// The responses times the blocks of the vector.
    pub sums: usize,
    pub has_buffer: bool,
    pub stepper: &'a str,
    pub highest_order: usize,
    pub uses_jacobian: bool,
    pub step_control: &'a str,
    pub integration_control: &'a str,
    /// False where a fixed step control has replaced a ramp by a plain step.
    pub is_ramped: bool,
}

/// Counts the numbers that a component reads from the front of a list.
pub type Measure<'a> = dyn FnMut(Component, &[f64]) -> Option<usize> + 'a;

/// `None` if the numbers do not fit the shape.
pub fn migrate(words: &[f64], shape: &Shape, measure: &mut Measure) -> Option<Section> {
    // A Krylov solver wrote one more flag, and today's choice of solver need not be the file's.
    [false, true].into_iter().find_map(|is_krylov| {
        let mut reader = Reader { rest: words, shape, measure, parts: Vec::new() };
        reader.run(is_krylov)?;
        reader.rest.is_empty().then(|| section("", &[], reader.parts))
    })
}

const COUNTS: [&str; 9] = [
    "steps",
    "rejected steps",
    "model evaluations",
    "jacobian evaluations",
    "factorizations",
    "nonlinear iterations",
    "nonlinear failures",
    "linear iterations",
    "backward steps",
];

fn section(name: &'static str, words: &[f64], parts: Vec<Section>) -> Section {
    Section { name: name.into(), is_essential: true, words: words.to_vec(), parts }
}

fn advisory(name: &'static str, words: &[f64], parts: Vec<Section>) -> Section {
    Section { is_essential: false, ..section(name, words, parts) }
}

struct Reader<'a, 'f> {
    rest: &'a [f64],
    shape: &'a Shape<'a>,
    measure: &'a mut Measure<'f>,
    parts: Vec<Section>,
}

impl<'a> Reader<'a, '_> {
    fn take(&mut self, count: usize) -> Option<&'a [f64]> {
        self.rest.split_off(..count)
    }

    fn count(&mut self) -> Option<usize> {
        let word = self.take(1)?[0];
        (word >= 0.0 && word.fract() == 0.0).then_some(word as usize)
    }

    fn flag(&mut self) -> Option<bool> {
        self.count().filter(|&word| word <= 1).map(|word| word == 1)
    }

    /// A length, and as many numbers.
    fn vector(&mut self) -> Option<&'a [f64]> {
        let len = self.count()?;
        self.take(len)
    }

    /// Makes a section of the numbers that `read` passes.
    fn keep<T>(
        &mut self,
        name: &'static str,
        read: impl FnOnce(&mut Self) -> Option<T>,
    ) -> Option<()> {
        let before = self.rest;
        read(self)?;
        self.parts.push(section(name, &before[..before.len() - self.rest.len()], Vec::new()));
        Some(())
    }

    fn foreign(&mut self, component: Component) -> Option<&'a [f64]> {
        let count = (self.measure)(component, self.rest)?;
        self.take(count)
    }

    fn run(&mut self, is_krylov: bool) -> Option<()> {
        let Shape { len, sums, .. } = *self.shape;
        self.keep("fingerprint", |it| it.take(1))?;
        self.keep("clock", |it| it.take(3))?;
        self.keep("state", |it| it.take(1 + 2 * len))?;
        let (next_step, fixed_rest) = (self.take(2)?, self.take(1)?[0]);
        self.take(3)?;
        let stepper = self.stepper()?;
        let steps = self.system(is_krylov)?;
        let steps = section("steps", &[steps, fixed_rest], Vec::new());
        self.parts.extend([stepper, steps, advisory("next step", next_step, Vec::new())]);
        self.controls()?;
        if let Some(signals) = self.shape.signals {
            let (sides_and_bands, _) = (self.take(2 * signals)?, self.flag()?);
            let words = [sides_and_bands, self.take(1 + signals)?].concat();
            self.take(1 + 4 * signals + 1)?;
            self.parts.push(section("events", &words, Vec::new()));
        }
        self.keep("responses", |it| it.take(1 + sums))?;
        self.take(2)?;
        self.keep("stops", Self::vector)?;
        if self.shape.has_buffer {
            self.keep("buffer", |it| {
                let points = it.vector()?.len();
                it.take(points.checked_mul(1 + 2 * len)?)
            })?;
        }
        self.keep("rows", |it| it.take(2))?;
        self.keep("occurrences", |it| it.list(|it| it.vector().and(it.take(1)).and(it.vector())))?;
        self.keep("methods", |it| it.list(|it| it.vector().and(it.take(1))))?;
        self.keep("probe", |it| it.take(4))
    }

    /// Items that each follow a flag.
    fn list(&mut self, item: fn(&mut Self) -> Option<&'a [f64]>) -> Option<()> {
        while self.flag()? {
            item(self)?;
        }
        Some(())
    }

    fn stepper(&mut self) -> Option<Section> {
        let name = match self.shape.stepper {
            "Automatic" if !self.shape.uses_jacobian => "Adams",
            "Automatic" => {
                let (code, _) = (self.count()?, self.take(4)?);
                let name = ["Tsit5", "Implicit BDF", "Rodas5P", "Radau5", "Radau9"].get(code)?;
                let inner = section("stepper", &self.method(name)?, Vec::new());
                let choice = advisory("automatic", &[code as f64], vec![inner]);
                return Some(section("stepper", &[], vec![choice]));
            }
            name => name,
        };
        Some(section("stepper", &self.method(name)?, Vec::new()))
    }

    /// The essential numbers of one method.
    fn method(&mut self, name: &str) -> Option<Vec<f64>> {
        let Shape { len, highest_order, .. } = *self.shape;
        let history = |rows: usize| rows * len + 15 + 2;
        let (kept, passed) = match name {
            "Implicit BDF" => (history(highest_order.min(5) + 2), 2),
            "Adams" => (history(highest_order.min(12) + 1), 2),
            "Radau5" => (0, 3 * len + 2),
            "Radau9" => (0, 5 * len + 2),
            "Backward Euler"
            | "Dormand-Prince"
            | "Explicit RK"
            | "Explicit Taylor Polynomial"
            | "Forward Euler"
            | "Implicit RK"
            | "KenCarp4"
            | "Rodas5P"
            | "SSPRK104"
            | "SSPRK54"
            | "Theta"
            | "Tsit5"
            | "Vern7"
            | "Vern9" => (0, 0),
            _ => return self.foreign(Component::Stepper).map(<[f64]>::to_vec),
        };
        Some(self.take(kept + passed)?[..kept].to_vec())
    }

    /// Keeps the branches and the counts of work, and returns the number of steps.
    fn system(&mut self, is_krylov: bool) -> Option<f64> {
        let mut counts = self.take(COUNTS.len())?.to_vec();
        counts[2] += self.take(1)?[0];
        self.keep("branches", |it| it.take(it.shape.branches))?;
        if self.flag()? {
            let of_matrix = self.take(COUNTS.len())?;
            counts.iter_mut().zip(of_matrix).for_each(|(count, more)| *count += more);
            // Where the Jacobian was evaluated, and the shifts that were factored.
            (0..=usize::from(is_krylov)).try_for_each(|_| self.flag().map(drop))?;
            self.take(1)?;
            (0..5).try_for_each(|_| self.vector().map(drop))?;
            self.take(1)?;
            (0..self.count()?).try_for_each(|_| self.flag().and(self.take(2)).map(drop))?;
        }
        // The ages of the matrix, the schedules of two checks, and the null space.
        self.vector().and(self.take(5 + 6)).and(self.vector())?;
        (0..self.count()?).try_for_each(|_| self.vector().and(self.vector()).map(drop))?;
        self.flag().and(self.take(1))?;
        let each = COUNTS.iter().zip(&counts).map(|(name, &it)| advisory(name, &[it], Vec::new()));
        self.parts.push(advisory("statistics", &[], each.collect()));
        Some(counts[0])
    }

    fn controls(&mut self) -> Option<()> {
        let control = match self.shape.step_control {
            "None"
            | "PI Step Control Strategy"
            | "Predictive Step Control Strategy"
            | "Implicit BDF Stepper Step Control Strategy" => &self.take(4)?[..0],
            "Implicit BDF Stepper Ramping Step Control Strategy" => self.take(1)?,
            "Fixed Step Control Strategy"
            | "Simple Step Control Strategy"
            | "First Order Error Step Control Strategy" => &[],
            _ => self.foreign(Component::StepControl)?,
        };
        let pacing = match self.shape.integration_control {
            "None" | "Simple Integration Control Strategy" => &[],
            "Ramping Integration Control Strategy" if self.shape.is_ramped => self.take(3)?,
            _ => self.foreign(Component::IntegrationControl)?,
        };
        self.parts.push(section("step control", control, Vec::new()));
        self.parts.push(section("integration control", pacing, Vec::new()));
        Some(())
    }
}
