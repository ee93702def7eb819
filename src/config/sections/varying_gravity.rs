//! The keys of `[stratification]` that make the reduced gravities vary from place to place.

use super::Settings;
use super::stratification::{Stratification, column, doubtful_radius, profile};
use crate::config::build::field_reader::{FieldReader, Request};
use crate::config::error::{Checked, ConfigError, refuse_if};
use crate::config::values::coefficient::{Coefficient, Gravity};
use crate::config::values::types::ProfileField;
use crate::input::field::reading::{Summary, rounded};
use crate::input::{
    Atlas, Field, Level, Measure, Plane, Points, Purpose, Remarks, Sampling, values_at,
};
use crate::output::stratification::is_its_variable;
use crate::{Grid, Layers};
use ndarray::Array2;

const BETWEEN_LEVELS: &str = "stratification.reduced_gravity";
const LOCAL_CORIOLIS: &str = "stratification.local_coriolis";
/// The default of `stratification.smoothing` (m). It is several deformation radii, since the model's
/// equations are for a stratification that changes slowly.
const SMOOTHING: f64 = 200e3;

/// A key that describes the stratification, with what it measures and its FIELDs.
type Measurement<'a> = (&'static str, Measure, &'a [ProfileField]);

impl Stratification {
    pub(super) fn check_variation(&self, settings: &Settings) -> Checked {
        refuse_if(
            self.local_coriolis && self.interface_count() == 0,
            LOCAL_CORIOLIS,
            "has no effect, since one level over a solid bottom has no deformation radius",
        )?;
        refuse_if(
            self.local_coriolis && settings.basin.plane().beta == 0.0,
            LOCAL_CORIOLIS,
            "has no effect where basin.beta is zero",
        )?;
        refuse_if(
            self.smoothing.is_some() && !self.varying,
            "stratification.smoothing",
            "has no effect without stratification.varying",
        )?;
        let has_file =
            matches!(self.measurements()[..], [(.., [ProfileField(Field::File(_))]), ..]);
        refuse_if(
            self.varying && !(has_file && self.level_count() > 1),
            "stratification.varying",
            "needs two levels or more, and an atlas as the file of stratification.temperature, density or n2",
        )?;
        let taken = settings.tracers.keys().find(|name| self.may_vary() && is_its_variable(name));
        let key = format!("tracers.{}", taken.map_or("", String::as_str));
        refuse_if(
            taken.is_some(),
            &key,
            "has the name of a map of the stratification; choose another",
        )
    }

    /// Returns N², or density, or temperature and then salinity; or else nothing.
    fn measurements(&self) -> Vec<Measurement<'_>> {
        let n2 = self.n2.as_ref().map(std::slice::from_ref);
        let [density, temperature, salinity] = [&self.density, &self.temperature, &self.salinity]
            .map(|given| given.as_ref().map(|fields| &fields.0[..]));
        let all = [
            ("stratification.n2", Measure::FrequencySquared, n2),
            ("stratification.density", Measure::Density, density),
            ("stratification.temperature", Measure::Temperature, temperature),
            ("stratification.salinity", Measure::Salinity, salinity),
        ];
        all.into_iter().filter_map(|(key, measure, fields)| Some((key, measure, fields?))).collect()
    }

    /// Returns the g′ between each pair of levels, from every column of an atlas.
    fn read_atlas(
        &self,
        layers: &Layers,
        reader: &mut FieldReader,
        grid: &Grid,
    ) -> Result<Vec<Array2<f64>>, ConfigError> {
        let (config, measurements) = (reader.config, self.measurements());
        let smoothing = self.smoothing.map_or(SMOOTHING, |metres| metres.0);
        let (sampling, column) =
            (Sampling::new(&config.plane, grid, smoothing), column(layers, config));
        let mut atlases: Vec<Atlas> = Vec::new();
        for &(key, measure, fields) in &measurements {
            atlases.push(match fields {
                [ProfileField(Field::File(options))] => {
                    reader.read(key, options, &mut |reading| {
                        Atlas::read(reading, measure, (&sampling, &column))
                    })?
                }
                _ => {
                    Atlas::of_profile(&profile(reader, key, fields, measure, &column)?, &atlases[0])
                }
            });
        }
        let (key, mut remarks) = (measurements[0].0, Remarks::default());
        let maps = atlases[0].reduced_gravities(
            atlases.get(1),
            (&sampling, &column),
            &config.plane,
            &mut remarks,
        );
        let maps = maps.map_err(|why| config.error(key, why))?;
        for (map, depth) in maps.iter().zip(layers.interface_depths()) {
            let advice = "; the atlas is not stably stratified there, so widen stratification.smoothing or choose other levels";
            check_positive(map, depth, &config.plane, grid)
                .map_err(|why| config.error(key, why + advice))?;
        }
        let means: Vec<f64> = maps.iter().map(|map| in_water(map, grid).mean()).collect();
        let doubt = doubtful_radius(&Layers::new(&layers.thickness, &means), config.plane.f0);
        remarks.warnings.extend(doubt.filter(|_| config.is_ocean()));
        reader.take(key, "", remarks);
        Ok(maps)
    }

    fn may_vary(&self) -> bool {
        let mut given = self.reduced_gravity.iter().flatten().chain(&self.abyss);
        self.varying || self.local_coriolis || given.any(|gravity| gravity.number().is_none())
    }

    /// Completes the `layers` with whichever of their reduced gravities are not plain numbers. If
    /// those turn out to be the same throughout the water, the layers are uniform ones.
    pub(super) fn with_maps(
        &self,
        mut layers: Layers,
        reader: &mut FieldReader,
        grid: &Grid,
    ) -> Result<Layers, ConfigError> {
        if !self.may_vary() {
            return Ok(layers);
        }
        let uniform = |gravity| Array2::from_elem(grid.nodes(), gravity);
        let mut maps: Vec<_> = layers.interfaces().into_iter().map(uniform).collect();
        let (depths, count) = (layers.interface_depths(), layers.count() - 1);
        for (index, gravity) in self.reduced_gravity.iter().flatten().enumerate() {
            let level = Some(Level { index, count, depth: depths[index] });
            read_into(&mut maps[index], gravity, (BETWEEN_LEVELS, level), reader, grid)?;
        }
        if self.varying {
            maps.splice(..count, self.read_atlas(&layers, reader, grid)?);
        }
        if let Some(gravity) = &self.abyss {
            let level = Some(Level { index: count, count: count + 1, depth: depths[count] });
            read_into(&mut maps[count], gravity, ("stratification.abyss", level), reader, grid)?;
        }
        if self.local_coriolis {
            let factors = coriolis_factors(&reader.config.plane, grid)
                .map_err(|why| reader.config.error(LOCAL_CORIOLIS, why))?;
            maps.iter_mut().for_each(|map| *map *= &factors);
        }

        let ranges: Vec<Summary> = maps.iter().map(|map| in_water(map, grid)).collect();
        if ranges.iter().any(|range| range.most - range.least > 1e-12 * range.most) {
            return layers
                .with_maps(grid, &maps)
                .map_err(|why| reader.config.error(BETWEEN_LEVELS, why));
        }
        for (gravity, range) in
            layers.reduced_gravity.iter_mut().chain(&mut layers.abyss).zip(ranges)
        {
            *gravity = range.most;
        }
        Ok(layers)
    }
}

