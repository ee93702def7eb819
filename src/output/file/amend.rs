//! Changes the layout of an existing file of records to the one that a resumed run needs.
//!
//! The NetCDF library would make room by moving the data within the file, and a kill or a full disk
//! would then leave it corrupt. So the header is rewritten in place only if it fits. Otherwise the
//! file is replaced by a complete copy.

use super::layout::{CHANGES, CONFIGURATION, FILL, Layout, TIME, TIME_BOUNDS, TITLE, Variable};
use super::prefill;
use super::writer::Writer;
use crate::output::io_error;
use crate::parallel::Ranks;
use netcdf::{AttributeValue, Extent, File, FileMut};
use std::io;
use std::path::Path;

/// The library's `NC_ENOTINDEFINE`.
const NOT_IN_DEFINE_MODE: i32 = -38;
/// An attribute that has no room for its usual padding is padded with this many bytes instead.
const LITTLE_ROOM: usize = 32;

/// Opens a file to append records. A variable that the layout adds has missing values in the
/// earlier records, and one that it no longer has gets missing values in the later ones.
pub(crate) fn open(path: &Path, layout: Layout) -> io::Result<FileMut> {
    let written: Vec<String> = layout.variables.iter().map(|one| one.name.clone()).collect();
    crate::netcdf_library::register_thread();
    let mut file = netcdf::append(path).map_err(io_error)?;
    if !(has_variables(&file, &layout) && rewrite_attributes(&mut file, &layout)?) {
        replace(path, &file, layout)?;
        drop(file);
        file = netcdf::append(path).map_err(io_error)?;
    }
    if file.variables().all(|variable| written.contains(&variable.name())) {
        prefill::turn_off(&mut file);
    }
    Ok(file)
}

fn dimension_names(variable: &netcdf::Variable) -> Vec<String> {
    variable.dimensions().iter().map(netcdf::Dimension::name).collect()
}

fn has_variables(file: &File, layout: &Layout) -> bool {
    layout.variables.iter().all(|wanted| {
        file.variable(&wanted.name).is_some_and(|found| {
            dimension_names(&found) == wanted.dimensions
                && found.vartype().size() >= wanted.kind.size()
        })
    })
}

/// Updates in place the attributes that record the settings. Returns false if they do not fit, so
/// that the file must be copied.
fn rewrite_attributes(file: &mut FileMut, layout: &Layout) -> io::Result<bool> {
    let is_changed = layout.attributes.iter().any(|(name, value)| {
        name == CHANGES && matches!(value, AttributeValue::Str(text) if !text.starts_with('\0'))
    });
    for (name, value) in &layout.attributes {
        let AttributeValue::Str(padded) = value else { continue };
        let text = padded.trim_end_matches('\0');
        let found = file.attribute(name).and_then(|found| found.value().ok());
        let found = found.and_then(|found| String::try_from(found).ok()).unwrap_or_default();
        if ![TITLE, CONFIGURATION, CHANGES].contains(&name.as_str()) || found == text {
            continue;
        }
        let lengths = [padded.len(), padded.len().min(text.len() + LITTLE_ROOM), text.len()];
        let fits = put_first_that_fits(file, name, lengths.map(|length| &padded[..length]))?;
        // If only the duration has changed, the old text stays. Updating it is not worth the room
        // on disk that a copy takes.
        if !fits && is_changed {
            return Ok(false);
        }
    }
    Ok(true)
}

fn put_first_that_fits(file: &mut FileMut, name: &str, texts: [&str; 3]) -> io::Result<bool> {
    for text in texts {
        // Outside define mode the library refuses to let an attribute grow, so no data moves.
        match file.add_attribute(name, text).map(drop) {
            Ok(()) => return Ok(true),
            Err(netcdf::Error::Netcdf(NOT_IN_DEFINE_MODE)) => {}
            Err(error) => return Err(io_error(error)),
        }
    }
    Ok(false)
}

