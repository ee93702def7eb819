use super::netcdf_file::{NetcdfFile, steps};
use super::*;

const TABLE: &str = "depth,N2\n0,4.5e-5\n500,2.5e-5\n1000,1e-5\n2000,2e-6\n";

/// By the trapezoidal rule, between the centres at 250 m and 1,250 m.
const BY_HAND: f64 = 250.0 * 3e-5 + 500.0 * 1.75e-5 + 250.0 * 0.9e-5;

fn reduced_gravity(n2: &str) -> Result<f64, String> {
    let setup =
        parse(BASE, &["stratification.reduced_gravity=", n2]).and_then(|config| config.build());
    setup.map(|setup| setup.parameters.layers.reduced_gravity[0]).map_err(|error| error.to_string())
}

pub(super) fn from_table(content: impl AsRef<[u8]>, options: &str) -> Result<f64, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, content).unwrap();
    reduced_gravity(&format!("stratification.n2={{ file = '{}'{options} }}", file.path().display()))
}

#[test]
fn reduced_gravity_is_the_integral_of_a_formula_between_level_centres() {
    let exact = 6e-5 * 700.0 * ((-250.0_f64 / 700.0).exp() - (-1250.0_f64 / 700.0).exp());
    let gravity = reduced_gravity("stratification.n2=6e-5 * exp(-z / 700)").unwrap();
    assert!((gravity / exact - 1.0).abs() < 1e-12);
}

#[test]
fn a_table_gives_the_same_profile_however_it_is_saved() {
    let tables = [
        TABLE,
        "0 4.5e-5\n500   2.5e-5\n1000 1e-5\n2000 2e-6",
        "Cast 12, 2024\r\n\r\nTiefe (m);N² (1/s²)\r\n0;4,5E-05\r\n;\r\n500;0,000025\r\n1.000;1E-05\r\n2.000,0;2E-06\r\n",
        "N2 [10^-5 s-2]\tz [km]\n0.2\t-2\n1\t-1\n2.5\t-0.5\n4.5\t0\n\nSource: cruise 7\n",
        "\"depth\",\"N2\"\n\"0\",\"4,5e-5\"\n\"500,0\",\"2,5e-5\"\n\"1 000\",\"1e-5\"\n\"2000\",\"2e-6\"\n",
        "# A \"profile\n# depth (m)  N2 (s-2)\n0 4.5D-05\n# 100 -1\n500 2.5D-05\n1000 1D-05\n2000 2D-06\n",
        "n,z,T,N^2,\n,m,°C,s-2,\n1,0,20,4.5e-5,\n2,250,18,,\n3,500,9,2.5e-5,\n4,\"1,000\",5,1e-5,\n5,2000,3,2e-6,\n",
    ];
    let utf16: Vec<u8> =
        format!("\u{feff}{}", tables[2]).encode_utf16().flat_map(u16::to_le_bytes).collect();
    let windows = encoding_rs::WINDOWS_1252.encode(tables[2]).0.into_owned();
    for table in tables.map(Vec::from).into_iter().chain([utf16, windows]) {
        let gravity = from_table(&table, "");
        let close = gravity.as_ref().is_ok_and(|gravity| (gravity / BY_HAND - 1.0).abs() < 1e-14);
        assert!(close, "{gravity:?} from {}", String::from_utf8_lossy(&table));
    }
}

#[test]
fn a_netcdf_profile_gives_the_same_as_the_table() {
    let file = NetcdfFile::in_units("s-2").axis("lat", "degrees_north", vec![30.0]);
    let depths = vec![-3.0, -2.0, -1.0, -0.5, 0.0];
    let values = [f64::NAN, 2e-6, 1e-5, 2.5e-5, 4.5e-5];
    let file = file.axis("z", "km", depths.clone());
    let file = file.write(|at| values[depths.iter().position(|&z| z == at[1]).unwrap()]);
    assert!(
        (reduced_gravity(&file.set("stratification.n2", "")).unwrap() / BY_HAND - 1.0).abs()
            < 1e-14
    );
}

#[test]
fn an_inversion_is_noted_and_refused_only_if_it_makes_the_levels_unstable() {
    let formula = reduced_gravity("stratification.n2=1e-8 * (700 - z)").unwrap_err();
    assert_says(&formula, &["stratification.n2", "unstable at a depth of 700 m"]);
    let table = from_table(TABLE.replace("1e-5", "-1e-4"), "").unwrap_err();
    assert_says(&table, &["stratification.n2", "unstable at a depth of 1000 m"]);
    assert_says(&reduced_gravity("stratification.n2=0").unwrap_err(), &["250.0 m and 1250.0 m"]);
    let setup = stratified(&TABLE.replace("0,4.5e-5", "0,-1e-6\n1,4.496e-5"), &["n2"]).unwrap();
    assert_close(&setup, BY_HAND, 1e-12);
    assert_says(&setup.notices.concat(), &["unstable at a depth of 0 m"]);
}

