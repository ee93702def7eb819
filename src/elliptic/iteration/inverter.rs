//! Defect correction: measure in double precision, cycle in single, add, and shift the means.

use super::changes::Changes;
use super::correction::{Correction, add_array};
use super::defect::{Defect, DefectRows, RightHandSide, Totals, sums_per_row};
use super::jumps::sums_and_jumps;
use crate::elliptic::Wall;
use crate::elliptic::multigrid::{GridTimes, Multigrid, Packing, Schedule};
use crate::elliptic::operator::Operator;
use crate::elliptic::operator::nodal::Nodal;
use crate::grid::AnyField;
use crate::grid::ahead::LaterLine;
use crate::parallel::Rows;
use crate::parallel::bands::for_each_band;
use crate::parallel::simd::{Instructions, Lanes};
use ndarray::{Array3, ArrayView3};

/// The most that a level's mean is ever left in error, as a share of its largest value.
const MEAN_ROUND_OFF: f64 = 1e-13;

/// A method other than the multigrid, for basins without islands on one rank.
pub(crate) trait Corrector: Send + Sync {
    /// Returns e with `A e ≈ residual` on wet nodes, and ⟨e⟩ = `deficit` if the wall is constrained
    /// or e = 0 on the wall if it is given. The wall's nodes hold the wall's value.
    fn correct(&mut self, residual: ArrayView3<f64>, deficit: &[f64]) -> Array3<f64>;
}

/// What finds the corrections.
enum Method {
    Multigrid(Multigrid),
    /// With somewhere for a measurement to leave the defect, which this method does not read.
    Other(Box<dyn Corrector>, Rows<Lanes>),
}

/// Improves approximations to `A u = f`, one cycle at a time.
pub(crate) struct Inverter {
    pub operator: Operator,
    method: Method,
    pub instructions: Instructions,
    /// The power of two that brings the defect to about 1 in single precision.
    pub scale: f64,
    /// Whether a mean may be left with an error of up to [`MEAN_ROUND_OFF`], which the next cycle removes.
    pub may_round: bool,
    sums: Rows<f64>,
}

impl Inverter {
    pub fn new(operator: Operator, schedule: Schedule) -> Self {
        Self::by(Method::Multigrid(Multigrid::new(&operator, schedule)), operator)
    }

    /// One that uses another method, and builds no multigrid.
    pub fn with_corrector(operator: Operator, corrector: Box<dyn Corrector>) -> Self {
        let domain = &operator.domain;
        let packed = Rows::new(domain.own.clone(), Packing::of(domain.layout).row_length());
        Self::by(Method::Other(corrector, packed), operator)
    }

    fn by(method: Method, operator: Operator) -> Self {
        let domain = &operator.domain;
        Self {
            method,
            instructions: Instructions::best(),
            scale: 1.0,
            may_round: false,
            sums: Rows::new(domain.own.clone(), sums_per_row(&operator)),
            operator,
        }
    }

    /// The multigrid, unless another method takes its place.
    pub fn multigrid(&mut self) -> Option<&mut Multigrid> {
        match &mut self.method {
            Method::Multigrid(multigrid) => Some(multigrid),
            Method::Other(..) => None,
        }
    }

    /// Has the next cycle start from the coarsest grid, if there is one.
    pub fn start_full(&mut self) {
        self.multigrid().into_iter().for_each(|multigrid| multigrid.start_full = true);
    }

    /// The time that each grid has taken since this was last called.
    pub fn take_grid_times(&mut self) -> Vec<GridTimes> {
        self.multigrid().map(Multigrid::take_times).unwrap_or_default()
    }

