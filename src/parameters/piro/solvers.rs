//! The Stratimikos and NOX settings that have a meaning here.

use super::find::{Found, Layout};
use super::output::Rearranged;
use super::wrapper::Wrapper;
use crate::parameters::convert::FromParameter;
use crate::parameters::names::same;
use crate::parameters::tree::{ParameterList, ParameterValue};

const NONLINEAR: &str = "Nonlinear Solver Selection";
const LINEAR: &str = "Linear Solver Selection";

pub fn convert(wrapper: &mut Wrapper<'_>, found: &Found<'_>, out: &mut Rearranged) {
    let kinds = [("Rythmos", "Rythmos"), ("NOX", "NOX")];
    let kind = (found.layout == Layout::Flat)
        .then(|| wrapper.option("Nonlinear Solver Type", &kinds, out));
    let uses_nox = kind.flatten().is_some_and(|kind| kind.as_text() == Some("NOX"));
    match wrapper.take("NonLinear Solver").filter(|newton| !newton.is_empty()) {
        Some(newton) if uses_nox => {
            out.warn(
                &wrapper.path_of("NonLinear Solver"),
                &newton,
                "not used, since `Nonlinear Solver Type` is `NOX`",
            );
        }
        Some(newton) => {
            out.select(&[NONLINEAR], "Nonlinear Solver Type", "Newton".into(), Some(newton))
        }
        None => {}
    }

    let own = wrapper.take("Stratimikos").filter(|list| !list.is_empty());
    if let Some(value) = &own {
        let mut taken = Taken::new(value);
        taken.stratimikos(&[], out);
        taken.report(&wrapper.path_of("Stratimikos"), out);
    }
    if let Some(value) = found.parent.and_then(|parent| parent.entry("NOX")).filter(|_| uses_nox) {
        let mut taken = Taken::new(value);
        taken.nox(out);
        if own.is_none() {
            taken.stratimikos(
                &["Direction", "Newton", "Stratimikos Linear Solver", "Stratimikos"],
                out,
            );
        }
        taken.report(&[&found.path[..found.path.len() - 1], &["NOX"]].concat(), out);
    }
}

/// Another package's list, and the names of the settings in it that were carried over.
struct Taken<'a> {
    whole: &'a ParameterValue,
    names: Vec<&'static str>,
}

impl<'a> Taken<'a> {
    fn new(whole: &'a ParameterValue) -> Self {
        Self { whole, names: Vec::new() }
    }

