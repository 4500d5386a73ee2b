//! Solving a run in this process.

use std::collections::BTreeMap;

use serde::Deserialize;
use tempora::{
    Description, Error, IntegratorBuilder, ModelError, ModelEvaluator, ParameterList, Point,
    Solution,
};

use super::catalogue::{Problem, Run, Tolerances, Variant, params};
use crate::support::{assert_close, solve};

pub const DISTRIBUTED: &str = "diurnal/distributed.yaml";
pub const SWEEP: &str = "robertson/sweep.yaml";

/// A run's results, laid out as `tempora run --json` prints them.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Results {
    pub names: Vec<String>,
    pub t: Vec<f64>,
    pub x: Vec<Vec<f64>>,
    pub events: Vec<Event>,
    pub responses: BTreeMap<String, f64>,
    pub gradients: BTreeMap<String, BTreeMap<String, f64>>,
    pub hessians: BTreeMap<String, Vec<Vec<f64>>>,
    pub sensitivities: BTreeMap<String, Vec<Vec<f64>>>,
    pub statistics: Work,
}

#[derive(Deserialize)]
pub struct Event {
    pub name: String,
    pub t: f64,
}

#[derive(Debug, Clone, Copy, Default, Deserialize)]
#[serde(default)]
pub struct Work {
    pub steps: usize,
    pub rejected_steps: usize,
    pub backward_steps: usize,
}

impl Results {
    fn new(description: &Description, solution: Solution) -> Self {
        let (inputs, counts) = (solution.inputs, solution.statistics);
        let by_input = |(response, gradient): (String, Vec<f64>)| {
            (response, inputs.iter().cloned().zip(gradient).collect())
        };
        Self {
            names: (0..description.size()).map(|state| description.state_name(state)).collect(),
            t: solution.t,
            x: solution.x,
            events: solution
                .events
                .into_iter()
                .map(|it| Event { name: it.name, t: it.t })
                .collect(),
            responses: solution.responses,
            gradients: solution.gradients.into_iter().map(by_input).collect(),
            hessians: solution.hessians,
            sensitivities: inputs.iter().cloned().zip(solution.sensitivities).collect(),
            statistics: Work {
                steps: counts.steps,
                rejected_steps: counts.rejected_steps,
                backward_steps: counts.backward_steps,
            },
        }
    }
}

/// A model with its derivatives hidden.
struct Underived<'a>(&'a dyn ModelEvaluator);

impl ModelEvaluator for Underived<'_> {
    fn description(&self) -> &Description {
        self.0.description()
    }

    fn evaluate(&self, at: &Point, out: &mut [f64]) -> Result<(), ModelError> {
        self.0.evaluate(at, out)
    }
}

fn amended_deck(problem: &Problem, run: &Run) -> Result<ParameterList, Error> {
    const CORRECTOR: &str = "Sensitivity Settings/Forward/Corrector";
    let mut deck = problem.deck(run);
    assert_eq!(IntegratorBuilder::new(&deck)?.warnings(), [""; 0]);
    for assignment in problem.overrides(run) {
        deck.assign(&assignment)?;
    }
    match run.variant {
        None | Some(Variant::Differences) => &mut deck,
        // Tolerances that would spoil the result, were the function not used in their place.
        Some(Variant::WeightFunction) => deck.set("Integrator Settings/Absolute Tolerance", 1e-3),
        Some(Variant::FourThreads) => deck.set("Parallel/Threads", 4),
        Some(Variant::SensitivitiesUntested) => {
            deck.set("Sensitivity Settings/Forward/In Error Test", false)
        }
        Some(Variant::Simultaneous) => deck.set(CORRECTOR, "Simultaneous"),
        Some(Variant::Staggered) => deck.set(CORRECTOR, "Staggered"),
        Some(Variant::OneAtATime) => deck.set(CORRECTOR, "Staggered One At A Time"),
    };
    Ok(deck)
}

fn weight_function(
    tolerances: &Tolerances,
    description: &Description,
) -> impl Fn(&[f64], &mut [f64]) + use<> {
    let relative = tolerances.relative();
    let absolute: Vec<_> = (0..description.size())
        .map(|state| tolerances.absolute(&description.state_name(state)))
        .collect();
    move |x, weights| {
        for ((weight, x), absolute) in weights.iter_mut().zip(x).zip(&absolute) {
            *weight = (relative * x.abs() + absolute).recip();
        }
    }
}

