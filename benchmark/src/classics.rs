//! Classic problems, each as typed equations and in Rust. The Rust serves tempora and its peers.

use peers::{Columns, Problem};
use serde_json::{Map, json};
use tempora::{Exact, Formula, Function, ModelEvaluator, Ode, Point, Scalar, Sparsity, Variables};

/// What a problem says beside its equations in Rust.
pub struct Statement {
    pub name: &'static str,
    pub is_stiff: bool,
    /// The right-hand sides, in the states `x0`, `x1`, ... and the parameters `p0`, `p1`, ...
    pub typed: Vec<String>,
    pub parameters: Vec<f64>,
    pub initial: Vec<f64>,
    /// How many equations, at the end, are 0 = f.
    pub algebraic: usize,
    pub half_bandwidth: Option<usize>,
    pub times: Vec<f64>,
    /// The size below which a state's error is taken absolutely.
    pub scale: f64,
}

impl Statement {
    /// A stiff ODE with ten outputs.
    fn new(name: &'static str, typed: &[impl ToString], initial: &[f64], end: f64) -> Self {
        Self {
            name,
            is_stiff: true,
            typed: typed.iter().map(ToString::to_string).collect(),
            parameters: Vec::new(),
            initial: initial.to_vec(),
            algebraic: 0,
            half_bandwidth: None,
            times: (1..=10).map(|k| end * (f64::from(k) / 10.0)).collect(),
            scale: 1.0,
        }
    }

    fn differential(&self) -> usize {
        self.initial.len() - self.algebraic
    }

    /// The text of a deck that holds the equations and the output times, and names no method.
    pub fn deck(&self) -> String {
        let named = |letter: char, values: &[f64]| -> Map<_, _> {
            values.iter().enumerate().map(|(i, x)| (format!("{letter}{i}"), json!(x))).collect()
        };
        let equation = |(i, rate)| match i < self.differential() {
            true => format!("x{i}' = {rate}"),
            false => format!("0 = {rate}"),
        };
        let deck = json!({
            "Model": {
                "Parameters": named('p', &self.parameters),
                "States": named('x', &self.initial),
                "Equations": self.typed.iter().enumerate().map(equation).collect::<Vec<_>>(),
            },
            "Integrator Settings": {"Final Time": self.times.last()},
            "Output": {"Times": self.times},
            "Parallel": {"Threads": 1},
        });
        format!("{deck:#}")
    }
}

/// Equations in Rust, with their Jacobian.
pub trait Classic: Formula + Copy + 'static {
    fn statement(self) -> Statement;

    /// Passes on terms of ∂f/∂x by row and column. Those of one entry add up.
    fn jacobian(self, x: &[f64], p: &[f64], add: impl FnMut(usize, usize, f64));

    fn in_rust(self) -> Box<dyn ModelEvaluator> {
        let statement = self.statement();
        let (n, parameters) = (statement.initial.len(), statement.parameters.iter().enumerate());
        let ode = Ode::from_function(&statement.initial[..], Exact(self))
            .with_jacobian(move |at, out| self.jacobian(at.x, at.p, |i, j, x| out.add(i, j, x)))
            .describe(|model| model.with_parameters(parameters.map(|(i, &p)| (format!("p{i}"), p))))
            .describe(|model| match statement.half_bandwidth {
                Some(width) => model.with_sparsity(move || Sparsity::band(n, width, width)),
                None => model,
            });
        if statement.algebraic == 0 {
            return Box::new(ode);
        }
        Box::new(ode.with_mass_matrix((0..statement.differential()).map(|i| (i, i, 1.0))))
    }

    fn for_peers(self) -> Problem {
        let statement = self.statement();
        let differential = statement.differential();
        let Statement { parameters, initial, half_bandwidth, times, .. } = statement;
        let equations = Box::new(WithParameters(self, parameters));
        Problem { equations, initial, differential, half_bandwidth, times }
    }
}

struct WithParameters<C>(C, Vec<f64>);

impl<C: Classic> peers::Equations for WithParameters<C> {
    fn rates(&self, x: &[f64], out: &mut [f64]) {
        Exact(self.0).evaluate(&Point::new(0.0, x, &[], &self.1), out).expect("it cannot fail");
    }