/// The basin at 30°N, with one table for each of some keys.
pub(super) fn stratified(table: &str, keys: &[&str]) -> Result<Setup, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, table).unwrap();
    let set = |key| format!("stratification.{key}={{ file = '{}' }}", file.path().display());
    let sets: Vec<String> = keys.iter().map(set).collect();
    let all = ON_GLOBE.into_iter().chain([NO_GRAVITY]).chain(sets.iter().map(String::as_str));
    parse(BASE, &all.collect::<Vec<_>>())
        .and_then(|config| config.build())
        .map_err(|error| error.to_string())
}

pub(super) const NO_GRAVITY: &str = "stratification.reduced_gravity=";

#[track_caller]
pub(super) fn assert_close(setup: &Setup, exact: f64, tolerance: f64) {
    let gravity = setup.parameters.layers.reduced_gravity[0];
    assert!((gravity / exact - 1.0).abs() < tolerance, "{gravity} is not {exact}");
}

/// A cast in the subtropical Atlantic: depth, the pressure there at 30°N by the Python package gsw,
/// temperature and salinity.
pub(super) const CAST: [[f64; 4]; 7] = [
    [0.0, 0.0, 24.0, 36.8],
    [100.0, 100.71, 20.0, 36.6],
    [300.0, 302.276, 17.0, 36.3],
    [600.0, 604.994, 12.0, 35.6],
    [1000.0, 1009.299, 6.5, 35.1],
    [2000.0, 2023.441, 3.7, 35.0],
    [4000.0, 4065.921, 2.3, 34.9],
];
/// Its N² from that package, integrated from 250 m to 1,250 m with dz = dp/(ρ·g).
pub(super) const BY_GSW: f64 = 0.013_546_58;

fn cast(header: &str, row: impl Fn([f64; 4]) -> [f64; 3]) -> String {
    let rows = CAST.map(row).map(|[a, b, c]| format!("\n{a},{b},{c}"));
    header.to_owned() + &rows.concat()
}

#[test]
fn temperature_and_salinity_give_the_reduced_gravity_of_teos_10() {
    let plain = |[z, _, t, s]: [f64; 4]| [z, t, s];
    let casts = [
        (cast("depth,temperature,salinity", plain), BY_GSW),
        (cast("PSAL,TEMP,PRES", |[_, p, t, s]| [s, t, p]), BY_GSW),
        (cast("p (MPa),T (K),S (psu)", |[_, p, t, s]| [p / 100.0, t + 273.15, s]), BY_GSW),
        (cast("z,theta [°C],SP", plain), 0.013_494_43),
        (cast("depth_m,CT,SA", plain), 0.013_581_96),
    ];
    for (table, exact) in casts {
        // The rest is the regional anomaly of Absolute Salinity.
        let tolerance = if table.contains("SA\n") { 1e-4 } else { 3e-3 };
        assert_close(&stratified(&table, &["temperature", "salinity"]).unwrap(), exact, tolerance);
    }
    let marked = cast("depth,temperature,salinity", plain).replace(",12,", ",-888,");
    assert_says(
        &stratified(&marked, &["temperature", "salinity"]).err().unwrap(),
        &["missing values"],
    );
}

#[test]
fn a_point_of_an_atlas_is_found_by_following_the_advice() {
    let atlas = |units, column: usize| {
        let file = NetcdfFile::in_units(units).axis("month", "1", steps(1.0, 1.0, 12));
        let file = file.axis("k", "m", CAST.map(|row| row[0]).to_vec()).with("positive", "down");
        let file = file.axis("j", "degrees_north", steps(10.0, 10.0, 4));
        file.axis("i", "degrees_east", steps(0.0, 10.0, 36)).write(move |at| {
            let season = if at[0] > 6.0 { at[1] / 4e3 } else { -at[1] / 4e3 };
            let value = CAST.iter().find(|row| row[0] == at[1]).unwrap()[column] + season;
            if at[2..] == [30.0, 350.0] { value } else { f64::NAN }
        })
    };
    let (temperature, salinity) = (atlas("DEG C", 2), atlas("PPT", 3));
    let with = |options: &str| {
        let sets = [
            temperature.set("stratification.temperature", options),
            salinity.set("stratification.salinity", options),
        ];
        parse(BASE, &[&ON_GLOBE[..], &[NO_GRAVITY, &sets[0], &sets[1]]].concat()).unwrap().build()
    };
    let place = advised(&with("").err().unwrap().to_string(), "at");
    let mean = advised(&with(&format!(", {place}")).err().unwrap().to_string(), "mean");
    assert_close(&with(&format!(", {place}, {mean}")).unwrap(), BY_GSW, 3e-3);
    let ashore = with(", at = { lon = 10, lat = 30 }, mean = true").err().unwrap().to_string();
    assert_says(&ashore, &["may be on land"]);
}

