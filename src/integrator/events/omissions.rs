//! Warnings about crossings that the rules do not count as events, but that a user may expect.

use super::jump::rate;
use super::signals::{Signals, side};
use crate::archive::Archive;
use crate::integrator::clock::Clock;
use crate::integrator::error::rounded;
use crate::integrator::step_loop::StepLoop;
use crate::model::{Action, Crossing, Event};
use crate::system::State;

/// The subjects of warnings, before the event's name. A provisional one stands unless it fires.
const AT_START: &str = "start of ";
const PROVISIONAL: &str = "lack of ";

/// The least shift of an expression that the warnings propose, and that shift in its roundings.
const LEAST_SHIFT: f64 = 1e-12;
const SHIFT_IN_ROUNDINGS: f64 = 1e3;

/// The delay that the warnings propose after a reset, as a share of the run.
const DELAY: f64 = 1e-10;

/// What is known of one event.
#[derive(Debug, Clone, Copy, Default)]
struct Note {
    /// The side that it went to when it last fired, or 0.
    fired_to: f64,
    /// For one that rests on its zero: the side that a reset took it from, or 0 since the start.
    came_from: f64,
    /// How far to shift it so that it fires on leaving, or 0 if it leaves at the very start.
    shift: f64,
    is_provisional: bool,
}

pub(super) struct Omissions(Vec<Note>);

impl Omissions {
    pub fn new(events: usize) -> Self {
        Self(vec![Note::default(); events])
    }

    /// Notes the events that start on their zeros.
    pub fn at_start(&mut self, signals: &mut Signals, step_loop: &mut StepLoop) {
        for (i, note) in self.0.iter_mut().enumerate() {
            let event = &signals.events[i];
            signals.departures[i] = f64::NAN;
            if signals.sides[i] != 0.0 || event.is_marker {
                continue;
            }
            let heading = signals.heading(step_loop, i);
            // With no direction given, a start on the surface is mostly a throw from the floor.
            let effect = match (event.crossing, event.action) {
                (Crossing::Both, Action::Record) => effect_at_start(event, heading, step_loop),
                (Crossing::Both, _) => Effect::Unclear,
                _ => Effect::Lost,
            };
            let shift = if heading == 0.0 { shift(signals.bands[i]) } else { 0.0 };
            *note = Note { shift, is_provisional: effect == Effect::Unclear, ..Note::default() };
            if effect != Effect::None {
                signals.departures[i] = 0.0;
            }
        }
    }

    /// Warns of the events that have left a zero which they did not cross to reach.
    pub fn after_scan(&mut self, signals: &mut Signals, step_loop: &mut StepLoop) {
        if !std::mem::take(&mut signals.has_departure) {
            return;
        }
        for (i, note) in self.0.iter().enumerate() {
            let (event, to) = (&signals.events[i], signals.departures[i]);
            if to.abs() != 1.0 {
                continue;
            }
            signals.departures[i] = f64::NAN;
            let is_missed = counts(event, to) || counts(event, -note.came_from);
            if is_missed && !signals.touching.contains(&i) {
                warn_of_departure(event, note, to, step_loop);
            }
        }
    }

    /// Notes that an event has fired, on its way to a side.
    pub fn after_event(&mut self, signals: &mut Signals, i: usize, step_loop: &mut StepLoop) {
        self.after_scan(signals, step_loop);
        self.0[i].fired_to = -signals.sides[i];
        if std::mem::take(&mut self.0[i].is_provisional) {
            step_loop.warnings.withdraw(&format!("{PROVISIONAL}{}", signals.events[i].name));
        }
    }