    fn jacobian(&self, x: &[f64], matrix: &mut Columns) {
        self.0.jacobian(x, &self.1, |i, j, value| matrix.add(i, j, value));
    }

    fn product(&self, x: &[f64], v: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        self.0.jacobian(x, &self.1, |i, j, value| out[i] += value * v[j]);
    }
}

fn add_rows<const N: usize>(rows: [[f64; N]; N], mut add: impl FnMut(usize, usize, f64)) {
    for (i, row) in rows.into_iter().enumerate() {
        row.into_iter().enumerate().for_each(|(j, value)| add(i, j, value));
    }
}

/// About three orbits of eccentricity 0.7.
#[derive(Clone, Copy)]
pub struct Kepler;

impl Formula for Kepler {
    fn evaluate<S: Scalar>(&self, &Variables { x, .. }: &Variables<S>, f: &mut [S]) {
        let square = x[0] * x[0] + x[1] * x[1];
        let cube = square * square.sqrt();
        f.copy_from_slice(&[x[2], x[3], -x[0] / cube, -x[1] / cube]);
    }
}

impl Classic for Kepler {
    fn statement(self) -> Statement {
        let typed = ["x2", "x3", "-x0/(x0^2 + x1^2)^1.5", "-x1/(x0^2 + x1^2)^1.5"];
        let initial = [0.3, 0.0, 0.0, f64::sqrt(1.7 / 0.3)];
        Statement { is_stiff: false, ..Statement::new("Kepler", &typed, &initial, 20.0) }
    }

    fn jacobian(self, x: &[f64], _: &[f64], mut add: impl FnMut(usize, usize, f64)) {
        let square = x[0] * x[0] + x[1] * x[1];
        let pull = (square * square.sqrt()).recip();
        for i in 0..2 {
            add(i, 2 + i, 1.0);
            add(2 + i, i, -pull);
            (0..2).for_each(|j| add(2 + i, j, 3.0 * pull * x[i] * x[j] / square));
        }
    }
}

#[derive(Clone, Copy)]
pub struct LotkaVolterra;

impl Formula for LotkaVolterra {
    fn evaluate<S: Scalar>(&self, &Variables { x, p, .. }: &Variables<S>, f: &mut [S]) {
        f.copy_from_slice(&[x[0] * (p[0] - x[1]), x[1] * (x[0] - p[1])]);
    }
}

impl Classic for LotkaVolterra {
    fn statement(self) -> Statement {
        let typed = ["x0*(p0 - x1)", "x1*(x0 - p1)"];
        let plain = Statement::new("Lotka-Volterra", &typed, &[1.0, 1.0], 10.0);
        Statement { is_stiff: false, parameters: vec![1.5, 3.0], ..plain }
    }

    fn jacobian(self, x: &[f64], p: &[f64], add: impl FnMut(usize, usize, f64)) {
        add_rows([[p[0] - x[1], -x[0]], [x[1], x[0] - p[1]]], add);
    }
}

#[derive(Clone, Copy)]
pub struct VanDerPol;

impl Formula for VanDerPol {
    fn evaluate<S: Scalar>(&self, &Variables { x, p, .. }: &Variables<S>, f: &mut [S]) {
        f.copy_from_slice(&[x[1], p[0] * (x[1] - x[0] * x[0] * x[1] - x[0])]);
    }
}

impl Classic for VanDerPol {
    fn statement(self) -> Statement {
        let typed = ["x1", "p0*((1 - x0^2)*x1 - x0)"];
        let plain = Statement::new("Van der Pol", &typed, &[2.0, 0.0], 2.0);
        let times = (1..=8).map(|k| f64::from(k) / 4.0).collect();
        Statement { parameters: vec![1e6], times, ..plain }
    }

    fn jacobian(self, x: &[f64], p: &[f64], add: impl FnMut(usize, usize, f64)) {
        let second = [-2.0 * x[0] * x[1] - 1.0, 1.0 - x[0] * x[0]];
        add_rows([[0.0, 1.0], second.map(|value| p[0] * value)], add);
    }
}

