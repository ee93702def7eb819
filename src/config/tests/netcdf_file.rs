//! Writes small NetCDF files in any layout.

use ndarray::{ArrayD, Dimension};
use netcdf::{AttributeValue, Options};
use tempfile::TempPath;

type Attributes = Vec<(&'static str, AttributeValue)>;

#[derive(Default)]
pub struct NetcdfFile {
    axes: Vec<(&'static str, Vec<f64>, Attributes)>,
    attributes: Attributes,
    /// Further variables, each with its dimensions.
    others: Vec<(&'static str, Vec<&'static str>, Vec<f64>, Attributes)>,
    pub shorts: bool,
}

/// A file that lasts as long as this does.
pub struct Written(pub TempPath);

/// `count` values from `first`, `step` apart.
pub fn steps(first: f64, step: f64, count: u32) -> Vec<f64> {
    (0..count).map(|n| first + step * f64::from(n)).collect()
}

/// Writes a file with no coordinate variables. Each variable has its name, its dimensions, its
/// values and its attributes.
pub fn write_variables(
    dimensions: &[(&str, usize)],
    variables: &[(&str, &[&str], Vec<f64>, Attributes)],
) -> Written {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    crate::netcdf_library::register_thread();
    let mut file = netcdf::create_with(&path, Options::_64BIT_OFFSET).unwrap();
    for &(name, length) in dimensions {
        file.add_dimension(name, length).unwrap();
    }
    for (name, dimensions, _, attributes) in variables {
        let mut variable = file.add_variable::<f64>(name, dimensions).unwrap();
        for (name, value) in attributes {
            variable.put_attribute(name, value.clone()).unwrap();
        }
    }
    file.enddef().unwrap();
    for (name, _, values, _) in variables {
        file.variable_mut(name).unwrap().put_values(values, ..).unwrap();
    }
    Written(path)
}

impl NetcdfFile {
    pub fn in_units(units: &str) -> Self {
        Self::default().with("units", units)
    }

    pub fn axis(mut self, name: &'static str, units: &str, values: Vec<f64>) -> Self {
        self.axes.push((name, values, vec![("units", units.into())]));
        self
    }

    /// The nodes of the tests' basin, in km.
    pub fn on_nodes(self) -> Self {
        self.axis("y", "km", steps(0.0, 50.0, 11)).axis("x", "km", steps(0.0, 50.0, 21))
    }

    /// Gives the latest axis an attribute or, before any, the variable.
    pub fn with(mut self, name: &'static str, value: impl Into<AttributeValue>) -> Self {
        self.axes
            .last_mut()
            .map_or(&mut self.attributes, |axis| &mut axis.2)
            .push((name, value.into()));
        self
    }

    /// Adds a variable. The dimension `ends` has the length 2.
    pub fn beside(
        mut self,
        name: &'static str,
        dimensions: &[&'static str],
        values: Vec<f64>,
        attributes: Attributes,
    ) -> Self {
        self.others.push((name, dimensions.to_vec(), values, attributes));
        self
    }

    /// Writes the variable `v`, a function of the coordinates in the axes' order.
    pub fn write(&self, value: impl Fn(&[f64]) -> f64) -> Written {
        let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
        let mut file = netcdf::create_with(&path, Options::_64BIT_OFFSET).unwrap();
        let describe = |mut variable: netcdf::VariableMut, attributes: &Attributes| {
            for (name, value) in attributes {
                variable.put_attribute(name, value.clone()).unwrap();
            }
        };
        for (name, values, attributes) in &self.axes {
            file.add_dimension(name, values.len()).unwrap();
            describe(file.add_variable::<f32>(name, &[name]).unwrap(), attributes);
        }
        file.add_dimension("ends", 2).unwrap();
        for (name, dimensions, _, attributes) in &self.others {
            describe(file.add_variable::<f64>(name, dimensions).unwrap(), attributes);
        }
        let names: Vec<&str> = self.axes.iter().map(|axis| axis.0).collect();
        let variable = if self.shorts {
            file.add_variable::<i16>("v", &names)
        } else {
            file.add_variable::<f64>("v", &names)
        };
        describe(variable.unwrap(), &self.attributes);
        file.enddef().unwrap();
        let shape: Vec<usize> = self.axes.iter().map(|axis| axis.1.len()).collect();
        let data = ArrayD::from_shape_fn(shape, |index| {
            value(
                &index
                    .slice()
                    .iter()
                    .zip(&self.axes)
                    .map(|(&n, axis)| axis.1[n])
                    .collect::<Vec<_>>(),
            )
        });
        let axes = self.axes.iter().map(|axis| (axis.0, axis.1.as_slice()));
        for (name, values) in axes
            .chain(self.others.iter().map(|other| (other.0, other.2.as_slice())))
            .chain([("v", data.as_slice().unwrap())])
        {
            file.variable_mut(name).unwrap().put_values(values, ..).unwrap();
        }
        Written(path)
    }
}

impl Written {
    /// The override that gives `key` this file, with `options` such as `, repeat = true`.
    pub fn set(&self, key: &str, options: &str) -> String {
        format!("{key}={{ file = '{}', variable = 'v'{options} }}", self.0.display())
    }

    /// As the wind, with these options.
    pub fn with(&self, options: &str) -> String {
        self.set("wind.tau_x", &format!(", {options}"))
    }

    pub fn as_wind(&self) -> String {
        self.set("wind.tau_x", "")
    }
}
