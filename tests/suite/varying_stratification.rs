//! A run whose reduced gravities vary from place to place, through the command and its files.

use crate::runs::basin;
use crate::support::Sandbox;
use ndarray::{ArrayD, Axis};

/// The reduced gravities vary tenfold.
pub const VARYING: &str = "--set stratification.reduced_gravity=['0.01*10^(x/lx)','0.04*10^(-y/ly)'] \
     --set stratification.local_coriolis=true";

/// The volume under each interface's displacement at each time, from ψ and g′ in `fields.nc`.
fn lifted_volumes(sandbox: &Sandbox, folder: &str) -> Vec<[f64; 2]> {
    let read = |name: &str| sandbox.variable(&format!("{folder}/fields.nc"), name);
    let (psi, gravity, area, f0) =
        (read("psi"), read("reduced_gravity"), read("area"), read("f0")[[]]);
    let at_time = |psi: ndarray::ArrayViewD<f64>| {
        [0, 1].map(|k| {
            let jump = &psi.index_axis(Axis(0), k + 1) - &psi.index_axis(Axis(0), k);
            (jump * f0 / gravity.index_axis(Axis(0), k) * &area).sum()
        })
    };
    psi.outer_iter().map(at_time).collect()
}

fn largest(values: &ArrayD<f64>) -> f64 {
    values.iter().filter(|value| value.abs() < 1e30).fold(0.0, |most, value| value.abs().max(most))
}

#[test]
fn the_files_show_true_volumes_and_the_check_passes_until_mass_leaks() {
    let sandbox = basin();
    sandbox.run("run", VARYING).exits(0);
    sandbox.qgyre("check run").exits(0);
    for field in ["eta", "first_deformation_radius"] {
        sandbox.qgyre(&format!("plot run --field {field}")).exits(0);
    }
    let entrained = sandbox.variable("run/fields.nc", "entrained_volume");
    let volumes = lifted_volumes(&sandbox, "run");
    for (n, [upper, lower]) in volumes.iter().enumerate() {
        let gains = [volumes[0][0] - upper, lower - volumes[0][1]];
        for (gain, k) in gains.into_iter().zip([0, 2]) {
            let unexplained = gain - (entrained[[n, k]] - entrained[[0, k]]);
            assert!(unexplained.abs() < 1e-10 * largest(&entrained), "{unexplained:e}");
        }
    }
    let read = |name: &str| sandbox.variable("run/diagnostics.nc", name);
    let drift = largest(&(read("mean_psi") - read("mass_target")));
    assert!(drift > 1e-3 * largest(&read("psi_scale")), "the area mean is no measure of mass here");

    sandbox.run("leaky", &format!("{VARYING} --set mass.constraint=none")).exits(0);
    sandbox.qgyre("check leaky").exits(1).says("not conserved");
}

#[test]
fn such_a_run_resumes_to_the_same_bits_and_branches_onto_a_finer_grid() {
    let sandbox = basin();
    sandbox.run("whole", VARYING).exits(0);
    sandbox.run("parts", &format!("{VARYING} --set time.duration=40days")).exits(0);
    sandbox.run("parts", &format!("{VARYING} --resume")).exits(0);
    sandbox.assert_same_bits("whole", "parts");

    let finer = "--set initial.from=whole --set basin.nx=72 --set basin.ny=96";
    sandbox.run("finer", &format!("{VARYING} {finer} --set time.duration=4days")).exits(0);
    sandbox.qgyre("check finer").exits(0);
    let energy = |folder: &str| sandbox.values(&format!("{folder}/diagnostics.nc"), "energy");
    let ratio = energy("finer")[0] / energy("whole").last().unwrap();
    assert!((ratio - 1.0).abs() < 0.1, "{ratio}");
}

#[test]
fn an_eddying_gyre_needs_little_more_than_one_cycle_a_step() {
    let sandbox = Sandbox::new();
    let gravities = "['0.008*10^(1-y/ly)','0.004*10^(x/lx)']";
    let eddies = "--set initial.psi=['2e4*noise(80e3,1)','5e3*noise(80e3,2)','2e3*noise(80e3,3)']";
    let settings =
        format!("--set stratification.reduced_gravity={gravities} --set time.duration=200days");
    let size = "--set basin.nx=96 --set basin.ny=96 --set basin.lx=1920e3 --set basin.ly=1920e3";
    sandbox
        .qgyre(&format!("run demo --threads 1 --output run {settings} {size} {eddies}"))
        .exits(0);
    sandbox.qgyre("check run").exits(0);
    let cycles = &sandbox.values("run/diagnostics.nc", "cycles")[1..];
    let mean = cycles.iter().sum::<f64>() / cycles.len() as f64;
    println!("{mean:.2} cycles per step");
    assert!(mean <= 1.3, "{mean}");
}
