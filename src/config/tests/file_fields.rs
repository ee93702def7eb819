use super::netcdf_file::{NetcdfFile, Written, steps};
use super::*;
use crate::config::Initial;

/// Bilinear in the nodes' indices, so that any regridding must reproduce it exactly.
fn field(i: f64, j: f64) -> f64 {
    0.01 + 0.002 * i - 0.003 * j + 0.0005 * i * j
}

fn at_km(x: f64, y: f64) -> f64 {
    field(x / 50.0, y / 50.0)
}

fn at_degrees(lon: f64, lat: f64) -> f64 {
    field(((lon + 180.0).rem_euclid(360.0) - 150.0) / 2.0, (lat - 20.0) / 2.0)
}

#[test]
fn each_way_of_storing_a_plane_field_gives_the_same_values() {
    let stress = NetcdfFile::in_units;
    let mut packed = stress("Pa").with("scale_factor", 0.0005).with("add_offset", 0.2).on_nodes();
    packed.shorts = true;
    let files = [
        stress("N/m²").on_nodes().write(|at| at_km(at[1], at[0])),
        packed.write(|at| ((at_km(at[1], at[0]) - 0.2) / 0.0005).round()),
        stress("dyn/cm2").on_nodes().write(|at| 10.0 * at_km(at[1], at[0])),
        // Metres, x first, y descending, coarse and wider than the basin.
        stress("Pa")
            .axis("x", "m", steps(-130e3, 170e3, 9))
            .axis("y", "m", steps(600e3, -110e3, 8))
            .write(|at| at_km(at[0] / 1e3, at[1] / 1e3)),
        // Cell centres, much finer than the model's, among dimensions of length one.
        stress("Pa")
            .axis("time", "days since 2000-01-01", vec![5.0])
            .axis("y", "km", steps(0.25, 0.5, 1000))
            .axis("height", "m", vec![10.0])
            .axis("x", "km", steps(1.0, 2.0, 500))
            .write(|at| at_km(at[3], at[1])),
    ];
    for file in files {
        let setup = build(&[&file.as_wind()]);
        assert_nodes(&wind(&setup, 86_400.0), 1e-14, field);
        assert_eq!(setup.notices, [""; 0]);
    }
}

#[test]
fn each_longitude_convention_gives_the_same_values_across_the_seam() {
    let longitudes = [
        steps(0.0, 2.5, 144),
        steps(0.0, 2.5, 145),
        steps(-178.75, 2.5, 144),
        steps(20.0, -3.0, 20),
        steps(320.0, 3.0, 20),
        [steps(320.0, 2.5, 16), steps(0.0, 2.5, 8)].concat(),
        [steps(0.0, 2.5, 8), steps(320.0, 2.5, 16)].concat(),
    ];
    for lon in longitudes {
        let file = NetcdfFile::in_units("Pa")
            .axis("row", "degrees_north", steps(90.0, -1.5, 121))
            .axis("column", "degrees_east", lon)
            .write(|at| at_degrees(at[1], at[0]));
        for basin in ["basin.lon=[-30, 10]", "basin.lon=[330, 10]", "basin.lon=[330, 370]"] {
            assert_nodes(&wind(&on_globe(&[basin, &file.as_wind()]), 0.0), 1e-14, field);
        }
    }
}

#[test]
fn a_zonal_mean_is_spread_along_x() {
    let file =
        NetcdfFile::in_units("Pa").axis("lat", "degrees", steps(0.0, 5.0, 12)).write(|at| at[0]);
    assert_nodes(&wind(&on_globe(&[&file.as_wind()]), 0.0), 1e-12, |_, j| 20.0 + 2.0 * j);
}

/// A stress of 0.1 on the nodes, but missing in the first `columns` of them.
fn with_gap(attribute: &'static str, marker: f64, columns: f64) -> Written {
    let file = NetcdfFile::in_units("Pa").with(attribute, marker).on_nodes();
    file.write(|at| if at[1] < 50.0 * columns { marker } else { 0.1 })
}

