//! Stops the NetCDF library from writing every byte twice.
//!
//! By default it fills each new variable and record with missing values before the real ones are
//! written.

use netcdf::FileMut;
use std::ffi::c_int;

/// Turns the filling off. From then on, any value that is not written to this file is undefined.
#[allow(unsafe_code)]
pub(crate) fn turn_off(file: &mut FileMut) {
    // Without the handle the file is merely slower to write.
    let Some(handle) = handle(file) else { return };
    let _only_caller = netcdf_sys::libnetcdf_lock.lock();
    let mut earlier_mode = 0;
    // SAFETY: the library's lock is held, it checks the handle, and the pointer is to a live int.
    unsafe { netcdf_sys::nc_set_fill(handle, netcdf_sys::NC_NOFILL, &mut earlier_mode) };
}

/// Returns the library's handle of the file. The `netcdf` crate cannot set a whole file's fill
/// mode, and reveals the handle only in its debugging output.
fn handle(file: &FileMut) -> Option<c_int> {
    let description = format!("{file:?}");
    let (_, rest) = description.split_once("ncid: ")?;
    rest.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_record_is_not_filled_in_advance() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("series.nc");
        let mut file = netcdf::create_with(path, netcdf::Options::_64BIT_OFFSET).unwrap();
        turn_off(&mut file);
        file.add_unlimited_dimension("time").unwrap();
        file.add_variable::<f64>("skipped", &["time"]).unwrap();
        file.add_variable::<f64>("time", &["time"]).unwrap();
        file.enddef().unwrap();
        file.variable_mut("time").unwrap().put_value(1.0, 0).unwrap();
        assert_eq!(file.variable("skipped").unwrap().get_value::<f64, _>(0).unwrap(), 0.0);
    }
}
