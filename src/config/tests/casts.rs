//! Casts as instruments, archives and spreadsheets give them. Each is the cast of `profiles.rs`.

use super::netcdf_file::{NetcdfFile, Written, write_variables};
use super::profiles::{BY_GSW, CAST, NO_GRAVITY, assert_close, stratified};
use super::*;

/// What gsw gives if the cast's temperatures are potential ones.
const IF_POTENTIAL: f64 = 0.013_494_43;
const SEAWATER: [&str; 2] = ["temperature", "salinity"];

/// A table whose rows follow a pattern, in which Z, P, T and S stand for the cast's values.
fn table(header: &str, pattern: &str) -> String {
    let row = |values: [f64; 4]| {
        let named = ["Z", "P", "T", "S"].into_iter().zip(values);
        named.fold(format!("\n{pattern}"), |row, (name, value)| {
            row.replace(name, &value.to_string())
        })
    };
    header.to_owned() + &CAST.map(row).concat()
}

/// Checks that a table gives exactly what a plain one does, and returns its notes.
#[track_caller]
fn notes_on(cast: &str) -> String {
    let setup = stratified(cast, &SEAWATER).unwrap_or_else(|why| panic!("{why}\n{cast}"));
    let plain = stratified(&table("depth,temperature,salinity", "Z,T,S"), &SEAWATER).unwrap();
    assert_close(&setup, plain.parameters.layers.reduced_gravity[0], 1e-5);
    setup.notices.join("\n")
}

#[track_caller]
fn assert_table_refused(cast: &str, phrases: &[&str]) {
    assert_says(&stratified(cast, &SEAWATER).err().unwrap_or_else(|| panic!("{cast}")), phrases);
}

#[test]
fn the_best_named_columns_are_used_and_noted_wherever_they_stand() {
    for (header, pattern) in [
        ("depth,temperature,salinity_flag,salinity", "Z,T,2,S"),
        ("t,depth,temperature,salinity", "S,Z,T,S"),
        ("t (s),s,z,T,psal", "S,T,Z,T,S"),
        ("depth_qc,depth_error,Depth,TempQC,temp_std,temp,salinityFlag,sal", "1,T,Z,1,S,T,1,S"),
        ("air temperature,bottom depth,height,depth_m,temp_2,Temperature,S", "S,Z,T,Z,S,T,S"),
        ("DEPTH,CTDPRS,REFTMP,CTDTMP,SALNTY,CTDSAL", "5000,P,S,T,T,S"),
        ("PRES,PRES_ADJUSTED,TEMP,TEMP_ADJUSTED,PSAL,PSAL_ADJUSTED", "Z,P,S,T,S,"),
    ] {
        notes_on(&table(header, pattern));
    }
    assert_says(
        &notes_on(&table("t,z,temp,salinity", "S,Z,T,S")),
        &["temperature in situ in its column \"temp\", against its column \"z\"", "kind = "],
    );
}

#[test]
fn doubt_about_a_column_is_refused_by_its_name() {
    for (header, pattern, cause) in [
        ("depth,temp_1,temp_2,salinity", "Z,T,T,S", "\"temp_1\" and \"temp_2\""),
        ("depth,depth,temperature,salinity", "Z,P,T,S", "two columns for the depth"),
        ("depth,temperature,salinity_flag", "Z,T,2", "where a salinity is needed"),
        ("depth,temperature,salinity", "Z,T,Se-3", "units = \"kg/kg\""),
        ("depth,temperature,salinity", "Z m,T,S", "\"0 m\" on line 2"),
        ("temperature,salinity", "T,S", "head one of them depth or pressure"),
        ("station,depth,temperature,salinity", "T,Z,T,S", "several casts"),
    ] {
        assert_table_refused(&table(header, pattern), &[cause]);
    }
    notes_on(&table("depth,temperature,salinity (kg/kg)", "Z,T,Se-3"));
}

