//! The compiled half of qgyre's Python package, which `python/qgyre` wraps and documents.

mod analysis;
mod configuration;
mod errors;
mod hook;
mod linear;
mod memory;
mod model;
mod run;
mod threads;

use pyo3::prelude::*;
use std::ffi::OsString;
use std::io::Write;
use std::process::ExitCode;

/// Runs a command line, and returns its exit status.
#[pyfunction]
fn main(py: Python, words: Vec<OsString>) -> u8 {
    let status = py.detach(|| qgyre::cli::main_with(words));
    // A Rust program flushes its standard output as it ends, but Python will not do that for us.
    let _ = std::io::stdout().flush();
    (0..=u8::MAX).find(|&number| ExitCode::from(number) == status).unwrap_or(1)
}

#[pymodule]
mod _qgyre {
    #[pymodule_export]
    use super::analysis::{run_energy_cycle, run_field, run_jacobian, run_mean};
    #[pymodule_export]
    use super::{
        configuration::{Configuration, array_file, examples, is_section, time_after},
        hook::State,
        linear::{FrozenFlow, Trajectory, controls},
        main,
        model::Model,
        run::{run, run_check, run_directory, run_status},
    };

    #[pymodule_export]
    #[allow(non_upper_case_globals)]
    const __version__: &str = env!("CARGO_PKG_VERSION");
}
