//! The tutorials' commands work as they are printed.

use crate::support::{Finished, PROGRAM, Sandbox};

/// The viewers need a screen, so here they only look for their file.
const PRELUDE: &str = r#"set -e
    qgyre() { "$0" "$@"; }
    ncview() { test -s "$1"; }
    panoply() { test -s "$1"; }
"#;

/// A page's code in one language, with replacements that make its grid smaller and its time shorter.
fn code_of(page: &str, language: &str, smaller: &[(&str, &str)]) -> String {
    let blocks = page.split("```").skip(1).step_by(2);
    let code: String = blocks.filter_map(|block| block.strip_prefix(language)).collect();
    smaller.iter().fold(code, |code, (old, new)| code.replace(old, new))
}

/// The first tutorial's code in one language.
fn code(language: &str) -> String {
    let smaller = [("= 96", "= 12"), ("=192", "=24"), (" months", " weeks"), (" years", " months")];
    code_of(include_str!("../../docs/tutorial.md"), language, &smaller)
}

#[test]
fn the_tutorial_makes_its_runs_means_figures_and_table() {
    let sandbox = Sandbox::new();
    sandbox.write("gyre.toml", code("toml"));
    let script = format!("{PRELUDE}{}", code("sh"));
    let ended: Finished =
        sandbox.command("sh", "-c").args([&script, PROGRAM]).output().unwrap().into();
    ended.exits(0).says("12 x 12 cells").says("q interpolated").says("variability");

    // Months 20, 25, 30 and 35 begin on these days.
    assert_eq!(
        sandbox.values("study/viscosity=1800/means.nc", "time_bnds"),
        [608.0, 761.0, 761.0, 911.0]
    );
    assert_eq!(sandbox.values("fine/means.nc", "time_bnds"), [911.0, 1064.0]);
    assert!(sandbox.attribute("fine/fields.nc", "configuration").contains("viscosity = 200"));
    for file in ["study/comparison.png", "figures/sweep.png", "figures/resolution/comparison.png"] {
        assert!(sandbox.read(file).starts_with(b"\x89PNG"), "{file}");
    }
    let table = String::from_utf8(sandbox.read("mass.csv")).unwrap();
    assert!(["=200", "=600", "=1800", "fine"].iter().all(|run| table.contains(run)));
}

#[test]
fn the_tutorial_on_eddies_makes_its_statistics_and_figures() {
    let sandbox = Sandbox::new();
    let small_demo = "run demo --set basin.nx=24 --set basin.ny=24 --set time.duration=5months";
    let smaller = [("run demo", small_demo), (" year", " month")];
    let commands = code_of(include_str!("../../docs/tutorial_eddies.md"), "sh", &smaller);
    let script = format!("{PRELUDE}{commands}");
    let ended: Finished =
        sandbox.command("sh", "-c").args([&script, PROGRAM]).output().unwrap().into();
    ended.exits(0);

    assert_eq!(sandbox.variable("gyre/means.nc", "mke_to_eke").shape(), [2, 3]);
    let forcing = "dqdt_eddy_advection_level3_mean_days151-212_zoom";
    for name in ["probe_mooring", "probe_line", "energy_cycle", forcing] {
        assert!(sandbox.read(&format!("gyre/{name}.png")).starts_with(b"\x89PNG"), "{name}");
    }
}