/// Replaces the file at `path` by a copy of `old` that has the new layout.
fn replace(path: &Path, old: &File, mut layout: Layout) -> io::Result<()> {
    keep_the_rest(old, &mut layout).map_err(io_error)?;
    let records = old.dimension_len(TIME).unwrap_or(0);
    let mut by_record = Vec::new();
    for variable in layout.variables.iter().filter(|variable| variable.is_record()) {
        let shape: Vec<usize> = variable.dimensions[1..].iter().map(|d| layout.length(d)).collect();
        by_record.push((variable.name.clone(), shape));
    }
    let mut copy = Writer::create(path, &Ranks::default(), || layout);
    for record in 0..records {
        for (name, shape) in &by_record {
            // One map at a time, since a whole record may not fit in memory.
            let (levels, map) = shape.split_at(shape.len().saturating_sub(2));
            for level in ndarray::indices(levels) {
                let outer = [&[record], ndarray::Dimension::slice(&level)].concat();
                match read(old, name, &outer, map.iter().product()) {
                    Ok(values) => copy.put(name, &outer, &values),
                    Err(error) => copy.attempt(|_, _| Err(io_error(error))),
                }
            }
        }
    }
    copy.publish().map_err(|error| io::Error::other(format!("it needs a copy, but {error}")))
}

/// Returns the `count` values of a variable whose first indices are `outer`. If the file lacks the
/// variable, they are all missing values.
fn read(file: &File, name: &str, outer: &[usize], count: usize) -> netcdf::Result<Vec<f64>> {
    let Some(variable) = file.variable(name) else {
        if name != TIME_BOUNDS {
            return Ok(vec![FILL; count]);
        }
        // Older files have no time bounds for their diagnostics. Each record covers the time since
        // the one before.
        let time_of = |record: usize| read(file, TIME, &[record], 1);
        return Ok([time_of(outer[0].saturating_sub(1))?, time_of(outer[0])?].concat());
    };
    let mut extents: Vec<Extent> = outer.iter().map(|&index| index.into()).collect();
    extents.resize(variable.dimensions().len(), Extent::from(..));
    variable.get_values(extents)
}

/// Adds to the layout the attributes and variables that only the old file has. Variables that only
/// the layout has get a `_FillValue`, since their earlier records are missing.
fn keep_the_rest(old: &File, layout: &mut Layout) -> netcdf::Result<()> {
    for attribute in old.attributes() {
        if layout.attributes.iter().all(|(name, _)| name != attribute.name()) {
            layout.attributes.push((attribute.name().to_owned(), attribute.value()?));
        }
    }
    for variable in layout.variables.iter_mut().filter(|variable| variable.is_record()) {
        let is_masked = variable.attributes.iter().any(|(name, _)| name == "_FillValue");
        let has_gaps = |found: netcdf::Variable| found.attribute("_FillValue").is_some();
        if !is_masked
            && variable.name != TIME_BOUNDS
            && old.variable(&variable.name).is_none_or(has_gaps)
        {
            variable.attributes.push(("_FillValue".into(), FILL.into()));
        }
    }
    for found in old.variables() {
        if layout.variables.iter().all(|variable| variable.name != found.name()) {
            let variable = described(&found, layout)?;
            // The time must stay the last variable, because that is how an incomplete record is
            // detected.
            layout.variables.insert(layout.variables.len() - 1, variable);
        }
    }
    Ok(())
}

/// Returns the description of a stored variable, and adds to `layout` any dimension that it needs.
fn described(found: &netcdf::Variable, layout: &mut Layout) -> netcdf::Result<Variable> {
    let mut variable = Variable { kind: found.vartype(), ..Variable::bare(&found.name(), &[]) };
    for dimension in found.dimensions() {
        let mut name = dimension.name();
        // `output.axes` renames the horizontal dimensions, but not the variables along them.
        let along = layout.variables.iter().find(|variable| variable.name == name);
        if let Some([renamed]) = along.map(|variable| &variable.dimensions[..]) {
            name = renamed.clone();
        }
        if name != TIME {
            layout.dimension(&name, dimension.len());
        }
        variable.dimensions.push(name);
    }
    for attribute in found.attributes() {
        variable.attributes.push((attribute.name().to_owned(), attribute.value()?));
    }
    if !variable.is_record() {
        variable.values = found.get_values(..)?;
    }
    Ok(variable)
}