#[test]
fn a_run_of_the_second_edition_keeps_the_column_and_the_values_that_it_took() {
    let file = Written(tempfile::NamedTempFile::new().unwrap().into_temp_path());
    std::fs::write(&file.0, "depth,n2_flag,N2\n0,2e-5,1e-5\n#REF!,5,5\n2000,2e-5,1e-5").unwrap();
    let n2 = format!("stratification.n2={{ file = '{}' }}", file.0.display());
    assert_close(&build(&[NO_GRAVITY, &n2, "input.edition=2"]), 0.02, 1e-12);
    assert_refused(&[NO_GRAVITY, &n2], &["\"#REF!\" on line 3"]);
}

#[test]
fn no_row_of_a_cast_is_dropped_without_a_word() {
    let with_row = |row: &str| {
        let cast = table("id,depth,temperature,salinity", "#Z,Z,T,S");
        cast.replace("\n#600", &format!("\n{row}\n#600"))
    };
    for row in ["# 9,450,5,30", "9,NaN,NaN,NaN", "9,,,", "recovered the CTD"] {
        assert_says(&notes_on(&with_row(row)), &["on line 5; left it out"]);
    }
    for row in ["9,#REF!,#REF!,35", "9,450,#DIV/0!,35", "9,lost,lost,lost", "9,Err:502,,"] {
        assert_table_refused(&with_row(row), &["on line 5"]);
    }
    let spaced = table("depth temperature salinity", "Z T S").replace("600 12 ", "600 ");
    assert_table_refused(&spaced, &["2 entries on line 5"]);
}

#[test]
fn markers_and_bad_flags_are_left_out_with_a_note() {
    let with_row = |header: &str, pattern: &str, row: &str| {
        table(header, pattern).replace("\n600", &format!("\n{row}\n600"))
    };
    for marker in ["-999", "-999.0000", "-9", "99.99", "9999", "-9.990e-29", "1e35", "-32767"] {
        let cast = with_row("z,T,S", "Z,T,S", &format!("450,{marker},{marker}"));
        assert_says(&notes_on(&cast), &["marker of missing data"]);
    }
    for row in ["450,,0", "-999,5,30", "99999,5,30"] {
        assert_says(&notes_on(&with_row("z,T,S", "Z,T,S", row)), &["marker of missing data"]);
    }
    notes_on(&with_row("# missing_value = -1\nz,T,S", "Z,T,S", "450,-1,-1"));
    for (header, pattern, row) in [
        ("z,T,T_qc,S,sal_flag", "Z,T,1,S,1", "450,5,4,30,3"),
        ("z,T,QF,S,QF", "Z,T,0,S,0", "450,5,8,30,4"),
        ("z,T,S,flag", "Z,T,S,0", "450,5,30,1"),
        ("z,T,S,quality", "Z,T,S,good", "450,5,30,Bad"),
        ("z,depth_flag,T,S", "Z,2,T,S", "450,4,5,30"),
    ] {
        assert_says(&notes_on(&with_row(header, pattern, row)), &["not good on line 5"]);
    }
    assert_table_refused(&with_row("z,T,S", "Z,T,S", "450,77,35"), &["77 °C at a depth of 450 m"]);
}

