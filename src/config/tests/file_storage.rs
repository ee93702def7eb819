//! How a file stores its numbers: missing values, groups, chunks and locks.

use super::netcdf_file::{NetcdfFile, Written, steps};
use super::*;
use crate::config::DAY;
use netcdf::{AttributeValue, FileMut};
use rustix::fs::{FlockOperation, flock};

fn netcdf4(fill: impl Fn(&mut FileMut)) -> Written {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    fill(&mut netcdf::create(&path).unwrap());
    Written(path)
}

fn add_axis(file: &mut FileMut, path: &str, units: &str, values: &[f64]) {
    file.add_dimension(path, values.len()).unwrap();
    let mut axis = file.add_variable::<f64>(path, &[path.rsplit('/').next().unwrap()]).unwrap();
    axis.put_attribute("units", units).unwrap();
    axis.put_values(values, ..).unwrap();
}

#[test]
fn a_types_default_fill_is_a_gap() {
    let mut file = NetcdfFile::in_units("Pa").with("scale_factor", 0.0005).on_nodes();
    file.shorts = true;
    let file = file.write(|at| if at[1] == 500.0 { -32_767.0 } else { 200.0 });
    assert_nodes(&wind(&build(&[&file.as_wind()]), 0.0), 1e-15, |_, _| 0.1);
    assert_eq!(
        wind(&build(&[&file.as_wind(), "input.edition=1"]), 0.0)[[0, 10]],
        -32_767.0 * 0.0005
    );
}

#[test]
fn a_small_gap_in_a_slope_is_filled_exactly() {
    let is_gap = |at: &[f64]| (200.0..=250.0).contains(&at[0]) && (400.0..=450.0).contains(&at[1]);
    let slope = |at: &[f64]| if is_gap(at) { f64::NAN } else { (at[0] + at[1] / 2.0) / 1e4 };
    let file = NetcdfFile::in_units("Pa").on_nodes().write(slope);
    assert_nodes(&wind(&build(&[&file.as_wind()]), 0.0), 1e-12, |i, j| (j + i / 2.0) / 200.0);
}

#[test]
fn attributes_of_every_type_mark_missing_values() {
    let marks: [(&str, AttributeValue); 4] = [
        ("valid_range", vec![0_i64, 500].into()),
        ("missing_value", vec![998_u64, 999].into()),
        ("valid_max", 500_u16.into()),
        ("missing_value", "999".into()),
    ];
    for (name, mark) in marks {
        let file = netcdf4(|file| {
            add_axis(file, "x", "km", &steps(0.0, 250.0, 5));
            let mut stress = file.add_variable::<i32>("v", &["x"]).unwrap();
            stress.put_attribute("units", "mPa").unwrap();
            stress.put_attribute(name, mark.clone()).unwrap();
            stress.put_values(&[100, 100, 999, 100, 100], ..).unwrap();
        });
        assert_nodes(&wind(&build(&[&file.as_wind()]), 0.0), 1e-15, |_, _| 0.1);
    }
}

#[test]
fn a_variable_in_a_group_has_the_nearest_groups_coordinates() {
    let file = netcdf4(|file| {
        add_axis(file, "y", "km", &[500.0, 0.0]);
        add_axis(file, "x", "km", &[0.0, 1000.0]);
        file.add_group("a").unwrap().add_group("b").unwrap();
        add_axis(file, "a/y", "km", &[0.0, 500.0]);
        let mut stress = file.add_variable::<f64>("a/b/v", &["y", "x"]).unwrap();
        stress.put_values(&[0.0, 0.2, 0.1, 0.3], ..).unwrap();
    });
    assert_refused(&[&file.as_wind()], &["did you mean a/b/v?"]);
    for path in ["a/b/v", "/a/b/v"] {
        let setup = build(&[&file.as_wind(), &format!("wind.tau_x.variable='{path}'")]);
        assert_nodes(&wind(&setup, 0.0), 1e-15, |i, j| (i + j) / 100.0);
    }
}

/// The day plus the node's row, in hundredths of a pascal.
fn chunked(chunks: [usize; 2]) -> Written {
    netcdf4(|file| {
        add_axis(file, "time", "days", &steps(0.0, 1.0, 40));
        add_axis(file, "y", "km", &steps(0.0, 50.0, 11));
        let mut stress = file.add_variable::<f64>("v", &["time", "y"]).unwrap();
        stress.set_chunking(&chunks).unwrap();
        stress.set_compression(1, true).unwrap();
        let values: Vec<f64> = (0..440).map(|n| f64::from(n / 11 + n % 11) / 100.0).collect();
        stress.put_values(&values, ..).unwrap();
    })
}

#[test]
fn records_that_share_chunks_are_the_same_in_any_order() {
    for chunks in [[1, 11], [17, 4], [40, 11]] {
        let file = chunked(chunks);
        let setup = build(&[&file.as_wind(), "time.duration=39 days"]);
        for day in [38.5, 0.0, 16.5, 17.0, 3.0, 34.0] {
            assert_nodes(&wind(&setup, day * DAY), 1e-15, |_, j| (day + j) / 100.0);
        }
        assert_says(&setup.ranges[0], &["0 to 0.49"]);
    }
}

#[test]
fn a_file_that_cannot_be_locked_is_read_all_the_same() {
    let file = chunked([1, 11]);
    let holder = std::fs::File::open(&file.0).unwrap();
    flock(&holder, FlockOperation::LockExclusive).unwrap();
    assert_nodes(&wind(&build(&[&file.as_wind()]), DAY), 1e-15, |_, j| (1.0 + j) / 100.0);
}
