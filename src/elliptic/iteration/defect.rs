//! Measuring how far an approximation is from solving its equations.

use super::packing::PackedLine;
use crate::elliptic::Wall;
use crate::elliptic::operator::Operator;
use crate::elliptic::operator::nodal::Nodal;
use crate::elliptic::operator::stencil::varying::{COUPLINGS, FACES, NONE};
use crate::grid::MARGIN;
use crate::grid::ahead::Ahead;
use crate::grid::vectors::VectorIndex;
use crate::parallel::Band;
use crate::parallel::bands::Split;
use crate::parallel::real::{Doubles, Real, Singles, Total, Vector};
use crate::parallel::simd::{Lanes, vectorised};
use fearless_simd::{Level, Simd};

/// Added to the scaled defect, so that what decays across quiet water never becomes subnormal.
pub(super) const FLOOR: f64 = 1e-18;

/// A nearly constant u has a defect of round-off however small its source is, as when a flow has
/// died away. The reference never falls so low that this counts for more than the following.
const ROUND_OFF_RESIDUAL: f64 = 1e-9;

/// The sums kept for each row: defect², right-hand side², then u and the defect on each level. Where
/// the couplings vary, the jump of u below each level follows, times its coupling's factor.
pub(crate) fn sums_per_row(operator: &Operator) -> usize {
    2 + operator.domain.levels() * if operator.varying() == COUPLINGS { 3 } else { 2 }
}

/// The equations that an approximation should satisfy.
#[derive(Clone, Copy)]
pub(crate) struct RightHandSide<'a> {
    pub source: &'a Nodal,
    /// F, or the given wall values.
    pub target: &'a [f64],
}

/// `A u − f`, apart from its values on wet nodes, which go straight to the multigrid.
#[derive(Clone, Debug)]
pub(crate) struct Defect {
    /// The root mean square over the water and the levels.
    pub norm: f64,
    /// The same of the right-hand side, plus that of Z applied to the target.
    pub reference: f64,
    /// What each level's mass still lacks; zero where the wall is given.
    pub deficit: Vec<f64>,
    /// Each island's defect. The mainland's is the one that conservation implies.
    pub(crate) coasts: Vec<f64>,
}

impl Defect {
    /// The relative residual, with 0/0 = 0.
    pub fn relative(&self) -> f64 {
        if self.norm == 0.0 { 0.0 } else { self.norm / self.reference }
    }
}

/// The sums over every rank's wet nodes, and the horizontal fluxes into the islands.
pub(crate) struct Totals {
    pub(crate) sums: Vec<f64>,
    pub(crate) fluxes: Vec<f64>,
}

/// Where the defect of a band of rows is written.
pub(crate) struct DefectRows<'a> {
    pub(crate) operator: &'a Operator,
    pub(crate) instructions: Level,
    pub(crate) scale: f64,
    pub(crate) packed: Band<'a, Lanes>,
    pub(crate) sums: Band<'a, f64>,
}

impl Split for DefectRows<'_> {
    fn split(self, row: usize) -> (Self, Self) {
        let Self { operator, instructions, scale, packed, sums } = self;
        let (south, north) = (packed, sums).split(row);
        let part = |(packed, sums)| Self { operator, instructions, scale, packed, sums };
        (part(south), part(north))
    }
}

