//! The covariances of the flow over the span, from samples of it.
//!
//! A covariance is the mean of a product less the product of the means, and does not change if a
//! constant is taken from each factor. So the samples are departures from the state at the span's
//! start. Single precision is then enough for them, even where the mean flow dwarfs the eddies.

use crate::elliptic::Nodal;
use crate::grid::stencils::Around;
use crate::grid::vectors::{VectorIndex, around_node, cut};
use crate::grid::{AnyField, Field, Layout, MARGIN, Precision};
use crate::model::Model;
use crate::parallel::bands::for_each_band;
use crate::parallel::real::{Float, Real};
use crate::parallel::simd::vectorised;
use fearless_simd::Simd;
use ndarray::Array2;
use std::ops::Range;

/// The products on a level, in the order of [`on_level`], which checkpoints keep too.
#[derive(Clone, Copy)]
pub(super) enum OnLevel {
    Uu,
    Uv,
    Vv,
    Uq,
    Vq,
    /// |∇ψ|² as the model's energy counts it, along the edges, times the node's share of water.
    GradientSquared,
}

/// The products at an interface, in the order of [`on_interface`]. A jump is ψ below the interface
/// less ψ above it, and the velocity is the mean of the two levels'.
#[derive(Clone, Copy)]
pub(super) enum OnInterface {
    UJump,
    VJump,
    JumpSquared,
    /// J(ψ above, ψ below).
    Jacobian,
}

const PER_LEVEL: usize = OnLevel::GradientSquared as usize + 1;
const PER_INTERFACE: usize = OnInterface::Jacobian as usize + 1;

#[inline(always)]
fn on_level<R: Real>([u, v]: [R; 2], q: R, gradient_squared: R) -> [R; PER_LEVEL] {
    [u * u, u * v, v * v, u * q, v * q, gradient_squared]
}

#[inline(always)]
fn on_interface<R: Real>([above, below]: [[R; 2]; 2], jump: R, jacobian: R) -> [R; PER_INTERFACE] {
    let half_jump = jump * 0.5;
    [(above[0] + below[0]) * half_jump, (above[1] + below[1]) * half_jump, jump * jump, jacobian]
}

/// Half the square of ψ's rise along each edge, since every edge is shared by two nodes.
#[inline(always)]
fn half_squares<R: Real>(psi: Around<R>) -> [R; 4] {
    let [west, east, south, north] = psi.rises();
    [west * west * 0.5, east * east * 0.5, south * south * 0.5, north * north * 0.5]
}

/// The weighted sums of the samples, in the model's precision.
#[derive(Clone)]
pub(crate) struct Covariances {
    /// The sum of the weights (s).
    pub sampled_time: f64,
    /// The sums of the departures of ψ on each level, and then of q on each.
    pub departures: AnyField,
    /// The sums of the products on each level, then at each interface, and last of the top ψ².
    pub products: AnyField,
    /// The departures of the sample in hand.
    sample: AnyField,
    levels: usize,
    rows: Range<usize>,
}

impl Covariances {
    pub(super) fn new(model: &Model) -> Self {
        let (domain, parameters) = (&model.geometry.domain, &model.parameters);
        let (levels, interfaces) = (domain.levels(), parameters.layers.interfaces().len());
        let field = |halo: usize, maps: usize| {
            let layout = Layout { levels: maps, ..domain.layout };
            AnyField::new(domain.with_halo(halo), layout, parameters.precision())
        };
        Self {
            sampled_time: 0.0,
            departures: field(1, 2 * levels),
            products: field(0, PER_LEVEL * levels + PER_INTERFACE * interfaces + 1),
            sample: field(1, 2 * levels),
            levels,
            rows: model.rows(),
        }
    }

    pub(super) fn bytes(&mut self) -> usize {
        let fields = [&mut self.departures, &mut self.products, &mut self.sample];
        let size = |field: &mut AnyField| {
            let rows = field.untyped().held();
            field.untyped_mut().bytes_mut(rows).len()
        };
        fields.into_iter().map(size).sum()
    }

    /// Adds the model's flow with some `weight` (s), given ψ and q at the span's start.
    pub(super) fn add(&mut self, model: &Model, start: [&Nodal; 2], weight: f64) {
        self.sampled_time += weight;
        match model.parameters.precision() {
            Precision::Single => self.take_sample::<f32>(model, start, weight),
            Precision::Double => self.take_sample::<f64>(model, start, weight),
        }
        self.add_products(model, weight);
    }

