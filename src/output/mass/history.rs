//! Each level's mass and volume at each of a file's times.

use crate::grid::Vertical;
use crate::output::error_size::{largest, relative};
use crate::output::file::stored::Stored;
use crate::output::stratification::{EQUIVALENT_PSI, REDUCED_GRAVITY};
use crate::output::{FileError, Precision};
use ndarray::Array2;

/// A run's mass and volume against time. Its arrays are indexed `[time, level]`.
pub(crate) struct MassHistory {
    pub days: Vec<f64>,
    pub depths: Vec<f64>,
    /// The area mean of ψ, ⟨ψ⟩, or where g′ varies the uniform ψ that gives the same volumes (m²/s).
    pub means: Array2<f64>,
    /// F, which ⟨ψ⟩ must equal.
    pub targets: Array2<f64>,
    /// The volume entrained since the start (m³).
    pub entrained: Array2<f64>,
    /// The largest size of ψ on any level, at each time.
    pub sizes: Vec<f64>,
    /// The precision of the values from which the means were taken.
    pub precision: Precision,
    /// The stretching operator, with every thickness set to 1 so that it gives changes of volume.
    vertical: Vertical,
    volume_per_stretching: f64,
}

impl MassHistory {
    /// Reads the means that the model recorded in `diagnostics.nc`.
    pub fn recorded(file: &Stored) -> Result<Self, FileError> {
        let mut history = Self::without_means(file)?;
        if history.days.is_empty() {
            return Err(file.error("it holds no records"));
        }
        history.means = history
            .by_level(file, if file.has(EQUIVALENT_PSI) { EQUIVALENT_PSI } else { "mean_psi" })?;
        history.sizes = history.by_level(file, "psi_scale")?.outer_iter().map(largest).collect();
        Ok(history)
    }

    /// Computes the mean of every ψ in `fields.nc`, which may hold none yet.
    pub fn recomputed(file: &Stored) -> Result<Self, FileError> {
        let mut history = Self::without_means(file)?;
        if file.is_single_precision("psi")? {
            history.precision = Precision::Single;
        }
        let area = file.values("area", &[])?;
        for record in 0..history.days.len() {
            let (mut size, mut fits_single) = (0.0_f64, true);
            for level in 0..history.depths.len() {
                let psi = file.values("psi", &[record, level])?;
                let (mean, level_size) = mean_and_size(&psi, &area);
                history.means[[record, level]] = mean;
                size = size.max(level_size);
                fits_single &= psi.iter().all(|&psi| f64::from(psi as f32) == psi);
            }
            // A run may have been resumed with a higher precision, so look for records whose values
            // are all of single precision. The initial state is left out, since it may be round
            // numbers.
            if fits_single && size > 0.0 && history.days[record] > 0.0 {
                history.precision = Precision::Single;
            }
            history.sizes.push(size);
        }
        // A tracer may have this name in a run whose stratification is uniform.
        if file.dimensions(REDUCED_GRAVITY).is_ok_and(|dimensions| dimensions.len() == 3) {
            history.weigh_by_gravity(file, &area)?;
        }
        Ok(history)
    }

    /// Turns the means of the file's ψ into the uniform ψ that gives the same volumes, by the
    /// file's maps of g′.
    fn weigh_by_gravity(&mut self, file: &Stored, area: &[f64]) -> Result<(), FileError> {
        let (levels, f0, coupling) =
            (self.depths.len(), file.value("f0")?, &self.vertical.coupling);
        let vertical = Vertical::uniform(file.values("thickness", &[])?, coupling.clone());
        let interfaces = (0..levels).take_while(|&k| coupling[k + 1] > 0.0);
        let gravities = interfaces.map(|k| file.values(REDUCED_GRAVITY, &[k]));
        let gravities = gravities.collect::<Result<Vec<_>, _>>()?;
        for (record, mut means) in self.means.outer_iter_mut().enumerate() {
            let psi = |k: usize| match k < levels {
                true => file.values("psi", &[record, k]),
                false => Ok(vec![0.0; area.len()]),
            };
            let mut jumps = vec![0.0; levels];
            for (k, gravity) in gravities.iter().enumerate() {
                let columns = psi(k)?.into_iter().zip(psi(k + 1)?).zip(gravity);
                let heights =
                    columns.map(|((upper, lower), gravity)| f0 * (lower - upper) / gravity);
                jumps[k] =
                    mean_and_size(&heights.collect::<Vec<_>>(), area).0 * f0 / coupling[k + 1];
            }
            let mass = vertical.mass(&means.to_vec(), &jumps);
            means.assign(&ndarray::aview1(&mass));
        }
        Ok(())
    }

