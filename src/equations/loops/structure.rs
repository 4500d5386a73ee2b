//! Recognises the form of a system in loops, and gives each state its equation, a patch at a time.

use super::jacobian::{Chain, Coupling};
use super::program::{Program, Totals, with_totals};
use crate::equations::graph::{Graph, Id, Slot, Slots, Source};
use crate::equations::indexed::{Affine, Domain, each_place};
use crate::equations::language::Scope;
use crate::equations::native::{Loop, Target};
use crate::equations::structure::{Equation, Setting, System, pair_with_states};
use crate::model::Form;

/// The rows of the system are loops that write them, one for each equation's patch. Also tells whether
/// a constraint has no algebraic state to determine, as in a system of high index.
pub(super) fn recognise(
    scope: &mut Scope,
    totals: &Totals,
    equations: &[Equation],
    setting: &Setting,
) -> Option<(System<Loop>, bool)> {
    let size = setting.declared.states.len();
    let mut numbered = Vec::new();
    equations.iter().fold(0, |first, equation| {
        let domain = equation.patch.domain.clone();
        let place = domain.place(scope.graph(), first);
        numbered.push(Loop::of(domain, Target::Output(0), place, equation.residual()));
        first + equation.patch.domain.points()
    });
    let (graph, by_rate) = (scope.graph(), Slots::of(&[Slot::Rate]));
    let (mut algebraic, mut jumps_with_rates, mut is_linear) = (vec![true; size], false, true);
    for code in with_totals(graph, totals, &numbered) {
        let values = code.values();
        jumps_with_rates |=
            graph.cone_within(&values, by_rate).iter().any(|&id| graph.node(id).is_discrete());
        is_linear &=
            graph.reverse(&values, &[Id::ONE], by_rate).iter().all(|it| graph.is_fixed(it.1));
        for (_, _, place) in
            graph.references(&values).into_iter().filter(|it| it.1 == Source::Slot(Slot::Rate))
        {
            each_place(graph, &code.domain, place, |state| algebraic[state] = false);
        }
    }
    let count: usize = numbered.iter().map(|code| code.domain.points()).sum();
    if count == size
        && !jumps_with_rates
        && let Some(rows) = solve_for_rates(scope, &numbered, setting)
    {
        return Some((System { form: Form::Explicit, rows, algebraic }, false));
    }
    let rows = (count == size)
        .then(|| pair_patches(scope.graph(), &numbered, &algebraic, setting))
        .flatten();
    let (rows, has_high_index) = match rows {
        Some(rows) => (rows, false),
        None => pair_elements(scope, totals, numbered, equations, &algebraic, setting)?,
    };
    let form = if is_linear && !jumps_with_rates { Form::MassMatrix } else { Form::Implicit };
    Some((System { form, rows, algebraic }, has_high_index))
}

/// Marks these places as taken, unless one is taken already or comes twice.
fn take(graph: &Graph, domain: &Domain, place: Id, is_free: &mut [bool]) -> bool {
    let (mut taken, mut fits) = (0, true);
    each_place(graph, domain, place, |state| {
        fits = fits && std::mem::take(&mut is_free[state]);
        taken += usize::from(fits);
    });
    if !fits && taken > 0 {
        each_place(graph, domain, place, |state| {
            is_free[state] |= taken > 0;
            taken = taken.saturating_sub(1);
        });
    }
    fits
}

/// Each state's f, if every equation is c x' + g = 0 for a state of its own.
fn solve_for_rates(scope: &mut Scope, equations: &[Loop], setting: &Setting) -> Option<Vec<Loop>> {
    let mut is_free = vec![true; setting.declared.states.len()];
    let solve = |code: &Loop| {
        let (graph, mut rest) = (scope.graph(), code.values());
        let [(rate, coefficient)] = graph.reverse(&rest, &[Id::ONE], Slots::of(&[Slot::Rate]))[..]
        else {
            return None;
        };
        let (Source::Slot(_), place) = graph.reference(rate)? else { return None };
        if !take(graph, &code.domain, place, &mut is_free)
            || !setting.may_divide(scope, &code.domain, coefficient)
        {
            return None;
        }
        let graph = scope.graph();
        graph.rewrite(
            &mut rest,
            |graph, id, node| if id == rate { Id::ZERO } else { graph.build(node) },
        );
        let right_side = graph.negate(rest[0]);
        Some(Loop::of(
            code.domain.clone(),
            Target::Output(0),
            place,
            graph.divide(right_side, coefficient),
        ))
    };
    equations.iter().map(solve).collect()
}