#[test]
fn densities_give_gravity_times_their_relative_difference() {
    for density in ["[1025, 1027]", "[25, 27]", "1025 + z / 500"] {
        assert_close(
            &build(&[NO_GRAVITY, &format!("stratification.density={density}")]),
            0.01962,
            1e-12,
        );
    }
    for header in ["depth,sigma0", "z,rho (kg m-3)", "Depth [m],Potential density"] {
        for key in ["density", "n2"] {
            let setup = stratified(&format!("{header}\n0,25\n2000,29"), &[key]).unwrap();
            assert_close(&setup, 0.01962, 1e-12);
        }
    }
    let in_situ = stratified("depth,in-situ density\n0,1025\n2000,1037", &["density"]);
    assert_says(&in_situ.err().unwrap(), &["in situ", "potential density"]);
    assert_refused(&[NO_GRAVITY, "stratification.density=[1027, 1025]"], &["density", "unstable"]);
    assert_refused(&[NO_GRAVITY, "stratification.density=[1, 2, 3]"], &["each of the 2 levels"]);
    assert_refused(&["stratification.density=[1025, 1027]"], &["reduced_gravity", "only one"]);
}

#[test]
fn a_tables_header_says_how_to_get_n2_or_that_it_cannot_be_had() {
    let uniform = |header: &str, value: f64| {
        stratified(&format!("{header}\n0,{value}\n2000,{value}"), &["n2"])
    };
    let in_cycles = 4e-3 * 3600.0 / std::f64::consts::TAU;
    for (header, value) in [
        ("depth,N", 4e-3),
        ("z,bvf (rad/s)", 4e-3),
        ("z,N (cph)", in_cycles),
        ("z,Brunt-Väisälä frequency squared", 1.6e-5),
    ] {
        assert_close(&uniform(header, value).unwrap(), 0.016, 1e-12);
    }
    for header in ["depth,temperature", "depth,salinity (psu)", "depth,x (degC)"] {
        assert_says(&uniform(header, 20.0).err().unwrap(), &["stratification.temperature and"]);
    }
    assert_says(&uniform("depth,nitrate", 5.0).err().unwrap(), &["nitrate", "too large for N²"]);
    assert_says(&uniform("depth,oxygen", 1e-5).err().unwrap(), &["the one that holds N²"]);
    assert_says(
        &warnings_on(&uniform("depth,N2", 4e-3).unwrap(), "stratification.n2"),
        &["too large", "deformation radius"],
    );

    let by_pressure = format!("pressure (dbar),N2\n0,0\n{},4e-5", CAST[5][1]);
    for table in [&by_pressure, &by_pressure.replace(" (dbar)", "")] {
        assert_close(&stratified(table, &["n2"]).unwrap(), 0.015, 1e-6);
    }
}

#[test]
fn a_doubtful_table_is_refused_with_the_cause() {
    let cases = [
        (TABLE.replace("2.5e-5", "2.5e-5x"), "\"2.5e-5x\" on line 3"),
        (TABLE.replace("0,4.5e-5", "O,4.5e-5"), "\"O\" on line 2"),
        (TABLE.replace("2.5e-5", "2,5e-5"), "more numbers than columns on line 3"),
        (TABLE.replace("2000,", "1100,"), "does not cover the levels"),
        (TABLE.replace("500,", "-500,"), "both signs"),
        (TABLE.replace("500,", "1000,"), "two values at a depth of 1000 m"),
        (TABLE.replace("N2", "N2 (smoothed)"), "unknown units \"smoothed\""),
        ("0;1e-5\n2,000;1e-5".into(), "\"2,000\" on line 2"),
        ("0,20,1e-5\n2000,3,1e-5".into(), "3 columns"),
        ("depth,N2\n".into(), "no rows"),
    ];
    for (table, cause) in cases {
        assert_says(&from_table(&table, "").unwrap_err(), &["stratification.n2", cause]);
    }
    assert_says(&from_table(TABLE, ", variable = 'N3'").unwrap_err(), &["did you mean N2?"]);
}
