//! Typed equations beside the same right-hand sides written in Rust, and load time against size.
//!
//! Run with `cargo bench --bench equations`.

use std::hint::black_box;
use std::time::Instant;

use serde_json::{Map, json};
use tempora::{Description, IntegratorBuilder, ModelError, ModelEvaluator, ParameterList, Point};

/// One system in both spellings. The states are `x0`, `x1`, ... and the parameters `p0`, `p1`, ...
struct Case {
    name: &'static str,
    parameters: &'static [f64],
    rates: Vec<String>,
    in_rust: Rates,
}

/// Writes f from x and p.
type Rates = fn(&[f64], &[f64], &mut [f64]);

struct RustModel {
    description: Description,
    rates: Rates,
}

impl ModelEvaluator for RustModel {
    fn description(&self) -> &Description {
        &self.description
    }

    fn evaluate(&self, at: &Point, out: &mut [f64]) -> Result<(), ModelError> {
        (self.rates)(at.x, at.p, out);
        Ok(())
    }
}

fn robertson() -> Case {
    let rates = ["-p0*x0 + p1*x1*x2", "p0*x0 - p1*x1*x2 - p2*x1^2", "p2*x1^2"];
    Case {
        name: "Robertson",
        parameters: &[0.04, 1e4, 3e7],
        rates: rates.map(String::from).into(),
        in_rust: |x, p, f| {
            let (slow, medium, fast) = (p[0] * x[0], p[1] * x[1] * x[2], p[2] * x[1] * x[1]);
            f.copy_from_slice(&[medium - slow, slow - medium - fast, fast]);
        },
    }
}

fn kepler() -> Case {
    let rates = ["x2", "x3", "-x0/(x0^2 + x1^2)^1.5", "-x1/(x0^2 + x1^2)^1.5"];
    Case {
        name: "Kepler",
        parameters: &[],
        rates: rates.map(String::from).into(),
        in_rust: |x, _, f| {
            let square = x[0] * x[0] + x[1] * x[1];
            let cube = square * square.sqrt();
            f.copy_from_slice(&[x[2], x[3], -x[0] / cube, -x[1] / cube]);
        },
    }
}

fn diodes() -> Case {
    let rates = ["p0*(exp(-x0/p1) - 1) - x1", "p0*(exp((x0 - x1)/p1) - 1) + sin(x0)"];
    Case {
        name: "Two diodes",
        parameters: &[1e-7, 0.05],
        rates: rates.map(String::from).into(),
        in_rust: |x, p, f| {
            let current = |voltage: f64| p[0] * ((voltage / p[1]).exp() - 1.0);
            f.copy_from_slice(&[current(-x[0]) - x[1], current(x[0] - x[1]) + x[0].sin()]);
        },
    }
}

fn kuramoto(size: usize) -> Case {
    let pull = |i| (0..size).map(|j| format!("sin(x{j} - x{i})")).collect::<Vec<_>>().join(" + ");
    Case {
        name: "Kuramoto",
        parameters: &[0.04],
        rates: (0..size).map(|i| format!("{i} + p0*({})", pull(i))).collect(),
        in_rust: |x, p, f| {
            f.iter_mut().enumerate().for_each(|(i, rate)| *rate = i as f64);
            for i in 0..x.len() {
                for j in 0..i {
                    let pull = p[0] * (x[j] - x[i]).sin();
                    (f[i], f[j]) = (f[i] + pull, f[j] - pull);
                }
            }
        },
    }
}

/// A ring of genes, each repressed by the one before, with a decay rate from Arrhenius's law.
fn repressors(size: usize) -> Case {
    let rate = |i| format!("p0/(1 + (x{}^2)^p1) - exp(-p2/p3)*tanh(x{i})", (i + size - 1) % size);
    Case {
        name: "Repressor ring",
        parameters: &[10.0, 1.3, 500.0, 310.0],
        rates: (0..size).map(rate).collect(),
        in_rust: |x, p, f| {
            let (decay, mut before) = ((-p[2] / p[3]).exp(), x[x.len() - 1]);
            for (&x, f) in x.iter().zip(f) {
                *f = p[0] / (1.0 + (before * before).powf(p[1])) - decay * x.tanh();
                before = x;
            }
        },
    }
}

