//! What a file says that its numbers mean, and the advice where it does not say.

use super::netcdf_file::{NetcdfFile, Written, steps};
use super::*;
use crate::config::Initial;

#[track_caller]
fn assert_plain_wind(set: &str) {
    let setup = build(&[set]);
    assert_nodes(&wind(&setup, 0.0), 1e-15, |_, _| 0.1);
    assert_eq!(warnings_on(&setup, "wind.tau_x"), "");
}

#[test]
fn an_upward_flux_is_reversed_once_if_the_file_says_so_and_warned_of_if_it_hints() {
    let upward =
        |name, text| NetcdfFile::in_units("Pa").with(name, text).on_nodes().write(|_| -0.1);
    for file in
        [upward("positive", "Up"), upward("standard_name", "surface_upward_eastward_stress")]
    {
        assert_plain_wind(&file.as_wind());
        assert_plain_wind(&file.with("transform = '-value'"));
        assert_nodes(&wind(&build(&[&file.as_wind(), "input.edition=1"]), 0.0), 0.0, |_, _| -0.1);
    }
    for hint in ["Mean of Momentum Flux at Surface", "Stress on the atmosphere", "Westward stress"]
    {
        let hinted = upward("long_name", hint);
        let warning = warnings_on(&build(&[&hinted.as_wind()]), "wind.tau_x");
        assert_plain_wind(&hinted.with(&advised(&warning, "transform")));
    }
    let other = upward("standard_name", "surface_downward_northward_stress");
    assert_says(
        &warnings_on(&build(&[&other.as_wind()]), "wind.tau_x"),
        &["a northward component"],
    );
}

#[test]
fn the_transform_that_an_error_gives_turns_another_quantity_into_the_stress() {
    let others = [
        ("N m**-2 s", 360.0, "accumulated"),
        ("Pa s", 8640.0, "accumulated"),
        ("m2 s-2", 0.1 / 1025.0, "density of water"),
        ("m2/s2", 0.1 / (1.22 * 1.3e-3), "pseudo-stress"),
    ];
    for (units, value, what) in others {
        let file = NetcdfFile::in_units(units).on_nodes().write(|_| value);
        let error = refusal(&[&file.as_wind()]);
        assert_says(&error, &[what]);
        assert_plain_wind(&file.with(&advised(&error, "transform")));
    }
}

#[test]
fn a_stress_outside_any_oceans_range_draws_a_warning_and_its_range_is_kept() {
    for (value, side) in [(8.0, "too large"), (1e-5, "too small")] {
        let file = NetcdfFile::in_units("Pa").on_nodes().write(|at| value * at[0] / 500.0);
        let setup = build(&[&file.as_wind()]);
        assert_says(&warnings_on(&setup, "wind.tau_x"), &[side]);
        assert_says(&setup.ranges[0], &["wind.tau_x: 0 to ", "N/m²"]);
    }
}

#[test]
fn levels_are_taken_from_the_top_whichever_way_their_axis_runs() {
    let axis =
        |units, values: [f64; 2]| NetcdfFile::in_units("m2/s").axis("z", units, values.to_vec());
    let files = [
        (axis("", [-1250.0, -250.0]).with("positive", "up"), -250.0),
        (axis("1", [1.0, 2.0]).with("positive", "up"), 2.0),
        (axis("1", [2.0, 1.0]).with("positive", "down"), 1.0),
        (axis("m", [-1250.0, -250.0]).with("positive", "up"), -250.0),
        (axis("m", [750.0, 1750.0]).with("standard_name", "height_above_sea_floor"), 1750.0),
        (axis("dbar", [1262.0, 252.0]), 252.0),
    ];
    for (file, top) in files {
        let file = file.on_nodes().write(|at| at[0]);
        let Initial::Psi(levels) = build(&[&file.set("initial.psi", "")]).initial else {
            panic!("at rest")
        };
        assert_nodes(&values_at(&*levels[0], 0.0, 0..11).unwrap(), 0.2, |_, _| top);
    }
}

