//! A Rust program can do what the command does.

use crate::runs::{ENDLESS, basin, distance};
use crate::support::Sandbox;
use ndarray::Axis;
use qgyre::Quantity;
use qgyre::simulation::{Configuration, Outcome, Run, RunError, Simulation, State};
use std::ops::ControlFlow::{Break, Continue};

const DAY: f64 = 86_400.0;

fn simulation(sandbox: &Sandbox, folder: &str, overrides: &[&str]) -> Simulation {
    let configuration = Configuration::load(sandbox.path("basin.toml"), overrides).unwrap();
    Simulation::new(configuration).output(sandbox.path(folder))
}

#[test]
fn a_run_that_a_callback_stopped_resumes_to_the_files_of_the_command() {
    let sandbox = basin();
    sandbox.run("command", "--set time.duration=12days").exits(0);
    let library = || simulation(&sandbox, "library", &["time.duration=12 days"]);
    let stopped =
        library().run_with(|model| if model.time() < 4.0 * DAY { Continue(()) } else { Break(()) });
    assert_eq!(stopped, Ok(Outcome::Stopped { time: 4.0 * DAY }));
    let run = Run::open(sandbox.path("library")).unwrap();
    let status = run.status().unwrap();
    assert_eq!((status.state, status.time, status.end), (State::Stopped, 4.0 * DAY, 12.0 * DAY));

    assert!(matches!(library().run(), Err(RunError::BadInput(_))));
    assert_eq!(library().resume().run(), Ok(Outcome::Finished));
    assert_eq!(library().resume().run(), Ok(Outcome::AlreadyFinished));
    assert_eq!(run.status().unwrap().state, State::Finished);
    sandbox.assert_same_bits("command", "library");
}

#[test]
fn an_opened_run_gives_the_flow_that_its_model_had_with_land_missing() {
    let sandbox = basin();
    let mut last_psi = None;
    let keep_psi = |model: &qgyre::Model| {
        last_psi = Some(model.psi().to_owned());
        Continue(())
    };
    simulation(&sandbox, "run", &["time.duration=2 days"]).run_with(keep_psi).unwrap();
    let run = Run::open(sandbox.path("run")).unwrap();
    let fields = run.fields().unwrap();
    let (psi, area) = (fields.record("psi", 1).unwrap(), fields.variable("area").unwrap());
    for ((k, j, i), &expected) in last_psi.unwrap().indexed_iter() {
        let found = psi[[k, j, i]];
        assert!(if area[[j, i]] > 0.0 { found == expected } else { found.is_nan() });
    }
    assert_eq!(fields.variable("psi").unwrap().len_of(Axis(0)), 2);
    assert!(fields.record("psi", 2).is_err() && fields.record("area", 0).is_err());
    assert!(run.check().unwrap().is_conserved());
    assert!(Run::open(sandbox.path(".")).is_err());
}

#[test]
fn a_programs_own_drag_acts_as_the_models_does_and_is_needed_to_resume() {
    let sandbox = Sandbox::new();
    let stommel = |folder: &str, settings: &[&str]| {
        let settings = [&["basin.nx=16", "basin.ny=16", "time.step=1 hour"], settings].concat();
        Simulation::new(Configuration::load("stommel", &settings).unwrap())
            .output(sandbox.path(folder))
    };
    let dragged = |simulation: Simulation| {
        simulation.with_source("drag", |model| model.fields(Quantity::Zeta) * -1e-6)
    };
    let own = || stommel("own", &["time.duration=20 days", "friction.bottom_drag=0"]);
    let stop = |model: &qgyre::Model| if model.steps() < 100 { Continue(()) } else { Break(()) };
    dragged(own()).run_with(stop).unwrap();
    let refusal = own().resume().run().unwrap_err().to_string();
    assert!(refusal.contains("it had drag, and now has none"), "{refusal}");
    assert_eq!(dragged(own()).resume().run(), Ok(Outcome::Finished));

    stommel("built_in", &["time.duration=20 days", "friction.bottom_drag=1e-6"]).run().unwrap();
    let psi = |run| sandbox.values(&format!("{run}/fields.nc"), "psi");
    assert!(distance(&psi("own"), &psi("built_in")) < 1e-5);
    let work = -sandbox.variable("own/diagnostics.nc", "drag_work");
    let loss = sandbox.variable("built_in/diagnostics.nc", "bottom_drag_loss");
    assert!(distance(&work, &loss) < 1e-4);
}

#[test]
fn toml_text_gives_a_model_in_its_initial_state() {
    let text = r#"
        basin = { lx = 1e6, ly = 1e6, nx = 8, ny = 8, f0 = 1e-4, beta = 0 }
        stratification.thickness = [500]
        initial.psi = ["1e4 * sin(pi * x / lx) * sin(pi * y / ly)"]
        time.duration = "1 day"
    "#;
    let model = Configuration::from_toml(text, &["basin.nx=12"]).unwrap().model().unwrap();
    assert_eq!(model.psi().dim(), (1, 9, 13));
    assert!((model.psi()[[0, 4, 6]] - 1e4).abs() < 1e-8);
}

#[test]
fn the_status_tells_a_going_run_from_a_killed_one_and_from_one_that_blew_up() {
    let sandbox = basin();
    let state = |folder| Run::open(sandbox.path(folder)).unwrap().status().unwrap().state;
    let going = sandbox.start("run", ENDLESS);
    sandbox.await_records("run", 2);
    assert_eq!(state("run"), State::Going);
    going.signal("KILL");
    assert_eq!(state("run"), State::Stopped);

    let gale = simulation(&sandbox, "gale", &["time.step=1 hour", "wind.tau_x=300*y/ly"]);
    assert!(matches!(gale.run(), Err(RunError::BlowUp(_))));
    assert_eq!(state("gale"), State::BlownUp);
}