    /// Takes the products of the means from the sums of products. No sample may follow.
    pub(super) fn remove_means(&mut self, model: &Model) {
        let sums = self.departures.untyped();
        for map in 0..sums.levels() {
            let mean = sums.level(map, sums.held()) / self.sampled_time;
            self.sample.untyped_mut().set_level(map, mean.view());
        }
        self.add_products(model, -self.sampled_time);
    }

    /// Returns the mean of a product on level `k`.
    pub(super) fn of_level(&self, product: OnLevel, k: usize) -> Array2<f64> {
        self.mean(PER_LEVEL * k + product as usize)
    }

    /// Returns the mean of a product at the interface below level `k`.
    pub(super) fn of_interface(&self, product: OnInterface, k: usize) -> Array2<f64> {
        self.mean(PER_LEVEL * self.levels + PER_INTERFACE * k + product as usize)
    }

    /// Returns the mean of the square of the top level's ψ.
    pub(super) fn of_top_psi(&self) -> Array2<f64> {
        self.mean(self.products.untyped().levels() - 1)
    }

    fn mean(&self, map: usize) -> Array2<f64> {
        self.products.untyped().level(map, self.rows.clone()) / self.sampled_time
    }

    fn take_sample<T: Float>(&mut self, model: &Model, start: [&Nodal; 2], weight: f64) {
        let (domain, levels) = (&model.geometry.domain, self.levels);
        let (now, layout) = ([&model.state.psi, &model.state.q], domain.layout);
        let (mut edges, held) = (domain.workload.thread_edges(), domain.with_halo(1));
        let last = edges.len() - 1;
        (edges[0], edges[last]) = (held.start, held.end);
        let bands = (self.sample.typed_mut::<T>().band(), self.departures.typed_mut::<T>().band());
        for_each_band(&edges, bands, &|rows, (mut sample, mut sums)| {
            for (j, map) in rows.flat_map(|j| (0..2 * levels).map(move |map| (j, map))) {
                let (quantity, k, length) = (map / levels, map % levels, layout.stride);
                let (now, start) =
                    (now[quantity].field.line(k, j), start[quantity].field.line(k, j));
                let sample = layout.line_mut(sample.row_mut(j), map);
                let sums = layout.line_mut(sums.row_mut(j), map);
                vectorised!(model.inverter.instructions.level, _simd => {
                    let (now, start, weight) = (&now[..length], &start[..length], weight);
                    let (sample, sums) = (&mut sample[..length], &mut sums[..length]);
                    for i in 0..length {
                        sample[i] = T::rounded(now[i] - start[i]);
                        sums[i] = T::rounded(sums[i].into() + weight * (now[i] - start[i]));
                    }
                });
            }
        });
    }

    fn add_products(&mut self, model: &Model, weight: f64) {
        match &mut self.products {
            AnyField::Single(sums) => add_products(model, self.sample.typed(), weight, sums),
            AnyField::Double(sums) => add_products(model, self.sample.typed(), weight, sums),
        }
    }
}

fn add_products<T: Float>(model: &Model, sample: &Field<T>, weight: f64, sums: &mut Field<T>) {
    let domain = &model.geometry.domain;
    let (levels, stride) = (domain.levels(), domain.layout.stride);
    for_each_band(&domain.workload.thread_edges(), sums.band(), &|rows, mut sums| {
        let (mut wet_weights, abyss) = (vec![T::default(); stride], vec![T::default(); stride]);
        for j in rows {
            wet_weights.fill(T::default());
            for run in domain.wet_runs(j) {
                wet_weights[MARGIN..][run].fill(T::rounded(weight));
            }
            let row = SampledRow { model, sample, j, weight, wet_weights: &wet_weights };
            let (of_levels, rest) = sums.row_mut(j).split_at_mut(PER_LEVEL * levels * stride);
            let (of_interfaces, of_top) = rest.split_at_mut(rest.len() - stride);
            for (k, sums) in of_levels.chunks_exact_mut(PER_LEVEL * stride).enumerate() {
                row.add_level(k, sums);
            }
            for (k, sums) in of_interfaces.chunks_exact_mut(PER_INTERFACE * stride).enumerate() {
                let below = if k + 1 < levels { row.psi(k + 1) } else { [&abyss[..]; 3] };
                row.add_interface([row.psi(k), below], sums);
            }
            for (sum, &psi) in of_top.iter_mut().zip(sample.line(0, j)) {
                *sum = T::rounded((*sum).into() + weight * psi.into() * psi.into());
            }
        }
    });
}