    /// Looks at what the resets of the `crossed` events have done to the others, which are still on
    /// their old sides.
    pub fn after_reset(
        &mut self,
        signals: &mut Signals,
        crossed: &[usize],
        [before, after]: [&[f64]; 2],
        step_loop: &mut StepLoop,
    ) {
        for (i, note) in self.0.iter_mut().enumerate() {
            let (event, from, to) = (&signals.events[i], signals.sides[i], side(after[i]));
            let stays = from == to || side(before[i]) == to;
            if event.is_marker || crossed.contains(&i) || stays || (from * to).is_nan() {
                continue;
            }
            signals.departures[i] = if to == 0.0 { 0.0 } else { f64::NAN };
            // To carry an event back to where it last came from is to arm it again.
            let is_armed =
                event.crossing == Crossing::Both && (from == 0.0 || from == note.fired_to);
            if to == 0.0 && is_armed {
                signals.departures[i] = f64::NAN;
            } else if to == 0.0 {
                *note = Note { came_from: from, shift: shift(0.0), is_provisional: false, ..*note };
            } else if counts(event, to) && !is_armed {
                let resets =
                    |&i: &usize| signals.events.get(i).is_some_and(|it| it.reset.is_some());
                let carriers: Vec<_> = crossed.iter().copied().filter(resets).collect();
                warn_of_carry(event, &signals.names(&carriers), to, step_loop);
            }
        }
    }

    pub fn persist(&mut self, signals: &mut Signals, archive: &mut Archive) {
        if archive.is_loading() {
            // What was noted of this sitting's own start does not hold for the saved run.
            signals.departures.fill(f64::NAN);
        }
        archive.advisory("omissions", |archive| {
            archive.numbers(&mut signals.departures);
            for note in &mut self.0 {
                archive.number(&mut note.fired_to);
                archive.number(&mut note.came_from);
                archive.number(&mut note.shift);
                archive.flag(&mut note.is_provisional);
            }
        });
    }
}

/// What is lost when an event does not fire at the start.
#[derive(PartialEq)]
enum Effect {
    /// Its reset would change nothing.
    None,
    /// It only records or stops, or its reset would turn the expression round, as a bounce does.
    Unclear,
    Lost,
}

fn effect_at_start(event: &Event, heading: f64, step_loop: &mut StepLoop) -> Effect {
    let Some(reset) = event.reset.as_ref().filter(|_| heading != 0.0) else {
        return Effect::Unclear;
    };
    let StepLoop { system, current, clock, .. } = step_loop;
    let (mut after, n) = (current.clone(), system.layout().states);
    let at = system.evaluator.point(current.t, &current.x, &current.x_dot);
    let is_refused = reset.evaluate(&at, &mut after.x[..n]).is_err();
    if system.norms.ranks.any(is_refused) {
        return Effect::Unclear;
    } else if !system.norms.ranks.any(after.x != current.x) {
        return Effect::None;
    }
    let goes_on = system.make_consistent(&mut after).is_ok()
        && side(clock.direction * rate(system, &*event.when, &after)) == heading;
    // The run never comes to that point, so it keeps neither its errors nor its Jacobian.
    system.evaluator.fatal = None;
    let _ = system.make_consistent(&mut State::clone(current));
    if goes_on { Effect::Lost } else { Effect::Unclear }
}

/// Whether a change towards this side is in the event's own direction.
fn counts(event: &Event, to: f64) -> bool {
    match event.crossing {
        Crossing::Rising => to > 0.0,
        Crossing::Falling => to < 0.0,
        Crossing::Both => to != 0.0,
    }
}

fn shift(rounding: f64) -> f64 {
    (SHIFT_IN_ROUNDINGS * rounding).max(LEAST_SHIFT)
}

/// The keys of an event that fires towards a side, or else in the directions that it has.
fn spelling(event: &Event, to: Option<f64>, when: impl FnOnce(&str) -> String) -> String {
    let direction = to.map_or("", |to| match to > 0.0 {
        true => ", Direction: Rising",
        false => ", Direction: Falling",
    });
    let when = when(event.text.as_deref().unwrap_or("g"));
    let key = if event.text.is_some() { "" } else { ", where g is its present function" };
    format!("`When: \"{when}\"{direction}`{key}")
}