#[test]
fn gaps_of_three_cells_are_filled_with_a_notice_and_wider_ones_refused() {
    for (attribute, marker) in
        [("_FillValue", 1e20), ("missing_value", -999.0), ("_FillValue", f64::NAN)]
    {
        let narrow = with_gap(attribute, marker, 3.0);
        let setup = build(&[&narrow.as_wind()]);
        assert_nodes(&wind(&setup, 0.0), 1e-15, |_, _| 0.1);
        assert_says(&setup.notices[0], &["wind.tau_x", "33 node", "filled"]);
        let wide = with_gap(attribute, marker, 4.0);
        let error = refusal(&[&wide.as_wind()]);
        assert_says(&error, &["wind.tau_x", "gap over the water at x = 0.0 km"]);
        for fill in ["fill = 4", &advised(&error, "fill")] {
            assert_nodes(&wind(&build(&[&wide.with(fill)]), 0.0), 1e-15, |_, _| 0.1);
        }
        assert_refused(&[&narrow.with("fill = 2")], &["more than 2 of its cells"]);
    }
}

#[test]
fn gaps_over_land_need_no_filling() {
    let file = with_gap("_FillValue", 1e20, 8.0);
    let setup = build(&[&file.as_wind(), "basin.water=x > 400e3"]);
    assert_eq!(setup.notices, [""; 0]);
    assert_nodes(&wind(&setup, 0.0), 1e-15, |i, _| if i < 5.0 { 0.0 } else { 0.1 });
}

#[test]
fn a_band_of_rows_has_the_same_bits_as_the_whole() {
    let file = NetcdfFile::in_units("Pa").axis("y", "km", steps(-10.0, 20.0, 30)).axis(
        "x",
        "km",
        steps(0.0, 70.0, 16),
    );
    let file = file
        .write(|at| if (150.0..260.0).contains(&at[0]) { f64::NAN } else { (at[0] * at[1]).sin() });
    let setup = build(&[&file.as_wind()]);
    let band = values_at(setup.parameters.tau_x.as_deref().unwrap(), 0.0, 4..6).unwrap();
    assert_eq!(band, wind(&setup, 0.0).slice(ndarray::s![4..6, ..]));
}

#[test]
fn one_atlas_serves_as_mask_and_topography() {
    let atlas = NetcdfFile::in_units("km").axis("y", "km", steps(0.0, 25.0, 21)).axis(
        "x",
        "km",
        steps(0.0, 25.0, 41),
    );
    let atlas = atlas.write(|at| if at[1] < 200.0 { 0.3 } else { -4.0 + at[1] / 1000.0 });
    let setup = build(&[
        &atlas.set("basin.water", ", transform = 'value < 0'"),
        &atlas.set("basin.topography", ", transform = 'min(value + 4000, 500)'"),
    ]);
    let water = setup.parameters.grid.water();
    assert!(water.indexed_iter().all(|((_, i), &is_water)| is_water == (i >= 4)));
    // A node's cell holds one of the atlas's, and the near halves of the two beside it.
    let atlas = |i: f64| if i < 4.0 { 500.0 } else { (50.0 * i).min(500.0) };
    let height = |i: f64, _| (atlas(i - 0.5) * 3.0 + atlas(i) * 10.0 + atlas(i + 0.5) * 3.0) / 16.0;
    assert_nodes(setup.parameters.topography.as_ref().unwrap(), 1e-9, height);
    assert_says(
        &crate::config::warnings(&setup).concat(),
        &["basin.topography is too tall", "500 m"],
    );
}

#[test]
fn missing_data_in_a_mask_is_land() {
    let file = with_gap("_FillValue", 1e20, 5.5);
    let setup = build(&[&file.set("basin.water", ", transform = 'value > 0'")]);
    assert!(
        setup
            .parameters
            .grid
            .water()
            .indexed_iter()
            .all(|((_, i), &is_water)| is_water == (i >= 6))
    );
}

#[test]
fn an_initial_field_is_taken_at_each_levels_depth() {
    let file = NetcdfFile::in_units("m2 s-1").axis("depth", "m", steps(0.0, 400.0, 6)).on_nodes();
    let file = file.write(|at| at[0] + at_km(at[2], at[1]));
    let Initial::Psi(levels) = build(&[&file.set("initial.psi", "")]).initial else {
        panic!("at rest")
    };
    for (level, depth) in levels.iter().zip([250.0, 1250.0]) {
        assert_nodes(&values_at(&**level, 0.0, 0..11).unwrap(), 1e-11, |i, j| depth + field(i, j));
    }
}

