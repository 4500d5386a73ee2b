//! Products against differences, and transposes by the identity w·(Jv) = (Jᵀw)·v.

use serde_json::json;
use tempora::Communicator;

use super::catalogue::{Arguments, Model, assert_close, build, dot, grid_models, scatter};

fn models() -> Vec<(String, Model)> {
    let serial = Communicator::serial();
    let mut models = grid_models(&serial);
    for implicit in [false, true] {
        let model = build("Sine Cosine", json!({"Implicit": implicit}), &serial).unwrap();
        models.push((format!("Sine Cosine {implicit}"), model));
    }
    models
}

/// Along x, x' and p alone, and then all three.
fn directions(model: &Model) -> [Arguments; 4] {
    let all = Arguments { t: 0.0, ..Arguments::typical(model, 2) };
    [
        Arguments { x: all.x.clone(), ..Arguments::default() },
        Arguments { x_dot: all.x_dot.clone(), ..Arguments::default() },
        Arguments { p: all.p.clone(), ..Arguments::default() },
        all,
    ]
}

#[test]
fn products_match_central_differences() {
    const STEP: f64 = 1e-4;
    for (name, model) in models() {
        let at = Arguments::typical(&model, 1);
        let in_time = Arguments { t: 1e3, ..Arguments::default() };
        for along in directions(&model).iter().chain([&in_time]) {
            let [far_ahead, ahead, behind, far_behind] =
                [2.0, 1.0, -1.0, -2.0].map(|steps| at.moved(steps * STEP, along).evaluate(&model));
            let product = at.product(&model, along);
            for i in 0..product.len() {
                let difference = 8.0 * (ahead[i] - behind[i]) - (far_ahead[i] - far_behind[i]);
                let error = difference / (12.0 * STEP) - product[i];
                let rounding = 1e-9 * (1.0 + ahead[i].abs());
                assert!(error.abs() <= 1e-6 * product[i].abs() + rounding, "{name}: [{i}] {error}");
            }
        }
    }
}

#[test]
fn transposed_products_are_the_transposes_and_are_added() {
    for (name, model) in models() {
        let at = Arguments::typical(&model, 1);
        let weights = scatter(at.x.len(), 3);
        let mut twice = at.gradient(&model, &weights);
        at.add_gradient(&model, &weights, &mut twice);
        for along in directions(&model) {
            let product = at.product(&model, &along);
            let backward =
                dot(&twice.x, &along.x) + dot(&twice.x_dot, &along.x_dot) + dot(&twice.p, &along.p);
            let scale: f64 = product.iter().map(|value| value.abs()).sum();
            assert!((backward / 2.0 - dot(&weights, &product)).abs() <= 1e-12 * scale, "{name}");
        }
    }
}

#[test]
fn transposed_preconditioners_are_the_transposes() {
    for (name, model) in grid_models(&Communicator::serial()) {
        let at = Arguments::typical(&model, 1);
        let mut preconditioner = model.preconditioner().unwrap();
        preconditioner.prepare(&at.point(), 700.0, true).unwrap();
        let [v, w] = [3, 4].map(|seed| scatter(at.x.len(), seed));
        let (mut solved, mut transposed) = (v.clone(), w.clone());
        preconditioner.solve(&mut solved).unwrap();
        preconditioner.solve_transposed(&mut transposed).unwrap();
        assert_close(&[dot(&w, &solved)], &[dot(&transposed, &v)], 1e-11, &name);
    }
}

#[test]
fn the_block_preconditioner_inverts_each_diagonal_block() {
    const SHIFT: f64 = 30.0;
    for (name, species, implicit) in
        [("Diurnal", 2, false), ("Brusselator 2D", 2, true), ("Heat 2D", 1, true)]
    {
        let model = build(name, json!({"Nodes": [5, 4]}), &Communicator::serial()).unwrap();
        let at = Arguments::typical(&model, 1);
        let mut preconditioner = model.preconditioner().unwrap();
        preconditioner.prepare(&at.point(), SHIFT, true).unwrap();
        for block in (0..at.x.len()).step_by(species).map(|first| first..first + species) {
            let mut x = vec![0.0; at.x.len()];
            x[block.clone()].copy_from_slice(&[1.0, -2.0][..species]);
            let x_dot: Vec<_> = x.iter().map(|x| SHIFT * x).collect();
            let along = Arguments { x, x_dot, ..Arguments::default() };
            let mut r = at.product(&model, &along);
            if !implicit {
                r.iter_mut().zip(&along.x_dot).for_each(|(r, shifted)| *r = shifted - *r);
            }
            preconditioner.solve(&mut r).unwrap();
            assert_close(&r[block.clone()], &along.x[block], 1e-12, name);
        }
    }
}

/// With step h, splitting errs by h² · transport · reaction, about 1e-9 here, where leaving out the
/// transport would err by h · transport, about 1e-6.
#[test]
fn sweeps_and_reaction_blocks_together_invert_a_short_step() {
    const SHIFT: f64 = 1e8;
    let model = build("Food Web ODE", json!({}), &Communicator::serial()).unwrap();
    let at = Arguments::typical(&model, 1);
    let along = Arguments { x: scatter(at.x.len(), 2), ..Arguments::default() };
    let mut r = at.product(&model, &along);
    r.iter_mut().zip(&along.x).for_each(|(r, x)| *r = SHIFT * x - *r);
    let mut preconditioner = model.preconditioner().unwrap();
    preconditioner.prepare(&at.point(), SHIFT, true).unwrap();
    preconditioner.solve(&mut r).unwrap();
    assert_close(&r, &along.x, 2e-8, "the food web");
}
