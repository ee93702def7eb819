//! Keeps HDF5 from printing the errors that the NetCDF library expects and handles.
//!
//! That library turns the printing off, but only on the thread that first calls it.

use std::ffi::{c_int, c_void};
use std::ptr::{null, null_mut};

const DEFAULT_ERROR_STACK: i64 = 0;

#[allow(unsafe_code)]
unsafe extern "C" {
    fn H5Eset_auto2(stack: i64, print: *const c_void, data: *mut c_void) -> c_int;
}

/// For the calling thread.
#[allow(unsafe_code)]
pub(super) fn turn_off() {
    let _only_caller = netcdf_sys::libnetcdf_lock.lock();
    // SAFETY: the libraries' lock is held, and null is the documented way to ask for no printing.
    unsafe { H5Eset_auto2(DEFAULT_ERROR_STACK, null(), null_mut()) };
}