#[test]
fn unusable_files_are_refused_with_the_cause() {
    let stress = || NetcdfFile::in_units("Pa");
    let degrees = || stress().axis("lat", "degrees_north", steps(0.0, 5.0, 12));
    let cases = [
        (NetcdfFile::in_units("cgs").on_nodes(), "unknown units \"cgs\""),
        (stress().axis("x", "furlongs", steps(0.0, 1.0, 3)), "unknown units \"furlongs\""),
        (
            stress().axis("x", "km", steps(0.0, 50.0, 19)),
            "does not cover the basin at x = 950.0 km",
        ),
        (stress().axis("member", "1", steps(0.0, 1.0, 3)).on_nodes(), "3 values along member"),
        (stress().axis("x", "km", vec![0.0, 0.0, 1000.0]), "twice"),
        (degrees(), "needs basin.lon and basin.lat"),
    ];
    for (file, cause) in cases {
        assert_refused(&[&file.write(|_| 0.1).as_wind()], &["wind.tau_x", cause]);
    }
    let regional = degrees().axis("lon", "degrees_east", steps(340.0, 2.0, 40)).write(|_| 0.1);
    let cause = ["does not cover the basin at lon = -30.00", "lon = -20.00 to 58.00"];
    assert_refused(&[&ON_GLOBE[..], &[&regional.as_wind()]].concat(), &cause);

    let good = stress().on_nodes().write(|_| 0.1);
    assert_refused(
        &[&good.as_wind(), "wind.tau_x.variable=vv"],
        &["no variable vv; did you mean v?"],
    );
    assert_refused(&[&good.set("wind.tau_x", ", repeat = true")], &["no effect"]);
    assert_refused(&[&good.set("wind.tau_x", ", transform = 'log(-value)'")], &["not finite"]);
    assert_refused(&["wind.tau_x={ file = 'absent.nc' }"], &["absent.nc cannot be read"]);
    let bytes = std::fs::read(&good.0).unwrap();
    std::fs::write(&good.0, &bytes[..bytes.len() - 8]).unwrap();
    assert_refused(&[&good.as_wind()], &["cut short"]);
    std::fs::write(&good.0, "<html>").unwrap();
    assert_refused(&[&good.as_wind()], &["not a NetCDF file"]);
}

#[test]
fn the_users_units_replace_the_files() {
    let file = NetcdfFile::in_units("cgs").on_nodes().write(|_| 1.0);
    assert_nodes(
        &wind(&build(&[&file.set("wind.tau_x", ", units = 'dyn/cm²'")]), 0.0),
        0.0,
        |_, _| 0.1,
    );
}

#[test]
fn an_inputs_hash_follows_its_content_and_not_its_name() {
    let hash = |last: f64| {
        let file = NetcdfFile::in_units("Pa")
            .on_nodes()
            .write(|at| if at == [500.0, 1000.0] { last } else { 0.1 });
        build(&[&file.as_wind()]).inputs[0].hash
    };
    assert_eq!(hash(0.1), hash(0.1));
    assert_ne!(hash(0.1), hash(0.100001));
}

/// Ripples of this wavelength (km) and a height of 300 m on a slope, sampled every 2.5 km.
fn rippled(wavelength: f64, x: Vec<f64>) -> Written {
    let ripple = |x: f64| 300.0 * (std::f64::consts::TAU * x / wavelength).cos();
    NetcdfFile::in_units("m").axis("x", "km", x).write(|at| at[0] / 10.0 + ripple(at[0]))
}

#[test]
fn a_fine_atlas_is_averaged_over_each_cell_right_up_to_the_walls() {
    // Sampling at the nodes would make a plateau of the first ripples and a ridge of the second.
    for wavelength in [50.0, 25.5] {
        for x in [steps(-100.0, 2.5, 481), steps(0.0, 2.5, 401), steps(1.25, 2.5, 400)] {
            let setup = build(&[&rippled(wavelength, x).set("basin.topography", "")]);
            assert_nodes(setup.parameters.topography.as_ref().unwrap(), 10.0, |i, _| 5.0 * i);
        }
    }
}

#[test]
fn a_cell_of_a_fine_mask_is_water_if_most_of_it_is() {
    // A canal runs through the middle of each of the five western cells, and a dyke of the rest.
    let file = NetcdfFile::default().axis("x", "km", steps(5.0, 10.0, 100));
    let file = file.write(|at| f64::from((at[0] % 50.0 == 25.0) == (at[0] < 250.0)));
    let setup = build(&[&file.set("basin.water", "")]);
    assert!(setup.parameters.grid.water().indexed_iter().all(|((_, i), &wet)| wet == (i >= 5)));
}