fn try_in_process(problem: &Problem, run: &Run) -> Result<Results, Error> {
    let builder = IntegratorBuilder::new(&amended_deck(problem, run)?)?;
    let model = builder.model()?;
    let solution = match run.variant {
        Some(Variant::Differences) => builder.solve(&Underived(&*model)),
        Some(Variant::WeightFunction) => {
            let weights = weight_function(&Tolerances(problem.deck(run)), model.description());
            builder.setup(&*model).error_weights(weights).solve()
        }
        _ => builder.solve(&*model),
    };
    Ok(Results::new(model.description(), solution?))
}

pub fn in_process(problem: &Problem, run: &Run) -> Result<Results, String> {
    try_in_process(problem, run).map_err(|error| error.to_string())
}

/// The published examples solve again with another solver after re-initialising their memory.
#[test]
fn a_model_and_a_builder_can_be_used_again() {
    let builder = |name| {
        let deck = ParameterList::from_file(params().join("heat-2d").join(name)).unwrap();
        IntegratorBuilder::new(&deck).unwrap()
    };
    for (first, second) in
        [("gmres-restarted.yaml", "gmres-classical.yaml"), ("blocks.yaml", "blocks-lumped.yaml")]
    {
        let (first, second) = (builder(first), builder(second));
        let model = first.model().unwrap();
        let before = first.solve(&*model).unwrap();
        let fresh = second.solve(&*second.model().unwrap()).unwrap();
        assert_eq!(second.solve(&*model).unwrap(), fresh);
        assert_eq!(first.solve(&*model).unwrap(), before);
    }
}

/// The references are from the same computation as those of `data/robertson.json`.
#[test]
fn robertsons_adjoint_state_meets_its_reference_along_the_way() {
    let deck = ParameterList::from_file(params().join("robertson/adjoint.yaml")).unwrap();
    let builder = IntegratorBuilder::new(&deck).unwrap();
    let model = builder.model().unwrap();
    let mut recording = builder.setup(&*model).record().unwrap();
    for (response, exact) in [
        ("G", [39967116.5509, 39967162.4867, 39967399.3348]),
        ("G(50)", [0.289591322207, 1.76241967482, 9.35671209541]),
    ] {
        let adjoint = recording.adjoint_states(response, &[40.0]).unwrap();
        assert_close(&adjoint[0].x, &exact, 0.0, 100.0 * 1e-6 * exact[2]);
    }
}

/// On a grid of 3 by 3, the middle member has the usual rate constants.
#[test]
fn the_sweep_deck_meets_robertsons_reference() {
    let output = std::process::Command::new(env!("CARGO_BIN_EXE_tempora"))
        .args(["run", "--json", "--set", "Sweep/Grid/k1/Count=3", "--set", "Sweep/Grid/k2/Count=3"])
        .arg(params().join(SWEEP))
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let table: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    let middle = Results::deserialize(&table["members"][4]).unwrap();
    assert_close(
        &middle.x[0],
        &[0.00493827452098, 1.98499408795e-08, 0.995061705629],
        30.0 * 1e-6,
        0.0,
    );
}

/// The mean ozone on a square grid, by the distributed deck.
fn ozone(nodes: usize) -> f64 {
    let mut deck = ParameterList::from_file(params().join(DISTRIBUTED)).unwrap();
    deck.assign(&format!("Model/Diurnal/Nodes=[{nodes}, {nodes}]")).unwrap();
    solve(&deck).unwrap().responses["ozone"]
}

/// The trapezoidal mean of the reference field of `c2` at t = 86400 on 10 by 10 nodes.
const COARSE_OZONE: f64 = 6.2640242e11;

#[test]
fn the_distributed_deck_meets_the_reference_on_its_grid() {
    assert_close(&[ozone(10)], &[COARSE_OZONE], 30.0 * 1e-5, 0.0);
}

/// The full grid has no reference, but the differences are of second order once the grid resolves
/// the drift, which 40 nodes do not.
#[test]
#[ignore = "takes about a minute in a release build"]
fn the_distributed_deck_continues_the_convergence_of_coarser_grids() {
    let [coarse, medium, fine] =
        [80, 160, 320].map(|nodes| ((nodes as f64 - 1.0).powi(-2), ozone(nodes)));
    let slope = (coarse.1 - medium.1) / (coarse.0 - medium.0);
    assert_close(&[fine.1], &[medium.1 + slope * (fine.0 - medium.0)], 30.0 * 1e-5, 0.0);
}
