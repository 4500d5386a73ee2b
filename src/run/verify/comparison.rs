//! How far two solves of one problem agree.

use std::collections::{BTreeMap, HashMap, VecDeque};

use crate::integrator::{Occurrence, Problem, Solution, Status, Verification};
use crate::sensitivity::Plan;
use crate::system::Tolerances;

/// The rounding in an event's time, relative to that time.
const TIME_ROUNDING: f64 = 8.0 * f64::EPSILON;

pub(super) struct Comparison {
    pub verification: Verification,
    /// The first result in which they differ, and whether that is a row or an event.
    pub culprit: Option<(String, bool)>,
}

/// The tolerances that the answer is to meet.
pub(super) struct Standard<'a> {
    pub problem: &'a Problem<'a>,
    pub plan: Option<&'a Plan<'a>>,
    pub tolerances: Tolerances,
}

/// What the events of two solves show.
struct Events {
    /// The first time at which they differ, and in what.
    first_fault: Option<(f64, String)>,
    /// The two times of each that agrees, in the order of the better solve.
    gaps: Vec<[f64; 2]>,
}

impl Standard<'_> {
    /// Compares a solve with a better one, which may have ended early. Collective.
    pub fn compare(&self, rough: &Solution, better: &Solution) -> Comparison {
        let direction = self.problem.direction();
        let mut estimate = vec![0.0; self.problem.reported_size()];
        let Events { first_fault, gaps } = self.compare_events(rough, better, &mut estimate);
        let (mut until, mut culprit) = (self.problem.initial_time, None);
        let (mut row, mut gaps) = (0, gaps.into_iter().peekable());
        let has_stop = [rough, better].iter().all(|it| it.status == Status::Stopped);
        for (index, &t) in better.t.iter().enumerate() {
            if let Some((_, name)) = first_fault.as_ref().filter(|it| !direction.precedes(t, it.0))
            {
                culprit.get_or_insert_with(|| name.clone());
            }
            row += rough.t[row..].iter().take_while(|&&it| direction.precedes(it, t)).count();
            while gaps.next_if(|gap| gap.iter().all(|&it| direction.precedes(it, t))).is_some() {}
            // Between an event's two times one solve has jumped and the other has not.
            let is_in_gap =
                gaps.peek().is_some_and(|&[a, b]| a != b && a.min(b) <= t && t <= a.max(b));
            let partner = match has_stop && index + 1 == better.t.len() {
                true => rough.t.len().checked_sub(1),
                false => (rough.t.get(row) == Some(&t) && !is_in_gap).then_some(row),
            };
            let fault = partner
                .and_then(|row| self.compare_rows((rough, row), (better, index), &mut estimate));
            culprit = culprit.or(fault);
            until = if culprit.is_none() { t } else { until };
        }
        let culprit = culprit.or(first_fault.map(|it| it.1)).map(|name| (name, true));
        let culprit = culprit.or_else(|| Some((self.compare_totals(rough, better)?, false)));
        let verified = culprit.is_none() && better.status != Status::Failed;
        let verification =
            Verification { verified, verified_until: until, error_estimate: estimate };
        Comparison { verification, culprit }
    }

    /// The name of a state that differs by more than its tolerance, where `scale` is the size of
    /// the input that the values are derivatives by.
    fn differing(&self, rough: &[f64], better: &[f64], scale: f64) -> Option<String> {
        let (columns, model) = (&self.problem.columns, &self.problem.description);
        let allowed = self.allowed(&better.iter().map(|value| value * scale).collect::<Vec<_>>());
        let agrees = |i: usize| (rough[i] - better[i]).abs() * scale <= allowed[i];
        let state = (0..better.len()).find(|&i| !agrees(i)).map(|i| columns.local_state(i));
        model
            .communicator
            .first_message(state.map(|state| format!("`{}`", model.state_name(state))))
    }

    /// The error permitted in each reported state, at these values.
    fn allowed(&self, values: &[f64]) -> Vec<f64> {
        let (Tolerances { relative, absolute, rule, .. }, columns) =
            (&self.tolerances, &self.problem.columns);
        let states = (0..values.len()).map(|place| columns.local_state(place));
        let Some(rule) = rule else {
            let floors = states.map(|state| absolute[state % absolute.len()]);
            return values.iter().zip(floors).map(|(x, it)| it + relative * x.abs()).collect();
        };
        // A rule takes the whole state, so the initial values stand in for those not reported.
        let mut whole = self.problem.description.initial_state.clone();
        states.clone().zip(values).for_each(|(state, &value)| whole[state] = value);
        let mut weights = vec![0.0; whole.len()];
        rule(&whole, &mut weights);
        states.map(|state| weights[state].recip()).collect()
    }

    /// The first quantity that differs by more than a response may.
    fn differing_quantity(&self, rough: &[f64], better: &[f64]) -> Option<String> {
        let Tolerances { integral_relative, integral_absolute, .. } = &self.tolerances;
        let agree = |(&a, &b): (&f64, &f64)| match a.is_finite() && b.is_finite() {
            true => (a - b).abs() <= integral_absolute[0] + integral_relative * b.abs(),
            false => a == b || a.is_nan() && b.is_nan(),
        };
        let place = rough.iter().zip(better).position(|pair| !agree(pair))?;
        Some(format!("the quantity `{}`", self.problem.columns.quantity_name(place)))
    }

    fn compare_states(
        &self,
        rough: &[f64],
        better: &[f64],
        estimate: &mut [f64],
    ) -> Option<String> {
        for ((most, a), b) in estimate.iter_mut().zip(rough).zip(better) {
            *most = most.max((a - b).abs());
        }
        self.differing(rough, better, 1.0)
    }

    fn compare_rows(
        &self,
        (rough, i): (&Solution, usize),
        (better, j): (&Solution, usize),
        estimate: &mut [f64],
    ) -> Option<String> {
        let of_quantities =
            || self.differing_quantity(rough.quantities.get(i)?, better.quantities.get(j)?);
        self.compare_states(&rough.x[i], &better.x[j], estimate).or_else(of_quantities).or_else(
            || {
                let (plan, blocks) =
                    (self.plan?, rough.sensitivities.iter().zip(&better.sensitivities));
                blocks.enumerate().find_map(|(input, (a, b))| {
                    let state = self.differing(&a[i], &b[j], plan.scales[input])?;
                    Some(format!("the derivative of {state} by `{}`", plan.names[input]))
                })
            },
        )
    }

    /// Pairs events by name, since two that coincide may come in either order.
    fn compare_events(&self, rough: &Solution, better: &Solution, estimate: &mut [f64]) -> Events {
        let mut waiting: HashMap<&str, VecDeque<&Occurrence>> = HashMap::new();
        rough.events.iter().for_each(|it| waiting.entry(&it.name).or_default().push_back(it));
        let (mut faults, mut gaps) = (Vec::new(), Vec::new());
        for event in &better.events {
            let other = waiting.get_mut(event.name.as_str()).and_then(VecDeque::pop_front);
            let fault = match other.filter(|other| self.are_simultaneous(other.t, event.t)) {
                Some(other) => {
                    gaps.push([other.t, event.t]);
                    let state = self.compare_states(&other.x, &event.x, estimate);
                    state.map(|state| format!("{state} at the event `{}`", event.name))
                }
                None => Some(format!("the time of the event `{}`", event.name)),
            };
            faults.extend(
                fault.into_iter().flat_map(|it| {
                    other.into_iter().chain([event]).map(move |at| (at.t, it.clone()))
                }),
            );
        }
        let extra = waiting.values().filter_map(VecDeque::front);
        faults.extend(extra.map(|it| (it.t, format!("whether the event `{}` happens", it.name))));
        let direction = self.problem.direction();
        let first_fault =
            faults.into_iter().min_by(|a, b| direction.order(a.0, b.0).then(a.1.cmp(&b.1)));
        Events { first_fault, gaps }
    }

    /// A time is measured from the initial one. With no relative tolerance the absolute one stands in.
    fn are_simultaneous(&self, a: f64, b: f64) -> bool {
        let Tolerances { relative, integral_absolute, .. } = &self.tolerances;
        let elapsed = (b - self.problem.initial_time).abs();
        let allowed = if *relative > 0.0 { relative * elapsed } else { integral_absolute[0] };
        (a - b).abs() <= allowed + TIME_ROUNDING * b.abs()
    }

    /// The first response or derivative of one that differs, among those that both solves have.
    fn compare_totals(&self, rough: &Solution, better: &Solution) -> Option<String> {
        let Tolerances { integral_relative, integral_absolute, .. } = &self.tolerances;
        let agree = |a: f64, b: f64, scale: f64| {
            (a - b).abs() <= integral_absolute[0] / scale + integral_relative * b.abs()
        };
        let mut responses = pairs(&rough.responses, &better.responses);
        if let Some((name, ..)) = responses.find(|(_, a, b)| !agree(**a, **b, 1.0)) {
            return Some(format!("the response `{name}`"));
        }
        let plan = self.plan?;
        let differing = |what: &str, name: &str, a: &[f64], b: &[f64], scale: f64| {
            let input = (0..b.len()).find(|&i| !agree(a[i], b[i], scale * plan.scales[i]))?;
            Some(format!("the {what} of `{name}` by `{}`", plan.names[input]))
        };
        let mut gradients = pairs(&rough.gradients, &better.gradients);
        let mut hessians = pairs(&rough.hessians, &better.hessians);
        let mut products = pairs(&rough.hessian_products, &better.hessian_products);
        let along = || plan.directions.last().map_or(1.0, |direction| plan.scale_of(direction));
        let of_hessian = |(name, a, b): (&String, &Vec<Vec<f64>>, &Vec<Vec<f64>>)| {
            (0..b.len()).find_map(|i| differing("Hessian", name, &a[i], &b[i], plan.scales[i]))
        };
        gradients
            .find_map(|(name, a, b)| differing("derivative", name, a, b, 1.0))
            .or_else(|| hessians.find_map(of_hessian))
            .or_else(|| {
                products.find_map(|(name, a, b)| differing("Hessian product", name, a, b, along()))
            })
    }
}

fn pairs<'a, T>(
    rough: &'a BTreeMap<String, T>,
    better: &'a BTreeMap<String, T>,
) -> impl Iterator<Item = (&'a String, &'a T, &'a T)> {
    better.iter().filter_map(|(name, value)| Some((name, rough.get(name)?, value)))
}
