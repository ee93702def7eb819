//! A FIELD that a program gives as an array on the model's own grid.
//!
//! It travels as a small NetCDF file, so that a run stores, hashes and finds it like any other input.

use super::reading::Summary;
use crate::Grid;
use crate::input::meaning::{Conversion, Description};
use crate::input::netcdf::packing::Packing;
use crate::input::{Measure, Points, Purpose, Reading};
use ndarray::{Array2, ArrayView2};

const VARIABLE: &str = "values";
/// The global attribute by which such a file is recognised.
const MARK: &str = "qgyre_array";

/// The file's bytes, which depend on the values alone.
pub(crate) fn encode(values: ArrayView2<f64>) -> Result<Vec<u8>, String> {
    if values.is_empty() {
        return Err("the array is empty".into());
    }
    let write = || -> Result<Vec<u8>, Box<dyn std::error::Error>> {
        let folder = tempfile::tempdir()?;
        let path = folder.path().join("array.nc");
        crate::netcdf_library::register_thread();
        let mut file = netcdf::create_with(&path, netcdf::Options::_64BIT_OFFSET)?;
        file.add_attribute(MARK, "in SI units, on the model's own grid")?;
        file.add_dimension("y", values.nrows())?;
        file.add_dimension("x", values.ncols())?;
        file.add_variable::<f64>(VARIABLE, &["y", "x"])?;
        file.enddef()?;
        let flat: Vec<f64> = values.iter().copied().collect();
        file.variable_mut(VARIABLE).ok_or("its variable is lost")?.put_values(&flat, ..)?;
        file.close()?;
        Ok(std::fs::read(path)?)
    };
    write().map_err(|cause| format!("the array cannot be written to TMPDIR: {cause}"))
}

/// Whether [`encode`] made the file.
pub(crate) fn is_array(reading: &Reading) -> bool {
    reading.dataset.netcdf.as_ref().is_some_and(|file| file.attribute(MARK).is_some())
}

/// The share of water in each cell, with NaN as land.
pub(crate) fn mask(reading: &mut Reading) -> Result<Array2<f64>, String> {
    let values =
        spread(reading, Measure::Mask.into(), (reading.plane.ny, reading.plane.nx), "cells")?;
    Ok(values.mapv_into(|value| if value.is_nan() { 0.0 } else { value }))
}

/// The values on the nodes, with zero on land that has none.
pub(crate) fn on_nodes(
    reading: &mut Reading,
    purpose: Purpose,
    grid: &Grid,
) -> Result<Array2<f64>, String> {
    let measure = purpose.measure;
    let mut values = spread(reading, purpose, grid.nodes(), "nodes")?;
    super::zero_undefined_land(&mut values, 0, grid).map_err(|node| {
        format!("is not finite in the water at {}", reading.plane.place(Points::Nodes, node))
    })?;
    let in_water = values.indexed_iter().filter(|&((j, i), _)| grid.area(j, i) > 0.0);
    let found = Summary::of(in_water.map(|(_, &value)| value));
    reading.remarks.warnings.extend(measure.doubt(&found));
    reading.remarks.range = Some(found.range(measure.own_units()));
    Ok(values)
}

/// The values in this `shape`, over which a single row or column is repeated.
///
/// A plain array is in SI units. One that came from a DataArray has that one's attributes, and is
/// converted as any file's variable is.
fn spread(
    reading: &mut Reading,
    purpose: Purpose,
    shape: (usize, usize),
    points: &str,
) -> Result<Array2<f64>, String> {
    let (dataset, options) = (reading.dataset.clone(), reading.options);
    let variable = dataset.variable(VARIABLE)?;
    let is_described = variable.attributes().next().is_some();
    let is_converted = options.transform().is_some() || options.units.is_some();
    if options.has_options_beyond_values() || is_converted && !is_described {
        return Err("is an array on the model's own grid, so its options have no effect".into());
    }
    let [rows, columns] = variable.dimensions() else { return Err("is damaged".into()) };
    let given = (rows.len(), columns.len());
    let values = if is_described {
        let values = Packing::of(&variable).read(&variable, (..).into())?;
        let (wanted, description) =
            ((purpose.measure, purpose.component), Description::of(&variable));
        let sample = || Ok(Summary::of(values.iter().copied()));
        let conversion = Conversion::of_map(reading, wanted, &description, &sample)?;
        values.into_iter().map(|value| conversion.apply(value)).collect()
    } else {
        variable.get_values(..).map_err(|cause| format!("is damaged: {cause}"))?
    };
    let values = Array2::from_shape_vec(given, values).map_err(|cause| cause.to_string())?;
    values.broadcast(shape).map(|values| values.to_owned()).ok_or_else(|| {
        format!("has shape {given:?}, where the grid's {points} need [y, x] = {shape:?}")
    })
}
