//! A run that is broken again and again ends as an unbroken one does.

use std::ops::ControlFlow;

use tempora::components::{Selection, StepperSettings};
use tempora::{Cause, Error, IntegratorBuilder, ParameterList, Solution, StepReport};

use crate::support::{deck, solve};

const OSCILLATOR: &str = "
Model:
  Parameters: {mu: 2}
  States: {x: 2, v: 0}
  Equations: [x' = v, v' = mu*(1 - x^2)*v - x]
Integrator Settings: {Final Time: 6, Relative Tolerance: 1e-4, Absolute Tolerance: 1e-6}
Events:
  kick: {When: x, Set: {v: 0.9*v}}
  turn: {When: v}
Responses:
  G: {Integral: x^2, Terminal: v, Sum: x, Times: [1, 2.5, 5]}
";

/// Cancels the run after every few steps, and resumes it from the deck in the file.
fn solve_in_sittings(mut list: ParameterList, steps: usize) -> Solution {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("saved");
    list.set("Restart/File", file.to_str().unwrap());
    let model = IntegratorBuilder::new(&list).unwrap().model().unwrap();
    loop {
        let mut taken = 0;
        let setup = IntegratorBuilder::new(&list).unwrap().setup(&*model).observer(
            move |step: &StepReport| {
                taken += 1;
                if taken == steps && !step.is_backward_pass {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                }
            },
        );
        match if file.exists() { setup.resume_from(&file) } else { setup }.solve() {
            Err(Error::Failed(failure)) if failure.cause == Cause::Cancelled => {}
            result => return result.unwrap(),
        }
        list = ParameterList::from_restart_file(&file).unwrap();
    }
}

/// Whether the results differ. Work is counted apart from steps, since resuming factorises afresh.
fn differs(list: &ParameterList) -> bool {
    let whole = solve(list).unwrap();
    let mut broken = solve_in_sittings(list.clone(), whole.statistics.steps / 9 + 1);
    let steps = |it: &Solution| (it.statistics.steps, it.statistics.rejected_steps);
    let is_same_work = steps(&broken) == steps(&whole);
    broken.statistics = whole.statistics;
    !is_same_work || broken != whole
}

#[test]
fn every_stepper_resumes_to_the_same_bits() {
    let mut faults = Vec::new();
    for name in Selection::<dyn StepperSettings>::names() {
        let mut list = deck(OSCILLATOR, &[]);
        list.set("Stepper Settings/Stepper Selection/Stepper Type", name);
        faults.extend(differs(&list).then(|| name.to_owned()));
        list.set("Sensitivity Settings/Method", "Forward").set("Output/Interval", 0.25);
        // A stepper may refuse sensitivities.
        let is_refused = matches!(solve(&list), Err(Error::Input(_)));
        faults
            .extend((!is_refused && differs(&list)).then(|| format!("{name} with sensitivities")));
    }
    assert!(faults.is_empty(), "{faults:?}");
}

#[test]
fn doses_and_conditions_resume_to_the_same_bits_from_every_step() {
    let text = "
Model:
  Parameters: {k: 1, tau: 0.7}
  States: {c: 0, n: 0}
  Equations: [c' = -k*c, n' = 0]
Integrator Settings: {Final Time: 2.1, Relative Tolerance: 1e-3}
Events:
  dose: {Every: tau, Set: {c: c + 1}}
  sample: {At: [1, 0.7, 0.2]}
  high: {When: c > 1.2 and k == 1, Set: {k: 3, n: n + 1}}
  low: {When: c <= 0.4, Set: {k: 1}}
  enough: {When: n >= 9, Action: Stop}
Responses: {G: {Terminal: c, Integral: c}}";
    let variants = [
        "Output/Interval=0.35",
        "Events/enough/When=n >= 1",
        "Sensitivity Settings/Method=Forward",
        "Sensitivity Settings={Method: Adjoint, Adjoint: {Checkpoint Interval: 2}}",
    ];
    for (stepper, variant) in
        ["Tsit5", "Implicit BDF"].iter().flat_map(|it| variants.map(|v| (it, v)))
    {
        let mut list = deck(text, &[variant]);
        list.set("Stepper Settings/Stepper Selection/Stepper Type", *stepper);
        let (whole, mut broken) = (solve(&list).unwrap(), solve_in_sittings(list, 1));
        broken.statistics = whole.statistics;
        assert_eq!(broken, whole, "{stepper}, {variant}");
    }
}

