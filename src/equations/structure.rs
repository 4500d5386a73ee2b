//! Recognises the form of a system, and gives each state its equation.

use super::graph::{Graph, Id, Node, Rows, Slot, TooLarge};
use super::index::{Analysis, Irreducible, Projection, Reduced, reduce};
use super::indexed::{Domain, Family, Patch};
use super::language::{Declared, Scope};
use crate::linear::matching::Matching;
use crate::model::Form;

/// The most states, and the most equations, that are named as left over.
const MOST_NAMED: usize = 100;

/// Some repeats of an equation.
pub(super) struct Equation {
    /// Its place in the deck's list, unless it is implied.
    pub number: Option<usize>,
    /// The indices that it repeats over.
    pub indices: Domain,
    /// The roots are 1, the left side minus the right, and each of those indices.
    pub patch: Patch,
}

impl Equation {
    pub fn residual(&self) -> Id {
        self.patch.roots[1]
    }

    /// Its text and its indices, if it is written out.
    fn label(&self, scope: &Scope, setting: &Setting) -> String {
        self.number.map_or("the link between a position and its velocity".to_owned(), |number| {
            let text = setting.texts[number].split_whitespace().collect::<Vec<_>>().join(" ");
            format!("`{text}`{}", scope.describe_indices(&self.indices, &self.patch.roots[2..]))
        })
    }
}

/// What the form of a system depends on, besides its equations.
pub(super) struct Setting<'a> {
    pub declared: &'a Declared<'a>,
    /// The equations that have mistakes, and so are missing.
    pub unread: usize,
    /// The time, the state, nothing and the parameters at the start.
    pub start: [&'a [f64]; 4],
    /// Whether the rest of the deck can use nothing but x' = f.
    pub needs_explicit: bool,
    /// Whether a high index is to be reduced.
    pub reduces_index: bool,
    /// The equations as they were typed.
    pub texts: &'a [String],
}

impl Setting<'_> {
    /// Whether an equation is solved for a derivative with this coefficient. A plain scalar deck keeps
    /// `eps*y' = f` as it is written, so that `eps` may become zero, unless it cannot work so.
    pub fn may_divide(&self, scope: &mut Scope, domain: &Domain, coefficient: Id) -> bool {
        let (graph, declared) = (&scope.formulas.graph, self.declared);
        if let Some(number) = graph.as_constant(coefficient) {
            return number.is_finite();
        }
        let is_plain =
            declared.positions.is_empty() && declared.states.0.iter().all(|it| it.axes.is_empty());
        if graph.inputs(coefficient).contains(Slot::Rate)
            || !(self.needs_explicit || !is_plain && graph.is_fixed(coefficient))
        {
            return false;
        }
        let (mut is_regular, domain) = (true, domain.used_by(graph, &[coefficient]));
        let values = Family { domain, condition: Id::ONE, place: Id::ZERO, value: coefficient };
        scope
            .formulas
            .evaluate(&values, &self.start, |_, value| is_regular &= value.is_normal())
            .is_ok()
            && is_regular
    }
}

pub(super) struct System<Row> {
    pub form: Form,
    /// Each state's f if the form is explicit, and otherwise the residual that goes with it.
    pub rows: Vec<Row>,
    pub algebraic: Vec<bool>,
}

/// What reducing the index has added: the state and the order of each further one, and the rest.
pub(super) type Additions = (Vec<(usize, usize)>, Projection);

/// For equations that are written out.
pub(super) fn recognise(
    scope: &mut Scope,
    equations: &[Equation],
    setting: &Setting,
) -> Option<(System<Id>, Option<Additions>)> {
    let residuals: Vec<Id> = equations.iter().map(Equation::residual).collect();
    match analyse(scope, &residuals, setting) {
        Ok((system, None)) => return Some((system, None)),
        Ok((system, Some(Reduced { further_states, mut projection, .. }))) => {
            projection.labels = equations.iter().map(|it| it.label(scope, setting)).collect();
            return Some((system, Some((further_states, projection))));
        }
        Err(Fault::Irreducible(limit)) => scope.refuse(&["Model", "Equations"], limit.to_string()),
        Err(Fault::Singular(mismatch)) => mismatch.explain(scope, equations, setting),
    }
    None
}

enum Fault {
    Irreducible(Irreducible),
    Singular(Mismatch),
}

impl From<TooLarge> for Fault {
    fn from(limit: TooLarge) -> Self {
        Self::Irreducible(limit.into())
    }
}

