//! Input files and faulty input, through the real program.

use crate::support::{Sandbox, data};

const CONFIG: &str = r#"
[basin]
lon = [-30, 10]
lat = [20, 40]
nx = 23
ny = 17
water = "hypot(lon + 10, lat - 30) > 3"

[stratification]
thickness = [1000]

[wind]
tau_x = "1e-3 * (1 + t / (10 * day)) * (2 * (lat - 30) + lon * (lat - 20) / 25)"

[friction]
bottom_drag = 5e-6

[time]
duration = "15 days"
step = "1 hour"

[output]
precision = "double"
"#;

#[test]
fn each_way_of_storing_a_wind_gives_the_same_run_as_its_formula() {
    let sandbox = Sandbox::new();
    sandbox.write("case/gyre.toml", CONFIG);
    sandbox.qgyre("run case/gyre.toml --output formula").exits(0);
    let expected = sandbox.variable("formula/fields.nc", "psi");
    for name in ["wind_netcdf4.nc", "wind_packed.nc"] {
        sandbox.write(&format!("case/{name}"), std::fs::read(data(name)).unwrap());
        let wind = format!("wind.tau_x={{file='{name}',variable='taux'}}");
        let run =
            sandbox.qgyre(&format!("run case/gyre.toml --output {name} --threads 2 --set {wind}"));
        assert!(!run.exits(0).text.contains("HDF5"), "the library's own complaints leak out");
        let error = sandbox.variable(&format!("{name}/fields.nc"), "psi") - &expected;
        assert!(error.pow2().sum() < 1e-18 * expected.pow2().sum(), "{name}");
    }
}

#[test]
fn faulty_input_exits_2_names_the_key_and_writes_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("gyre.toml", CONFIG);
    let faults = [
        ("friction.viscosity", "nan"),
        ("stratification.thickness", "[-1000]"),
        ("stratification.reduced_gravity", "[0.02]"),
        ("wind.tau_y", "log(x)"),
        ("wind.tau_y", "{file='absent.nc'}"),
        ("basin.nx", "2000000000"),
    ];
    for (key, value) in faults {
        sandbox.qgyre(&format!("run gyre.toml --set {key}={value}")).exits(2).says(key);
        assert_eq!(sandbox.list("."), ["gyre.toml"]);
    }
}

#[test]
fn a_tilde_in_any_path_is_the_home_folder() {
    let sandbox = Sandbox::new();
    let at_home = |arguments: &str| {
        let mut command = sandbox.command(crate::support::PROGRAM, arguments);
        let output = command.env("HOME", sandbox.path("home")).output().unwrap();
        crate::support::Finished::from(output).exits(0)
    };
    sandbox.write("home/n2.csv", "0 1e-5\n4000 1e-5\n");
    let run = "run stommel --set basin.nx=8 --set basin.ny=8 --set time.duration=1d";
    at_home(&format!("{run} --set output.directory=~/a --set stratification.n2.file=~/n2.csv"));
    at_home(&format!("{run} --output=~/b --set initial.from=~/a/checkpoint.nc"));
    at_home("check ~/b");
    assert_eq!(sandbox.list("."), ["home"]);
    assert_eq!(sandbox.list("home"), ["a", "b", "n2.csv"]);
}