#[derive(Clone, Copy)]
pub struct Robertson;

impl Formula for Robertson {
    fn evaluate<S: Scalar>(&self, &Variables { x, p, .. }: &Variables<S>, f: &mut [S]) {
        let (slow, medium, fast) = (p[0] * x[0], p[1] * x[1] * x[2], p[2] * x[1] * x[1]);
        f.copy_from_slice(&[medium - slow, slow - medium - fast, fast]);
    }
}

impl Classic for Robertson {
    fn statement(self) -> Statement {
        let typed = ["-p0*x0 + p1*x1*x2", "p0*x0 - p1*x1*x2 - p2*x1^2", "p2*x1^2"];
        let plain = Statement::new("Robertson", &typed, &[1.0, 0.0, 0.0], 4e6);
        let times = (0..8).map(|k| 0.4 * 10_f64.powi(k)).collect();
        Statement { parameters: vec![0.04, 1e4, 3e7], times, scale: 1e-6, ..plain }
    }

    fn jacobian(self, x: &[f64], p: &[f64], add: impl FnMut(usize, usize, f64)) {
        let (a, b, c) = (p[1] * x[2], p[1] * x[1], 2.0 * p[2] * x[1]);
        add_rows([[-p[0], a, b], [p[0], -a - c, -b], [0.0, c, 0.0]], add);
    }
}

/// Five reactions and an equilibrium: a DAE of index 1.
#[derive(Clone, Copy)]
pub struct AkzoNobel;

impl AkzoNobel {
    /// What each reaction makes of each differential state.
    const YIELDS: [[f64; 5]; 5] = [
        [-2.0, -0.5, 1.0, 0.0, 0.0],
        [1.0, 0.0, -1.0, -1.0, 1.0],
        [-1.0, 0.0, 1.0, 1.0, -1.0],
        [-1.0, -1.0, 0.0, -2.0, 0.0],
        [0.0, -0.5, 0.0, 0.0, 1.0],
    ];
}

impl Formula for AkzoNobel {
    fn evaluate<S: Scalar>(&self, &Variables { x, p, .. }: &Variables<S>, f: &mut [S]) {
        let (root, square) = (x[1].sqrt(), x[0] * x[0]);
        let (r1, r2, r3) = (p[0] * square * square * root, p[1] * x[2] * x[3], p[2] * x[0] * x[4]);
        let (r4, r5) = (p[3] * x[0] * x[3] * x[3], p[4] * x[5] * x[5] * root);
        f.copy_from_slice(&[
            r2 - r1 * 2.0 - r3 - r4,
            p[5] * (p[6] - x[1]) - (r1 + r5) * 0.5 - r4,
            r1 - r2 + r3,
            r3 - r2 - r4 * 2.0,
            r2 - r3 + r5,
            p[7] * x[0] * x[3] - x[5],
        ]);
    }
}

impl Classic for AkzoNobel {
    fn statement(self) -> Statement {
        let [r1, r2, r3, r4, r5] =
            ["p0*x0^4*sqrt(x1)", "p1*x2*x3", "p2*x0*x4", "p3*x0*x3^2", "p4*x5^2*sqrt(x1)"];
        let typed = [
            format!("{r2} - 2*({r1}) - {r3} - {r4}"),
            format!("p5*(p6 - x1) - ({r1} + {r5})/2 - {r4}"),
            format!("{r1} - {r2} + {r3}"),
            format!("{r3} - {r2} - 2*({r4})"),
            format!("{r2} - {r3} + {r5}"),
            "p7*x0*x3 - x5".to_owned(),
        ];
        let parameters = vec![18.7, 0.58, 0.58 / 34.4, 0.09, 0.42, 3.3, 0.9 / 737.0, 115.83];
        let initial = [0.444, 0.00123, 0.0, 0.007, 0.0, 115.83 * 0.444 * 0.007];
        let plain = Statement::new("Akzo Nobel", &typed, &initial, 180.0);
        Statement { parameters, algebraic: 1, scale: 1e-3, ..plain }
    }

