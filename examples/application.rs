//! An application with its own model, configured from a YAML file.

use tempora::{Error, IntegratorBuilder, Ode, ParameterList};

fn main() -> Result<(), Error> {
    // A damped pendulum.
    let model = Ode::with_parameters([2.5, 0.0], [("damping", 0.1)], |_t, x, p, dx| {
        dx[0] = x[1];
        dx[1] = -x[0].sin() - p[0] * x[1];
    });
    let deck = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/application.yaml");
    let builder = IntegratorBuilder::new(&ParameterList::from_file(deck)?)?;
    let mut integrator = builder.create(&model)?;
    for point in integrator.forward_points(&[5.0, 10.0, 20.0])? {
        println!("t = {:4}: angle {:+.6}, rate {:+.6}", point.t, point.x[0], point.x_dot[0]);
    }
    println!("{} steps", integrator.statistics().steps);
    Ok(())
}
