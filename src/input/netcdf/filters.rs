//! Names the compression that keeps a variable from being read.

use netcdf::Variable;
use std::ffi::{c_int, c_uint};
use std::ptr::null_mut;

/// Returns what to tell a user who cannot read this variable, if it may need an optional filter.
pub(super) fn explanation(variable: &Variable, error: &netcdf::Error) -> Option<String> {
    /// The library's `NC_ENOFILTER`.
    const NO_FILTER: c_int = -136;
    let name = match first_filter(variable)? {
        // These are zlib, shuffling and checksums, which every build of the library has.
        0..=3 if !matches!(error, netcdf::Error::Netcdf(NO_FILTER)) => return None,
        0..=3 => "an optional filter".into(),
        SZIP => "szip".into(),
        307 => "bzip2".into(),
        32_000 => "LZF".into(),
        32_001 => "Blosc".into(),
        32_004 => "LZ4".into(),
        32_008 => "bitshuffle".into(),
        32_013 => "ZFP".into(),
        32_015 => "Zstandard".into(),
        number => format!("HDF5's filter {number}"),
    };
    Some(format!(
        "it is compressed with {name}, which this build of the NetCDF library may lack; write it \
         again with zlib, as with nccopy -F none -d 1, or open it with xarray and give the DataArray"
    ))
}

/// HDF5's number for szip.
const SZIP: c_uint = 4;

/// HDF5's number for szip if the variable has that, or else for its first filter; 0 if it has none.
#[allow(unsafe_code)]
fn first_filter(variable: &Variable) -> Option<c_uint> {
    // The `netcdf` crate has no call for filters, and shows a variable's handles only here.
    let description = format!("{variable:?}");
    let handle = |label: &str| -> Option<c_int> {
        let (_, rest) = description.rsplit_once(label)?;
        rest.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
    };
    let (group, number) = (handle("ncid: ")?, handle("varid: ")?);
    let (mut filter, mut szip_options) = (0, 0);
    let _only_caller = netcdf_sys::libnetcdf_lock.lock();
    // SAFETY: the library's lock is held, it checks the handles, and each pointer is to a live
    // integer or is null, which asks for nothing.
    unsafe {
        netcdf_sys::nc_inq_var_filter(group, number, &raw mut filter, null_mut(), null_mut());
        netcdf_sys::nc_inq_var_szip(group, number, &mut szip_options, null_mut());
    }
    Some(if szip_options == 0 { filter } else { SZIP })
}
