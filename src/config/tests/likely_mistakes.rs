use super::*;

/// Settings under which [`BASE`] earns no warning.
const SOUND: [&str; 3] =
    ["stratification.reduced_gravity=0.1", "friction.viscosity=3000", "wind.tau_x=0.1 * y / ly"];

fn warned(overrides: &[&str]) -> Vec<String> {
    build(&[&SOUND, overrides].concat()).warnings
}

#[test]
fn a_value_that_no_ocean_has_earns_one_warning_that_names_the_mistake() {
    let cases = [
        ("basin.lx=2000", "for 2000 km write 2e6"),
        ("basin.ly=5e9", "not centimetres"),
        // 2 × 7.29e-5 × sin 45°.
        ("basin.f0=45", "if that is a latitude, write 1.031e-4"),
        ("basin.f0=-30", "write -7.290e-5"),
        ("basin.f0=2e-11", "2Ω sin"),
        ("basin.beta=2e-8", "not per km"),
        ("basin.rho0=1.025", "g/cm³, write 1025"),
        ("basin.rho0=1", "g/cm³, write 1000"),
        ("basin.rho0=27", "σ, write 1027"),
        ("stratification.thickness=[0.5, 3.5]", "not km"),
        ("stratification.reduced_gravity=1027", "if that is a density"),
        ("stratification.reduced_gravity=2", "a step in density"),
        ("stratification.reduced_gravity=40", "deformation radius"),
        ("stratification.reduced_gravity=40e3", "deformation radius"),
        ("stratification.abyss=9.81", "free_surface"),
        ("friction.smagorinsky=2.2", "write 0.70"),
        ("friction.quadratic_drag=2.5", "thousandths"),
        ("source.q=[3e-7, 0]", "divided by basin.rho0"),
        ("output.interval=30", "write \"30 days\""),
        ("time.duration='3650'", "read as seconds"),
        ("wind.tau_x=0.1 * cos(2 * pi * y)", "aliases"),
        ("wind.tau_y=0.1 * sin(2 * pi * x / 2000) * min(t / day, 1)", "along x"),
    ];
    for (slip, advice) in cases {
        let warnings = warned(&[slip]);
        assert_eq!(warnings.len(), 1, "{slip}: {warnings:?}");
        assert_says(&warnings[0], &[slip.split('=').next().unwrap(), advice]);
    }
}

#[test]
fn unusual_values_that_are_meant_earn_no_warning() {
    let cases: &[&[&str]] = &[
        &["output.interval=30 s"],
        &["output.interval=86400"],
        &["basin.rho0=1", "wind.tau_x=1e-4 * y / ly"],
        &["wind.tau_x=0.1 * cos(4 * pi * y / ly)"],
        &["wind.tau_x=0.1 * (y > 0.43 * ly)"],
        &["wind.tau_x=0.1"],
        &[
            "basin.lx=1",
            "basin.ly=1",
            "basin.f0=10",
            "basin.beta=100",
            "basin.rho0=1",
            "stratification.thickness=[0.2, 0.8]",
            "stratification.reduced_gravity=25",
            "friction.viscosity=0.1",
            "wind.tau_x=cos(pi * y) * sin(t)",
            "time.duration=10",
            "output.interval=1",
        ],
    ];
    for overrides in cases {
        assert_eq!(warned(overrides), [""; 0], "{overrides:?}");
    }
}

#[test]
fn an_unknown_name_is_offered_its_synonym_or_a_close_name_and_no_other() {
    let cases = [
        ("stratification.gprime=1", "did you mean stratification.reduced_gravity?"),
        ("stratification.H=1", "did you mean stratification.thickness?"),
        ("basin.nz=3", "did you mean stratification.levels?"),
        ("friction.nu=1", "did you mean friction.viscosity?"),
        ("time.dt=1", "did you mean time.step?"),
        ("solver.tol=1", "did you mean solver.tolerance?"),
        ("grid.nx=8", "did you mean basin.nx?"),
        ("output.fields=vorticity", "did you mean \"zeta\"?"),
        ("wind.tau_x=np.cos(y)", "did you mean cos?"),
        ("wind.tau_x=np.pi", "did you mean pi?"),
        ("wind.tau_x=arctan(y)", "did you mean atan?"),
        ("wind.tau_x=time", "did you mean t?"),
    ];
    for (mistake, advice) in cases {
        assert_refused(&[mistake], &[advice]);
    }
    let unlike = [
        ("friction.colour=1", "the choices are viscosity"),
        ("stratification.rd=4e4", "radii follow from"),
        ("basin.dx=1e4", "basin.lx / basin.nx"),
        ("wind.tau_x=amplitude", "the choices are x, y, t"),
        ("wind.tau_x=cosd(y)", "cos(radians(…))"),
        ("solver.method=jacobi", "one of"),
    ];
    for (mistake, advice) in unlike {
        let error = parse(BASE, &[mistake]).err().unwrap().to_string();
        assert!(error.contains(advice) && !error.contains("did you mean"), "{error}");
    }
}
