//! What stops a run before its end: signals, and the wall clock.

use super::terminal;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGUSR1, SIGXCPU, SIGXFSZ};
use signal_hook::flag;
use std::io::{self, IsTerminal, Read};
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

const SIGNALS: [(i32, &str); 5] = [
    (SIGINT, "SIGINT"),
    (SIGTERM, "SIGTERM"),
    (SIGHUP, "SIGHUP"),
    (SIGUSR1, "SIGUSR1"),
    (SIGXCPU, "SIGXCPU"),
];
/// A second SIGINT that follows the first within this time is not fatal. Wrappers such as `timeout`
/// deliver one signal twice, far faster than a person can.
const ECHO: Duration = Duration::from_millis(20);

/// The requests to stop that this process has had.
pub(super) struct Interrupts {
    /// The last signal received, or 0.
    signal: Arc<AtomicUsize>,
    started: Instant,
    wall_time: Option<f64>,
}

impl Interrupts {
    /// Starts the clock for `wall_time` (s), and catches signals from now on.
    pub fn watch(wall_time: Option<f64>) -> io::Result<Self> {
        let signal = Arc::new(AtomicUsize::new(0));
        for (number, _) in SIGNALS {
            // A run under `nohup` is meant to outlive its terminal, so an ignored SIGHUP stays
            // ignored.
            if !(number == SIGHUP && is_ignored(SIGHUP)) {
                flag::register_usize(number, signal.clone(), number as usize)?;
            }
        }
        end_at_second_ctrl_c()?;
        // With this signal caught, exceeding the limit on file size gives an ordinary write error
        // and does not kill the process.
        flag::register(SIGXFSZ, Arc::default())?;
        Ok(Self { signal, started: Instant::now(), wall_time })
    }

    /// Returns the name of the signal or option that asks the run to stop, if any does.
    pub fn reason(&self) -> Option<&'static str> {
        let received = self.signal.load(Relaxed);
        let signal = SIGNALS.iter().find(|&&(number, _)| number as usize == received);
        let expired = |limit| self.started.elapsed().as_secs_f64() >= limit;
        let wall_time = || self.wall_time.is_some_and(expired).then_some("--wall-time");
        signal.map(|&(_, name)| name).or_else(wall_time)
    }
}

/// Lets a second SIGINT end the process at once. That is safe, because a run's files survive being
/// killed at any moment.
fn end_at_second_ctrl_c() -> io::Result<()> {
    let is_fatal = Arc::new(AtomicBool::new(false));
    flag::register_conditional_default(SIGINT, is_fatal.clone())?;
    let (mut caught, catcher) = UnixStream::pair()?;
    signal_hook::low_level::pipe::register(SIGINT, catcher)?;
    let await_first = move || {
        if caught.read_exact(&mut [0]).is_ok() {
            std::thread::sleep(ECHO);
            is_fatal.store(true, Relaxed);
            if io::stderr().is_terminal() {
                terminal::tell("\nStopping with a checkpoint. Press Ctrl-C again to stop at once.");
            }
        }
    };
    std::thread::Builder::new().spawn(await_first).map(drop)
}

#[allow(unsafe_code)]
fn is_ignored(signal: i32) -> bool {
    // SAFETY: `sigaction` is plain data, for which zeros are valid. Given no new action, the call
    // changes nothing, and only writes the present action there.
    unsafe {
        let mut present: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut present) == 0
            && present.sa_sigaction == libc::SIG_IGN
    }
}
