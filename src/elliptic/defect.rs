//! Measuring how far an approximation is from solving its equations.

use super::Wall;
use super::{Goal, Nodal, Operator};
use crate::grid::MARGIN;
use crate::grid::lines::{Doubles, Spot, padded, padded_mut};
use crate::parallel::bands::Split;
use crate::parallel::simd::{Lanes, vectorised};
use crate::parallel::{Band, Prefetch};
use fearless_simd::{Level, prelude::*};

/// Added to the scaled defect, so that what decays across quiet water never becomes subnormal.
const FLOOR: f32 = 1e-18;

/// A nearly constant u has a defect of round-off however small its source is, as when a flow has
/// died away. The reference never falls so low that this counts for more than the following.
const ROUND_OFF_RESIDUAL: f64 = 1e-9;

/// The sums kept for each row: defect², right-hand side², then u and the defect on each level.
pub(super) fn sums_per_row(levels: usize) -> usize {
    2 + 2 * levels
}

/// `A u − f`, apart from its values on wet nodes, which go straight to the multigrid.
#[derive(Clone, Debug)]
pub(crate) struct Defect {
    /// The root mean square over the water and the levels.
    pub norm: f64,
    /// The same of the right-hand side, plus that of Z applied to the target.
    pub reference: f64,
    /// What each level's mean still lacks; zero where the wall is given.
    pub deficit: Vec<f64>,
    /// Each island's defect. The mainland's is the one that conservation implies.
    pub(super) coasts: Vec<f64>,
}

impl Defect {
    /// The relative residual, with 0/0 = 0.
    pub fn relative(&self) -> f64 {
        if self.norm == 0.0 { 0.0 } else { self.norm / self.reference }
    }
}

/// The sums over every rank's wet nodes, and the horizontal fluxes into the islands.
pub(crate) struct Totals {
    pub(super) sums: Vec<f64>,
    pub(super) fluxes: Vec<f64>,
}

/// Where the defect of a band of rows is written.
pub(crate) struct DefectRows<'a> {
    pub(super) operator: &'a Operator,
    pub(super) level: Level,
    pub(super) scale: f64,
    pub(super) packed: Band<'a, Lanes>,
    pub(super) sums: Band<'a, f64>,
    /// Whether u and f have to come from memory.
    pub(super) is_cold: bool,
    /// One line's scaled defect, with a margin of 16 at each end.
    pub(super) line: Vec<Lanes>,
}

impl Split for DefectRows<'_> {
    fn split(self, row: usize) -> (Self, Self) {
        let Self { operator, level, scale, packed, sums, is_cold, .. } = self;
        let (south, north) = (packed, sums).split(row);
        let part = |(packed, sums)| Self {
            operator,
            level,
            scale,
            packed,
            sums,
            is_cold,
            line: Vec::new(),
        };
        (part(south), part(north))
    }
}

impl DefectRows<'_> {
    /// Records the defect of inner row `j`, given `u` on the rows `j − 1` to `j + 1`.
    pub fn record(&mut self, j: usize, u: [&[f64]; 3], f: &[f64]) {
        let (layout, operator) = (self.operator.domain.layout, self.operator);
        // Octets without water are skipped, and must read as zero.
        self.line.clear();
        self.line.resize(2 * layout.groups + 2, Lanes::default());
        let mut squares = [0.0; 2];
        for k in 0..layout.levels {
            let f = layout.line(f, k);
            let [u_sum, defect_sum, defect_squares, source_squares] = match (
                &operator.faces,
                self.is_cold,
            ) {
                (Some(_), _) => {
                    vectorised!(self.level, simd => self.measure::<_, true, true>(simd, (k, j), u, f))
                }
                (None, true) => {
                    vectorised!(self.level, simd => self.measure::<_, false, true>(simd, (k, j), u, f))
                }
                (None, false) => {
                    vectorised!(self.level, simd => self.measure::<_, false, false>(simd, (k, j), u, f))
                }
            };
            vectorised!(self.level, simd => self.pack(simd, (k, j)));
            let sums = self.sums.row_mut(j);
            (sums[2 + k], sums[2 + layout.levels + k]) = (u_sum, defect_sum);
            squares = [squares[0] + defect_squares, squares[1] + source_squares];
        }
        self.sums.row_mut(j)[..2].copy_from_slice(&squares);
    }

    /// Leaves one line's scaled defect in `self.line`. Returns the sums of u, the defect, its square
    /// and the square of f.
    #[inline(always)]
    fn measure<S: Simd, const FACES: bool, const COLD: bool>(
        &mut self,
        simd: S,
        (k, j): (usize, usize),
        u: [&[f64]; 3],
        f: &[f64],
    ) -> [f64; 4] {
        let (domain, scale) = (&self.operator.domain, self.scale);
        let (count, nz) = (domain.layout.octets(), domain.levels());
        let (line, source) = (self.operator.line::<FACES>(k, j, u), padded(f, count));
        let scaled = &mut bytemuck::cast_slice_mut(&mut self.line)[1..count + 3];
        let upcoming = Prefetch::after(self.packed.row(j), 1).skip(nz + k);
        let mut sums = [Doubles::<S>::splat(simd, 0.0); 4];
        domain.water::<1>(j).for_each(
            simd,
            count,
            #[inline(always)]
            |spot, [wet]| {
                if COLD {
                    line.fetch(spot, source);
                }
                upcoming.skip(spot.node / 16 * nz).fetch();
                let source = spot.here(source);
                let defect = wet.keep(line.apply(spot, source));
                sums = [
                    sums[0] + wet.keep(spot.here(line.here)),
                    sums[1] + defect,
                    defect.mul_add(defect, sums[2]),
                    source.mul_add(source, sums[3]),
                ];
                spot.store_narrow(scaled, defect * scale);
            },
        );
        [sums[0].reduce_sum(), sums[1].reduce_sum(), sums[2].reduce_sum(), sums[3].reduce_sum()]
    }

    /// Sorts that line into the multigrid's blocks.
    #[inline(always)]
    fn pack<S: Simd>(&mut self, simd: S, (k, j): (usize, usize)) {
        let (nz, wet) = (self.operator.domain.levels(), &self.operator.domain.outline(j).wet);
        let groups = self.packed.row_mut(j)[nz..].chunks_exact_mut(2 * nz);
        for ((blocks, [west, east]), &wet) in groups.zip(self.line[1..].as_chunks().0).zip(wet) {
            if wet != 0 {
                let (even, odd) = west.load(simd).deinterleave(east.load(simd));
                blocks[k].store(even + FLOOR);
                blocks[nz + k].store(odd + FLOOR);
            }
        }
    }
}