#[test]
fn a_whp_exchange_cast_and_a_sea_bird_one_give_the_plain_tables_profile() {
    let header = "CTD,20000101XXX\n# 12, 34, 56\nNUMBER_HEADERS = 2\nDEPTH = 5000\nCTDPRS,\
        CTDPRS_FLAG_W,CTDTMP,CTDTMP_FLAG_W,CTDSAL,CTDSAL_FLAG_W\nDBAR,,ITS-90,,PSS-78,";
    let exchange = table(header, "P,2,T,2,S,6") + "\n450,2,-999.0,9,30.0,4\n302.276,2,17,2,36.3,2";
    notes_on(&(exchange + "\nEND_DATA\n"));

    let header = "* Sea-Bird SBE 9 Data File:\n# nquan = 7\n\
        # name 0 = ptempC: Pressure Temperature [deg C]\n\
        # name 1 = t190C: Temperature, 2 [ITS-90, deg C]\n\
        # name 2 = depSM: Depth [salt water, m]\n\
        # name 3 = potemp090C: Potential Temperature [ITS-90, deg C]\n\
        # name 4 = t090C: Temperature [ITS-90, deg C]\n\
        # name 5 = sal00: Salinity, Practical [PSU]\n\
        # name 6 = flag:  0.000e+00\n# span 0 = 1, 2\n# bad_flag = -9.990e-29\n*END*\n\
        9 9 -0.3 9 15 0.1 0";
    let looped = table(header, " S  S  Z  S  T  S  0.000e+00").replace(
        "\n 35.6",
        "\n9 9 280 9 5 30 0\n9 9 450 9 5 30 -9.990e-29\n9 9 500 9 -9.990e-29 -9.990e-29 0\n 35.6",
    );
    assert_says(&notes_on(&(looped + "\n9 9 700 9 5 30 0")), &["t090C", "not from the way down"]);
}

/// The profile of a NetCDF file's two variables, with more `options` for each.
fn of_netcdf(file: &Written, names: [&str; 2], options: &str) -> Result<Setup, String> {
    let path = file.0.display();
    let sets = [0, 1].map(|n| {
        format!(
            "stratification.{}={{ file = '{path}', variable = '{}'{options} }}",
            SEAWATER[n], names[n]
        )
    });
    let config = parse(BASE, &[&ON_GLOBE[..], &[NO_GRAVITY, &sets[0], &sets[1]]].concat());
    config.and_then(|config| config.build()).map_err(|error| error.to_string())
}

#[test]
fn a_floats_profile_is_read_against_its_own_pressures_and_flags() {
    // The second profile is the cast, with a bad sample and some padding after it.
    let both = |column: usize, bad: f64| {
        let second = CAST.iter().map(|row| row[column]).chain([bad, 99_999.0]);
        [1.0; 9].into_iter().chain(second).collect::<Vec<_>>()
    };
    let described = |units: &str| vec![("units", units.into()), ("_FillValue", 99_999.0.into())];
    let flags = |bad: f64| (0..18).map(|n| if n == 16 { bad } else { 1.0 }).collect::<Vec<_>>();
    let mut salinity = described("psu");
    salinity.push(("ancillary_variables", "status".into()));
    let meanings = vec![
        ("standard_name", "status_flag".into()),
        ("flag_values", vec![1.0, 2.0].into()),
        ("flag_meanings", "good_data spike".into()),
    ];
    let along = &["N_PROF", "N_LEVELS"][..];
    let file = write_variables(
        &[("N_PROF", 2), ("N_LEVELS", 9)],
        &[
            ("PRES_ERROR", along, vec![2.4; 18], described("decibar")),
            ("PRES_ADJUSTED", along, vec![99_999.0; 18], described("decibar")),
            ("PRES", along, both(1, 450.0), described("decibar")),
            ("TEMP", along, both(2, 5.0), described("degree_Celsius")),
            ("TEMP_QC", along, flags(4.0), vec![]),
            ("PSAL", along, both(3, 30.0), salinity),
            ("status", along, flags(2.0), meanings),
        ],
    );
    let with = |options: &str| of_netcdf(&file, ["TEMP", "PSAL"], options);
    let select = advised(&with("").err().unwrap(), "select").replace('0', "1");
    let setup = with(&format!(", {select}")).unwrap();
    assert_close(&setup, BY_GSW, 3e-3);
    assert_says(&setup.notices.concat(), &["against its PRES", "flags that are not good"]);
    assert_says(&with(", mean = true").err().unwrap(), &["2 casts"]);
}

