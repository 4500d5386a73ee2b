//! Running the program in a folder of its own.

use std::io::{BufRead, BufReader, Read, Write};
use std::path::PathBuf;
use std::process::{Child, ChildStdout, Command, Output, Stdio};

use serde_json::Value;

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_tempora");

/// x = exp(-k t).
pub const DECAY: &str = "
Model: {Parameters: {k: 2}, States: {x: 1}, Equations: [x' = -k*x]}
Integrator Settings: {Final Time: 1, Relative Tolerance: 1e-9, Absolute Tolerance: 1e-12}
Output: {Times: [0, 0.5, 1]}
";

/// x = 1 / (1 - t), which fails after two outputs.
pub const BLOW_UP: &str = "
Model: {States: {x: 1}, Equations: [x' = x^2]}
Integrator Settings: {Final Time: 2}
Output: {Times: [0, 0.5, 2]}
";

/// (x, v) = (sin t, cos t), with more rows than a pipe holds.
pub const LONG: &str = "
Model: {States: {x: 0, v: 1}, Equations: [x' = v, v' = -x]}
Integrator Settings: {Final Time: 2000}
Stepper Settings: {Stepper Selection: {Stepper Type: Implicit BDF}}
";

/// A temporary folder with a `deck.yaml`.
pub struct Folder(tempfile::TempDir);

pub struct Outcome {
    pub status: Option<i32>,
    pub out: String,
    pub err: String,
}

impl Folder {
    pub fn with(deck: &str) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.write("deck.yaml", deck);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn names(&self) -> Vec<String> {
        let entries = std::fs::read_dir(&self.0).unwrap();
        let mut names: Vec<_> =
            entries.map(|it| it.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// The arguments are split at spaces.
    pub fn command(&self, program: &str, arguments: &str) -> Command {
        let mut command = Command::new(program);
        command.args(arguments.split_whitespace()).current_dir(&self.0);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn run(&self, arguments: &str) -> Outcome {
        self.run_with_input(arguments, "")
    }

    pub fn run_with_input(&self, arguments: &str, input: &str) -> Outcome {
        let mut child = self.command(PROGRAM, arguments).spawn().unwrap();
        child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
        child.wait_with_output().unwrap().into()
    }

    /// Starts the program and reads some lines. It then runs on only until the pipe is full.
    pub fn start(&self, arguments: &str, lines: usize) -> Running {
        let mut command = self.command(PROGRAM, arguments);
        #[cfg(unix)]
        heed_hangups(&mut command);
        let mut child = command.spawn().unwrap();
        let (mut pipe, mut out) = (BufReader::new(child.stdout.take().unwrap()), String::new());
        (0..lines).for_each(|_| assert!(pipe.read_line(&mut out).unwrap() > 0, "it ended early"));
        Running { child, pipe, out }
    }
}

/// Under `nohup` the tests ignore SIGHUP, and so would the programs that they start.
#[cfg(unix)]
#[allow(unsafe_code)]
fn heed_hangups(command: &mut Command) {
    use std::os::unix::process::CommandExt;
    // SAFETY: between fork and exec the child only calls `signal`, which is async-signal-safe.
    unsafe {
        command.pre_exec(|| {
            libc::signal(libc::SIGHUP, libc::SIG_DFL);
            Ok(())
        });
    }
}

pub struct Running {
    pub child: Child,
    pub pipe: BufReader<ChildStdout>,
    out: String,
}

impl Running {
    /// Sends a signal, and reads to the end.
    pub fn signal(mut self, name: &str) -> Outcome {
        let kill = format!("kill -{name} {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        self.pipe.read_to_string(&mut self.out).unwrap();
        Outcome { out: self.out, ..self.child.wait_with_output().unwrap().into() }
    }
}

impl From<Output> for Outcome {
    fn from(output: Output) -> Self {
        let [out, err] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
        Self { status: output.status.code(), out, err }
    }
}

impl Outcome {
    /// Asserts the exit status, and that standard error holds some text.
    #[track_caller]
    pub fn ends(self, status: i32, message: &str) -> Self {
        assert!(
            self.status == Some(status) && self.err.contains(message),
            "{:?}: {}",
            self.status,
            self.err
        );
        self
    }

    #[track_caller]
    pub fn succeeds(self) -> Self {
        self.ends(0, "")
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap()
    }
}

/// The numbers in nested arrays, in order.
pub fn numbers(value: &Value) -> Vec<f64> {
    value.as_array().map_or_else(
        || vec![value.as_f64().unwrap()],
        |items| items.iter().flat_map(numbers).collect(),
    )
}

/// The rows below a CSV file's header.
pub fn rows(csv: &str) -> Vec<Vec<f64>> {
    let row = |line: &str| line.split(',').map(|field| field.parse().unwrap()).collect();
    csv.lines().skip(1).map(row).collect()
}
