//! Defect correction: measure in double precision, cycle in single, add, and shift the means.

use super::Wall;
use super::defect::{Defect, DefectRows, Totals, sums_per_row};
use super::multigrid::{Multigrid, Schedule};
use super::{Nodal, Operator};
use crate::grid::lines::{Spot, padded_mut};
use crate::grid::{Domain, MARGIN};
use crate::parallel::bands::for_each_band;
use crate::parallel::simd::{Instructions, Lanes, unrolled, vectorised};
use crate::parallel::{Prefetch, Rows};
use fearless_simd::prelude::*;
use ndarray::{Array3, ArrayView3};

/// A method other than the multigrid, for basins without islands on one rank.
pub(crate) trait Corrector: Send + Sync {
    /// Returns e with `A e ≈ residual` on wet nodes, and ⟨e⟩ = `deficit` if the wall is constrained
    /// or e = 0 on the wall if it is given. The wall's nodes hold the wall's value.
    fn correct(&mut self, residual: ArrayView3<f64>, deficit: &[f64]) -> Array3<f64>;
}

/// The equations that an approximation should satisfy.
#[derive(Clone, Copy)]
pub(crate) struct Goal<'a> {
    pub source: &'a Nodal,
    /// F, or the given wall values.
    pub target: &'a [f64],
}

/// Improves approximations to `A u = f`, one cycle at a time.
pub(crate) struct Inverter {
    pub operator: Operator,
    pub multigrid: Multigrid,
    /// Takes the multigrid's place, if set.
    pub corrector: Option<Box<dyn Corrector>>,
    pub instructions: Instructions,
    /// The power of two that brings the defect to about 1 in single precision.
    pub scale: f64,
    sums: Rows<f64>,
}

impl Inverter {
    pub fn new(operator: Operator, schedule: Schedule) -> Self {
        let domain = &operator.domain;
        Self {
            multigrid: Multigrid::new(&operator, schedule),
            corrector: None,
            instructions: Instructions::best(),
            scale: 1.0,
            sums: Rows::new(domain.own.clone(), sums_per_row(domain.levels())),
            operator,
        }
    }

