use super::*;
use crate::config::Period;
use crate::config::toml::{keys, writing};
use crate::config::warnings;
use crate::config::{DAY, YEAR, examples, format_duration, parse_duration, text};

#[test]
fn the_reference_page_lists_every_key_with_its_default() {
    let page = include_str!("../../../docs/configuration.md");
    let given = parse(BASE, &[]).unwrap();
    let values = writing::entries(&given.settings);
    for key in keys::below("") {
        let row = page.lines().find(|line| line.starts_with(&format!("| `{key}` |")));
        let default = row.unwrap_or_else(|| panic!("{key} is missing")).split('|').nth(2).unwrap();
        let is_plain_default = !given.is_given(&key) && key != "output.directory";
        if let Some((_, value)) = values.iter().find(|entry| entry.0 == key && is_plain_default) {
            assert_eq!(default, format!(" `{value}` "), "{key}");
        }
        let without = parse(BASE, &[&format!("{key}=")]).err().map(|error| error.to_string());
        let is_required = without.is_some_and(|error| error.ends_with("is required"));
        assert_eq!(default == " required ", is_required, "{key}");
    }
}

#[test]
fn every_line_that_the_first_release_stored_is_still_written_the_same() {
    let file = netcdf::open("tests/data/format_1/checkpoint.nc").unwrap();
    let stored = String::try_from(file.attribute("configuration").unwrap().value().unwrap());
    let stored = stored.unwrap().replace('\0', "");
    let config = parse(&stored, &[]).unwrap();
    assert_eq!(config.changes_from(&stored), Ok(Vec::new()));
    let resolved = config.resolved();
    let mut lines = resolved.lines();
    for line in stored.lines() {
        assert!(lines.any(|written| written == line), "{line} is not in its place in {resolved}");
    }
}

#[test]
fn months_are_those_of_the_calendar() {
    let config = parse(BASE, &["output.interval=1 Month", "time.duration=14 months"]).unwrap();
    let monthly = config.output.interval;
    assert_eq!([1, 2, 3, 12, 14].map(|n| monthly.times(n) / DAY), [31.0, 59.0, 90.0, 365.0, 424.0]);
    assert_eq!(config.duration, 424.0 * DAY);
    for n in 1..2000 {
        let time = monthly.times(n);
        assert_eq!([time.next_down(), time].map(|time| monthly.count_in(time)), [n - 1, n]);
    }
    assert_eq!([40.0, 30.5].map(|day| monthly.after(day * DAY) / DAY), [68.0, 59.0]);
    assert_eq!(parse(&config.resolved(), &[]).unwrap().output.interval, Period::Months(1));
    assert_eq!(Period::parse("24 months"), Period::parse("2 years"));
}

#[test]
fn every_example_builds_without_a_warning_and_reloads_from_its_resolved_text() {
    for example in examples::list() {
        let config = Config::load(example.name, &[]).unwrap();
        assert_eq!(warnings(&config.build().unwrap()), [""; 0], "{}", example.name);
        assert_eq!(config.output.directory, Path::new("output").join(example.name));
        assert_eq!(parse(&config.resolved(), &[]).unwrap().resolved(), config.resolved());
    }
}

#[test]
fn the_north_atlantic_keeps_its_islands_and_fills_the_pacific_at_any_size() {
    let size = ["basin.nx=512".into(), "basin.ny=509".into()];
    let setup = Config::load("north_atlantic", &size).unwrap().build().unwrap();
    let (grid, place) = (&setup.parameters.grid, setup.geography.unwrap());
    let index = |axis: &[f64], angle: f64| axis.partition_point(|&node| node < angle);
    let coast = |lon, lat| grid.coast(index(&place.lat, lat), index(&place.lon, lon));
    assert_eq!((coast(-40.0, 30.0), coast(-90.0, 25.0)), (None, None), "the ocean and the Gulf");
    assert_eq!(
        (coast(-95.0, 12.0), coast(-5.0, 20.0)),
        (Some(0), Some(0)),
        "the Pacific and Africa"
    );
    let (cuba, ireland) = (coast(-79.5, 22.0).unwrap(), coast(-8.0, 53.0).unwrap());
    assert!(cuba > 0 && ireland > cuba);
    assert_says(&setup.notices[0], &["basin.water", "cut off"]);
    let gulf = ["basin.lon=[-98, -80]".into(), "basin.lat=[18, 31]".into()];
    assert!(Config::load("north_atlantic", &gulf).unwrap().build().is_ok());
}

