//! The rules between settings: what needs what, and what would have no effect.

use super::error::ConfigError;
use super::limits::{CELLS, RECORDS, STEPS};
use super::settings::SETTINGS;
use super::values::Values;
use super::{format_duration, stratification};
use crate::input::formula::Variable;

type Checked = Result<(), ConfigError>;

pub(super) fn check(values: &Values) -> Checked {
    basin(values)?;
    let levels = stratification::thickness(values)?.len();
    interfaces(values, levels)?;
    initial(values, levels)?;
    dynamics(values)?;
    schedules(values)
}

fn refuse_if(broken: bool, values: &Values, key: &str, message: impl AsRef<str>) -> Checked {
    if broken { Err(values.error(key, message.as_ref())) } else { Ok(()) }
}

fn basin(values: &Values) -> Checked {
    let on_globe = values.has("basin.lon") || values.has("basin.lat");
    for key in ["basin.lon", "basin.lat"] {
        let missing = on_globe && !values.has(key);
        refuse_if(missing, values, key, "is required: basin.lon and basin.lat go together")?;
    }
    for key in ["basin.lx", "basin.ly", "basin.f0", "basin.beta"] {
        let message = if on_globe {
            "follows from basin.lon and basin.lat; give those, or lx, ly, f0 and beta"
        } else {
            "is required, unless basin.lon and basin.lat are given"
        };
        refuse_if(values.has(key) == on_globe, values, key, message)?;
    }
    for key in SETTINGS.iter().map(|setting| setting.key) {
        let angles = [Variable::Lon, Variable::Lat];
        let lost = !on_globe && values.fields(key).iter().any(|field| field.uses(&angles));
        refuse_if(lost, values, key, "uses lon or lat, which need basin.lon and basin.lat")?;
    }
    let (nx, ny) = (values.number("basin.nx"), values.number("basin.ny"));
    let message = format!("{nx} by {ny} cells is past the limit of {CELLS} in one level");
    refuse_if(
        nx * ny > CELLS as f64,
        values,
        if ny > nx { "basin.ny" } else { "basin.nx" },
        message,
    )
}

fn interfaces(values: &Values, levels: usize) -> Checked {
    let key = "stratification.reduced_gravity";
    if values.has("stratification.n2") {
        refuse_if(values.has(key), values, key, "follows from stratification.n2; give only one")?;
    } else {
        let (given, needed) = (values.numbers(key).map_or(0, <[f64]>::len), levels - 1);
        let mut message = format!(
            "has {given} values, but the {levels} level(s) of stratification.thickness need \
             {needed}, one between each pair"
        );
        if given == levels {
            message += "; for a resting layer below the last, set stratification.abyss";
        } else if given == 0 {
            message += "; or give stratification.n2";
        }
        refuse_if(given != needed, values, key, message)?;
    }
    let abyss = values.has("stratification.abyss");
    let relief = values.fields("basin.topography").iter().any(|field| !field.is_zero());
    let message = "has no effect beneath the resting layer of stratification.abyss";
    refuse_if(abyss && relief, values, "basin.topography", message)?;

    let interfaces = levels - 1 + usize::from(abyss);
    let given = values.fields("mass.entrainment").len();
    let message =
        format!("has {given} FIELD(s), but needs one for each of {interfaces} interface(s)");
    let wrong = values.has("mass.entrainment") && given != interfaces;
    refuse_if(wrong, values, "mass.entrainment", message)?;
    let no_eta = interfaces == 0 && values.words("output.fields").contains(&"eta");
    refuse_if(no_eta, values, "output.fields", "\"eta\" needs an interface, and one level has none")
}

fn initial(values: &Values, levels: usize) -> Checked {
    let (psi, branch) = (values.has("initial.psi"), values.has("initial.from"));
    let given = values.fields("initial.psi").len();
    let message =
        format!("has {given} FIELDs, but needs one for each of {levels} level(s), or one for all");
    refuse_if(psi && given != 1 && given != levels, values, "initial.psi", message)?;
    refuse_if(
        psi && branch,
        values,
        "initial.psi",
        "has no effect beside initial.from; give only one",
    )?;
    let stray = values.has("initial.record") && !branch;
    refuse_if(stray, values, "initial.record", "has no effect without initial.from")
}

fn dynamics(values: &Values) -> Checked {
    // The wall's vorticity enters only lateral friction and the advection of vorticity.
    let lateral = values.number("friction.viscosity") + values.number("friction.biharmonic") > 0.0;
    let unfelt = !lateral && values.text("dynamics.advection") == Some("none");
    let grips = values.number("friction.walls").is_finite();
    let message = "has no effect without friction.viscosity, friction.biharmonic or advection";
    refuse_if(unfelt && grips, values, "friction.walls", message)?;
    let reachable = (1e-15..1.0).contains(&values.number("solver.tolerance"));
    refuse_if(!reachable, values, "solver.tolerance", "must be below 1, and at least 1e-15")
}

fn schedules(values: &Values) -> Checked {
    let duration = values.number("time.duration");
    let records = RECORDS as f64;
    for (key, limit, things) in [
        ("output.interval", records, "records"),
        ("output.diagnostics_interval", records, "records"),
        ("output.mean_interval", records, "records"),
        ("output.checkpoint_interval", records, "checkpoints"),
        ("time.step", STEPS, "steps"),
    ] {
        let Some(interval) = values.optional(key) else { continue };
        let message = format!(
            "{} makes {:.1e} {things} in a time.duration of {}, past the limit of {limit:e}",
            format_duration(interval),
            duration / interval,
            format_duration(duration),
        );
        refuse_if(duration / interval > limit, values, key, message)?;
    }
    Ok(())
}
