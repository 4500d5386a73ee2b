//! An application that keeps tempora's settings inside its own configuration, through serde.

use std::error::Error;

use serde::{Deserialize, Serialize};
use tempora::{IntegratorBuilder, Ode, ParameterList};

#[derive(Serialize, Deserialize)]
struct Configuration {
    half_life: f64,
    integration: ParameterList,
}

const FILE: &str = "
half_life: 2
integration:
  Integrator Settings: {Final Time: 6, Relative Tolerance: 1e-8}
  Output: {Times: [2, 4, 6]}
";

fn main() -> Result<(), Box<dyn Error>> {
    let mut configuration: Configuration = yaml_serde::from_str(FILE)?;
    configuration.integration.set("Stepper Settings/Stepper Selection/Stepper Type", "Tsit5");

    let rate = 2_f64.ln() / configuration.half_life;
    let model = Ode::new([1.0], |_t, x, dx| dx[0] = -rate * x[0]);
    let solution = IntegratorBuilder::new(&configuration.integration)?.solve(&model)?;
    for (t, x) in solution.t.iter().zip(&solution.x) {
        println!("t = {t}: {:.6} is left", x[0]);
    }
    print!("\nThe configuration that ran:\n{}", yaml_serde::to_string(&configuration)?);
    Ok(())
}