#[test]
fn adjoints_and_hessians_resume_to_the_same_bits() {
    let variants = [
        "Adjoint={Final Times: [1.5, 4]}",
        "Adjoint={Checkpoint Interval: 3}",
        "Adjoint={Memory Budget: 0.01}",
        "Hessian=true",
    ];
    for variant in variants.map(|it| format!("Sensitivity Settings/{it}")) {
        let list = deck(OSCILLATOR, &["Sensitivity Settings/Method=Adjoint", &variant]);
        assert!(!differs(&list), "{variant}");
    }
}

#[test]
fn a_backward_run_that_is_cancelled_resumes_with_its_forward_run_done() {
    for stop in ["Events/turn/Action=Stop", "Events/turn/When=v"] {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("saved");
        let mut list = deck(OSCILLATOR, &["Sensitivity Settings/Method=Adjoint", stop]);
        let whole = solve(&list).unwrap();
        let builder = IntegratorBuilder::new(list.set("Restart/File", file.to_str().unwrap()));
        let (builder, mut forward_steps) = (builder.unwrap(), 0);
        let model = builder.model().unwrap();
        let cancel = |step: &StepReport| match step.is_backward_pass {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        };
        let failure = builder.setup(&*model).observer(cancel).solve().unwrap_err();
        assert!(failure.to_string().contains("can be resumed"), "{failure}");
        let count = |step: &StepReport| {
            forward_steps += usize::from(!step.is_backward_pass);
            ControlFlow::Continue(())
        };
        let resumed = builder.setup(&*model).observer(count).resume_from(&file).solve().unwrap();
        assert_eq!((forward_steps, &resumed.gradients), (0, &whole.gradients));
        assert_eq!((resumed.x, resumed.events), (whole.x, whole.events));
    }
}

#[test]
fn constraints_surfaces_and_edges_resume_to_the_same_bits() {
    let models = [
        "States: {x: 1, y: 0, u: 0, v: 0, p: 0}, \
         Equations: [x' = u, y' = v, u' = -p*x, v' = -p*y - 1, x^2 + y^2 = 1]",
        "States: {x: 0, v: 0}, Equations: [x' = v, v' = 2*sin(t) - sign(v)]",
        "States: {h: 1}, Equations: ['h'' = max(0, sin(t - 4)) - sqrt(h)']",
        "States: {h: 0.4, q: 0}, Equations: [3*h' = q, sin(t) - h = 2*q*abs(q)]",
    ];
    for model in models {
        for stepper in ["Automatic", "Implicit BDF"] {
            let mut list =
                deck(&format!("Model: {{{model}}}"), &["Integrator Settings/Final Time=9"]);
            list.set("Stepper Settings/Stepper Selection/Stepper Type", stepper);
            assert!(!differs(&list), "{model}, {stepper}");
        }
    }
}

#[test]
fn shipped_decks_resume_to_the_same_bits() {
    let decks = [
        "robertson/default.yaml",
        "robertson/forward-staggered.yaml",
        "robertson/sparse.yaml",
        "robertson-dae/default.yaml",
        "van-der-pol/default.yaml",
        "bouncing-ball/default.yaml",
        "pulse/default.yaml",
        "kaps/implicit-explicit.yaml",
        "sine-cosine/sdirk.yaml",
        "sine-cosine/rk4.xml",
        "heat-2d/band.yaml",
        "heat-2d/gmres.yaml",
        "diurnal/gmres.yaml",
        "diurnal/blocks-left.yaml",
    ];
    let read = |name: &&str| ParameterList::from_file(format!("params/{name}")).unwrap();
    let faults: Vec<_> = decks.into_iter().filter(|name| differs(&read(name))).collect();
    assert!(faults.is_empty(), "{faults:?}");
}

#[test]
fn roots_and_small_states_resume_to_the_same_warnings() {
    let models = [
        ("{x: -1, a: 1, b: 0}", "[x' = 0.1, b - a = x, a*b = 1e-12]", 0),
        ("{u: 0, v: -1}", "[u' - v' = -0.1, (u + v)^2 = (u - v)^2 + 1e-8]", 0),
        ("{n: 1, x: 0}", "[n' = (t - 10)*n, x' = cos(3*t)]", 1),
        ("{n: 1e-11, x: 0}", "[n' = -n, x' = 1e11*n*cos(3*t)]", 1),
    ];
    for (states, equations, warnings) in models {
        for stepper in ["Implicit BDF", "Radau5", "Tsit5"] {
            let text = format!("Model: {{States: {states}, Equations: {equations}}}");
            let mut list = deck(&text, &["Integrator Settings/Final Time=20"]);
            list.set("Stepper Settings/Stepper Selection/Stepper Type", stepper);
            assert_eq!(solve(&list).unwrap().warnings.len(), warnings, "{stepper}: {equations}");
            assert!(!differs(&list), "{stepper}: {equations}");
        }
    }
}