#[test]
fn a_wrong_key_is_reported_with_its_line_and_the_nearest_valid_name() {
    let cases = [
        ("beta =", "betta =", "line 9: unknown key basin.betta; did you mean basin.beta?"),
        ("nx =", "NX =", "line 6: unknown key basin.NX; did you mean basin.nx?"),
        ("[time]", "[tmie]", "line 15: unknown section [tmie]; did you mean [time]?"),
        ("[time]", "", "line 16: unknown key stratification.duration; did you mean time.duration?"),
        ("[time]", "[friction]\ndrag = 1\n[time]", "did you mean friction.bottom_drag?"),
        ("ny = 10", "ny = 10.5", "line 7: basin.ny: must be a whole number"),
        ("ny = 10", "", "case.toml: basin.ny: is required"),
        ("ny = 10", "ny = 10\nny = 12", "line 8: duplicate key, in `ny = 12`"),
        ("ny = 10", "ny = 99999999999999999999", "line 7: basin.ny"),
        ("\"10 days\"", "10 days", "go in \"quotes\""),
        ("1e-4", "0,0001", "decimal point"),
    ];
    for (old, new, message) in cases {
        assert_says(&parse(&BASE.replace(old, new), &[]).err().unwrap().to_string(), &[message]);
    }
    assert_says(
        &Config::load("stomel", &[]).err().unwrap().to_string(),
        &["did you mean stommel?"],
    );
}

#[test]
fn wrong_values_and_options_without_effect_are_refused_by_key() {
    let cases: &[(&[&str], &str)] = &[
        (&["basin.lx=nan"], "basin.lx: must be finite"),
        (&["wind.tau_y=-inf"], "wind.tau_y: must be finite"),
        (&["basin.f0=0"], "basin.f0"),
        (&["basin.nx=3"], "basin.nx"),
        (&["basin.nx=2000000000"], "basin.nx: must be a whole number from 4 to the limit"),
        (&["basin.nx=100000", "basin.ny=100000"], "past the limit"),
        (&["basin.water=0"], "basin.water: the mask has no usable water"),
        (&["basin.lon=[0, 10]", "basin.lat=[10, 20]"], "basin.lx: follows from"),
        (&["stratification.thickness=[500, -1]"], "thickness: entry 2: must be positive"),
        (&["stratification.thickness=[1, 2, 3]"], "reduced_gravity: has 1 values"),
        (&["stratification.levels=1001"], "stratification.levels"),
        (&["stratification.depth=3000"], "stratification.depth: disagrees"),
        (&["stratification.n2=1e-5"], "give only one"),
        (&["stratification.abyss=0.01", "basin.topography=x"], "basin.topography: has no effect"),
        (&["friction.viscosity=-1"], "friction.viscosity"),
        (&["friction.walls=noslip"], "did you mean \"no_slip\"?"),
        (&["friction.walls={ slip = 1 }"], "did you mean slip_length?"),
        (&["friction.walls=no_slip", "dynamics.advection=none"], "friction.walls: has no effect"),
        (&["mass.entrainment=[0, 0]"], "mass.entrainment: has 2"),
        (&["initial.psi=[0, 0, 0]"], "initial.psi: has 3"),
        (&["initial.psi=x", "initial.from=a.nc"], "initial.psi: has no effect"),
        (&["initial.record=1"], "initial.record: has no effect"),
        (&["time.duration=1.5 months"], "months differ in length"),
        (&["time.step=-1"], "time.step"),
        (
            &["solver.method=direct", "basin.water=x > 1e5"],
            "solver.method: \"direct\" needs a rectangle",
        ),
        (&["output.interval=0.01"], "output.interval: 0.01 s makes 8.6e7 records"),
        (&["output.fields=['psi', 'zta']"], "did you mean \"zeta\"?"),
        (&["basin.nx"], "is not section.key=value"),
        (&["basin.\u{1b}[2J=1"], "unknown key basin.\\u{1b}[2J"),
    ];
    for (overrides, message) in cases {
        assert_refused(overrides, &[message]);
    }
}

#[test]
fn a_grid_beyond_the_machines_memory_is_refused_unless_ranks_share_it() {
    let deep =
        ["stratification.thickness=", "stratification.reduced_gravity=", "stratification.n2=1e-5"];
    let size = [
        "stratification.depth=4000",
        "stratification.levels=1000",
        "basin.nx=4096",
        "basin.ny=40000",
    ];
    let config = parse(BASE, &[&deep[..], &size].concat()).unwrap();
    assert_says(&config.check_memory(1).unwrap_err().to_string(), &["basin.ny", "GB of memory"]);
    assert!(config.refuse_beyond(config.memory_per_rank(1000), Some(64e9)).is_ok());
}

#[test]
fn a_file_past_the_size_limit_is_refused() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, BASE.to_owned() + &"#".repeat(1 << 20)).unwrap();
    assert_says(&Config::load(file.path(), &[]).err().unwrap().to_string(), &["limit of 1 MiB"]);
}

#[test]
fn text_as_editors_save_it_gives_the_clean_files_result() {
    let utf16 =
        |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
    let marked = format!("\u{feff}{BASE}");
    let edits = [
        ("\n", "\r\n"),
        ("\n", "\r"),
        ("10 days", "10 Days"),
        ("10 days", "10d"),
        ("\"10 days\"", "864000"),
        ("\"10 days\"", "“240 hours”"),
        ("nx = 20", "nx\u{a0}=\u{a0}20.0"),
        ("1000e3", "1_000_000"),
        ("1e-4", "1e−4"),
        ("[0.02]", "0.02"),
    ];
    let encoded: [Vec<u8>; 7] = [
        [&BASE.as_bytes()[..23], b" # 40\xb0N", &BASE.as_bytes()[23..]].concat(),
        marked.clone().into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(BASE, u16::to_le_bytes),
        marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
        encoding_rs::WINDOWS_1252.encode(BASE).0.into(),
    ];
    let clean = parse(BASE, &[]).unwrap().resolved();
    for bytes in edits.map(|(old, new)| BASE.replace(old, new).into()).into_iter().chain(encoded) {
        assert_eq!(parse(&text::decode(&bytes).unwrap().content, &[]).unwrap().resolved(), clean);
    }
}

