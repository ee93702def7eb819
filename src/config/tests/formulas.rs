use super::*;
use crate::config::{DAY, Initial, YEAR};
use crate::input::formula::{Variable, parse as parse_formula};
use std::f64::consts::{PI, TAU};

fn with_wind(formula: &str) -> Setup {
    build(&[&format!("wind.tau_x=\"{formula}\"")])
}

#[test]
fn formulas_follow_the_conventions_of_mathematics() {
    let cases = [
        ("-2^2", -4.0),
        ("-x**2", -9.0),
        ("2^3^2", 512.0),
        ("2^-1 * 4", 2.0),
        ("2 * -x + 1", -5.0),
        ("8 / 4 / 2 - 1 - 1", -1.0),
        ("1.5e1 + .5 + 2. + 1_000", 1017.5),
        ("1 + 1 < x", 1.0),
        ("1 < x < 2", 0.0),
        ("5 > x >= 3", 1.0),
        ("x < 1 or x > 2 and not x == 4", 1.0),
        ("-7 % x + mod(7, x)", 3.0),
        ("max(1, x, 2) + min(x, 0) + clip(x, 0, 2)", 5.0),
        ("if(x > 5, sqrt(x - 5), 7)", 7.0),
        ("COS(Pi) − log(e) × sign(−x)", 0.0),
        ("hypot(x, 4) * atan2(1, 1)", 1.25 * PI),
        ("year / day", 365.0),
    ];
    for (text, value) in cases {
        assert_eq!(parse_formula(text, &[Variable::X]).unwrap().at(3.0), value, "{text}");
    }
}

#[test]
fn a_faulty_formula_is_refused_with_the_cause() {
    let cases = [
        ("coss(y)", "did you mean cos?"),
        ("y / lly", "did you mean ly?"),
        ("2 pi", "operator such as * at character 3"),
        ("2 * (y", "ends where it needs an operator or )"),
        ("sin(x, y)", "takes 1 argument"),
        ("1e999", "finite number"),
        ("z", "cannot depend on z"),
        ("lat", "need basin.lon and basin.lat"),
        ("1 / x", "not finite in the water at x = 0.0 km"),
        ("max(0, sqrt(y - 1))", "not finite"),
        ("y * sqrt(5 * day - t)", "t = 5.01 days"),
        ("y / (t - 1.23456 * day)", "t = 1.23 days"),
    ];
    for (formula, cause) in cases {
        assert_refused(&[&format!("wind.tau_x=\"{formula}\"")], &["wind.tau_x", cause]);
    }
    assert_refused(&["basin.water=t > 0"], &["basin.water", "cannot depend on t"]);
}

#[test]
fn formulas_are_refused_past_the_limits_and_work_up_to_them() {
    let nested = |depth| format!("{}y{}", "abs(".repeat(depth), ")".repeat(depth));
    let chain = |terms| vec!["y*t"; terms].join("+");
    let doubling = (0..40).fold("x".to_owned(), |inner, _| format!("if({inner}, x, y)"));
    for formula in [nested(101), "-".repeat(5000) + "1", chain(1001), "1".repeat(20_001), doubling]
    {
        assert_refused(&[&format!("wind.tau_x=\"{formula}\"")], &["wind.tau_x", "past the limit"]);
    }
    assert_nodes(&wind(&with_wind(&nested(100)), 0.0), 0.0, |_, j| 50e3 * j);
    assert_nodes(&wind(&with_wind(&chain(999)), 2.0), 0.0, |_, j| 1998.0 * 50e3 * j);
}

#[test]
fn a_formula_need_only_be_finite_in_the_water() {
    let setup = build(&["basin.water=x > 300e3", "wind.tau_x=sqrt(x - 200e3)"]);
    assert_nodes(&wind(&setup, 0.0), 0.0, |i, _| (50e3 * i - 200e3).max(0.0).sqrt());
}

#[test]
fn seasonal_and_travelling_winds_reuse_their_patterns() {
    let cases = [
        ("-0.1 * cos(pi * y / ly)", 1),
        ("-0.1 * cos(pi * y / ly) * (1 + 0.5 * sin(2 * pi * t / year))", 1),
        ("y / ly + x / lx * tanh(t / day) - y^2 / (1 + t)", 3),
        ("sin(2 * pi * (y / ly - t / year) + 1)", 2),
        ("if(t < 2 * day, x, y)", 2),
    ];
    for (formula, patterns) in cases {
        let forcing = with_wind(formula).parameters.tau_x.unwrap();
        let names = |time| forcing.terms(time).iter().map(|term| term.pattern).collect::<Vec<_>>();
        assert_eq!((names(DAY).len(), names(DAY)), (patterns, names(3.0 * DAY)), "{formula}");
    }
}

#[test]
fn a_moving_storm_is_evaluated_afresh() {
    let setup = with_wind("exp(-((x - 2 * t) / 100e3)^2)");
    assert_nodes(&wind(&setup, 1e5), 1e-15, |i, _| (-(i / 2.0 - 2.0).powi(2)).exp());
}

#[test]
fn only_a_forcing_that_is_fast_throughout_draws_a_warning() {
    let warned = |formula| with_wind(formula).warnings.concat();
    assert_says(&warned("0.1 * sin(t) * y / ly"), &["forcing changes within", "t is in seconds"]);
    for brief in ["0.1 * y / ly * min(t / 60, 1)", "0.1 * y / ly * (abs(t - 3 * day) < 100)"] {
        assert!(!warned(brief).contains("forcing changes"), "{brief}");
    }
    let seasonal = with_wind("y * sin(2 * pi * t / year)").parameters.tau_x.unwrap();
    assert!((seasonal.time_scale() * TAU / YEAR - 1.0).abs() < 0.02);
    assert_eq!(with_wind("y").parameters.tau_x.unwrap().longest_step(0.0), f64::INFINITY);
}

#[test]
fn z_is_the_depth_of_each_level_or_interface() {
    let setup =
        build(&["initial.psi=z + t", "stratification.abyss=0.01", "mass.entrainment=['z', '-z']"]);
    let Initial::Psi(psi) = setup.initial else { panic!("at rest") };
    let fields = psi.iter().chain(&setup.parameters.entrainment);
    let values: Vec<f64> =
        fields.map(|field| values_at(&**field, 9.0, 0..1).unwrap()[[0, 0]]).collect();
    assert_eq!(values, [250.0, 1250.0, 500.0, -2000.0]);
}

#[test]
fn longitude_and_latitude_set_up_the_beta_plane() {
    let setup = build(&[&ON_GLOBE[..], &["wind.tau_x=lon + 100 * lat"]].concat());
    assert_nodes(&wind(&setup, 0.0), 1e-11, |i, j| 2.0 * i - 30.0 + 100.0 * (20.0 + 2.0 * j));
    let parameters = &setup.parameters;
    let derived = [parameters.f0, parameters.beta, parameters.grid.lx(), parameters.grid.ly()];
    for (value, by_hand) in derived.into_iter().zip([7.2921e-5, 1.98247e-11, 3851.9e3, 2223.9e3]) {
        assert!((value / by_hand - 1.0).abs() < 1e-5, "{value} is not {by_hand}");
    }
    assert!(build(&[&ON_GLOBE[..], &["basin.lat=[-40, -20]"]].concat()).parameters.f0 < 0.0);
}