    fn without_means(file: &Stored) -> Result<Self, FileError> {
        let (days, depths) = (file.days()?, file.values("z", &[])?);
        let mut coupling = file.values("coupling_above", &[])?;
        coupling.extend(file.values("coupling_below", &[])?.last());
        if coupling.len() != depths.len() + 1 {
            return Err(file.error("its levels are damaged"));
        }
        let zeros = Array2::zeros((days.len(), depths.len()));
        let mut history = Self {
            vertical: Vertical::uniform(vec![1.0; depths.len()], coupling),
            volume_per_stretching: -file.value("basin_area")? / file.value("f0")?,
            days,
            depths,
            means: zeros.clone(),
            targets: zeros.clone(),
            entrained: zeros,
            sizes: Vec::new(),
            precision: Precision::Double,
        };
        history.targets = history.by_level(file, "mass_target")?;
        history.entrained = history.by_level(file, "entrained_volume")?;
        Ok(history)
    }

    /// Returns one of the file's variables, indexed `[time, level]`.
    pub fn by_level(&self, file: &Stored, name: &str) -> Result<Array2<f64>, FileError> {
        let table = file.table(name, self.days.len())?;
        if table.ncols() != self.depths.len() {
            return Err(file.error(format!("its `{name}` is not by time and level")));
        }
        Ok(table)
    }

    pub fn entrains(&self) -> bool {
        self.entrained.iter().any(|&volume| volume != 0.0)
    }

    /// Returns the difference between ⟨ψ⟩ and F, relative to the size of ψ.
    pub fn mass_errors(&self) -> Array2<f64> {
        self.tabulate(|n, k| relative(self.means[[n, k]] - self.targets[[n, k]], self.sizes[n]))
    }

    /// Returns the volume that each level has gained since the first record, judged from ⟨ψ⟩ (m³).
    pub fn volume_gains(&self) -> Array2<f64> {
        let change = |n: usize, k: usize| self.means[[n, k]] - self.means[[0, k]];
        self.tabulate(|n, k| self.volume_per_stretching * self.vertical.apply(k, |k| change(n, k)))
    }

    /// Returns the volume that has been entrained since the first record (m³).
    pub fn entrained_gains(&self) -> Array2<f64> {
        self.tabulate(|n, k| self.entrained[[n, k]] - self.entrained[[0, k]])
    }

    /// Returns the volume that a level would gain if a ψ of this size displaced its interfaces
    /// everywhere (m³).
    pub fn displaced_volume(&self, level: usize, size: f64) -> f64 {
        let coupling = self.vertical.above(level) + self.vertical.below(level);
        self.volume_per_stretching.abs() * coupling * size
    }

    /// Returns the relative difference between the volume that was gained and the volume that was
    /// entrained. This check does not rely on F.
    pub fn volume_errors(&self) -> Array2<f64> {
        let grow = |so_far: &mut f64, &size: &f64| {
            *so_far = so_far.max(size);
            Some(*so_far)
        };
        let sizes_so_far: Vec<f64> = self.sizes.iter().scan(0.0, grow).collect();
        let unexplained = self.volume_gains() - self.entrained_gains();
        // A gain in volume is a difference between two times, and each interface's height is a
        // difference between two levels. So errors in ψ can add up fourfold.
        let reach = |n: usize, k: usize| 4.0 * self.displaced_volume(k, sizes_so_far[n]);
        self.tabulate(|n, k| relative(unexplained[[n, k]], reach(n, k)))
    }

    pub(super) fn tabulate(&self, value: impl Fn(usize, usize) -> f64) -> Array2<f64> {
        Array2::from_shape_fn(self.means.dim(), |(n, k)| value(n, k))
    }
}

/// Returns the area mean of one level and its largest absolute value, over the water.
fn mean_and_size(psi: &[f64], area: &[f64]) -> (f64, f64) {
    let (mut sum, mut total, mut size) = (0.0, 0.0, 0.0_f64);
    // Summing by blocks keeps round-off far below the bound on the largest grids.
    for (psi, area) in psi.chunks(4096).zip(area.chunks(4096)) {
        let water = || psi.iter().zip(area).filter(|&(_, &area)| area > 0.0);
        sum += water().map(|(psi, area)| psi * area).sum::<f64>();
        total += area.iter().sum::<f64>();
        size = water().fold(size, |size, (psi, _)| size.max(psi.abs()));
    }
    (sum / total, size)
}