    fn find(&self, list: &[&str], name: &str) -> Option<&'a ParameterValue> {
        self.whole.as_list()?.descend(&[list, &[name]].concat())
    }

    fn text(&self, list: &[&str], name: &str) -> Option<&'a str> {
        self.find(list, name)?.as_text()
    }

    fn count(&mut self, list: &[&str], name: &'static str) -> Option<u32> {
        let count = u32::from_parameter(self.find(list, name)?).ok().filter(|&count| count > 0)?;
        self.names.push(name);
        Some(count)
    }

    fn nox(&mut self, out: &mut Rearranged) {
        let tests = self.find(&[], "Status Tests").and_then(ParameterValue::as_list);
        if let Some(limit) = tests.and_then(iteration_limit) {
            self.names.push("Status Tests/Maximum Iterations");
            let newton = ParameterList::from_iter([("Default Max Iters", limit.clone())]);
            out.select(&[NONLINEAR], "Nonlinear Solver Type", "Newton".into(), Some(newton.into()));
        }
    }

    fn stratimikos(&mut self, top: &[&str], out: &mut Rearranged) {
        let Some(package) = self.text(top, "Linear Solver Type") else { return };
        let list = [top, &["Linear Solver Types", package]].concat();
        let is = |name| same(package, name);
        let (solver, mut settings) = if is("Belos") {
            self.belos(&list)
        } else if is("AztecOO") {
            self.aztec(&list)
        } else if is("Amesos") || is("Amesos2") {
            let is_dense = self.text(&list, "Solver Type").is_some_and(|name| same(name, "Lapack"));
            (if is_dense { "Dense LU" } else { "Sparse LU" }, ParameterList::new())
        } else {
            return;
        };
        self.names.insert(0, "Linear Solver Type");
        let preconditioner = match self.text(top, "Preconditioner Type") {
            Some(name) if same(name, "None") => Some("None"),
            Some(name) if same(name, "Ifpack") || same(name, "Ifpack2") => Some("Incomplete LU"),
            _ => None,
        };
        if let Some(preconditioner) = preconditioner.filter(|_| !solver.ends_with("LU")) {
            self.names.push("Preconditioner Type");
            settings.set("Preconditioner Type", preconditioner);
        }
        let place = self.find(top, "Linear Solver Type").and_then(|value| value.place.clone());
        let name = ParameterValue::from(solver).placed(place.clone());
        out.select(
            &[LINEAR],
            "Linear Solver Type",
            name,
            Some(ParameterValue::from(settings).placed(place)),
        );
    }

    fn belos(&mut self, list: &[&str]) -> (&'static str, ParameterList) {
        let method = self.text(list, "Solver Type").unwrap_or("Pseudo Block GMRES");
        let settings = [list, &["Solver Types", method]].concat();
        let iterations = self.count(&settings, "Maximum Iterations");
        krylov(method, iterations, || self.count(&settings, "Num Blocks"))
    }

    fn aztec(&mut self, list: &[&str]) -> (&'static str, ParameterList) {
        let forward = [list, &["Forward Solve"]].concat();
        let settings = [&forward[..], &["AztecOO Settings"]].concat();
        let method = self.text(&settings, "Aztec Solver").unwrap_or("GMRES");
        let iterations = self.count(&forward, "Max Iterations");
        krylov(method, iterations, || self.count(&settings, "Size of Krylov Subspace"))
    }

    /// The one warning about everything in the list that was not carried over.
    fn report(&self, path: &[&str], out: &mut Rearranged) {
        if count_values(self.whole) > self.names.len() {
            let names: Vec<_> = self.names.iter().map(|name| format!("`{name}`")).collect();
            let why = match names.is_empty() {
                true => {
                    "has no effect: tempora's own solvers have none of these settings".to_owned()
                }
                false => format!("has no effect beyond {}", names.join(", ")),
            };
            out.warn(path, self.whole, why);
        }
    }
}

/// Our solver for a Krylov method. GMRES stands in for those that we lack, such as CG.
fn krylov(
    method: &str,
    iterations: Option<u32>,
    dimension: impl FnOnce() -> Option<u32>,
) -> (&'static str, ParameterList) {
    let mut settings = ParameterList::new();
    let method = method.to_lowercase();
    let solver =
        ["BiCGStab", "TFQMR"].into_iter().find(|name| method.contains(&name.to_lowercase()));
    let dimension = solver.is_none().then(dimension).flatten();
    if let Some(length) = dimension.into_iter().chain(iterations).min() {
        settings.set("Maximum Iterations", length);
        if let Some(iterations) = iterations.filter(|_| solver.is_none()) {
            settings.set("Maximum Restarts", iterations.div_ceil(length) - 1);
        }
    }
    (solver.unwrap_or("GMRES"), settings)
}

/// The limit of the `MaxIters` test, however deep it is in NOX's combinations of tests.
fn iteration_limit(test: &ParameterList) -> Option<&ParameterValue> {
    match test.entry("Test Type").and_then(ParameterValue::as_text) {
        Some(kind) if same(kind, "MaxIters") => test.entry("Maximum Iterations"),
        _ => test.sublists().find_map(|(_, test)| iteration_limit(test)),
    }
}

fn count_values(value: &ParameterValue) -> usize {
    value.as_list().map_or(1, |list| list.entries.values().map(count_values).sum())
}
