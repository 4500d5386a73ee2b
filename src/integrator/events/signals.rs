//! The functions whose signs are watched: a model's events, and then the guards of its switches.

use std::sync::Arc;

use super::jump::{Trigger, rate};
use super::release::Release;
use crate::archive::Archive;
use crate::integrator::solution::Occurrence;
use crate::integrator::step_loop::StepLoop;
use crate::model::{Crossing, Description, Direction, Event, Function, Occasion, Point, Switches};
use crate::system::{State, System};

/// A function has left its zero once it is this many bands away.
const CLEAR: f64 = 8.0;

pub(super) struct Signals {
    pub events: Vec<Event>,
    all_conditions: Option<Arc<dyn Function>>,
    pub switches: Option<Arc<dyn Switches>>,
    /// The side that each function is on: 1, −1, 0 when it is zero, or NaN when it is undefined.
    pub sides: Vec<f64>,
    /// For a function that has just crossed and still sits on its zero: how far it may lie on the
    /// wrong side by rounding alone. It is 0 once the function has left.
    pub bands: Vec<f64>,
    /// Set for a step in which guards of continuous switches are not watched.
    pub ignores_kinks: bool,
    pub release: Release,
    /// The events that cut the last step short by jumping across zero, and the marker or guard that
    /// made them jump, if it is known.
    pub jumped: Vec<usize>,
    pub cause_of_jump: Option<usize>,
    /// For each event that is on a zero which it did not cross to reach: 0, and then the side that it
    /// leaves for, which sets the flag. NaN for the others.
    pub departures: Vec<f64>,
    pub has_departure: bool,
    /// The events that are known to jump onto zero or off it.
    pub touching: Vec<usize>,
}

impl Signals {
    pub fn new(model: &Description, switches: Option<Arc<dyn Switches>>) -> Self {
        let events = model.events.clone();
        let len = events.len() + switches.as_ref().map_or(0, |switches| switches.guard_count());
        Self {
            departures: vec![f64::NAN; events.len()],
            has_departure: false,
            touching: Vec::new(),
            events,
            all_conditions: model.all_conditions.clone(),
            switches,
            sides: vec![1.0; len],
            bands: vec![0.0; len],
            ignores_kinks: false,
            release: Release::default(),
            jumped: Vec::new(),
            cause_of_jump: None,
        }
    }

    pub fn len(&self) -> usize {
        self.sides.len()
    }

    /// The number of a signal among the guards, if it is one.
    pub fn guard(&self, signal: usize) -> Option<usize> {
        signal.checked_sub(self.events.len())
    }

    /// The switch that a signal guards, if it guards one.
    pub fn branch(&self, signal: usize) -> Option<usize> {
        Some(self.switches.as_ref()?.branch_of(self.guard(signal)?))
    }

    pub fn is_kink(&self, signal: usize) -> bool {
        self.switches
            .as_ref()
            .zip(self.guard(signal))
            .is_some_and(|(all, guard)| all.is_continuous(guard))
    }

    /// Whether a signal is read by conditions.
    pub fn is_comparison(&self, signal: usize) -> bool {
        self.events.get(signal).is_some_and(|it| matches!(it.occasion, Occasion::Comparison(_)))
    }

    /// Whether a signal stands for an event that fires at its times or by its condition.
    pub fn is_time_or_condition(&self, signal: usize) -> bool {
        let occasion = self.events.get(signal).map(|event| &event.occasion);
        matches!(occasion, Some(Occasion::Time(_) | Occasion::Condition(_)))
    }

    /// Whether a step ends where a signal fires.
    pub fn interrupts(&self, signal: usize) -> bool {
        self.events.get(signal).is_none_or(Event::interrupts)
    }

    /// The record of a signal's firing at a point with so many states, if it is one to report.
    pub fn occurrence(&self, signal: usize, at: &State, states: usize) -> Option<Occurrence> {
        let event = self.events.get(signal).filter(|event| !event.is_marker)?;
        Some(Occurrence { name: event.name.clone(), t: at.t, x: at.x[..states].to_vec() })
    }

    /// The signal as the cause of a jump, if the time of its crossing matters.
    pub fn trigger(&self, signal: usize) -> Option<Trigger> {
        match self.events.get(signal) {
            Some(event) if event.interrupts() => {
                let cause = self.cause_of_jump.filter(|_| self.jumped.contains(&signal));
                self.function(cause.unwrap_or(signal))
            }
            None if !self.is_kink(signal) => self.function(signal),
            _ => None,
        }
    }

    fn function(&self, signal: usize) -> Option<Trigger> {
        match self.guard(signal) {
            Some(guard) => Some(Trigger::Guard(self.switches.clone()?, guard)),
            None => Some(Trigger::Event(self.events[signal].when.clone())),
        }
    }

    /// The event's name, or the switch as it was written.
    pub fn name(&self, signal: usize) -> &str {
        match self.switches.as_ref().zip(self.guard(signal)) {
            Some((switches, guard)) => switches.text(guard),
            None => &self.events[signal].name,
        }
    }

    /// The first few of these signals, for a message.
    pub fn names(&self, signals: &[usize]) -> String {
        let mut names: Vec<_> =
            signals.iter().take(3).map(|&signal| format!("`{}`", self.name(signal))).collect();
        names.dedup();
        names.join(" and ")
    }

