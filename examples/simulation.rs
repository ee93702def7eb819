//! Runs a bundled example with the usual files, stops it once the flow is strong, and reads it back.
//!
//! Run it with `cargo run --release --example simulation`.

use qgyre::simulation::{Configuration, Run, Simulation};
use std::ops::ControlFlow::{Break, Continue};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let configuration = Configuration::load("demo", &["output.interval=10 days"])?;
    let simulation = Simulation::new(configuration).output("output/simulation").overwrite();
    simulation.run_with(|model| {
        let is_strong = model.psi().iter().any(|psi| psi.abs() > 3e4);
        if is_strong { Break(()) } else { Continue(()) }
    })?;

    let run = Run::open("output/simulation")?;
    println!("The run {}.", run.status()?);
    println!("Energy (J): {:.2e}", run.diagnostics()?.variable("energy")?);
    println!("{}", run.check()?);
    Ok(())
}
