use super::*;

const PERIODIC: &str = "basin.periodic=true";

#[test]
fn a_channel_has_fields_without_the_repeated_column_and_may_circle_the_globe() {
    let circle = [PERIODIC, "basin.lon=[-180, 180]", "wind.tau_x=cos(radians(lon))"];
    let setup = build(&[&ON_GLOBE[..], &circle].concat());
    assert!(setup.parameters.grid.is_periodic());
    let (stress, lon) = (wind(&setup, 0.0), setup.geography.unwrap().lon);
    assert_eq!((stress.dim(), lon.len(), lon[19]), ((11, 20), 20, 162.0));
    assert!((stress[[3, 19]] - 162_f64.to_radians().cos()).abs() < 1e-12);
    assert_refused(&[PERIODIC, "solver.method=direct"], &["solver.method", "channel"]);
}

#[test]
fn a_field_earns_a_warning_if_it_jumps_at_the_seam() {
    let jumps = |overrides: &[&str]| {
        build(&[&[PERIODIC], overrides].concat()).warnings.concat().contains("seam")
    };
    assert!(jumps(&["basin.topography=100 * x / lx"]));
    assert!(jumps(&["wind.tau_x=0.1 * cos(pi * x / lx) * min(t / day, 1)"]));
    assert!(jumps(&["initial.psi=x"]));
    assert!(!jumps(&["basin.topography=100 * sin(pi * x / lx)"]), "a kink is no jump");
    assert!(!jumps(&["wind.tau_x=0.1 * sin(6 * pi * x / lx) + y / ly"]));
    assert!(!jumps(&["basin.topography=100 * x / lx", "basin.water=x > 1e5"]), "land hides it");
}