    fn jacobian(self, x: &[f64], p: &[f64], mut add: impl FnMut(usize, usize, f64)) {
        let (root, cube) = (x[1].sqrt(), x[0] * x[0] * x[0]);
        let slopes = [
            [(0, 4.0 * p[0] * cube * root), (1, 0.5 * p[0] * cube * x[0] / root)],
            [(2, p[1] * x[3]), (3, p[1] * x[2])],
            [(0, p[2] * x[4]), (4, p[2] * x[0])],
            [(0, p[3] * x[3] * x[3]), (3, 2.0 * p[3] * x[0] * x[3])],
            [(1, 0.5 * p[4] * x[5] * x[5] / root), (5, 2.0 * p[4] * x[5] * root)],
        ];
        for (yields, slopes) in Self::YIELDS.into_iter().zip(slopes) {
            for (i, amount) in yields.into_iter().enumerate().filter(|it| it.1 != 0.0) {
                slopes.into_iter().for_each(|(j, slope)| add(i, j, amount * slope));
            }
        }
        add(1, 1, -p[5]);
        add(5, 0, p[7] * x[3]);
        add(5, 3, p[7] * x[0]);
        add(5, 5, -1.0);
    }
}

/// Two species on a line, with this many states in all, and the values 1 and 3 beyond its ends.
#[derive(Clone, Copy)]
pub struct Brusselator(pub usize);

impl Formula for Brusselator {
    fn evaluate<S: Scalar>(&self, &Variables { x, p, .. }: &Variables<S>, f: &mut [S]) {
        let (nodes, edge) = (x.as_chunks::<2>().0, [1.0, 3.0].map(S::from));
        for (i, (&[u, v], f)) in nodes.iter().zip(f.as_chunks_mut::<2>().0).enumerate() {
            let left = nodes.get(i.wrapping_sub(1)).unwrap_or(&edge);
            let right = nodes.get(i + 1).unwrap_or(&edge);
            let exchange = u * u * v - p[1] * u;
            f[0] = p[0] - u + exchange + p[2] * (left[0] - u * 2.0 + right[0]);
            f[1] = p[2] * (left[1] - v * 2.0 + right[1]) - exchange;
        }
    }
}

impl Classic for Brusselator {
    fn statement(self) -> Statement {
        let (size, intervals) = (self.0, (self.0 / 2 + 1) as f64);
        let rate = |i: usize| {
            let (u, v) = (i & !1, i | 1);
            let at = |j: usize| if j < size { format!("x{j}") } else { ["1", "3"][i % 2].into() };
            let diffusion = format!("p2*({} - 2*x{i} + {})", at(i.wrapping_sub(2)), at(i + 2));
            match i % 2 {
                0 => format!("p0 + x{u}^2*x{v} - (p1 + 1)*x{u} + {diffusion}"),
                _ => format!("p1*x{u} - x{u}^2*x{v} + {diffusion}"),
            }
        };
        let wave = |node: usize| (std::f64::consts::TAU * node as f64 / intervals).sin();
        let initial: Vec<_> = (1..=size / 2).flat_map(|node| [1.0 + wave(node), 3.0]).collect();
        let typed: Vec<_> = (0..size).map(rate).collect();
        let plain = Statement::new("Brusselator", &typed, &initial, 10.0);
        let parameters = vec![1.0, 3.0, intervals * intervals / 50.0];
        Statement { parameters, half_bandwidth: Some(2), ..plain }
    }

    fn jacobian(self, x: &[f64], p: &[f64], mut add: impl FnMut(usize, usize, f64)) {
        for (&[u, v], i) in x.as_chunks().0.iter().zip((0..).step_by(2)) {
            let (by_u, by_v) = (2.0 * u * v - p[1], u * u);
            let block = [[by_u - 1.0 - 2.0 * p[2], by_v], [-by_u, -by_v - 2.0 * p[2]]];
            add_rows(block, |row, column, value| add(i + row, i + column, value));
        }
        for i in 2..x.len() {
            add(i, i - 2, p[2]);
            add(i - 2, i, p[2]);
        }
    }
}