    /// For a caller that records the defect during a pass of its own, and then takes its
    /// [`total`](Self::total).
    pub fn defect_rows(&mut self) -> DefectRows<'_> {
        let packed = match &mut self.method {
            Method::Multigrid(multigrid) => multigrid.finest_rhs(),
            Method::Other(_, packed) => packed.band(),
        };
        let sums = self.sums.band();
        let (operator, instructions) = (&self.operator, self.instructions.level);
        DefectRows { operator, instructions, scale: self.scale, packed, sums }
    }

    /// Sums the recorded rows over all ranks, with this rank's `fluxes` into the islands. The
    /// caller's own `sums` and `maxima` are combined in the same message.
    pub fn total(&self, fluxes: &[f64], sums: &mut [f64], maxima: &mut [f64]) -> Totals {
        let rows = self.row_totals();
        let mut message = [&*maxima, sums, fluxes, &rows].concat();
        let fold = |n: usize, a: f64, b: f64| if n < maxima.len() { a.max(b) } else { a + b };
        self.operator.domain.ranks.combine(&mut message, fold);
        let (all_maxima, message) = message.split_at(maxima.len());
        let (all_sums, message) = message.split_at(sums.len());
        let (fluxes, rows) = message.split_at(fluxes.len());
        maxima.copy_from_slice(all_maxima);
        sums.copy_from_slice(all_sums);
        Totals { sums: rows.to_vec(), fluxes: fluxes.to_vec() }
    }

    fn row_totals(&self) -> Vec<f64> {
        let mut totals = vec![0.0; sums_per_row(&self.operator)];
        for row in self.sums.rows(self.sums.range()).chunks(totals.len()) {
            totals.iter_mut().zip(row).for_each(|(total, sum)| *total += sum);
        }
        totals
    }

    /// Measures the defect of `u`, ready for [`improve`](Self::improve).
    pub fn measure(&mut self, u: &Nodal, rhs: RightHandSide) -> Defect {
        self.record(u, rhs.source);
        let totals = self.total(&self.operator.island_fluxes(u), &mut [], &mut []);
        self.operator.defect(totals, u, rhs)
    }

    fn record(&mut self, u: &Nodal, source: &Nodal) {
        let domain = self.operator.domain.clone();
        for_each_band(&domain.workload.thread_edges(), self.defect_rows(), &|rows, mut defect| {
            for j in rows.filter(|&j| domain.is_inner(j)) {
                for k in 0..domain.levels() {
                    let (f, next_row) = (source.field.line(k, j), domain.levels() as isize);
                    let ahead =
                        [u.field.line(k, j + 1), f].map(|line| LaterLine::new(line, next_row));
                    defect.record((k, j), u.field.rows.around(j), f, Some(ahead));
                }
            }
        });
    }

    /// Runs one cycle on the defect just measured, and then shifts each level to its exact mass.
    /// Returns the shifts. Whatever is added to `u` is added to the newest of its `changes`.
    pub fn improve(
        &mut self,
        u: &mut Nodal,
        mut changes: Option<&mut Changes>,
        source: &Nodal,
        defect: &Defect,
    ) -> Vec<f64> {
        let Some(unit) = self.multigrid().map(|multigrid| multigrid.unit()) else {
            self.take_guess(u, changes.as_deref_mut());
            return self.improve_by_corrector(u, changes, source, defect);
        };
        let size =
            defect.deficit.iter().fold(defect.norm, |size, lack| size.max(lack.abs() * unit));
        if size < f64::MIN_POSITIVE {
            self.take_guess(u, changes);
            return vec![0.0; defect.deficit.len()];
        }
        let fitting = 2f64.powi(-size.log2().round() as i32);
        if !(1e-9..1e9).contains(&(size * self.scale)) {
            self.scale = fitting;
            self.take_guess(u, changes.as_deref_mut());
            self.record(u, source);
        }
        let scaled =
            |values: &[f64], by: f64| values.iter().map(|value| value * by).collect::<Vec<_>>();
        let (coasts, deficit) =
            (scaled(&defect.coasts, self.scale), scaled(&defect.deficit, self.scale * unit));
        let Method::Multigrid(multigrid) = &mut self.method else { unreachable!("it has a unit") };
        multigrid.solve(self.instructions, &coasts, &deficit);
        let gain = 1.0 / (self.scale * unit);
        self.scale = fitting;
        self.add_correction(u, changes, defect, gain)
    }

    /// Adds the cycle's result times `gain`, with the shifts that it needs. Returns those.
    fn add_correction(
        &self,
        u: &mut Nodal,
        mut changes: Option<&mut Changes>,
        defect: &Defect,
        gain: f64,
    ) -> Vec<f64> {
        let Method::Multigrid(multigrid) = &self.method else { unreachable!("it has cycled") };
        let (domain, instructions) = (&*self.operator.domain, self.instructions.level);
        let (packed, on_coasts) = multigrid.correction();
        let exact_shifts = |sums: Vec<f64>, jumps: Vec<f64>| -> Vec<f64> {
            let mass = correction_mass(&self.operator, sums, jumps, on_coasts);
            defect.deficit.iter().zip(mass).map(|(lack, mass)| lack - gain * mass).collect()
        };
        let is_constrained = self.operator.wall == Wall::Constrained;
        let variation = &self.operator.vertical.variation;
        // The cycle tracks only the correction's mean, which is not its mass if the couplings vary.
        let reckoned = multigrid.deficit().filter(|_| is_constrained && variation.is_none());
        let shifts = match (reckoned, variation) {
            (Some(deficit), _) => deficit.iter().map(|lack| lack * gain).collect(),
            _ if !is_constrained => vec![0.0; domain.levels()],
            (None, None) => exact_shifts(multigrid.sums(), Vec::new()),
            (None, Some(variation)) => {
                let (sums, jumps) = sums_and_jumps((domain, instructions), variation, packed);
                exact_shifts(sums, jumps)
            }
        };
        let whole = |(n, &value): (usize, &f32)| f64::from(value) * gain + shifts[n % shifts.len()];
        let coasts = on_coasts.iter().enumerate().map(whole).collect();
        let correction = Correction {
            domain,
            instructions,
            packed: Some(packed),
            gain,
            shifts: &shifts,
            coasts,
        };
        let sums = correction.add_to(u, changes.as_deref_mut());
        if reckoned.is_none() {
            return shifts;
        }
        // The reckoning spares a pass over the correction. Its error is small beside u in most steps.
        let exact = exact_shifts(sums, Vec::new());
        let rest: Vec<f64> = exact.iter().zip(&shifts).map(|(exact, made)| exact - made).collect();
        let is_small = |(k, rest): (usize, &f64)| u.reaches(domain, k, rest.abs() / MEAN_ROUND_OFF);
        if self.may_round && rest.iter().enumerate().all(is_small) {
            return shifts;
        }
        self.shift(u, changes, &rest);
        exact
    }

    /// Adds a constant to each level, together with any first guess that is pending.
    fn shift(&self, u: &mut Nodal, changes: Option<&mut Changes>, shifts: &[f64]) {
        let (domain, instructions) = (&*self.operator.domain, self.instructions.level);
        let coasts = shifts.repeat(domain.grid.coast_count());
        Correction { domain, instructions, packed: None, gain: 0.0, shifts, coasts }
            .add_to(u, changes);
    }

    /// Has the wet nodes take a first guess that is still pending, with no correction.
    fn take_guess(&self, u: &mut Nodal, changes: Option<&mut Changes>) {
        if changes.as_ref().is_some_and(|changes| changes.pending.is_some()) {
            self.shift(u, changes, &vec![0.0; self.operator.domain.levels()]);
        }
    }

    fn improve_by_corrector(
        &mut self,
        u: &mut Nodal,
        changes: Option<&mut Changes>,
        source: &Nodal,
        defect: &Defect,
    ) -> Vec<f64> {
        let domain = &self.operator.domain;
        let mut product = Nodal::zeros(domain, 0);
        self.operator.apply(u, &mut product);
        let mut residual = product.field.view_mut(domain.own.clone());
        residual.zip_mut_with(&source.field.view(domain.own.clone()), |au, f| *au = f - *au);
        let Method::Other(corrector, _) = &mut self.method else {
            unreachable!("the caller checked")
        };
        let correction = corrector.correct(residual.view(), &defect.deficit);
        let mut shifts = vec![0.0; domain.levels()];
        let mut on_wall = shifts.clone();
        for (k, change) in correction.outer_iter().enumerate() {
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
            on_wall[k] = wall + shifts[k];
            u.coasts[k] += on_wall[k];
        }
        add_array(&mut u.field, correction.view(), &shifts);
        if let Some(Changes { fields: [newest, _], coasts: [coasts, _], .. }) = changes {
            coasts.iter_mut().zip(on_wall).for_each(|(value, change)| *value += change);
            match newest {
                AnyField::Single(field) => add_array(field, correction.view(), &shifts),
                AnyField::Double(field) => add_array(field, correction.view(), &shifts),
            }
        }
        shifts
    }
}

/// Returns a correction's mass on each level, given its values on the coasts and this rank's sums
/// over the wet nodes. There are `jumps` only where the couplings vary.
fn correction_mass(
    operator: &Operator,
    sums: Vec<f64>,
    jumps: Vec<f64>,
    coasts: &[f32],
) -> Vec<f64> {
    let (domain, mut sums) = (&operator.domain, [sums, jumps].concat());
    domain.ranks.sum(&mut sums);
    let jumps = sums.split_off(domain.levels());
    let coasts: Vec<f64> = coasts.iter().map(|&value| value.into()).collect();
    for (weight, column) in domain.coast_weights.iter().zip(coasts.chunks(domain.levels())) {
        sums.iter_mut().zip(column).for_each(|(sum, value)| *sum += weight * value);
    }
    let means = sums.iter().map(|sum| sum / domain.grid.total_weight()).collect();
    operator.mass_from_sums(means, &jumps, &coasts)
}
