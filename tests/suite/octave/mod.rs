//! Octave's calls.

mod decic;
mod problems;
mod solvers;

fn decay(_t: f64, y: &[f64], yp: &[f64], out: &mut [f64]) {
    out.iter_mut().zip(y.iter().zip(yp)).for_each(|(out, (y, yp))| *out = yp + y);
}

fn robertson(_t: f64, y: &[f64], yp: &[f64], out: &mut [f64]) {
    out[0] = -0.04 * y[0] + 1e4 * y[1] * y[2] - yp[0];
    out[1] = 0.04 * y[0] - 1e4 * y[1] * y[2] - 3e7 * y[1] * y[1] - yp[1];
    out[2] = y[0] + y[1] + y[2] - 1.0;
}
