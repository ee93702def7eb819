//! The `qgyre` program.

fn main() -> std::process::ExitCode {
    open_files_without_locks();
    qgyre::cli::main()
}

/// HDF5 refuses a NetCDF-4 file that it cannot lock, as on many a cluster's file system. We only
/// read such files, and it takes this choice from the environment alone.
#[allow(unsafe_code)]
fn open_files_without_locks() {
    if std::env::var_os("HDF5_USE_FILE_LOCKING").is_none() {
        // SAFETY: no other thread has started yet, so none can be reading the environment.
        unsafe { std::env::set_var("HDF5_USE_FILE_LOCKING", "FALSE") };
    }
}