impl DefectRows<'_> {
    /// Records the defect on level `k` of inner row `j`, given `u` on the rows `j − 1` to `j + 1`
    /// and that level's line of `f`. A row's levels are taken in order. Meanwhile it asks for the
    /// memory `ahead`, and for that which the next row will be packed into.
    pub fn record(
        &mut self,
        (k, j): (usize, usize),
        u: [&[f64]; 3],
        f: &[f64],
        ahead: Option<impl Ahead>,
    ) {
        let sums = match self.operator.varying() {
            FACES => {
                vectorised!(self.instructions, simd => self.measure::<_, FACES>(simd, (k, j), u, f, ahead))
            }
            COUPLINGS => {
                vectorised!(self.instructions, simd => self.measure::<_, COUPLINGS>(simd, (k, j), u, f, ahead))
            }
            _ => {
                vectorised!(self.instructions, simd => self.measure::<_, NONE>(simd, (k, j), u, f, ahead))
            }
        };
        self.keep_sums((k, j), sums);
    }

    /// Keeps one line's sums of u, of the defect, of its square and of the square of f.
    pub(super) fn keep_sums(&mut self, (k, j): (usize, usize), of_line: [f64; 4]) {
        let [u_sum, defect_sum, defect_squares, source_squares] = of_line;
        let (sums, levels) = (self.sums.row_mut(j), self.operator.domain.levels());
        if k == 0 {
            sums[..2].fill(0.0);
        }
        sums[0] += defect_squares;
        sums[1] += source_squares;
        (sums[2 + k], sums[2 + levels + k]) = (u_sum, defect_sum);
    }

    /// Amends the recorded defect of one vector of wet nodes, whose f has since gained `change`.
    #[inline(always)]
    pub fn add_to_source<S: Simd>(
        &mut self,
        (k, j): (usize, usize),
        at: VectorIndex<S>,
        change: Doubles<S>,
    ) {
        // Vectors are packed in pairs.
        let (layout, length) = (self.operator.domain.layout, VectorIndex::<S>::LEN);
        let (west, half) =
            (VectorIndex { lane: at.lane & !(2 * length - 1), ..at }, at.lane / length % 2);
        let mut pair = PackedLine::of(self.packed.row(j), layout, k).unpack(west);
        let before = pair[half].widen() * self.scale.recip();
        pair[half] = pair[half] - Singles::narrow(change * self.scale);
        PackedLine::of_mut(self.packed.row_mut(j), layout, k).pack(west, pair);

        let sums = self.sums.row_mut(j);
        let gain_of_squares = (change * before.scaled_plus(-2.0, change)).sum();
        sums[0] = (sums[0] + gain_of_squares).abs();
        sums[2 + layout.levels + k] -= change.sum();
    }

    /// Packs one line's scaled defect. Returns the sums of u, the defect, its square and the square
    /// of f.
    #[inline(always)]
    fn measure<S: Simd, const VARYING: u8>(
        &mut self,
        simd: S,
        (k, j): (usize, usize),
        u: [&[f64]; 3],
        f: &[f64],
        ahead: Option<impl Ahead>,
    ) -> [f64; 4] {
        let (domain, scale) = (&self.operator.domain, self.scale);
        let (layout, wet) = (domain.layout, &domain.outline(j).wet[..domain.layout.groups]);
        let (stencil, f) = (self.operator.stencil::<VARYING>((k, j), u), &f[..layout.stride]);
        let ahead = ahead.map(|ahead| (ahead, PackedLine::later(self.packed.row(j), layout, k, 1)));
        let mut packed = PackedLine::of_mut(self.packed.row_mut(j), layout, k);
        let [mut u_sum, mut defect_sum, mut defect_squares, mut source_squares, mut jumps] =
            [Total::zero(simd); 5];
        domain.stretch(j).fetching(ahead).for_each_wet_pair(
            (simd, wet),
            #[inline(always)]
            |west, wet| {
                let floor = west.constant::<f32>(FLOOR);
                let mut scaled = [floor; 2];
                west.and_next(
                    #[inline(always)]
                    |at, half| {
                        let source = at.load(f);
                        let defect = wet.keep(at, stencil.apply(at, source));
                        u_sum.add(wet.keep(at, at.load(stencil.here)));
                        if VARYING == COUPLINGS {
                            jumps.add(wet.keep(at, stencil.jump(at)));
                        }
                        defect_sum.add(defect);
                        defect_squares.add_squares(defect);
                        source_squares.add_squares(wet.keep(at, source));
                        scaled[half] = Singles::narrow(defect * scale) + floor;
                    },
                );
                packed.pack(west, scaled);
            },
        );
        if VARYING == COUPLINGS {
            self.sums.row_mut(j)[2 + 2 * layout.levels + k] = jumps.sum();
        }
        [u_sum.sum(), defect_sum.sum(), defect_squares.sum(), source_squares.sum()]
    }
}

impl Operator {
    pub fn defect(&self, totals: Totals, u: &Nodal, rhs: RightHandSide) -> Defect {
        let (Totals { sums, fluxes: mut coasts }, RightHandSide { source: f, target }) =
            (totals, rhs);
        let (nz, weights) = (self.domain.levels(), &self.domain.coast_weights);
        let total = self.domain.grid.total_weight();

        self.add_island_stretching(u, &mut coasts);
        let (mut defect_squares, mut source_squares) = (sums[0], sums[1]);
        for n in nz..coasts.len() {
            coasts[n] -= f.coasts[n];
            defect_squares += coasts[n].powi(2) / weights[n / nz];
            source_squares += f.coasts[n].powi(2) / weights[n / nz];
        }
        let mean = |k: usize| {
            let on_coasts: f64 =
                weights.iter().zip(u.coasts.chunks(nz)).map(|(w, u)| w * u[k]).sum();
            (sums[2 + k] + on_coasts) / total
        };
        let mass = self.mass_from_sums((0..nz).map(mean).collect(), &sums[2 + 2 * nz..], &u.coasts);
        let lacking = |k: usize| if self.wall == Wall::Given { 0.0 } else { target[k] - mass[k] };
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
            vectorised!(Level::new(), simd => match self.varying() {
                FACES => self.apply_row::<_, FACES>(simd, j, u.field.rows.around(j), row),
                COUPLINGS => self.apply_row::<_, COUPLINGS>(simd, j, u.field.rows.around(j), row),
                _ => self.apply_row::<_, NONE>(simd, j, u.field.rows.around(j), row),
            });
        }
        product.coasts = self.island_fluxes(u);
        self.domain.ranks.sum(&mut product.coasts);
        self.add_island_stretching(u, &mut product.coasts);
    }

    /// `A u` on the wet nodes of inner row `j`, and zero on the rest.
    #[inline(always)]
    fn apply_row<S: Simd, const VARYING: u8>(
        &self,
        simd: S,
        j: usize,
        u: [&[f64]; 3],
        product: &mut [f64],
    ) {
        let layout = self.domain.layout;
        for k in 0..layout.levels {
            let (stencil, product) =
                (self.stencil::<VARYING>((k, j), u), layout.line_mut(product, k));
            self.domain.stretch(j).for_each(
                simd,
                #[inline(always)]
                |at, _| {
                    at.store(product, stencil.apply(at, at.constant::<f64>(0.0)));
                },
            );
            self.domain.fill_coasts(j, product, |_| 0.0);
            // A product is summed along whole lines, so its halo in x stays empty.
            product[..MARGIN].fill(0.0);
            product[MARGIN + layout.nodes..].fill(0.0);
        }
    }
}
