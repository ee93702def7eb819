//! What the tests of running, stopping and resuming share.

use crate::support::{Finished, PROGRAM, Sandbox, data};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

/// The command that runs `tests/data/every_output.toml`, in a sandbox made by [`basin`].
pub const RUN: &str = "run basin.toml --threads 1";
/// Settings under which that run outlasts any test.
pub const ENDLESS: &str = "--set time.duration=1000years --set output.interval=10years";
pub const DATA_FILES: [&str; 4] = ["checkpoint.nc", "diagnostics.nc", "fields.nc", "means.nc"];

/// A sandbox that holds `basin.toml`.
pub fn basin() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("basin.toml", std::fs::read(data("every_output.toml")).unwrap());
    sandbox
}

impl Sandbox {
    /// Runs the basin into `folder`.
    pub fn run(&self, folder: &str, arguments: &str) -> Finished {
        self.qgyre(&format!("{RUN} --output {folder} {arguments}"))
    }

    /// Starts the same run as [`run`](Self::run), in the background.
    pub fn start(&self, folder: &str, arguments: &str) -> Background {
        Background::start(self.command(PROGRAM, &format!("{RUN} --output {folder} {arguments}")))
    }

    /// The name and content of every file in a folder.
    pub fn snapshot(&self, folder: &str) -> Vec<(String, Vec<u8>)> {
        let file = |name: String| (name.clone(), self.read(&format!("{folder}/{name}")));
        self.list(folder).into_iter().map(file).collect()
    }

    #[track_caller]
    pub fn assert_same_bits(&self, one: &str, other: &str) {
        self.assert_same_bits_in(&DATA_FILES, one, other);
    }

    #[track_caller]
    pub fn assert_same_bits_in(&self, files: &[&str], one: &str, other: &str) {
        assert_eq!(self.list(one), self.list(other));
        for name in files {
            let [first, second] = [one, other].map(|folder| self.read(&format!("{folder}/{name}")));
            assert!(first == second, "{name} differs between {one} and {other}");
        }
    }

    /// How many records a file has so far, from its header.
    pub fn records(&self, file: &str) -> u32 {
        let bytes = std::fs::read(self.path(file)).unwrap_or_default();
        bytes.get(4..8).map_or(0, |count| u32::from_be_bytes(count.try_into().unwrap()))
    }

    /// Waits until the run in `folder` has written `count` records of diagnostics.
    pub fn await_records(&self, folder: &str, count: u32) {
        let began = Instant::now();
        while self.records(&format!("{folder}/diagnostics.nc")) < count {
            assert!(began.elapsed() < Duration::from_secs(120), "the run in {folder} is stuck");
            std::thread::sleep(Duration::from_millis(2));
        }
    }
}

/// A process that does not outlive its test.
pub struct Background(Option<Child>);

impl Background {
    pub fn start(mut command: Command) -> Self {
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        Self(Some(command.spawn().unwrap()))
    }

    pub fn id(&self) -> u32 {
        self.0.as_ref().unwrap().id()
    }

    /// Sends a signal, as in `TERM`, and waits for the end.
    pub fn signal(self, name: &str) -> Finished {
        send(name, self.id());
        self.wait()
    }

    pub fn wait(mut self) -> Finished {
        self.0.take().unwrap().wait_with_output().unwrap().into()
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        if let Some(mut child) = self.0.take() {
            send("TERM", child.id());
            let _ = child.wait();
        }
    }
}

pub fn send(signal: &str, process: u32) {
    Command::new("sh").arg("-c").arg(format!("kill -s {signal} {process}")).status().unwrap();
}

/// The relative L2 distance between two fields, over the nodes that both have.
pub fn distance<'a>(
    found: impl IntoIterator<Item = &'a f64>,
    expected: impl IntoIterator<Item = &'a f64>,
) -> f64 {
    let pairs = found.into_iter().zip(expected).filter(|&(a, b)| !(*a > 1e36 || *b > 1e36));
    let (error, size) = pairs.fold((0.0, 0.0), |(e, s), (a, b)| (e + (a - b).powi(2), s + b * b));
    f64::sqrt(error / size)
}