/// One row of a sample. The sums that its methods take have a line for each product.
struct SampledRow<'a, T> {
    model: &'a Model,
    sample: &'a Field<T>,
    j: usize,
    weight: f64,
    /// The weight on the wet nodes, and zero on the rest.
    wet_weights: &'a [T],
}

impl<T: Float> SampledRow<'_, T> {
    fn psi(&self, k: usize) -> [&[T]; 3] {
        self.model.geometry.domain.lines_around(self.sample, k, self.j)
    }

    fn add_level(&self, k: usize, sums: &mut [T]) {
        let (geometry, j) = (&self.model.geometry, self.j);
        let (domain, psi) = (&geometry.domain, self.psi(k));
        vectorised!(self.model.inverter.instructions.level, simd => {
            let (length, spacing) = (self.wet_weights.len(), domain.spacing);
            let (psi, q) = (cut(psi, length), &self.sample.line(domain.levels() + k, j)[..length]);
            let [per_dx2, per_dy2] = spacing.inverse_squares;
            domain.stretch(j).for_each(simd, #[inline(always)] |at, _| {
                let psi = at.around(psi);
                let [west, east, south, north] = half_squares(psi);
                let gradient_squared = (west + east).scaled_plus(per_dx2, (south + north) * per_dy2);
                self.add_in_water(at, on_level(psi.velocity(spacing), at.load(q), gradient_squared), sums);
            });
        });
        for node in &geometry.coastline.row(j).nodes {
            let psi = around_node(psi, node.column);
            let stretching =
                geometry.vertical.apply(k, |k| self.sample.at(k, j, node.column).into());
            let (q, gradient_squared) =
                (node.laplacian(psi) + stretching, node.over_edges(half_squares(psi)));
            self.add_on_coast(node.column, on_level(node.velocity(psi), q, gradient_squared), sums);
        }
    }

    fn add_interface(&self, [above, below]: [[&[T]; 3]; 2], sums: &mut [T]) {
        let (geometry, j) = (&self.model.geometry, self.j);
        vectorised!(self.model.inverter.instructions.level, simd => {
            let (length, spacing) = (self.wet_weights.len(), geometry.domain.spacing);
            let (above, below) = (cut(above, length), cut(below, length));
            geometry.domain.stretch(j).for_each(simd, #[inline(always)] |at, _| {
                let (above, below) = (at.around(above), at.around(below));
                let velocities = [above.velocity(spacing), below.velocity(spacing)];
                let products = on_interface(velocities, below.here - above.here, above.jacobian(below, spacing));
                self.add_in_water(at, products, sums);
            });
        });
        for node in &geometry.coastline.row(j).nodes {
            let (above, below) = (around_node(above, node.column), around_node(below, node.column));
            let velocities = [node.velocity(above), node.velocity(below)];
            let jacobian = self.model.operators().jacobian_on_coast((j, node), above, below);
            self.add_on_coast(
                node.column,
                on_interface(velocities, below.here - above.here, jacobian),
                sums,
            );
        }
    }

    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "an iterator may remain a call in a kernel")]
    fn add_in_water<S: Simd, const N: usize>(
        &self,
        at: VectorIndex<S>,
        products: [T::Vector<S>; N],
        sums: &mut [T],
    ) {
        let (length, weights) = (self.wet_weights.len(), at.load(self.wet_weights));
        for n in 0..N {
            let line = &mut sums[n * length..][..length];
            at.store(line, products[n].times_plus(weights, at.load(line)));
        }
    }

    fn add_on_coast<const N: usize>(&self, column: usize, products: [f64; N], sums: &mut [T]) {
        for (line, product) in sums.chunks_exact_mut(self.wet_weights.len()).zip(products) {
            let sum = &mut line[MARGIN + column];
            *sum = T::rounded((*sum).into() + self.weight * product);
        }
    }
}