fn less(text: &str, amount: f64) -> String {
    format!("{text} {} {}", if amount > 0.0 { '-' } else { '+' }, rounded(amount.abs(), 2))
}

/// For an event with no direction, the cure if it was not meant to fire.
fn or_else(event: &Event, to: f64) -> &'static str {
    match (event.crossing, to > 0.0) {
        (Crossing::Both, true) => "; if it should not fire, `Direction: Falling`",
        (Crossing::Both, false) => "; if it should not fire, `Direction: Rising`",
        _ => "",
    }
}

fn warn_of_departure(event: &Event, note: &Note, to: f64, step_loop: &mut StepLoop) {
    let (name, clock) = (&event.name, step_loop.clock);
    let shifted = || spelling(event, Some(to), |text| less(text, to * note.shift));
    if note.came_from != 0.0 {
        return step_loop.warnings.once(&format!("reset onto {name}"), || {
            format!(
                "the event `{name}` does not fire when a `Set` puts its expression on zero, nor \
                 when that leaves zero\n  try: {}",
                shifted()
            )
        });
    }
    let subject = if note.is_provisional { PROVISIONAL } else { AT_START };
    step_loop.warnings.once(&format!("{subject}{name}"), || {
        let past = if clock.direction * 1.0 > 0.0 { '>' } else { '<' };
        let primed = |text: &str| format!("if(t {past} {}, {text}, {})", clock.start, -to);
        let cure = if note.shift == 0.0 { spelling(event, None, primed) } else { shifted() };
        format!(
            "the event `{name}` does not fire as it leaves zero, since it is zero at the initial \
             time\n  try: {cure}{}",
            if note.is_provisional { or_else(event, to) } else { "" }
        )
    });
}

fn warn_of_carry(event: &Event, carriers: &str, to: f64, step_loop: &mut StepLoop) {
    let (name, clock) = (&event.name, step_loop.clock);
    step_loop.warnings.once(&format!("reset across {name}"), || {
        let cure = match &event.text {
            Some(text) => format!(
                "`When: \"{text} {} 0\"` and no `Direction`: a condition fires whenever it turns \
                 true, and at the initial time if it is true there",
                if to > 0.0 { '>' } else { '<' }
            ),
            None => delayed(event, to, &clock),
        };
        format!(
            "the event `{name}` does not fire at t = {}, where the `Set` of {carriers} carries its \
             expression across zero\n  try: {cure}{}",
            clock.show(clock.now),
            or_else(event, to)
        )
    });
}

/// How a change of sign can be made to follow a reset, for a model that has no conditions.
fn delayed(event: &Event, to: f64, clock: &Clock) -> String {
    let delay = rounded(DELAY * clock.length(), 1);
    let keys = spelling(event, Some(to), |text| match to > 0.0 {
        true => format!("min({text}, since_set - {delay})"),
        false => format!("max({text}, {delay} - since_set)"),
    });
    format!(
        "{keys}, with a state `since_set: 1`, the equation `since_set' = {}`, and `since_set: 0` in \
         that `Set`",
        clock.direction * 1.0
    )
}

/// Warns of an event that jumps between these values, one of them zero, at a time.
pub(super) fn warn_of_touch(event: &Event, [from, to]: [f64; 2], t: f64, step_loop: &mut StepLoop) {
    let (name, clock, warnings) = (&event.name, step_loop.clock, &mut step_loop.warnings);
    // The cure for a zero at the start would not mend a sawtooth.
    [AT_START, PROVISIONAL].iter().for_each(|it| warnings.withdraw(&format!("{it}{name}")));
    warnings.once(&format!("touch of {name}"), || {
        format!(
            "the event `{name}` only touches zero where its expression jumps at t = {}, and a touch \
             is no event\n  try: {}",
            clock.show(t),
            spelling(event, Some(to - from), |text| less(text, 0.5 * (from + to)))
        )
    });
}
