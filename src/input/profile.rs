//! A profile of N² from a NetCDF file or a table.

use super::dataset::text_of;
use super::netcdf::layout::{self, Role};
use super::netcdf::packing::Packing;
use super::table::{self, Columns};
use super::{Dataset, FileField, Measure};
use super::{limits, text};

/// Pairs of depth (m) and N² (1/s²), from the top down.
pub(crate) fn profile(
    dataset: &Dataset,
    source: &FileField,
    notices: &mut Vec<String>,
) -> Result<Vec<(f64, f64)>, String> {
    source.check_steady()?;
    let Columns { mut samples, units } = match dataset.netcdf {
        Some(_) => netcdf_columns(dataset, source)?,
        None => table::read(
            &text::read(&dataset.path, limits::TABLE_BYTES)?.content,
            source.variable.as_deref(),
        )?,
    };
    // A table seldom states the units of N², so only a NetCDF file's silence earns a notice.
    let units = units.or_else(|| dataset.netcdf.is_none().then(|| "s-2".into()));
    let factor = Measure::FrequencySquared.field_factor(
        source.units.as_deref(),
        units.as_deref(),
        notices,
    )?;
    let count = samples.len();
    samples.retain(|sample| !sample.1.is_nan());
    if samples.len() < count {
        notices.push(format!(
            "has no value at {} of its depths; left them out",
            count - samples.len()
        ));
    }
    if samples.iter().any(|sample| sample.0 < 0.0) && samples.iter().any(|sample| sample.0 > 0.0) {
        return Err("has depths of both signs".into());
    }
    for (depth, value) in &mut samples {
        (*depth, *value) = (depth.abs(), source.transformed(*value * factor));
    }
    samples.sort_by(|a, b| a.0.total_cmp(&b.0));
    samples.dedup();
    match samples.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        Some(pair) => Err(format!("has two values at a depth of {} m", pair[0].0)),
        None if samples.len() < 2 => Err("needs values at two depths or more".into()),
        None => Ok(samples),
    }
}

fn netcdf_columns(dataset: &Dataset, source: &FileField) -> Result<Columns, String> {
    let variable = dataset.variable(source)?;
    let dimensions = layout::dimensions(dataset.file()?, &variable)?;
    let depths = match dimensions.as_slice() {
        [only] if matches!(only.role, None | Some(Role::Depth)) => only.metres()?,
        others => {
            let names: Vec<&str> = others.iter().map(|dimension| dimension.name.as_str()).collect();
            return Err(format!("must vary with depth alone, not along [{}]", names.join(", ")));
        }
    };
    let values = Packing::of(&variable).read(&variable, (..).into())?;
    Ok(Columns {
        samples: depths.into_iter().zip(values).collect(),
        units: text_of(&variable, "units"),
    })
}