/// Land in the five western cells.
fn coast(described: NetcdfFile, [land, sea]: [f64; 2]) -> Written {
    described
        .axis("x", "km", steps(25.0, 50.0, 20))
        .write(|at| if at[0] < 250.0 { land } else { sea })
}

#[track_caller]
fn assert_coast(set: &str) {
    let setup = build(&[set]);
    assert!(
        setup.parameters.grid.water().indexed_iter().all(|((_, i), &wet)| wet == (i >= 5)),
        "{set}"
    );
    assert_eq!(warnings_on(&setup, "basin.water"), "");
}

#[test]
fn a_mask_is_read_the_way_round_that_its_metadata_tell() {
    let named = |units, name| NetcdfFile::in_units(units).with("standard_name", name);
    let flags = NetcdfFile::default()
        .with("flag_meanings", "open_sea land lake")
        .with("flag_values", vec![1, 2, 4]);
    let bits = NetcdfFile::default()
        .with("flag_meanings", "water land optional_lake_surface sea_ice")
        .with("flag_masks", vec![1, 2, 4, 8]);
    let files = [
        coast(named("%", "land_area_fraction"), [70.0, 30.0]),
        coast(named("%", "sea_area_fraction"), [30.0, 70.0]),
        coast(named("(0 - 1)", "land_binary_mask"), [1.0, 0.0]),
        coast(NetcdfFile::default().with("long_name", "Fraction of land"), [0.9, 0.1]),
        coast(named("m", "height_above_mean_sea_level"), [200.0, -3000.0]),
        coast(named("m", "sea_floor_depth_below_geoid"), [-200.0, 3000.0]),
        coast(NetcdfFile::in_units("km").with("positive", "up"), [0.2, -3.0]),
        coast(flags, [2.0, 1.0]),
        coast(bits, [6.0, 9.0]),
        coast(NetcdfFile::default().with("description", "1 FOR LAND, 2 FOR WATER"), [1.0, 2.0]),
        coast(NetcdfFile::default().with("long_name", "Land-sea mask (1=land, 0=sea)"), [1.0, 0.0]),
        coast(NetcdfFile::default().with("comment", "Land = 0; ocean = 1"), [0.0, 1.0]),
        coast(NetcdfFile::default().with("description", "1 FOR LAND, 0 FOR WATER"), [1.0, 0.0]),
    ];
    files.iter().for_each(|file| assert_coast(&file.set("basin.water", "")));
    assert_coast(&files[0].set("basin.water", ", transform = 'value < 50'"));
    let inverted = build(&[&files[0].set("basin.water", ", transform = 'value > 50'")]);
    assert_says(&warnings_on(&inverted, "basin.water"), &["share of land", "sign"]);
}

#[test]
fn a_mask_of_unknown_meaning_is_refused_with_the_transform_to_use() {
    let files = [
        coast(NetcdfFile::in_units("m"), [200.0, -3000.0]),
        coast(NetcdfFile::default(), [200.0, -3000.0]),
        coast(NetcdfFile::in_units("m"), [0.0, 3000.0]),
        coast(NetcdfFile::in_units("m").with("standard_name", "surface_altitude"), [300.0, 0.0]),
        coast(NetcdfFile::in_units("m").with("long_name", "Orography"), [300.0, 0.0]),
        coast(NetcdfFile::default().with("long_name", "land mask"), [1.0, 0.0]),
    ];
    for file in files {
        let transform = advised(&refusal(&[&file.set("basin.water", "")]), "transform");
        assert_coast(&file.set("basin.water", &format!(", {transform}")));
    }
    let codes = coast(NetcdfFile::default(), [0.0, 30.0]);
    let warning = warnings_on(&build(&[&codes.set("basin.water", "")]), "basin.water");
    assert_coast(&codes.set("basin.water", &format!(", {}", advised(&warning, "transform"))));
    let depths = coast(NetcdfFile::in_units("m"), [0.0, 3000.0]);
    let error = refusal(&[&depths.set("basin.water", ", transform = 'value < -200'")]);
    assert_coast(&depths.set("basin.water", &format!(", {}", advised(&error, "transform"))));
}

