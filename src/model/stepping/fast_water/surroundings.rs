//! The flow in and round the patches during a step, as Adams-Bashforth and the first guess have it.

use super::marks::Marks;
use super::patches::{Part, Patches, vector_bits};
use super::runge_kutta::LongStep;
use crate::grid::vectors::VectorIndex;
use crate::grid::{Field, GROUP, MARGIN, Variation};
use crate::model::equation::pass::Place;
use crate::parallel::Prefetch;
use crate::parallel::real::{Doubles, Float, Real, Vector};
use crate::parallel::simd::{Lanes, vectorised};
use fearless_simd::Simd;

/// The times within a step at which the flow is known, as indices into arrays of three.
pub(super) const START: usize = 0;
pub(super) const MIDDLE: usize = 1;
pub(super) const END: usize = 2;

/// How many vectors ahead the model's fields are fetched from memory.
const LEAD: usize = 6;

/// The memory of [`Surroundings`], which is kept from step to step.
#[derive(Default)]
pub(super) struct Memory([Vec<Lanes>; 10], Vec<Lanes>);

/// Compact arrays of the flow at the step's start, middle and end. As in a pass, ψ is taken
/// relative to the mainland's value U at the start, and q relative to Z·U.
pub(super) struct Surroundings<'a, T> {
    /// ψ, from the parabola that also gives the inversion its first guess.
    pub psi: [&'a [T]; 3],
    /// The part of the stretching Zψ that is due to ψ on the levels above and below.
    pub from_other_levels: [&'a [T]; 3],
    /// Where Z varies, the coefficient of −ψ in it. `from_other_levels` then also holds what Z·U
    /// has beyond its area mean.
    pub coupling: Option<&'a [T]>,
    /// q, from the Adams-Bashforth step.
    pub q: [&'a [T]; 3],
    /// 1 on the marked nodes, and 0 on the others.
    pub marked: &'a [T],
}

impl<'a, T: Float> Surroundings<'a, T> {
    /// Reads the model's fields, once the pass has stepped `q`.
    pub fn gather(
        step: &LongStep,
        q: &Field,
        (patches, marks): (&Patches, &Marks),
        memory: &'a mut Memory,
    ) -> Self {
        let mut arrays = memory.0.each_mut().map(|memory| patches.array::<T>(memory));
        let fields = Fields::<T>::of(step, q);
        let parts = arrays.each_mut().map(|array| patches.part(array));
        patches.share_out(parts, &|rows, mut parts| {
            let places = patches.held.on(&rows);
            vectorised!(step.instructions, simd => {
                for (n, &place) in places.iter().enumerate() {
                    if let Some(&later) = places.get(n + LEAD) {
                        fields.prefetch(later);
                    }
                    fields.copy(simd, place, marks, &mut parts);
                }
            });
        });
        let coupling = step.geometry.vertical.variation.as_ref().map(|variation| {
            let coupling = patches.array::<T>(&mut memory.1);
            let [_, _, _, start, middle, end, ..] = &mut arrays;
            let parts = [&mut **start, middle, end, coupling].map(|array| patches.part(array));
            patches.share_out(parts, &|rows, mut parts| {
                vectorised!(step.instructions, simd => for &place in patches.held.on(&rows) {
                    fields.vary_stretching(simd, place, (step, variation), &mut parts);
                });
            });
            &*coupling
        });
        let [p0, p1, p2, o0, o1, o2, q0, q1, q2, marked] = arrays.map(|array| &*array);
        Self {
            psi: [p0, p1, p2],
            from_other_levels: [o0, o1, o2],
            coupling,
            q: [q0, q1, q2],
            marked,
        }
    }
}

/// All the values of one of the model's fields, with the offset that the grid's first row would have.
#[derive(Clone, Copy)]
struct Values<'a, T> {
    values: &'a [T],
    skipped: usize,
}

impl<'a, T: Float> Values<'a, T> {
    fn of(field: &'a Field<T>) -> Self {
        let rows = field.rows.range();
        Self { skipped: rows.start * field.layout.width(), values: field.rows.rows(rows) }
    }

    #[inline(always)]
    fn load<S: Simd>(self, simd: S, offset: usize) -> T::Vector<S> {
        T::Vector::<S>::load(simd, &self.values[offset - self.skipped..])
    }

    #[inline(always)]
    fn prefetch(self, offset: usize) {
        Prefetch::at(self.values, offset.wrapping_sub(self.skipped)).fetch();
    }
}

/// The model's fields, with the weights that give their values within the step.
struct Fields<'a, T> {
    levels: usize,
    stride: usize,
    psi: Values<'a, f64>,
    /// The last two changes of ψ, newest first.
    changes: [Values<'a, T>; 2],
    /// The weights of those changes in ψ at the step's middle and at its end.
    change_weights: [[f64; 2]; 2],
    q_at_end: Values<'a, f64>,
    gain_of_q: Values<'a, T>,
    /// The tendencies at the start of this step and of the last.
    tendencies: [Values<'a, T>; 2],
    /// The difference of those tendencies, times this, is how far q at the step's middle lies from
    /// the mean of its values at the two ends.
    sag: f64,
    /// For each level: U, Z·U, and the coefficients in Z of the levels above and below.
    constants: Vec<[f64; 4]>,
}

impl<'a, T: Float> Fields<'a, T> {
    fn of(step: &'a LongStep, q: &'a Field) -> Self {
        let (vertical, wall, clock) = (&step.geometry.vertical, step.psi.wall(), step.clock);
        let constants = |k: usize| {
            [wall[k], vertical.apply(k, |k| wall[k]), vertical.above(k), vertical.below(k)]
        };
        Self {
            levels: q.layout.levels,
            stride: q.layout.stride,
            psi: Values::of(&step.psi.field),
            changes: step.changes.fields.each_ref().map(|field| Values::of(field.typed())),
            change_weights: [0.5, 1.0].map(|share| clock.weights(share * step.length).changes),
            q_at_end: Values::of(q),
            gain_of_q: Values::of(step.gain_of_q.typed()),
            tendencies: step.tendencies.map(|field| Values::of(field.typed())),
            sag: -step.length.powi(2) / (8.0 * clock.lengths[0]),
            constants: (0..q.layout.levels).map(constants).collect(),
        }
    }

    #[inline(always)]
    fn offset(&self, place: Place) -> usize {
        let (k, j) = place.line();
        (j * self.levels + k) * self.stride + MARGIN + place.column as usize
    }

    #[inline(always)]
    fn prefetch(&self, place: Place) {
        let (here, level) = (self.offset(place), place.level as usize);
        self.prefetch_psi(here);
        if level > 0 {
            self.prefetch_psi(here - self.stride);
        }
        if level + 1 < self.levels {
            self.prefetch_psi(here + self.stride);
        }
        self.q_at_end.prefetch(here);
        self.gain_of_q.prefetch(here);
        self.tendencies[0].prefetch(here);
        self.tendencies[1].prefetch(here);
    }

    #[inline(always)]
    fn prefetch_psi(&self, offset: usize) {
        self.psi.prefetch(offset);
        self.changes[0].prefetch(offset);
        self.changes[1].prefetch(offset);
    }

    /// ψ − U at the step's start, middle and end, for the vector at an offset on level `k`.
    #[inline(always)]
    fn psi<S: Simd>(&self, simd: S, k: usize, offset: usize) -> [T::Vector<S>; 3] {
        let psi = self.psi.load(simd, offset);
        let start = T::Vector::<S>::narrow(psi - psi.like(self.constants[k][0]));
        let (last, earlier) =
            (self.changes[0].load(simd, offset), self.changes[1].load(simd, offset));
        let [middle, end] = self.change_weights;
        [
            start,
            start + last.scaled_plus(middle[0], earlier * middle[1]),
            start + last.scaled_plus(end[0], earlier * end[1]),
        ]
    }

    /// Sets one vector of `from_other_levels` at its three times, and of `coupling`, where Z varies.
    #[inline(always)]
    fn vary_stretching<S: Simd>(
        &self,
        simd: S,
        place: Place,
        (step, variation): (&LongStep, &Variation),
        arrays: &mut [Part<T>; 4],
    ) {
        let ((k, j), here) = (place.line(), self.offset(place));
        let [_, q_at_wall, above, below] = self.constants[k];
        let first = MARGIN + place.column as usize;
        let above = Doubles::load(simd, &variation.line(k, j)[first..]) * above;
        let below = Doubles::load(simd, &variation.line(k + 1, j)[first..]) * below;
        let rises = step.geometry.vertical.rises(k, |k| self.constants[k][0]);
        let of_wall =
            above.scaled_plus(rises[0], below.scaled_plus(rises[1], below.like(-q_at_wall)));
        let of_wall = T::Vector::<S>::narrow(of_wall);
        let (above, below) = (T::Vector::<S>::narrow(above), T::Vector::<S>::narrow(below));

        let nothing = [of_wall.like(0.0); 3];
        let upper = if k > 0 { self.psi(simd, k - 1, here - self.stride) } else { nothing };
        let lower =
            if k + 1 < self.levels { self.psi(simd, k + 1, here + self.stride) } else { nothing };
        for time in [START, MIDDLE, END] {
            let from_other_levels =
                upper[time].times_plus(above, lower[time].times_plus(below, of_wall));
            from_other_levels.store(arrays[time].from(place.offset()));
        }
        (above + below).store(arrays[3].from(place.offset()));
    }

    /// Fills one vector of each of the arrays, which are in the order of [`Surroundings`].
    #[inline(always)]
    fn copy<S: Simd>(&self, simd: S, place: Place, marks: &Marks, arrays: &mut [Part<T>; 10]) {
        let ((k, j), here) = (place.line(), self.offset(place));
        let ([_, q_at_wall, above, below], psi) = (self.constants[k], self.psi(simd, k, here));
        let nothing = [psi[START].like(0.0); 3];
        let upper = if k > 0 { self.psi(simd, k - 1, here - self.stride) } else { nothing };
        let lower =
            if k + 1 < self.levels { self.psi(simd, k + 1, here + self.stride) } else { nothing };

        let (q_at_end, gain) = (self.q_at_end.load(simd, here), self.gain_of_q.load(simd, here));
        let at_end = T::Vector::<S>::narrow(q_at_end - q_at_end.like(q_at_wall));
        let trend = self.tendencies[0].load(simd, here) - self.tendencies[1].load(simd, here);
        let q =
            [at_end - gain, trend.scaled_plus(self.sag, gain.scaled_plus(-0.5, at_end)), at_end];

        for time in [START, MIDDLE, END] {
            let from_other_levels = upper[time].scaled_plus(above, lower[time] * below);
            psi[time].store(arrays[time].from(place.offset()));
            from_other_levels.store(arrays[3 + time].from(place.offset()));
            q[time].store(arrays[6 + time].from(place.offset()));
        }
        let first_bit = GROUP + place.column as usize;
        let marked = vector_bits(marks.marked.line(k, j), first_bit, VectorIndex::<S>::LEN);
        T::Vector::<S>::narrow(q_at_end.like(1.0).masked(marked))
            .store(arrays[9].from(place.offset()));
    }
}
