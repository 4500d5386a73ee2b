//! Piro's flat `Rythmos` list, in its Thyra and its older Epetra form.

use super::output::{FINAL_TIME, Rearranged, TABLEAU_SELECTION};
use super::wrapper::Wrapper;
use crate::parameters::names::same;
use crate::parameters::tree::ParameterValue;

const CONTROL: &str = "Integration Control Strategy Selection";
const SIMPLE: &str = "Simple Integration Control Strategy";
const RAMPING: &str = "Ramping Integration Control Strategy";

pub fn convert(wrapper: &mut Wrapper<'_>, out: &mut Rearranged) {
    for (name, path) in
        [("Initial Time", &["Integrator Settings", "Initial Time"][..]), ("Final Time", FINAL_TIME)]
    {
        if let Some(time) = wrapper.take(name) {
            out.fill(path, time);
        }
    }
    let integrator = wrapper.take("Rythmos Integrator");
    let selection = ["Integrator Settings", "Integrator Selection"];
    out.select(&selection, "Integrator Type", "Default Integrator".into(), integrator);
    let stepper = stepper(wrapper, out);
    step_control(wrapper, out);

    let strategy = wrapper.option(
        "Rythmos Integration Control Strategy",
        &[("Simple", SIMPLE), ("Ramping", RAMPING)],
        out,
    );
    let strategy = strategy.unwrap_or_else(|| SIMPLE.into());
    // The Epetra form has no choice of nonlinear solver, of strategy or of BDF.
    let is_epetra = !wrapper.has("Nonlinear Solver Type") && stepper != "Implicit BDF";
    let is_simple = strategy.as_text() == Some(SIMPLE);
    let control = wrapper.take("Rythmos Integration Control");
    out.select(&[CONTROL], "Integration Control Strategy Type", strategy, control);
    match wrapper.take("Num Time Steps") {
        Some(count) if !is_simple => {
            out.warn(
                &wrapper.path_of("Num Time Steps"),
                &count,
                "has no effect: the steps are ramped",
            );
        }
        count if is_simple && (is_epetra || count.is_some()) => {
            fixed_steps(count, is_epetra, wrapper, out)
        }
        _ => {}
    }
}

/// Selects the stepper and gives our name for it.
fn stepper(wrapper: &mut Wrapper<'_>, out: &mut Rearranged) -> String {
    let given = wrapper.take("Stepper Type").unwrap_or_else(|| "Backward Euler".into());
    // Applications add steppers to Piro, as they do here, so other names pass unchanged.
    let name = match given.as_text().unwrap_or_default() {
        name if same(name, "BDF") => "Implicit BDF",
        name if same(name, "Theta Stepper") => "Theta",
        name => name,
    };
    if same(name, "Explicit RK") {
        out.select(
            TABLEAU_SELECTION,
            "Runge Kutta Butcher Tableau Type",
            "Explicit 4 Stage".into(),
            None,
        );
    }
    let value = ParameterValue::from(name).placed(given.place.clone());
    let sublist = wrapper.take("Rythmos Stepper");
    out.select(&["Stepper Settings", "Stepper Selection"], "Stepper Type", value, sublist);
    name.to_owned()
}

fn step_control(wrapper: &mut Wrapper<'_>, out: &mut Rearranged) {
    const SUBLIST: &str = "Rythmos Step Control Strategy";
    const KEY: &str = "Step Control Strategy Type";
    let options = [
        ("None", "None"),
        ("ImplicitBDFRamping", "Implicit BDF Stepper Ramping Step Control Strategy"),
    ];
    let name = wrapper.option(KEY, &options, out).filter(|name| name.as_text() != Some("None"));
    match (name, wrapper.take(SUBLIST)) {
        (Some(name), sublist) => {
            let selection =
                ["Stepper Settings", "Step Control Settings", "Step Control Strategy Selection"];
            out.select(&selection, KEY, name, sublist);
        }
        (None, Some(sublist)) if !sublist.is_empty() => {
            out.warn(
                &wrapper.path_of(SUBLIST),
                &sublist,
                format!("not used, since `{KEY}` is `None`"),
            );
        }
        _ => {}
    }
}

/// In the Epetra form `Num Time Steps` beats the control list's own step. Without it, that step is
/// kept, as the early Thyra form keeps it, and Piro's ten steps are the last resort.
fn fixed_steps(
    count: Option<ParameterValue>,
    is_epetra: bool,
    wrapper: &Wrapper<'_>,
    out: &mut Rearranged,
) {
    const OWN_STEPS: [&str; 2] = ["Fixed dt", "Number of Time Steps"];
    let path = |name| [CONTROL, SIMPLE, name];
    let has_own_step = OWN_STEPS.iter().any(|name| out.list.descend(&path(name)).is_some());
    match count {
        Some(count) if has_own_step && !is_epetra => {
            let why = "has no effect: `Rythmos Integration Control` sets the step";
            return out.warn(&wrapper.path_of("Num Time Steps"), &count, why);
        }
        Some(count) => {
            for name in OWN_STEPS {
                if let Some(step) = out.list.take_at(&path(name)) {
                    out.warn(&path(name), &step, "has no effect: `Num Time Steps` sets the step");
                }
            }
            out.fill(&path("Number of Time Steps"), count);
        }
        None if has_own_step => {}
        None => out.fill(&path("Number of Time Steps"), 10),
    }
    out.fill(&path("Take Variable Steps"), false);
}
