//! Why each safeguard exists: a run that is right with it, and wrong without.

use crate::deck::CheckedDeck;
use crate::integrator::{Assembly, Cause, Error, Extras, Problem, Reading};
use crate::model::{ModelEvaluator, Ode};
use crate::parallel::Communicator;
use crate::parameters::ParameterList;

/// What a run should come to.
#[derive(Debug, Clone, Copy)]
enum End {
    /// The first state's final value, from a closed form, and the error allowed.
    At(f64, f64),
    Fails(Cause),
    /// It finishes with a warning that has this text.
    Warns(&'static str),
}

struct Case {
    safeguard: &'static str,
    stepper: &'static str,
    /// The inside of `Model`, and of `Integrator Settings`.
    model: &'static str,
    settings: &'static str,
    end: End,
}

/// Stands for a Rust model, whose edges cannot be read: y' = −y, and the integral of −y ln y.
const ENTROPY: &str = "";

const CASES: &[Case] = &[
    Case {
        safeguard: "precision",
        stepper: "Tsit5",
        model: "States: {y: 1}, Equations: [y' = -y]",
        settings: "Relative Tolerance: 1e-18, Absolute Tolerance: 1e-30",
        end: End::Fails(Cause::ToleranceTooTight),
    },
    Case {
        safeguard: "progress",
        stepper: "Tsit5",
        model: "States: {y: 1}, Equations: [y' = 1e12*(cos(t) - y)]",
        settings: "",
        end: End::Fails(Cause::Stalled),
    },
    Case {
        safeguard: "quiet growth",
        stepper: "Implicit BDF",
        model: "States: {y: 0}, Equations: ['y'' = if(abs(t - 50) < 3, 1, 0)']",
        settings: "Final Time: 100, Locate Switches: false",
        end: End::At(6.0, 1e-3),
    },
    Case {
        safeguard: "ranges",
        stepper: "Tsit5",
        model: "States: {y: 0, s: 0}, Equations: [y' = exp(-((s - 37)/0.01)^2)/0.01/sqrt(pi), s' = 1]",
        settings: "Final Time: 100",
        end: End::At(1.0, 1e-4),
    },
    Case {
        safeguard: "zero weights",
        stepper: "Tsit5",
        model: "States: {y: 0}, Equations: ['y'' = if(t > 0.5, 1, 0)']",
        settings: "Relative Tolerance: 1e-3, Absolute Tolerance: 0, Locate Switches: false, \
                   Min Step Size: 1e-200",
        end: End::At(0.5, 0.01),
    },
    Case {
        safeguard: "interpolant",
        stepper: "Radau5",
        // By quadrature.
        model: "States: {y: 0, z: 0}, Equations: [y' = z^2, z = sin(t)^7]",
        settings: "Final Time: 200, Relative Tolerance: 1e-2",
        end: End::At(42.10, 3.0),
    },
    Case {
        safeguard: "jacobian audit",
        stepper: "Implicit BDF",
        // The integrating factor, and adaptive quadrature.
        model: "States: {y: 1}, Equations: [y' = -1e12*exp(-10*t)*(y - 1) + t^2/100]",
        settings: "Final Time: 10",
        end: End::At(4.274_948_005, 1e-3),
    },
    Case {
        safeguard: "sign constraints",
        stepper: "Tsit5",
        model: "States: {y: 1}, Equations: [y' = -1], Constraints: [y >= 0]",
        settings: "Final Time: 2",
        end: End::Fails(Cause::Constraint),
    },
    Case {
        safeguard: "domain",
        stepper: "Implicit BDF",
        model: ENTROPY,
        settings: "Final Time: 40",
        end: End::At(1.0, 1e-3),
    },
    Case {
        safeguard: "zero barrier",
        stepper: "Radau5",
        model: "States: {s: 1}, Equations: [s' = -s/(1e-7 + s)]",
        settings: "Final Time: 3",
        end: End::At(0.0, 1e-7),
    },
    Case {
        safeguard: "curvature",
        stepper: "Implicit BDF",
        // DOP853 and LSODA with short steps, on the ODE that Wright's omega reduces this to.
        model: "States: {o: 0, a: 0}, Definitions: {i: 1e-12*(exp((a - o)/0.026) - 1)}, \
                Equations: [0.001*o' = i - o/1000, 12*sin(100*pi*t) - a = i]",
        settings: "Final Time: 0.2, Relative Tolerance: 1e-3",
        end: End::At(11.010_314_567, 0.3),
    },
    Case {
        safeguard: "start repair",
        stepper: "Rodas5P",
        // Kepler's equation, which E = 9π solves at t = 9π.
        model: "States: {E: 0}, Equations: [E - 0.99*sin(E) = t]",
        settings: "Final Time: 28.274333882308138, Relative Tolerance: 1e-2, Min Step Size: 1e-200",
        end: End::At(28.274_333_882_308_138, 0.05),
    },
    Case {
        safeguard: "roots",
        stepper: "Radau5",
        model: "States: {E: 1, d: -1}, Equations: [d' = 0.1, E^2 = d^2 + 1e-8]",
        settings: "Final Time: 30, Relative Tolerance: 1e-4",
        end: End::At(2.0, 1e-3),
    },
    Case {
        safeguard: "small states",
        stepper: "Implicit BDF",
        model: "States: {cells: 1}, Equations: [cells' = (t - 10)*cells]",
        settings: "Final Time: 20",
        end: End::Warns("make `cells` grow"),
    },
    Case {
        safeguard: "drift",
        stepper: "Tsit5",
        model: "States: {x: 1, v: 0, force: 0}, Equations: [x' = v, v' = force, x = cos(t)]",
        settings: "Final Time: 314.1592653589793, Relative Tolerance: 1e-3",
        end: End::At(1.0, 1e-5),
    },
    Case {
        safeguard: "surfaces",
        stepper: "Tsit5",
        model: "States: {x: 0}, Equations: [x' = 2*sign(sin(t) - x)]",
        settings: "Final Time: 314.1592653589793, Relative Tolerance: 1e-3",
        end: End::At(0.0, 1e-5),
    },
    Case {
        safeguard: "edges",
        stepper: "Implicit BDF",
        model: "States: {h: 2}, Equations: [h' = -h^(1/3)]",
        settings: "Final Time: 10",
        end: End::At(0.0, 1e-9),
    },
    Case {
        safeguard: "conditioning",
        stepper: "Radau9",
        model: "States: {mass: 0, q: 1}, Equations: [mass' = q, q*abs(q) = 1 - t]",
        settings: "Final Time: 5, Relative Tolerance: 1e-11, Absolute Tolerance: 1e-14",
        end: End::At(-14.0 / 3.0, 1e-8),
    },
];

/// A run that takes more steps is lost.
const MOST_STEPS: usize = 400_000;

impl Case {
    /// Whether the run ends as it should, and how often each safeguard acted.
    fn run(&self, is_guarded: bool) -> (bool, Vec<(&'static str, usize)>) {
        let Self { stepper, model, settings, .. } = self;
        let text = format!(
            "Model: {{{model}}}\nIntegrator Settings: {{{settings}}}\n\
             Stepper Settings: {{Stepper Selection: {{Stepper Type: {stepper}}}}}"
        );
        let deck =
            CheckedDeck::read(&ParameterList::from_text(&text, "deck").unwrap(), None).unwrap();
        let entropy = Ode::new([0.0, 1.0], |_, x, rates| {
            rates.copy_from_slice(&[-x[1] * x[1].ln(), -x[1]]);
        });
        let typed =
            (*model != ENTROPY).then(|| deck.prepared_model(&Communicator::serial()).unwrap());
        let model: &dyn ModelEvaluator = typed.as_ref().map_or(&entropy, |model| &**model);
        let mut problem = Problem::new(model, &deck).unwrap();
        if self.safeguard != "ranges" {
            // As for a Rust model, whose expressions cannot be followed.
            problem.description.to_mut().risky_operations = None;
        }
        let assembly = Assembly { deck: &deck, problem: &problem };
        let mut integrator = assembly.started(Extras::default()).unwrap();
        if !is_guarded {
            integrator.step_loop.safeguards.turn_off(self.safeguard);
        }
        let mut stepped = Ok(());
        while stepped.is_ok()
            && !integrator.is_finished()
            && integrator.statistics().steps < MOST_STEPS
        {
            stepped = integrator.advance(Reading::End).map_err(Error::from);
        }
        println!("{}: {stepped:?} at {:?}", self.safeguard, integrator.reached());
        let is_right = match (self.end, stepped) {
            (End::At(exact, error), Ok(())) => {
                integrator.is_finished() && (integrator.x()[0] - exact).abs() <= error
            }
            (End::Warns(text), Ok(())) => {
                integrator.step_loop.warnings.messages().any(|message| message.contains(text))
            }
            (End::Fails(cause), Err(Error::Failed(failure))) => failure.cause == cause,
            _ => false,
        };
        (is_right, integrator.step_loop.safeguards.counts().collect())
    }
}

#[test]
fn each_safeguard_is_needed_and_counted() {
    let mut faults = Vec::new();
    for case in CASES {
        let (is_right, counts) = case.run(true);
        let has_acted = counts.iter().any(|&(name, count)| name == case.safeguard && count > 0);
        let checks =
            [(is_right, "is wrong"), (has_acted, "is idle"), (!case.run(false).0, "is needless")];
        faults.extend(checks.iter().filter(|it| !it.0).map(|it| (case.safeguard, it.1)));
    }
    assert!(faults.is_empty(), "{faults:?}");
}

#[test]
fn each_safeguard_has_a_case_and_a_row_in_the_guide() {
    let guide = include_str!("../../../docs/developer/step.md");
    for (name, _) in CASES[0].run(true).1 {
        assert!(CASES.iter().any(|case| case.safeguard == name), "{name} has no case");
        assert!(guide.contains(&format!("| `{name}` |")), "{name} is not in the guide");
    }
}