#[test]
fn a_title_in_a_guessed_encoding_earns_a_notice() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, encoding_rs::WINDOWS_1252.encode(BASE).0).unwrap();
    let setup = Config::load(file.path(), &[]).unwrap().build().unwrap();
    assert_says(&setup.notices[0], &["title", "Windows-1252"]);
}

#[test]
fn a_fixed_step_too_long_for_the_expected_flow_earns_a_warning() {
    let warned = |overrides: &[&str]| {
        let overrides: Vec<String> = overrides.iter().map(|&text| text.into()).collect();
        warnings(&Config::load("demo", &overrides).unwrap().build().unwrap()).concat()
    };
    // The demo's automatic step falls to about seven hours once its jet has formed.
    assert_eq!(warned(&["time.step=1 hour"]), "");
    assert_says(&warned(&["time.step=12 hours"]), &["time.step", "the wind is likely to drive"]);
    assert_eq!(warned(&["time.step=12 hours", "dynamics.advection=none"]), "");
    let fast = ["time.step=3 hours", "initial.psi=1e7 * sin(pi * x / lx) * sin(pi * y / ly)"];
    // 1e7 π / 3840e3 m/s.
    assert_says(&warned(&fast), &["initial.psi has currents of 8.2 m/s"]);
}

#[test]
fn a_title_stays_as_it_was_written() {
    for title in ["“Gyre” – 2\u{a0}km", "a \"b\" \\ c\nd", "2024", "[draft]"] {
        let config = parse(BASE, &[&format!("title={title}")]).unwrap();
        assert_eq!(parse(&config.resolved(), &[]).unwrap().title, title);
    }
}

#[test]
fn overrides_take_toml_or_bare_text_and_show_as_changes() {
    let overrides = [
        "basin.nx = 32",
        "time.step=1 hour",
        "friction.walls.slip_length=1e5",
        "output.fields=u,v",
        "basin.rho0=1e3",
    ];
    let config = parse(BASE, &overrides).unwrap();
    let changes = config.changes_from(&parse(BASE, &[]).unwrap().resolved()).unwrap();
    let changes: Vec<String> =
        changes.iter().map(|c| format!("{}: {} to {}", c.key, c.old, c.new)).collect();
    let expected = [
        "basin.nx: 20 to 32",
        r#"friction.walls: "free_slip" to { slip_length = 100000 }"#,
        r#"time.step: "auto" to "1 hour""#,
        r#"output.fields: ["psi", "q", "transport"] to ["psi", "u", "v"]"#,
    ];
    assert_eq!(changes, expected);
}

#[test]
fn durations_are_read_and_shown_as_people_write_them() {
    let cases = [
        ("90", 90.0),
        ("1 hour", 3600.0),
        ("1.5H", 5400.0),
        ("0.7 d", 60_480.0),
        ("1e2 Years", 100.0 * YEAR),
    ];
    for (text, seconds) in cases {
        assert_eq!(parse_duration(text), Ok(seconds));
    }
    for text in ["", "days", "10 m", "nan", "inf s", "0 s", "1,5 days", "1e308 years"] {
        assert!(parse_duration(text).is_err(), "{text}");
    }
    let shown = [0.0, 1.0, 1441.0, DAY, 177.6 * DAY, 2.5 * YEAR].map(format_duration);
    assert_eq!(shown, ["0 s", "1 s", "24 min", "1 day", "178 days", "2.5 years"]);
}

#[test]
fn what_the_grid_cannot_resolve_earns_a_warning() {
    let warned = |overrides: &[&str]| warnings(&build(overrides)).concat();
    // (100 / 2e-11)^(1/3) m, and √(0.02 × 375) / 1e-4 m.
    assert_says(&warned(&["friction.viscosity=100"]), &["Munk boundary layer: it is 17.1 km"]);
    assert_says(&warned(&[]), &["deformation radius: it is 27.4 km, and a cell 50.0 km"]);
    assert_says(&warned(&["wind.tau_x=y * sin(t)"]), &["t is in seconds", "without friction"]);
    // 2 / (12000 × 8 / 50e3²) s.
    let long_step = ["friction.viscosity=12000", "time.step=15 hours"];
    assert_says(&warned(&long_step), &["time.step is beyond stability", "past 14.5 hours"]);
    assert_eq!(
        warned(&[
            "time.step=14 hours",
            "friction.viscosity=12000",
            "stratification.reduced_gravity=0.1"
        ]),
        ""
    );
}
