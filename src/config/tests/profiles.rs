use super::netcdf_file::NetcdfFile;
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
fn an_unstable_profile_is_refused_with_its_depth() {
    let formula = reduced_gravity("stratification.n2=1e-8 * (800 - z)").unwrap_err();
    assert_says(&formula, &["stratification.n2", "unstable at a depth of 800 m"]);
    let table = from_table(TABLE.replace("1e-5", "-1e-7"), "").unwrap_err();
    assert_says(&table, &["stratification.n2", "unstable at a depth of 1000 m"]);
    assert_says(&reduced_gravity("stratification.n2=0").unwrap_err(), &["250.0 m and 1250.0 m"]);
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
        (TABLE.replace("N2", "N (1/s)"), "unknown units \"1/s\""),
        ("0;1e-5\n2,000;1e-5".into(), "\"2,000\" on line 2"),
        ("0,20,1e-5\n2000,3,1e-5".into(), "3 columns"),
        ("depth,N2\n".into(), "no rows"),
    ];
    for (table, cause) in cases {
        assert_says(&from_table(&table, "").unwrap_err(), &["stratification.n2", cause]);
    }
    assert_says(&from_table(TABLE, ", variable = 'N3'").unwrap_err(), &["did you mean N2?"]);
}