#[test]
fn a_depth_that_is_taken_for_a_height_draws_a_warning_with_the_right_transform() {
    let plain = || NetcdfFile::in_units("m");
    let recipe = ", transform = 'clip(value + 2000, -200, 200)'";
    for (described, options) in [
        (plain().with("positive", "down"), recipe),
        (plain().with("standard_name", "sea_floor_depth_below_geoid"), ""),
        (plain().with("long_name", "Bathymetry"), ", transform = 'value - 2000'"),
        (plain(), recipe),
        (plain(), ""),
    ] {
        let file = described.on_nodes().write(|at| 2000.0 - at[1] / 10.0);
        let warning =
            warnings_on(&build(&[&file.set("basin.topography", options)]), "basin.topography");
        assert_says(&warning, &["positive down", "sign"]);
        let setup = build(&[
            &file.set("basin.topography", &format!(", {}", advised(&warning, "transform")))
        ]);
        assert_nodes(setup.parameters.topography.as_ref().unwrap(), 1e-9, |i, _| 5.0 * i);
        assert_eq!(warnings_on(&setup, "basin.topography"), "");
    }
    let elevations = plain().on_nodes().write(|at| at[1] / 10.0 - 2000.0);
    let with = |options: &str| build(&[&elevations.set("basin.topography", options)]);
    let advice = advised(&warnings_on(&with(""), "basin.topography"), "transform");
    let heights = with(&format!(", {advice}")).parameters.topography.unwrap();
    assert_nodes(&heights, 1e-9, |i, _| 5.0 * i);
    let wind = NetcdfFile::in_units("Pa").on_nodes().write(|at| at[0] / 1e4);
    let flat = build(&[&wind.with("transform = 'max(value, 0.1)'")]);
    assert_says(&warnings_on(&flat, "wind.tau_x"), &["constant 0.1"]);
}

#[test]
fn grids_that_are_not_read_are_refused_by_their_names() {
    let stress = || NetcdfFile::in_units("Pa");
    let mapped = |name: &str| {
        stress().with("grid_mapping", "crs").beside(
            "crs",
            &[],
            vec![0.0],
            vec![("grid_mapping_name", name.into())],
        )
    };
    let square = |file: NetcdfFile, [y, x]: [&'static str; 2], units| {
        file.axis(y, units, steps(-90.0, 60.0, 4)).axis(x, units, steps(-90.0, 60.0, 4))
    };
    let located = |file: NetcdfFile, along: &[&'static str]| {
        let angles = || steps(0.0, 1.0, 4_u32.pow(along.len() as u32));
        file.beside("TLON", along, angles(), vec![("units", "degrees_east".into())]).beside(
            "TLAT",
            along,
            angles(),
            vec![("units", "degrees_north".into())],
        )
    };
    let files = [
        (square(mapped("rotated_latitude_longitude"), ["y", "x"], "degrees"), "rotated-pole"),
        (square(stress(), ["rlat", "rlon"], "degrees"), "rotated-pole"),
        (square(mapped("polar_stereographic"), ["y", "x"], "km"), "projected"),
        (located(square(stress(), ["nj", "ni"], ""), &["nj", "ni"]), "curvilinear"),
        (located(square(stress(), ["y", "x"], ""), &["y", "x"]), "curvilinear"),
        (located(stress().axis("cell", "", steps(0.0, 1.0, 4)), &["cell"]), "unstructured"),
    ];
    for (file, name) in files {
        assert_refused(&[&ON_GLOBE[..], &[&file.write(|_| 0.1).as_wind()]].concat(), &[name]);
    }
}
