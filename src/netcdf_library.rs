//! Makes the NetCDF library, and the C libraries under it, safe to call from any thread.
//!
//! HDF5 and OpenSSL keep some data for each thread that calls them. They free it when the thread
//! ends, and they free it in their exit handlers when the process exits. If both happen at once, the
//! same memory is freed twice, and a program that has finished its work crashes.
//!
//! Our own pools are joined, but we cannot join the threads of a program that calls us. So each
//! thread that calls NetCDF is registered here, and an exit handler of ours runs before those of the
//! libraries. It waits for the registered threads that are already ending, and it holds back those
//! that would begin to end.
//!
//! Open files for reading with [`NetcdfFile::open`], and call [`register_thread`] before any other
//! use of the library.

#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};
use std::ops::Deref;
use std::path::Path;
use std::ptr::{null, null_mut, without_provenance};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::time::{Duration, Instant};

/// Ending a thread or a process takes milliseconds. Each wait has this limit so that none can hang,
/// as it would if another library's exit handler joined a thread that we hold back.
const LONGEST_WAIT: Duration = Duration::from_secs(2);

static PROCESS_IS_EXITING: AtomicBool = AtomicBool::new(false);
/// How many registered threads have begun to end and may still be freeing the libraries' data.
static ENDING_THREADS: AtomicUsize = AtomicUsize::new(0);
/// A thread-specific key that holds a value only on the threads that `ENDING_THREADS` counts.
static ENDING_KEY: OnceLock<libc::pthread_key_t> = OnceLock::new();

unsafe extern "C" {
    fn H5Eset_auto2(stack: i64, print: *const c_void, data: *mut c_void) -> c_int;
}

/// A NetCDF file that is open for reading. It registers every thread that reads or closes it.
pub(crate) struct NetcdfFile(netcdf::File);

impl NetcdfFile {
    pub fn open(path: impl AsRef<Path>) -> netcdf::Result<Self> {
        register_thread();
        netcdf::open(path).map(Self)
    }
}

impl Deref for NetcdfFile {
    type Target = netcdf::File;

    fn deref(&self) -> &netcdf::File {
        register_thread();
        &self.0
    }
}

impl Drop for NetcdfFile {
    fn drop(&mut self) {
        register_thread();
    }
}

/// Prepares the calling thread to use NetCDF. Only its first call on each thread does any work.
pub(crate) fn register_thread() {
    thread_local!(static REGISTRATION: Registration = Registration::new());
    // This fails only on a thread that was registered and is now ending.
    let _ = REGISTRATION.try_with(|_| ());
}

/// Is dropped as its thread begins to end, before the C libraries free their data for that thread.
struct Registration {
    ending_key: libc::pthread_key_t,
}

impl Registration {
    fn new() -> Self {
        const DEFAULT_ERROR_STACK: i64 = 0;
        let _only_caller = netcdf_sys::libnetcdf_lock.lock();
        let ending_key = *ENDING_KEY.get_or_init(install_handlers);
        // HDF5 prints errors that NetCDF expects and handles. NetCDF turns that printing off, but
        // only on the thread that calls it first.
        // SAFETY: the libraries' lock is held, and null is the documented way to ask for no printing.
        unsafe { H5Eset_auto2(DEFAULT_ERROR_STACK, null(), null_mut()) };
        Self { ending_key }
    }
}

impl Drop for Registration {
    fn drop(&mut self) {
        ENDING_THREADS.fetch_add(1, SeqCst);
        if PROCESS_IS_EXITING.load(SeqCst) {
            ENDING_THREADS.fetch_sub(1, SeqCst);
            // The process will be gone long before this sleep is over.
            std::thread::sleep(LONGEST_WAIT);
        } else {
            await_round(self.ending_key, 1);
        }
    }
}

/// Starts the libraries, and returns the key for [`ENDING_KEY`]. The caller holds their lock.
fn install_handlers() -> libc::pthread_key_t {
    let mut key = 0;
    // SAFETY: the libraries' lock is held, and both handlers are plain functions that never unwind.
    let status = unsafe {
        // Exit handlers run in reverse order, so the libraries must register theirs first.
        netcdf_sys::nc_initialize();
        libc::atexit(before_exit);
        libc::pthread_key_create(&mut key, Some(in_round))
    };
    assert_eq!(status, 0, "the process has used up its thread-specific keys");
    key
}

/// Has [`in_round`] called with this number, in the calling thread's next round of destructors.
fn await_round(key: libc::pthread_key_t, round: usize) {
    // SAFETY: the key is never deleted, and its value is a number that is never dereferenced.
    unsafe { libc::pthread_setspecific(key, without_provenance(round)) };
}

/// An ending thread calls the destructors of its keys in rounds, for as long as any key has a value.
/// The libraries free their data in the first round, so by the second the thread is done with them.
extern "C" fn in_round(round: *mut c_void) {
    match ENDING_KEY.get() {
        Some(&key) if round.addr() == 1 => await_round(key, 2),
        _ => _ = ENDING_THREADS.fetch_sub(1, SeqCst),
    }
}

/// Waits until no other thread is in the libraries or is ending, and keeps it so.
extern "C" fn before_exit() {
    PROCESS_IS_EXITING.store(true, SeqCst);
    // The thread that calls `exit` has dropped its own registration by now, and must not wait for
    // itself.
    // SAFETY: the key is never deleted.
    let is_counted = |&key| unsafe { !libc::pthread_getspecific(key).is_null() };
    let own_count = usize::from(ENDING_KEY.get().is_some_and(is_counted));
    let start = Instant::now();
    while ENDING_THREADS.load(SeqCst) > own_count && start.elapsed() < LONGEST_WAIT {
        std::thread::sleep(Duration::from_micros(100));
    }
    // A thread that is still running, such as a daemon thread of Python's, stops at its next call.
    std::mem::forget(netcdf_sys::libnetcdf_lock.try_lock_for(LONGEST_WAIT));
}
