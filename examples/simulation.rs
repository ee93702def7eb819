//! Runs a bundled example with the usual files and a term of its own, stops it once the flow is
//! strong, and reads it back.
//!
//! Run it with `cargo run --release --example simulation`.

use qgyre::simulation::{Configuration, Run, Simulation};
use qgyre::{Model, Quantity};
use std::ops::ControlFlow::{Break, Continue};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let configuration = Configuration::load("demo", &["output.interval=10 days"])?;
    let is_strong = |model: &Model| model.psi().iter().any(|psi| psi.abs() > 3e4);
    Simulation::new(configuration)
        .output("output/simulation")
        .overwrite()
        .with_source("damping", |model| model.fields(Quantity::Zeta) * -1e-8)
        .run_with(|model| if is_strong(model) { Break(()) } else { Continue(()) })?;

    let run = Run::open("output/simulation")?;
    println!("The run {}.\n{}", run.status()?, run.check()?);
    println!("Work of the damping (J): {:.2e}", run.diagnostics()?.variable("damping_work")?);
    Ok(())
}