#[test]
fn one_cast_of_a_ragged_array_is_picked_and_never_mixed_with_another() {
    let after_two = |column: usize| [50.0, 40.0].into_iter().chain(CAST.map(|row| row[column]));
    let values = |name, column, units: &str| {
        (name, &["obs"][..], after_two(column).collect(), vec![("units", units.into())])
    };
    let counts = ("n", &["casts"][..], vec![2.0, 7.0], vec![("sample_dimension", "obs".into())]);
    let owners = [0.0; 2].into_iter().chain([1.0; 7]).collect();
    let owners = ("owner", &["obs"][..], owners, vec![("instance_dimension", "casts".into())]);
    for sorting in [counts, owners] {
        let variables = [values("z", 0, "m"), values("T", 2, "degC"), values("S", 3, "1"), sorting];
        let file = write_variables(&[("casts", 2), ("obs", 9)], &variables);
        assert_says(&of_netcdf(&file, ["T", "S"], "").err().unwrap(), &["select = { casts = 0 }"]);
        assert_close(
            &of_netcdf(&file, ["T", "S"], ", select = { casts = -1 }").unwrap(),
            BY_GSW,
            3e-3,
        );
    }
}

/// The cast as a column of an atlas whose temperature is `described`, and has `offset` added.
fn of_atlas(described: NetcdfFile, offset: f64, options: &str) -> Result<Setup, ConfigError> {
    let column = |file: NetcdfFile, column: usize, offset: f64| {
        let file = file.axis("depth", "m", CAST.map(|row| row[0]).to_vec());
        file.write(|at| CAST.iter().find(|row| row[0] == at[0]).unwrap()[column] + offset)
    };
    let files = [column(described, 2, offset), column(NetcdfFile::in_units("psu"), 3, 0.0)];
    let temperature = files[0].set("stratification.temperature", options);
    let salinity = files[1].set("stratification.salinity", "");
    parse(BASE, &[&ON_GLOBE[..], &[NO_GRAVITY, &temperature, &salinity]].concat())?.build()
}

#[test]
fn a_temperature_is_potential_if_any_of_its_names_or_the_user_says_so() {
    let generic = || NetcdfFile::in_units("degC").with("standard_name", "sea_water_temperature");
    let stated = of_atlas(generic(), 0.0, ", kind = 'potential'").unwrap();
    assert_close(&stated, IF_POTENTIAL, 3e-3);
    let potential = stated.parameters.layers.reduced_gravity[0];
    for long_name in ["Potential temperature", "temperature (potential)", "Pot. Temp.", "THETA"] {
        let setup = of_atlas(generic().with("long_name", long_name), 0.0, "").unwrap();
        assert_close(&setup, potential, 1e-12);
        assert_says(&setup.notices.concat(), &["potential temperature in its variable v"]);
    }
    let plain = of_atlas(generic(), 0.0, "").unwrap();
    assert!(plain.parameters.layers.reduced_gravity[0] > 1.002 * potential);
    assert_says(&plain.notices.concat(), &["temperature in situ", "kind = \"potential\""]);
    assert!(of_atlas(generic(), 0.0, ", kind = 'absolute'").is_err());
}

#[test]
fn a_valid_range_in_other_units_than_the_values_is_never_taken_for_land() {
    let en4 = NetcdfFile::in_units("K").with("valid_min", -5.0).with("valid_max", 45.0);
    let setup = of_atlas(en4, 273.15, "").unwrap();
    assert_close(&setup, BY_GSW, 3e-3);
    assert_says(&setup.notices.concat(), &["valid range in °C"]);
    let reversed = NetcdfFile::in_units("degC").with("valid_min", 270.0);
    assert_says(
        &of_atlas(reversed, 0.0, "").err().unwrap().to_string(),
        &["outside the valid range"],
    );
}

#[test]
fn a_density_that_rises_as_by_compression_draws_a_warning_in_a_shallow_sea_too() {
    let warnings = |label: &str, bottom: f64| {
        let cast = format!("depth,{label}\n0,1025\n2000,{bottom}");
        warnings_on(&stratified(&cast, &["density"]).unwrap(), "stratification.density")
    };
    assert_says(&warnings("density", 1036.0), &["looks like the density in situ"]);
    assert_eq!(warnings("density", 1027.0) + &warnings("potential density", 1036.0), "");
}
