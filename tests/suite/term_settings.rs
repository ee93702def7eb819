//! Maps of friction and sources of potential vorticity, through the real program.

use crate::runs::{basin, distance};
use crate::support::Sandbox;

const NUMBERS: [(&str, &str); 4] = [
    ("friction.viscosity", "3000"),
    ("friction.biharmonic", "1e11"),
    ("friction.bottom_drag", "2e-7"),
    ("friction.walls.slip_length", "5e4"),
];

/// Returns settings in which each coefficient of friction is `field(value)`, where `value` is its
/// usual number as text.
fn friction(field: impl Fn(&str) -> String) -> String {
    NUMBERS.map(|(key, number)| format!("--set {key}={}", field(number))).join(" ")
}

fn final_psi(sandbox: &Sandbox, run: &str) -> Vec<f64> {
    sandbox.values(&format!("{run}/checkpoint.nc"), "psi")
}

#[test]
fn a_constant_field_of_friction_gives_the_plain_numbers_run() {
    let sandbox = basin();
    sandbox.run("number", &friction(str::to_owned)).exits(0);
    sandbox.run("constant", &friction(|number| format!("{number}+0*x"))).exits(0);
    sandbox.run("nearly", &friction(|number| format!("{number}*(1+1e-6*x/lx)"))).exits(0);
    sandbox.run("sloping", &friction(|number| format!("{number}*(1+x/lx)"))).exits(0);
    let number = final_psi(&sandbox, "number");
    let apart = |run| distance(&final_psi(&sandbox, run), &number);
    assert_eq!(apart("constant"), 0.0);
    assert!(apart("nearly") < 1e-4, "{}", apart("nearly"));
    assert!(apart("sloping") > 1e-2, "{}", apart("sloping"));
}

#[test]
fn maps_of_friction_and_sources_resume_from_their_files_which_may_not_change() {
    let sandbox = basin();
    // Another run's topography serves as a pattern from 1 to 2.
    let write_pattern = |pattern: &str| {
        let settings = "--overwrite --set time.duration=1hour --set output.fields=topography";
        sandbox.run("maps", &format!("{settings} --set basin.topography={pattern}")).exits(0);
    };
    let scaled = |number: &str| {
        format!("{{file='maps/fields.nc',variable='topography',transform='{number}*value'}}")
    };
    write_pattern("1+x*y/lx/ly");
    let source = format!("--set source.q=[{},0,'1e-14*x/lx*sin(t/year)']", scaled("1e-13"));
    let settings = format!("{} {source} --set friction.smagorinsky=0.15", friction(scaled));
    sandbox.run("whole", &settings).exits(0);
    sandbox.run("parts", &format!("{settings} --set time.duration=20days")).exits(0);

    let resume = "run parts --resume --set time.duration=60days";
    let other_number = sandbox.qgyre(&format!("{resume} --set friction.smagorinsky=0.2"));
    other_number.exits(2).says("friction.smagorinsky: was 0.15");
    write_pattern("2-x*y/lx/ly");
    let mut refusal = sandbox.qgyre(resume).exits(2);
    for key in ["viscosity", "biharmonic", "bottom_drag", "slip_length", "source.q"] {
        refusal = refusal.says(&format!("{key}: the content of maps/fields.nc has changed"));
    }
    write_pattern("1+x*y/lx/ly");
    sandbox.qgyre(resume).exits(0).says("resuming at 20 days");
    sandbox.assert_same_bits("whole", "parts");
    assert_ne!(sandbox.values("parts/diagnostics.nc", "source_work").last(), Some(&0.0));
    sandbox.qgyre("check parts").exits(0);
}
