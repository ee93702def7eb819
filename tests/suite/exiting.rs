//! No thread that has called NetCDF ends while the process exits.
//!
//! The crash that this prevents is a rare race, so these tests force the order of events instead.
//! Each starts this test program again, as a child that stands for a user's program. The child adds
//! an exit handler and a thread-specific key before NetCDF starts, so they run when those of the C
//! libraries do, and the handler's exit status says what the thread was doing at that time.

#![allow(unsafe_code)]

use crate::support::Sandbox;
use std::ffi::c_void;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread::sleep;
use std::time::Duration;

const CASE: &str = "QGYRE_TEST_EXIT_CASE";
/// The child's exit statuses.
const HELD_BACK: i32 = 10;
const STILL_ENDING: i32 = 11;
const ENDED: i32 = 12;

static MAY_END: AtomicBool = AtomicBool::new(false);
static HAS_WORKED: AtomicBool = AtomicBool::new(false);
static HAS_BEGUN_TO_END: AtomicBool = AtomicBool::new(false);
static HAS_ENDED: AtomicBool = AtomicBool::new(false);

fn wait_for(flag: &AtomicBool) {
    while !flag.load(SeqCst) {
        sleep(Duration::from_millis(1));
    }
}

extern "C" fn free_thread_data(_: *mut c_void) {
    HAS_BEGUN_TO_END.store(true, SeqCst);
    sleep(Duration::from_millis(300));
    HAS_ENDED.store(true, SeqCst);
}

extern "C" fn exit_handler() {
    if !MAY_END.swap(true, SeqCst) {
        sleep(Duration::from_millis(150));
    }
    let status = match (HAS_BEGUN_TO_END.load(SeqCst), HAS_ENDED.load(SeqCst)) {
        (false, _) => HELD_BACK,
        (true, false) => STILL_ENDING,
        (true, true) => ENDED,
    };
    // SAFETY: `_exit` may be called at any time, also from an exit handler.
    unsafe { libc::_exit(status) }
}

/// Calls NetCDF from a thread that is never joined, and exits.
fn be_the_child(ends_before_exit: bool) -> ! {
    let mut key = 0;
    // SAFETY: both handlers are plain functions that never unwind.
    unsafe {
        libc::atexit(exit_handler);
        libc::pthread_key_create(&mut key, Some(free_thread_data));
    }
    std::thread::spawn(move || {
        let encoded = qgyre::simulation::array_file(ndarray::Array2::eye(3).view());
        // SAFETY: the key exists, and its value is never dereferenced.
        unsafe { libc::pthread_setspecific(key, std::ptr::dangling()) };
        HAS_WORKED.store(true, SeqCst);
        encoded.unwrap();
        wait_for(&MAY_END);
    });
    wait_for(&HAS_WORKED);
    if ends_before_exit {
        MAY_END.store(true, SeqCst);
        wait_for(&HAS_BEGUN_TO_END);
    }
    std::process::exit(0)
}

/// Runs the calling test again as the child, and returns the child's exit status.
fn status_of_child(ends_before_exit: bool) -> Option<i32> {
    if std::env::var_os(CASE).is_some() {
        be_the_child(ends_before_exit);
    }
    let (program, test) = (std::env::current_exe().unwrap(), std::thread::current());
    let arguments = format!("--exact {}", test.name().unwrap());
    let sandbox = Sandbox::new();
    let mut child = sandbox.command(program.to_str().unwrap(), &arguments);
    child.env(CASE, "1").output().unwrap().status.code()
}

#[test]
fn a_thread_that_has_called_netcdf_cannot_begin_to_end_during_exit() {
    assert_eq!(status_of_child(false), Some(HELD_BACK));
}

#[test]
fn exit_waits_for_a_thread_that_has_called_netcdf_and_is_already_ending() {
    assert_eq!(status_of_child(true), Some(ENDED));
}