    pub fn read(&self, system: &mut System, at: &State, out: &mut [f64]) {
        let (events, guards) = out.split_at_mut(self.events.len());
        let evaluator = &mut system.evaluator;
        if let Some(all) = evaluator.event_values {
            let states = evaluator.layout.block(0);
            let point = Point::new(at.t, &at.x[states.clone()], &at.x_dot[states], &[]);
            let result = all.evaluate(&point, events);
            evaluator.absorb(result, events);
        } else if let Some(all) = &self.all_conditions {
            let result = all.evaluate(&evaluator.point(at.t, &at.x, &at.x_dot), events);
            evaluator.absorb(result, events);
        } else {
            for (event, value) in self.events.iter().zip(events.chunks_mut(1)) {
                let result = event.when.evaluate(&evaluator.point(at.t, &at.x, &at.x_dot), value);
                evaluator.absorb(result, value);
            }
        }
        if let Some(switches) = &self.switches {
            self.release.read(guards, |guards| {
                let point = evaluator.point(at.t, &at.x, &at.x_dot);
                let result = switches.guards().evaluate(&point, guards);
                evaluator.absorb(result, guards);
            });
        }
        system.norms.ranks.sum_each(out);
    }

    /// The derivative of each comparison along a direction, by its signal. Collective.
    pub fn changes(&self, system: &mut System, at: Point, along: Direction) -> Vec<f64> {
        let mut changes = vec![0.0; self.events.len()];
        if let Some(all) = &self.all_conditions {
            system.evaluator.product(&**all, at, along, 0, &mut changes);
        } else {
            for i in (0..self.events.len()).filter(|&i| self.is_comparison(i)) {
                system.evaluator.product(&*self.events[i].when, at, along, 0, &mut changes[i..=i]);
            }
        }
        system.norms.ranks.sum_each(&mut changes);
        changes
    }

    /// The side that an event is moving towards at the current point.
    pub fn heading(&self, step_loop: &mut StepLoop, event: usize) -> f64 {
        let rate = rate(&mut step_loop.system, &*self.events[event].when, &step_loop.current);
        if rate.is_nan() { 0.0 } else { side(step_loop.clock.direction * rate) }
    }

    /// Positive until the signal crosses.
    pub fn margin(&self, signal: usize, value: f64) -> f64 {
        match self.sides[signal] {
            0.0 => self.bands[signal] - value.abs(),
            side => side * value + self.bands[signal],
        }
    }

    /// Whether a value lies past a crossing that matters. The edge of an event's domain
    /// counts, because a crossing may hide just inside it. So does a comparison's leaving its zero.
    #[inline(always)]
    pub fn has_crossed(&self, signal: usize, value: f64) -> bool {
        match self.events.get(signal) {
            Some(event) => self.has_event_crossed(event, signal, value),
            None => {
                value + self.bands[signal] < 0.0 && !(self.ignores_kinks && self.is_kink(signal))
            }
        }
    }

    fn has_event_crossed(&self, event: &Event, signal: usize, value: f64) -> bool {
        let (side, margin) = (self.sides[signal], self.margin(signal, value));
        if side.is_nan() {
            return !value.is_nan();
        } else if side == 0.0 {
            return self.is_comparison(signal) && (margin < 0.0 || margin.is_nan());
        }
        let is_watched = match event.crossing {
            Crossing::Rising => side < 0.0,
            Crossing::Falling => side > 0.0,
            Crossing::Both => true,
        };
        is_watched && (margin <= 0.0 || margin.is_nan())
    }

    pub fn any_crossed(&self, values: &[f64]) -> bool {
        let first = self.events.len();
        // Guards may be many, and this loop has no branch. Their side is always 1.
        let guards = values[first..].iter().zip(&self.bands[first..]);
        let is_suspect = guards.fold(false, |any, (value, band)| any | (value + band < 0.0));
        let watched = if is_suspect { values.len() } else { first };
        values[..watched].iter().enumerate().any(|(signal, &value)| self.has_crossed(signal, value))
    }

    pub fn count_crossed(&self, values: &[f64]) -> usize {
        values
            .iter()
            .enumerate()
            .filter(|&(signal, &value)| self.has_crossed(signal, value))
            .count()
    }

    /// Moves on to a point with these values.
    pub fn pass(&mut self, values: &[f64]) {
        for (band, value) in self.bands.iter_mut().zip(values) {
            *band = if value.abs() <= CLEAR * *band { *band } else { 0.0 };
        }
        for (signal, &value) in values[..self.events.len()].iter().enumerate() {
            if self.bands[signal] == 0.0 {
                self.sides[signal] = side(value);
                if self.departures[signal] == 0.0 && value != 0.0 {
                    (self.departures[signal], self.has_departure) = (side(value), true);
                }
            }
        }
    }

    pub fn persist(&mut self, archive: &mut Archive) {
        archive.numbers(&mut self.sides);
        archive.numbers(&mut self.bands);
        archive.advisory("kinks", |archive| archive.flag(&mut self.ignores_kinks));
        let mut cause = self.cause_of_jump.map_or(0, |signal| signal + 1);
        archive.index(&mut cause, self.len());
        self.cause_of_jump = cause.checked_sub(1);
        if let Some(switches) = &self.switches {
            self.release.persist(&**switches, archive);
        }
    }
}

pub(super) fn side(value: f64) -> f64 {
    if value == 0.0 { 0.0 } else { value.signum() }
}
