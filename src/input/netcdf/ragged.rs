//! CF's ragged arrays, in which the samples of many casts lie along one dimension.
//!
//! Either the casts lie end to end, and a variable with the attribute `sample_dimension` counts each
//! one's samples; or a variable with the attribute `instance_dimension` gives each sample's cast.

use super::Dataset;
use super::attributes::text_of;
use super::packing::Packing;
use crate::input::FileField;
use crate::input::field::file::key;
use crate::input::limits::RECORDS;
use netcdf::Variable;

/// The variable that sorts the samples along one dimension into casts.
struct Sorting<'a> {
    variable: Variable<'a>,
    /// The names of the dimensions of the samples and of the casts.
    samples: String,
    casts: String,
    /// Whether it counts each cast's samples, as against giving each sample's cast.
    is_count: bool,
}

fn sortings<'a>(dataset: &'a Dataset, path: &str) -> Vec<Sorting<'a>> {
    let sorting = |other: &str| {
        let variable = dataset.variable(other).ok()?;
        let [along] = variable.dimensions() else { return None };
        let (samples, casts, is_count) = match text_of(&variable, "sample_dimension") {
            Some(samples) => (samples, along.name(), true),
            None => (along.name(), text_of(&variable, "instance_dimension")?, false),
        };
        Some(Sorting { variable, samples, casts, is_count })
    };
    dataset.in_scope(path, None).into_iter().filter_map(sorting).collect()
}

/// The sorting of the variable at `path`, and how many samples that has in all.
fn sorting_of<'a>(dataset: &'a Dataset, path: &str) -> Option<(Sorting<'a>, usize)> {
    let variable = dataset.variable(path).ok()?;
    let [along] = variable.dimensions() else { return None };
    let found = sortings(dataset, path).into_iter().find(|it| it.samples == along.name())?;
    Some((found, along.len()))
}

/// Whether the variable at `path` is a ragged array.
pub(crate) fn holds_casts(dataset: &Dataset, path: &str) -> bool {
    sorting_of(dataset, path).is_some()
}

/// The dimensions of samples that belong to the same casts as the variable at `path`. The World
/// Ocean Database has one for each variable.
pub(crate) fn sample_dimensions(dataset: &Dataset, path: &str) -> Vec<String> {
    let casts = sorting_of(dataset, path).map(|(sorting, _)| sorting.casts);
    let alike = sortings(dataset, path).into_iter().filter(|it| Some(&it.casts) == casts.as_ref());
    alike.map(|sorting| sorting.samples).collect()
}

/// Returns the indices, in order, of the samples of the cast that the option `select` picks.
///
/// Fails if there are several casts and it picks none, or if the file's counts are damaged.
pub(crate) fn samples_of_cast(
    dataset: &Dataset,
    path: &str,
    options: &FileField,
) -> Result<Vec<usize>, String> {
    let (sorting, total) = sorting_of(dataset, path).ok_or("is not a ragged array")?;
    let Sorting { variable, casts, is_count, .. } = &sorting;
    if total.max(variable.len()) > RECORDS {
        return Err(format!("has {total} samples, past the limit of {RECORDS}"));
    }
    let numbers = Packing::of(variable).read(variable, (..).into())?;
    let highest = || numbers.iter().fold(0.0, |highest: f64, &cast| highest.max(cast)) as usize;
    let count = if *is_count { numbers.len() } else { highest().min(RECORDS) + 1 };
    let cast = match (&options.select[..], options.at.is_empty()) {
        ([], true) if count == 1 => 0,
        ([(name, index)], true)
            if name == casts && (-(count as i64)..count as i64).contains(index) =>
        {
            index.rem_euclid(count as i64) as usize
        }
        _ => return Err(pick_a_cast(casts, count)),
    };
    if !is_count {
        return Ok((0..total).filter(|&sample| numbers[sample] == cast as f64).collect());
    }
    // A cast that lacks this variable has a missing count, which counts as none.
    let length = |cast: usize| (numbers[cast] as usize).min(total + 1);
    let start: usize = (0..cast).map(length).sum();
    if start + length(cast) > total {
        return Err(format!("is damaged: {} counts more samples than it has", variable.name()));
    }
    Ok((start..start + length(cast)).collect())
}

/// The error for a variable that holds so many casts along a dimension.
pub(crate) fn pick_a_cast(dimension: &str, count: usize) -> String {
    format!(
        "holds {count} casts along {dimension}, each with its own depths; pick one, counted from 0, \
         as with select = {{ {} = 0 }}",
        key(dimension)
    )
}