/// Replaces each x' in `roots`.
pub(super) fn substitute_rates(graph: &mut Graph, roots: &mut [Id], rate: impl Fn(usize) -> Id) {
    graph.substitute(roots, Slot::Rate, |state| Some(rate(state as usize)));
}

fn analyse(
    scope: &mut Scope,
    residuals: &[Id],
    setting: &Setting,
) -> Result<(System<Id>, Option<Reduced>), Fault> {
    let size = setting.declared.states.len();
    let rates = Rates::of(scope.graph(), residuals, size)?;
    if !rates.are_in_switches
        && let Some(rows) = solve_for_rates(scope, residuals, &rates.entries, setting)
    {
        return Ok((System { form: Form::Explicit, rows, algebraic: rates.algebraic }, None));
    }
    let graph = scope.graph();
    let by_state = graph.jacobian(residuals, Slot::State)?;
    let posed = rates.arrange(graph, residuals, &by_state)?;
    if !setting.reduces_index || rates.are_in_switches {
        return Ok((posed, None));
    }
    let analysis = reduce(graph, residuals, [by_state, rates.entries], &setting.start);
    let mut arrange = |residuals: &[Id]| {
        let by_state = graph.jacobian(residuals, Slot::State)?;
        Rates::of(graph, residuals, residuals.len())?.arrange(graph, residuals, &by_state)
    };
    Ok(match analysis.map_err(Fault::Irreducible)? {
        Analysis::Plain(same) if same == residuals => (posed, None),
        // The run says what is wrong with equations that repeat one another.
        Analysis::Plain(sums) => (arrange(&sums).unwrap_or(posed), None),
        Analysis::Reduced(reduced) => (arrange(&reduced.residuals)?, Some(*reduced)),
    })
}

/// How some equations depend on the derivatives of so many states.
struct Rates {
    entries: Rows,
    algebraic: Vec<bool>,
    are_in_switches: bool,
}

impl Rates {
    fn of(graph: &mut Graph, residuals: &[Id], size: usize) -> Result<Self, TooLarge> {
        let entries = graph.jacobian(residuals, Slot::Rate)?;
        let (mut algebraic, mut are_in_switches) = (vec![true; size], false);
        for id in graph.cone(residuals) {
            match graph.node(id) {
                Node::Input(Slot::Rate, state) => algebraic[state as usize] = false,
                node => {
                    are_in_switches |= node.is_discrete() && graph.inputs(id).contains(Slot::Rate)
                }
            }
        }
        Ok(Self { entries, algebraic, are_in_switches })
    }

    /// The residuals in the order of their states.
    fn arrange(
        &self,
        graph: &Graph,
        residuals: &[Id],
        by_state: &Rows,
    ) -> Result<System<Id>, Fault> {
        let columns = |rows: &Rows| -> Vec<_> {
            rows.iter().map(|row| row.iter().map(|it| it.0).collect()).collect()
        };
        let order = pair_with_states(columns(&self.entries), &columns(by_state), &self.algebraic)
            .map_err(Fault::Singular)?;
        let is_fixed = |&(_, entry): &(usize, Id)| graph.is_fixed(entry);
        let is_linear = !self.are_in_switches && self.entries.iter().flatten().all(is_fixed);
        let form = if is_linear { Form::MassMatrix } else { Form::Implicit };
        let rows = order.iter().map(|&row| residuals[row]).collect();
        Ok(System { form, rows, algebraic: self.algebraic.clone() })
    }
}

/// Each state's f, if every equation is c x' + g = 0 for a state of its own.
fn solve_for_rates(
    scope: &mut Scope,
    residuals: &[Id],
    by_rate: &Rows,
    setting: &Setting,
) -> Option<Vec<Id>> {
    let mut equations = vec![None; setting.declared.states.len()];
    for (row, entries) in by_rate.iter().enumerate() {
        let [(state, coefficient)] = entries[..] else { return None };
        let is_first = equations[state].replace((row, coefficient)).is_none();
        if !is_first || !setting.may_divide(scope, &Domain::default(), coefficient) {
            return None;
        }
    }
    let (graph, mut rests) = (scope.graph(), residuals.to_vec());
    substitute_rates(graph, &mut rests, |_| Id::ZERO);
    let solve = |(row, coefficient): (usize, Id)| {
        let right_side = graph.negate(rests[row]);
        graph.divide(right_side, coefficient)
    };
    Some(equations.into_iter().collect::<Option<Vec<_>>>()?.into_iter().map(solve).collect())
}