    /// For a caller that records the defect during a pass of its own, and then takes its
    /// [`total`](Self::total).
    pub fn defect_rows(&mut self) -> DefectRows<'_> {
        let (packed, sums) = (self.multigrid.finest_rhs(), self.sums.band());
        DefectRows {
            operator: &self.operator,
            level: self.instructions.level,
            scale: self.scale,
            packed,
            sums,
            is_cold: false,
            line: Vec::new(),
        }
    }

    /// Sums the recorded rows over all ranks. `extra` is summed in the same message, but for its
    /// first value, of which the largest is kept.
    pub fn total(&self, u: &Nodal, extra: &mut [f64]) -> Totals {
        let (sums, fluxes) = (self.row_totals(), self.operator.island_fluxes(u));
        let mut message = [&sums, &fluxes, &*extra].concat();
        let extras = sums.len() + fluxes.len();
        self.operator
            .domain
            .ranks
            .combine(&mut message, |n, a, b| if n == extras { a.max(b) } else { a + b });
        extra.copy_from_slice(&message[extras..]);
        Totals {
            sums: message[..sums.len()].to_vec(),
            fluxes: message[sums.len()..extras].to_vec(),
        }
    }

    fn row_totals(&self) -> Vec<f64> {
        let mut totals = vec![0.0; sums_per_row(self.operator.domain.levels())];
        for row in self.sums.rows(self.sums.range()).chunks(totals.len()) {
            totals.iter_mut().zip(row).for_each(|(total, sum)| *total += sum);
        }
        totals
    }

    /// Measures the defect of `u`, ready for [`improve`](Self::improve).
    pub fn measure(&mut self, u: &Nodal, goal: Goal) -> Defect {
        self.record(u, goal.source);
        self.operator.defect(self.total(u, &mut []), u, goal)
    }

    fn record(&mut self, u: &Nodal, source: &Nodal) {
        let domain = self.operator.domain.clone();
        let defect = DefectRows { is_cold: true, ..self.defect_rows() };
        for_each_band(&domain.workload.thread_edges(), defect, &|rows, mut defect| {
            for j in rows.filter(|&j| domain.is_inner(j)) {
                defect.record(j, u.field.rows.around(j), source.field.rows.row(j));
            }
        });
    }

    /// Runs one cycle on the defect just measured, and then shifts each level to its exact mean.
    /// Returns the shifts.
    pub fn improve(&mut self, u: &mut Nodal, source: &Nodal, defect: &Defect) -> Vec<f64> {
        if self.corrector.is_some() {
            return self.improve_by_corrector(u, source, defect);
        }
        let unit = self.multigrid.unit();
        let size =
            defect.deficit.iter().fold(defect.norm, |size, lack| size.max(lack.abs() * unit));
        if size < f64::MIN_POSITIVE {
            u.fill_coasts(&self.operator.domain);
            return vec![0.0; defect.deficit.len()];
        }
        let fitting = 2f64.powi(-size.log2().round() as i32);
        if !(1e-9..1e9).contains(&(size * self.scale)) {
            self.scale = fitting;
            self.record(u, source);
        }
        let scaled =
            |values: &[f64], by: f64| values.iter().map(|value| value * by).collect::<Vec<_>>();
        let (coasts, deficit) =
            (scaled(&defect.coasts, self.scale), scaled(&defect.deficit, self.scale * unit));
        let sums = self.multigrid.solve(self.instructions, &coasts, &deficit);
        let gain = 1.0 / (self.scale * unit);
        self.scale = fitting;
        let shifts = match self.operator.wall {
            Wall::Given => vec![0.0; deficit.len()],
            Wall::Constrained => {
                let means = self.correction_means(sums);
                defect.deficit.iter().zip(means).map(|(lack, mean)| lack - gain * mean).collect()
            }
        };
        self.add_correction(u, gain, &shifts);
        shifts
    }

    /// The correction's mean on each level, given this rank's sums over the wet nodes.
    fn correction_means(&self, mut means: Vec<f64>) -> Vec<f64> {
        let (domain, (_, coasts)) = (&self.operator.domain, self.multigrid.correction());
        let nz = domain.levels();
        domain.ranks.sum(&mut means);
        for (weight, column) in domain.coast_weights.iter().zip(coasts.chunks(nz)) {
            means
                .iter_mut()
                .zip(column)
                .for_each(|(sum, &value)| *sum += weight * f64::from(value));
        }
        means.iter().map(|sum| sum / domain.grid.total_weight()).collect()
    }

    fn add_correction(&self, u: &mut Nodal, gain: f64, shifts: &[f64]) {
        let (domain, level) = (&self.operator.domain, self.instructions.level);
        let (nz, (packed, coasts)) = (domain.levels(), self.multigrid.correction());
        for (n, value) in u.coasts.iter_mut().enumerate() {
            *value += f64::from(coasts[n]) * gain + shifts[n % nz];
        }
        // The overlap brings the nearest halo row up to date too, which the next defect reads.
        let (mut edges, rows) = (domain.workload.thread_edges(), domain.with_halo(1));
        let last = edges.len() - 1;
        (edges[0], edges[last]) = (rows.start, rows.end);
        for_each_band(&edges, u.field.rows.band(), &|rows, mut band| {
            // From the north, where the pass that made the guess ended and the cache still holds it.
            for j in rows.rev() {
                let update = Update { packed: packed.row(j), gain, shifts, coasts: &u.coasts };
                vectorised!(level, simd => update.apply(simd, domain, j, band.row_mut(j)));
            }
        });
    }

    fn improve_by_corrector(&mut self, u: &mut Nodal, source: &Nodal, defect: &Defect) -> Vec<f64> {
        let domain = &self.operator.domain;
        let mut product = Nodal::zeros(domain, 0);
        self.operator.apply(u, &mut product);
        let mut residual = product.field.view_mut(domain.own.clone());
        residual.zip_mut_with(&source.field.view(domain.own.clone()), |au, f| *au = f - *au);
        let corrector = self.corrector.as_mut().expect("the caller checked for a corrector");
        let correction = corrector.correct(residual.view(), &defect.deficit);
        let mut shifts = vec![0.0; domain.levels()];
        let mut values = u.field.view_mut(domain.own.clone());
        for (k, (mut level, change)) in
            values.outer_iter_mut().zip(correction.outer_iter()).enumerate()
        {
            let wall = change[[0, 0]];
            if self.operator.wall == Wall::Constrained {
                // Only wet nodes differ from the wall, and their weight is 1.
                let excess: f64 = change
                    .rows()
                    .into_iter()
                    .map(|row| row.fold(0.0, |sum, e| sum + (e - wall)))
                    .sum();
                shifts[k] = defect.deficit[k] - wall - excess / domain.grid.total_weight();
            }
            level.zip_mut_with(&change, |value, change| *value += change + shifts[k]);
            u.coasts[k] += wall + shifts[k];
        }
        shifts
    }
}

/// One row's correction.
struct Update<'a> {
    packed: &'a [Lanes],
    gain: f64,
    shifts: &'a [f64],
    coasts: &'a [f64],
}

impl Update<'_> {
    #[inline(always)]
    fn apply<S: Simd>(&self, simd: S, domain: &Domain, j: usize, row: &mut [f64]) {
        let (layout, nz) = (domain.layout, domain.levels());
        for (k, &shift) in self.shifts.iter().enumerate() {
            let line = layout.line_mut(row, k);
            let upcoming =
                [Prefetch::before(line, 2 * nz).skip(MARGIN / 8), Prefetch::before(self.packed, 2)];
            let (count, wet) = (layout.octets(), &domain.outline(j).wet);
            let values = padded_mut(line, count);
            for group in (0..layout.groups).filter(|&group| wet[group] != 0) {
                assert!(4 * group + 3 < count);
                (0..4).for_each(|part| upcoming[0].skip(4 * group + part).fetch());
                (1..=2).for_each(|half| upcoming[1].skip((2 * group + half) * nz + k).fetch());
                let [even, odd] = [1, 2].map(|half| &self.packed[(2 * group + half) * nz + k]);
                unrolled!(part in 0..Spot::<S>::PARTS => {
                    let (west, east) = even.part(simd, part).interleave(odd.part(simd, part));
                    let ((a, b), (c, d)) = (west.widen(), east.widen());
                    unrolled!(n in 0..4 => {
                        let spot = Spot::new(simd, 4 * group, 4 * part + n);
                        let sum = spot.here(values) + [a, b, c, d][n].mul_add(self.gain, shift);
                        spot.store(values, sum);
                    });
                });
            }
            domain.fill_coasts(j, line, |coast| self.coasts[coast * nz + k]);
        }
    }
}