impl Operator {
    pub fn defect(&self, totals: Totals, u: &Nodal, goal: Goal) -> Defect {
        let (Totals { sums, fluxes: mut coasts }, Goal { source: f, target }) = (totals, goal);
        let (nz, weights) = (self.domain.levels(), &self.domain.coast_weights);
        let total = self.domain.grid.total_weight();

        self.add_island_stretching(u, &mut coasts);
        let (mut defect_squares, mut source_squares) = (sums[0], sums[1]);
        for n in nz..coasts.len() {
            coasts[n] -= f.coasts[n];
            defect_squares += coasts[n].powi(2) / weights[n / nz];
            source_squares += f.coasts[n].powi(2) / weights[n / nz];
        }
        let lacking = |k: usize| {
            let on_coasts: f64 =
                weights.iter().zip(u.coasts.chunks(nz)).map(|(w, u)| w * u[k]).sum();
            if self.wall == Wall::Given {
                0.0
            } else {
                target[k] - (sums[2 + k] + on_coasts) / total
            }
        };
        let deficit: Vec<f64> = (0..nz).map(lacking).collect();
        for k in 0..nz {
            let elsewhere = sums[2 + nz + k] + coasts.chunks(nz).skip(1).map(|c| c[k]).sum::<f64>();
            coasts[k] = -total * self.vertical.apply(k, |k| deficit[k]) - elsewhere;
        }
        let stretching: f64 = (0..nz).map(|k| self.vertical.apply(k, |k| target[k]).powi(2)).sum();
        let rms = |squares: f64| (squares / nz as f64).sqrt();
        let offset = target.iter().fold(0.0, |largest, value| value.abs().max(largest));
        let round_off = f64::EPSILON * offset * self.largest_diagonal;
        let reference =
            (rms(source_squares / total) + rms(stretching)).max(round_off / ROUND_OFF_RESIDUAL);
        Defect { norm: rms(defect_squares / total), reference, deficit, coasts }
    }

    /// `A u` as a right-hand side.
    pub fn apply(&self, u: &Nodal, product: &mut Nodal) {
        for j in self.domain.own.clone().filter(|&j| self.domain.is_inner(j)) {
            let row = product.field.rows.row_mut(j);
            vectorised!(Level::new(), simd => match self.faces {
                Some(_) => self.apply_row::<_, true>(simd, j, u.field.rows.around(j), row),
                None => self.apply_row::<_, false>(simd, j, u.field.rows.around(j), row),
            });
        }
        product.coasts = self.island_fluxes(u);
        self.domain.ranks.sum(&mut product.coasts);
        self.add_island_stretching(u, &mut product.coasts);
    }

    /// `A u` on the wet nodes of inner row `j`, and zero on the rest.
    #[inline(always)]
    fn apply_row<S: Simd, const FACES: bool>(
        &self,
        simd: S,
        j: usize,
        u: [&[f64]; 3],
        product: &mut [f64],
    ) {
        let layout = self.domain.layout;
        for k in 0..layout.levels {
            let (line, product) = (self.line::<FACES>(k, j, u), layout.line_mut(product, k));
            let values = padded_mut(product, layout.octets());
            for part in 0..layout.octets() * Spot::<S>::PARTS {
                let spot = Spot::new(simd, 0, part);
                spot.store(values, line.apply(spot, Doubles::<S>::splat(simd, 0.0)));
            }
            product[MARGIN + layout.nodes..].fill(0.0);
            self.domain.fill_coasts(j, product, |_| 0.0);
        }
    }
}