/// Two species on a line, with the values 1 and 3 beyond its ends.
fn brusselator(size: usize) -> Case {
    let rate = |i: usize| {
        let (u, v) = (i & !1, i | 1);
        let at = |j: usize| if j < size { format!("x{j}") } else { ["1", "3"][i % 2].into() };
        let diffusion = format!("p2*({} - 2*x{i} + {})", at(i.wrapping_sub(2)), at(i + 2));
        match i % 2 {
            0 => format!("p0 + x{u}^2*x{v} - (p1 + 1)*x{u} + {diffusion}"),
            _ => format!("p1*x{u} - x{u}^2*x{v} + {diffusion}"),
        }
    };
    Case {
        name: "Brusselator",
        parameters: &[1.0, 3.0, 808.02],
        rates: (0..size).map(rate).collect(),
        in_rust: |x, p, f| {
            let (nodes, edge) = (x.as_chunks::<2>().0, [1.0, 3.0]);
            for (i, (&[u, v], f)) in nodes.iter().zip(f.as_chunks_mut::<2>().0).enumerate() {
                let left = nodes.get(i.wrapping_sub(1)).unwrap_or(&edge);
                let right = nodes.get(i + 1).unwrap_or(&edge);
                f[0] = p[0] + u * u * v - (p[1] + 1.0) * u + p[2] * (left[0] - 2.0 * u + right[0]);
                f[1] = p[1] * u - u * u * v + p[2] * (left[1] - 2.0 * v + right[1]);
            }
        },
    }
}

impl Case {
    fn deck(&self) -> String {
        let size = self.rates.len();
        let states: Map<_, _> = (0..size).map(|i| (format!("x{i}"), json!("1"))).collect();
        let parameters = self.parameters.iter().enumerate();
        let parameters: Map<_, _> = parameters.map(|(i, p)| (format!("p{i}"), json!(p))).collect();
        let equations: Vec<_> = (0..size).map(|i| format!("x{i}' = {}", self.rates[i])).collect();
        let model = json!({"Parameters": parameters, "States": states, "Equations": equations});
        format!("{:#}", json!({ "Model": model }))
    }

    /// The best time of each spelling, in nanoseconds. The two take turns, to share any noise.
    fn race(&self, model: &dyn ModelEvaluator) -> [f64; 2] {
        let x: Vec<f64> = (0..self.rates.len()).map(|i| (i as f64 + 1.0).sin()).collect();
        let description = model.description().clone();
        let in_rust = RustModel { description, rates: self.in_rust };
        let (at, models) = (Point::new(0.0, &x, &[], self.parameters), [model, &in_rust]);
        let (mut results, mut best) = ([x.clone(), x.clone()], [f64::INFINITY; 2]);
        for side in (0..2).cycle().take(400) {
            let (model, out) = (black_box(models[side]), &mut results[side]);
            let call = || model.evaluate(black_box(&at), out).unwrap();
            best[side] = time(40_000 / x.len(), call).min(best[side]);
        }
        let [typed, written] = results;
        assert!(typed.iter().zip(&written).all(|(a, b)| (a - b).abs() < 1e-11 * (1.0 + b.abs())));
        best
    }
}

fn time(calls: usize, mut call: impl FnMut()) -> f64 {
    let start = Instant::now();
    (0..calls).for_each(|_| call());
    start.elapsed().as_secs_f64() * 1e9 / calls as f64
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("| System | States | Load (ms) | Typed (ns) | Rust (ns) | Ratio |");
    println!("|---|---|---|---|---|---|");
    let small = [robertson(), kepler(), diodes(), kuramoto(12), repressors(15)];
    for case in small.into_iter().chain([400, 2_000, 20_000].map(brusselator)) {
        let (deck, start) = (case.deck(), Instant::now());
        let builder = IntegratorBuilder::new(&ParameterList::from_text(&deck, case.name)?)?;
        let model = builder.model()?;
        let load = start.elapsed().as_secs_f64() * 1e3;
        let [typed, written] = case.race(&*model);
        let (name, size, ratio) = (case.name, case.rates.len(), typed / written);
        println!("| {name} | {size} | {load:.1} | {typed:.1} | {written:.1} | {ratio:.2} |");
    }
    Ok(())
}