/// The equation for each state: by derivatives where possible, then by algebraic states, and last
/// by differential states, as the constraints of an index-2 system need.
pub(super) fn pair_with_states(
    mut options: Vec<Vec<usize>>,
    by_state: &[Vec<usize>],
    algebraic: &[bool],
) -> Result<Vec<usize>, Mismatch> {
    let mut matching = Matching::new(options.len(), algebraic.len());
    matching.grow(&options);
    for admitted in [true, false] {
        for (options, row) in options.iter_mut().zip(by_state) {
            options.extend(row.iter().filter(|&&state| algebraic[state] == admitted));
        }
        matching.grow(&options);
    }
    match matching.rows.iter().copied().collect::<Option<Vec<usize>>>() {
        Some(order) if order.len() == options.len() => Ok(order),
        _ => Err(Mismatch { matching, uses: options }),
    }
}

/// The best pairing there is, and the states that each equation depends on.
pub(super) struct Mismatch {
    matching: Matching,
    uses: Vec<Vec<usize>>,
}

impl Mismatch {
    /// Names each state that is left without an equation, and each equation without a state.
    pub fn explain(&self, scope: &mut Scope, equations: &[Equation], setting: &Setting) {
        let (Self { matching, uses }, Declared { states, keys, .. }) = (self, setting.declared);
        let name = |state: usize| states.element_name(state);
        let implied: usize = equations
            .iter()
            .filter(|it| it.number.is_none())
            .map(|it| it.patch.domain.points())
            .sum();
        let [listed, given] =
            [states.len(), uses.len() + setting.unread].map(|count| count - implied);
        let has_arrays = states.0.iter().any(|array| !array.axes.is_empty());
        let verb = if has_arrays { "comes to" } else { "lists" };
        let counts = if listed == given {
            String::new()
        } else {
            format!(" (`States` {verb} {listed} and `Equations` {verb} {given})")
        };
        let unmatched = (0..states.len()).filter(|&state| matching.rows[state].is_none());
        if setting.unread > 0 {
            // An equation with a mistake may stand for any number of elements.
            if given < listed && !has_arrays {
                let names: Vec<_> =
                    unmatched.take(10).map(|state| format!("`{}`", name(state))).collect();
                let message =
                    format!("an equation is missing{counts}; look at {}", names.join(", "));
                scope.refuse(&["Model", "Equations"], message);
            }
            return;
        }
        let mut rivals = vec![None; states.len()];
        for (used, &owner) in uses.iter().zip(&matching.columns) {
            used.iter().for_each(|&state| rivals[state] = owner);
        }
        for (state, key) in few(unmatched
            .map(|it| (it, keys[states.0.partition_point(|array| array.places().end <= it)])))
        {
            let cause = rivals[state].map_or_else(
                || "no equation depends on it".to_owned(),
                |rival| {
                    format!("those that use it are needed for others, such as `{}`", name(rival))
                },
            );
            let message = format!("the state `{}` has no equation{counts}: {cause}", name(state));
            scope.refuse(&["Model", "States", key], message);
        }
        let repeats = equations
            .iter()
            .flat_map(|it| (0..it.patch.domain.points()).map(move |point| (it, point)));
        let surplus = repeats.enumerate().filter(|&(row, _)| matching.columns[row].is_none());
        for ((row, (equation, point)), number) in few(surplus.map(|it| (it, it.1.0.number))) {
            let cause = uses[row].first().map_or_else(
                || "it depends on none".to_owned(),
                |&state| format!("those that it uses, such as `{}`, have theirs", name(state)),
            );
            let Patch { domain, roots } = &equation.patch;
            let mut indices = roots[2..].to_vec();
            domain.fix(scope.graph(), &mut indices, &domain.point(point));
            let place = scope.describe_indices(&equation.indices, &indices);
            let message =
                format!("this equation has no state to determine{place}{counts}: {cause}");
            let number = number.map(|number| number.to_string());
            scope
                .refuse(&[&["Model", "Equations"], number.as_deref().as_slice()].concat(), message);
        }
    }
}

/// The first few of each run with one owner, and not too many in all.
fn few<T, K: PartialEq + Copy>(items: impl Iterator<Item = (T, K)>) -> Vec<(T, K)> {
    const OF_EACH: usize = 4;
    let mut kept: Vec<(T, K)> = Vec::new();
    for item in items {
        let is_repeat =
            kept.len().checked_sub(OF_EACH).is_some_and(|earlier| kept[earlier].1 == item.1);
        if !is_repeat && kept.len() < MOST_NAMED {
            kept.push(item);
        }
    }
    kept
}
