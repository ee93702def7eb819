//! The manual's one-line mass checks, in the real cdo, nco and xarray. `make test-tools` runs them.

use crate::runs::basin;
use crate::support::{Finished, Sandbox};

const MANUAL: &str = include_str!("../../docs/mass.md");

/// Each level's largest |⟨ψ⟩ − F|, by the manual's first line that starts with `program`.
fn errors(sandbox: &Sandbox, folder: &str, program: &str) -> Vec<f64> {
    printed(sandbox, folder, (program, 0))
}

/// The numbers that one of the manual's lines for a program prints, counting those lines from 0.
fn printed(sandbox: &Sandbox, folder: &str, (program, number): (&str, usize)) -> Vec<f64> {
    let mut lines = MANUAL.lines().filter(|line| line.starts_with(&format!("{program} -")));
    let line = lines.nth(number).unwrap();
    let mut shell = sandbox.command("sh", "-c");
    let output = shell.arg(line).current_dir(sandbox.path(folder)).output().unwrap();
    let text = Finished::from(output).exits(0).text;
    text.split_whitespace().map(|word| word.parse().unwrap_or_else(|_| panic!("{text}"))).collect()
}

#[test]
#[ignore = "needs cdo, nco and xarray: make test-tools"]
fn cdo_nco_and_xarray_confirm_the_mass_and_measure_a_leak_as_we_do() {
    let sandbox = basin();
    sandbox.run("coast", "").exits(0);
    sandbox.run("lonlat", "--set output.axes=lonlat").exits(0);
    sandbox.run("leaky", "--set mass.constraint=none --set mass.entrainment=[0,0]").exits(0);
    let small = "--set basin.nx=24 --set basin.ny=24 --set time.duration=90days";
    sandbox.qgyre(&format!("run demo --output plain {small}")).exits(0);

    let largest = |values: Vec<f64>| values.into_iter().fold(0.0, |a, b| b.abs().max(a));
    // The records at 20, 40 and 60 days are in both files.
    let means = sandbox.variable("leaky/diagnostics.nc", "mean_psi");
    let leak = largest([5, 10, 15].map(|record| means[[record, 0]]).to_vec());
    for program in ["cdo", "ncap2", "python"] {
        for (folder, bound) in [("coast", 1e-12), ("lonlat", 1e-12), ("plain", 1e-7)] {
            let size = largest(sandbox.values(&format!("{folder}/diagnostics.nc"), "psi_scale"));
            let errors = errors(&sandbox, folder, program);
            assert_eq!(errors.len(), 3);
            assert!(errors.iter().all(|&error| error < bound * size), "{program}: {errors:?}");
        }
        let found = errors(&sandbox, "leaky", program)[0];
        assert!(leak > 1.0 && (found / leak - 1.0).abs() < 1e-4, "{program}: {found}, {leak}");
    }
}

#[test]
#[ignore = "needs cdo, nco and xarray: make test-tools"]
fn cdo_nco_and_xarray_confirm_the_volumes_where_the_stratification_varies() {
    let sandbox = basin();
    let settings =
        format!("{} --set mass.entrainment=[0,0]", crate::varying_stratification::VARYING);
    sandbox.run("kept", &settings).exits(0);
    sandbox.run("leaky", &format!("{settings} --set mass.constraint=none")).exits(0);
    for program in ["cdo", "ncap2", "python"] {
        let [kept, leaky] = ["kept", "leaky"].map(|folder| printed(&sandbox, folder, (program, 1)));
        assert!(kept.len() == 2 && kept.iter().all(|&range| range < 1e-11), "{program}: {kept:?}");
        assert!(leaky.iter().all(|&range| range > 1e-3), "{program}: {leaky:?}");
    }
}