#[test]
fn a_cell_that_is_partly_missing_takes_the_mean_of_the_rest() {
    let file = NetcdfFile::in_units("Pa").axis("x", "km", steps(-27.5, 5.0, 212));
    let file =
        file.write(|at| if (480.0..525.0).contains(&at[0]) { f64::NAN } else { at[0] / 1e4 });
    let expected = |i: f64, _| if i == 10.0 { 0.04775 } else { i / 200.0 };
    assert_nodes(&wind(&build(&[&file.as_wind()]), 0.0), 1e-12, expected);
}

#[test]
fn a_file_is_joined_across_the_seam_of_a_channel() {
    let wave = |turns: f64| 0.1 * (std::f64::consts::TAU * turns).sin();
    let stress = || NetcdfFile::in_units("Pa");
    // Coarse files whose last point is short of the seam, and a fine one that is averaged over it.
    let coarse = stress().axis("x", "km", steps(0.0, 100.0, 10)).write(|at| wave(at[0] / 1e3));
    let between =
        |i: f64, _| (wave((i / 2.0).floor() / 10.0) + wave((i / 2.0).ceil() / 10.0)) / 2.0;
    let circle =
        |lon| stress().axis("lon", "degrees_east", lon).write(|at| wave(at[0] / 360.0 + 0.5));
    let half_cell = std::f64::consts::PI / 20.0;
    let mean = |i: f64, _| wave(i / 20.0) * half_cell.sin() / half_cell;
    let globe = [&ON_GLOBE[..], &["basin.lon=[-180, 180]"]].concat();
    type Exact<'a> = &'a dyn Fn(f64, f64) -> f64;
    let cases: [(&[&str], _, Exact); 3] = [
        (&[], coarse, &between),
        (&globe, circle(steps(0.0, 36.0, 10)), &between),
        (&globe, circle(steps(-179.5, 1.0, 360)), &mean),
    ];
    for (basin, file, exact) in cases {
        let stress =
            wind(&build(&[basin, &["basin.periodic=true", &file.as_wind()]].concat()), 0.0);
        assert_eq!(stress.dim(), (11, 20));
        assert!(
            stress
                .indexed_iter()
                .all(|((_, i), value)| (value - exact(i as f64, 0.0)).abs() < 2e-6)
        );
    }
}

#[test]
fn a_file_that_goes_once_round_a_periodic_sector_is_joined_at_the_seam() {
    // The sector runs from 30°W to 10°E, and its last node is at 8°E.
    for (first, at_last_node) in [(-30.0, 0.5), (330.0, 0.5), (-28.0, 0.0)] {
        let longitudes = steps(first, 4.0, 10).into_iter().map(|lon| lon % 360.0).collect();
        let file = NetcdfFile::in_units("Pa").axis("lon", "degrees_east", longitudes);
        let file = file.write(|at| f64::from(at[0] == first) / 10.0);
        let stress = wind(&on_globe(&["basin.periodic=true", &file.as_wind()]), 0.0);
        let expected = [1.0 - (0.5 - at_last_node), at_last_node].map(|share| share / 10.0);
        assert_eq!([stress[[3, 0]], stress[[3, 19]]], expected, "from {first}");
    }
}

#[test]
fn a_map_without_coordinates_is_refused_with_no_advice_that_leaves_a_constant() {
    let flat = || NetcdfFile::in_units("Pa").axis("xysize", "", steps(0.0, 1.0, 12));
    let error = refusal(&[&flat().write(|_| 0.1).as_wind()]);
    assert!(error.contains("no coordinates") && !error.contains("select"), "{error}");
    let with_range = |file: NetcdfFile, name| file.beside(name, &["ends"], vec![3.0, 4.0], vec![]);
    let gmt = ["x_range", "y_range", "dimension"].into_iter().fold(flat(), with_range);
    assert_refused(&[&gmt.write(|_| 0.1).with("select = { xysize = 0 }")], &["GMT", "grdconvert"]);
}

#[test]
fn a_tracer_with_no_units_of_its_own_takes_its_files() {
    let file = NetcdfFile::in_units("mol m-3").on_nodes().write(|_| 2.0);
    let units = |options: &str, other: &str| {
        let setup = build(&[&file.set("tracers.dye.initial", options), other]);
        setup.parameters.tracers[0].units.clone()
    };
    assert_eq!(units("", "title=x"), "mol m-3");
    assert_eq!(units("", "tracers.dye.units=mM"), "mM");
    assert_eq!(units(", transform = 'value * 1e3'", "title=x"), "1");
}
