//! Runs under `mpirun`, what they communicate, and an estimate for more ranks than there are here.

use std::os::unix::fs::MetadataExt;
use std::process::{Command, Stdio};

use tempora::{Communicator, IntegratorBuilder, ParameterList};

use crate::Result;
use crate::decks::diurnal;
use crate::report::{Report, Table, figure};
use crate::timing::timed;

/// The flag with which the benchmark starts itself under `mpirun`, followed by a deck's text.
pub const AS_RANK: &str = "--as-rank";

/// The grid of the scaling study in the CVODES report, and the gain there from 4 to 256 processes.
const NODES: [usize; 2] = [1600, 400];
const PUBLISHED_GAIN: f64 = 460.31 / 9.87;
const END: f64 = 600.0;

/// Assumed networks: seconds for each message, and bytes a second.
const NETWORKS: [(f64, f64); 2] = [(2e-6, 1e10), (3e-5, 1e9)];

/// What rank 0 saw of a diurnal run. The time leaves out starting MPI and building the model.
pub struct Outcome {
    pub seconds: f64,
    pub ozone: f64,
    steps: f64,
    iterations: f64,
    reductions: f64,
    messages: f64,
}

pub fn solve_as_rank(deck: &str) -> Result<()> {
    let universe = mpi::initialize().ok_or("MPI did not start")?;
    let ranks = Communicator::from_mpi(&universe.world());
    let builder = IntegratorBuilder::new(&ParameterList::from_text(deck, AS_RANK)?)?;
    let model = builder.distributed_model(&ranks)?;
    let (solution, seconds) = timed(|| builder.solve(&*model));
    let (solution, traffic) = (solution?, ranks.traffic());
    let (ozone, work) = (solution.responses["ozone"], solution.statistics);
    if ranks.rank() == 0 {
        let counts = [work.steps, work.linear_iterations, traffic.reductions, traffic.messages];
        println!("{seconds} {ozone} {}", counts.map(|count| count.to_string()).join(" "));
    }
    Ok(())
}

pub fn on_two_ranks(deck: &ParameterList) -> Result<Outcome> {
    let mut command = Command::new("mpirun");
    if std::fs::metadata("/proc/self")?.uid() == 0 {
        command.arg("--allow-run-as-root");
    }
    command.args(["--oversubscribe", "-n", "2"]).arg(std::env::current_exe()?);
    let output = command.args([AS_RANK, &deck.to_yaml()]).stderr(Stdio::inherit()).output();
    let text = String::from_utf8(output.map_err(|error| format!("mpirun: {error}"))?.stdout)?;
    let numbers: Vec<_> = text.split_whitespace().map_while(|word| word.parse().ok()).collect();
    let [seconds, ozone, steps, iterations, reductions, messages] = numbers[..] else {
        return Err(format!("the run under mpirun failed: {text}").into());
    };
    Ok(Outcome { seconds, ozone, steps, iterations, reductions, messages })
}

pub fn run(report: &Report) -> Result<()> {
    let mut measured = Table::new(
        "Gram-Schmidt | Time (s) | Steps | GMRES iterations per step | Reductions per step | Messages per step",
    );
    let mut estimated = Table::new(
        "Gram-Schmidt | Assumed latency (µs) | Assumed bandwidth (GB/s) | Estimated gain, 4 to 256 ranks | CVODES, published",
    );
    for name in ["Modified", "Classical"] {
        let mut deck = diurnal(NODES, END)?;
        let run = on_two_ranks(deck.set("Linear Solver Selection/GMRES/Gram-Schmidt", name))?;
        let counts = [run.iterations, run.reductions, run.messages];
        let per_step = counts.map(|count| figure(count / run.steps)).join(" | ");
        measured.row(format!("{name} | {} | {} | {per_step}", figure(run.seconds), run.steps));
        for network @ (latency, bandwidth) in NETWORKS {
            let gain = run.estimate(4.0, network) / run.estimate(256.0, network);
            let (latency, bandwidth) = (1e6 * latency, 1e-9 * bandwidth);
            estimated.row(format!(
                "{name} | {latency:.0} | {bandwidth:.0} | {gain:.0} | {PUBLISHED_GAIN:.0}"
            ));
        }
    }
    report.table("traffic", &measured)?;
    report.table("estimate", &estimated)
}

impl Outcome {
    /// The seconds on this many ranks. Arithmetic divides evenly; a reduction goes up and down a
    /// binary tree; and each message to the one neighbour here becomes four, around a square block.
    fn estimate(&self, ranks: f64, (latency, bandwidth): (f64, f64)) -> f64 {
        let face_bytes = 16.0 * ((NODES[0] * NODES[1]) as f64 / ranks).sqrt();
        2.0 * self.seconds / ranks
            + self.reductions * 2.0 * ranks.log2() * latency
            + self.messages * 4.0 * (latency + face_bytes / bandwidth)
    }
}
