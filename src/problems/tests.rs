//! What the models supply that the public interface does not read back.

use super::ModelSettings;
use crate::linear::Jacobian;
use crate::model::{Direction, Gradient, ModelEvaluator, Point};
use crate::parallel::Communicator;
use crate::parameters::Selection;

fn models() -> impl Iterator<Item = (&'static str, Box<dyn ModelEvaluator>)> {
    let names = Selection::<dyn ModelSettings>::names().into_iter();
    names.filter(|&name| name != "Equations").map(|name| {
        let selection = Selection::<dyn ModelSettings>::named(name).unwrap();
        (name, selection.get().unwrap().build(&Communicator::serial()).unwrap())
    })
}

fn scatter(len: usize, seed: usize) -> Vec<f64> {
    (1..=len).map(|i| 1.0 + 0.5 * ((i * (i + seed)) as f64).sin()).collect()
}

#[test]
fn jacobians_fit_their_sparsity_and_match_the_products() {
    for (name, model) in models() {
        let description = model.description();
        let (pattern, len) = (description.pattern(), description.size());
        let [x, along_x, along_x_dot] = [1, 2, 3].map(|seed| scatter(len, seed));
        let at = Point::new(2e4, &x, &x, description.parameters());
        let mut values = [0, 1].map(|_| vec![0.0; pattern.entry_count()]);
        let [mut by_x, mut by_x_dot] =
            values.each_mut().map(|values| Jacobian::new(&pattern, values));
        model.jacobian(&at, &mut by_x, &mut by_x_dot).unwrap();
        assert_eq!(by_x.stray_entry().or(by_x_dot.stray_entry()), None, "{name}");

        let (mut error, mut scale) = (vec![0.0; len], vec![0.0; len]);
        model.product(&at, &Direction::new(0.0, &along_x, &along_x_dot, &[]), &mut error).unwrap();
        for (k, (row, column)) in pattern.entries().enumerate() {
            error[row] -= values[0][k] * along_x[column] + values[1][k] * along_x_dot[column];
            scale[row] += values[0][k].abs() + values[1][k].abs();
        }
        assert!((0..len).all(|i| error[i].abs() <= 1e-14 * scale[i]), "{name}");
    }
}

/// Every built-in response is at most quadratic, so central differences are exact.
#[test]
fn responses_have_exact_derivatives() {
    for (name, model) in models() {
        let description = model.description();
        let [x, along] = [1, 2].map(|seed| scatter(description.size(), seed));
        let at = Point::new(0.0, &x, &[], description.parameters());
        let responses = description.responses.iter();
        for function in responses.flat_map(|it| it.integral.iter().chain(&it.terminal)) {
            let [ahead, behind] = [0.5, -0.5].map(|step| {
                let x: Vec<_> = x.iter().zip(&along).map(|(x, along)| x + step * along).collect();
                let mut value = [0.0];
                function.evaluate(&Point { x: &x, ..at }, &mut value).unwrap();
                value[0]
            });
            let (mut slope, mut gradient) = ([0.0], vec![0.0; x.len()]);
            function.product(&at, &Direction::new(0.0, &along, &[], &[]), &mut slope).unwrap();
            let mut out = Gradient::new(&mut gradient, &mut [], &mut []);
            function.transposed_product(&at, &[2.0], &mut out).unwrap();
            let backward = crate::linear::vector::dot(&gradient, &along) / 2.0;
            for found in [slope[0], backward] {
                assert!((found / (ahead - behind) - 1.0).abs() < 1e-12, "{name}");
            }
        }
    }
}