/// Gives each patch the states of one of its references: a derivative's if it has any, and the
/// middle of a stencil before its sides.
fn pair_patches(
    graph: &mut Graph,
    equations: &[Loop],
    algebraic: &[bool],
    setting: &Setting,
) -> Option<Vec<Loop>> {
    let (arrays, mut rows) = (&setting.declared.states, equations.to_vec());
    rows.sort_by_key(|code| std::cmp::Reverse(code.domain.points()));
    // A state with a derivative goes only to an equation with that derivative.
    let mut is_free = [algebraic.to_vec(), algebraic.iter().map(|it| !it).collect()];
    for code in &mut rows {
        let (value, domain) = (code.stores[0].value, &code.domain);
        let has_rate = graph.inputs(value).contains(Slot::Rate);
        let source = Source::Slot(if has_rate { Slot::Rate } else { Slot::State });
        let places =
            graph.references(&[value]).into_iter().filter(|it| it.1 == source).map(|it| it.2);
        let mut places: Vec<_> = places
            .map(|place| (place, Affine::of(graph, domain, place).map(|it| it.start)))
            .collect();
        let starts: Vec<_> = places.iter().filter_map(|it| it.1).take(100).collect();
        places.sort_by_cached_key(|&(_, start)| {
            let own = start.map(|start| (start, arrays.at(start as usize).places()));
            let distances = own.iter().flat_map(|(start, array)| {
                starts
                    .iter()
                    .filter(|&&other| array.contains(&(other as usize)))
                    .map(move |other| (other - start).abs())
            });
            distances.fold((0, 0), |(count, sum), distance| (count - 1, sum + distance))
        });
        let is_free = &mut is_free[usize::from(has_rate)];
        code.stores[0].place =
            places.into_iter().find(|&(place, _)| take(graph, domain, place, is_free))?.0;
    }
    Some(rows)
}

/// The general way, element by element, which also explains a failure.
fn pair_elements(
    scope: &mut Scope,
    totals: &Totals,
    mut rows: Vec<Loop>,
    equations: &[Equation],
    algebraic: &[bool],
    setting: &Setting,
) -> Option<(Vec<Loop>, bool)> {
    let (graph, count) = (scope.graph(), rows.iter().map(|code| code.domain.points()).sum());
    let program = Program::new(graph, with_totals(graph, totals, &rows), count, None);
    let coupling = Coupling::of(&program, algebraic.len());
    let [by_state, by_rate] = Chain::new(program, &coupling).1.map(|terms| {
        let mut uses = vec![Vec::new(); count];
        terms.into_iter().for_each(|[row, state, _]| uses[row as usize].push(state as usize));
        uses
    });
    let order = match pair_with_states(by_rate.clone(), &by_state, algebraic) {
        Ok(order) => order,
        Err(mismatch) => {
            mismatch.explain(scope, equations, setting);
            return None;
        }
    };
    let mut pairs = order.iter().zip(0..);
    let has_high_index =
        pairs.any(|(&row, state)| !algebraic[state] && !by_rate[row].contains(&state));
    let (mut states, mut first) = (vec![0.0; count], 0);
    order.into_iter().enumerate().for_each(|(state, row)| states[row] = state as f64);
    for code in &mut rows {
        let (place, points) = (code.domain.place(scope.graph(), 0), code.domain.points());
        code.stores[0].place = scope.graph().known(states[first..first + points].to_vec(), place);
        first += points;
    }
    Some((rows, has_high_index))
}