/// Sets `map` to a reduced gravity that is given as a FIELD. A number leaves it as it is.
fn read_into(
    map: &mut Array2<f64>,
    gravity: &Gravity,
    (key, level): (&str, Option<Level>),
    reader: &mut FieldReader,
    grid: &Grid,
) -> Result<(), ConfigError> {
    let Coefficient::Field(field) = gravity else { return Ok(()) };
    let purpose = Purpose { level, ..Measure::ReducedGravity.into() };
    let field = reader.on_nodes(&field.0, Request { key, purpose, grid, until: 0.0 })?;
    *map = values_at(&*field, 0.0, 0..grid.rows()).map_err(|why| reader.config.error(key, why))?;
    check_positive(map, level.map_or(0.0, |level| level.depth), &reader.config.plane, grid)
        .map_err(|why| reader.config.error(key, why))
}

/// Fails with the place unless the g′ of the interface at this `depth` is positive in all the water.
fn check_positive(map: &Array2<f64>, depth: f64, plane: &Plane, grid: &Grid) -> Result<(), String> {
    let in_water = map.indexed_iter().filter(|&((j, i), _)| grid.area(j, i) > 0.0);
    match in_water.min_by(|a, b| a.1.total_cmp(b.1)) {
        Some((node, &least)) if least <= 0.0 => Err(format!(
            "g′ must be positive, but on the interface at a depth of {depth:.0} m it falls to {} m/s² at {}",
            rounded(least),
            plane.place(Points::Nodes, node)
        )),
        _ => Ok(()),
    }
}

/// Returns (f0/f)² on each row of nodes, as one column. It fails if f reaches zero in the water.
fn coriolis_factors(plane: &Plane, grid: &Grid) -> Result<Array2<f64>, String> {
    let ratios: Vec<f64> = plane.coriolis().into_iter().map(|f| f / plane.f0).collect();
    for j in (0..grid.rows()).filter(|&j| ratios[j] < 1e-6) {
        if let Some(i) = (0..grid.columns()).find(|&i| grid.area(j, i) > 0.0) {
            return Err(format!(
                "needs a Coriolis parameter of one sign, but the water reaches the equator or beyond \
                 it at {}, and the deformation radius is infinite on the equator",
                plane.place(Points::Nodes, (j, i))
            ));
        }
    }
    Ok(Array2::from_shape_fn((grid.rows(), 1), |(j, _)| ratios[j].powi(-2)))
}

fn in_water(map: &Array2<f64>, grid: &Grid) -> Summary {
    let nodes = map.indexed_iter().filter(|&((j, i), _)| grid.area(j, i) > 0.0);
    Summary::of(nodes.map(|(_, &value)| value))
}
