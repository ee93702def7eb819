//! The recent past of a solution that is found again and again, from which the next is guessed.

use crate::elliptic::operator::nodal::Nodal;
use crate::grid::{AnyField, Domain, Precision};
use crate::parallel::bands::for_each_band;
use crate::parallel::real::{Float, Real};
use crate::parallel::simd::vectorised;
use fearless_simd::Level;

/// Returns the first guess of ψ's next change, extrapolated from its last two.
#[inline(always)]
pub(crate) fn guessed_change<R: Real>(last: R, earlier: R, weights: [f64; 2]) -> R {
    last.scaled_plus(weights[0], earlier * weights[1])
}

/// How a solution changed from each solve to the next: its last two changes, newest first.
///
/// They are small beside the solution, so single precision serves.
#[derive(Clone)]
pub(crate) struct Changes {
    /// On every node, and on one row of halo.
    pub fields: [AnyField; 2],
    /// Indexed like [`Nodal::coasts`].
    pub coasts: [Vec<f64>; 2],
    /// The weights of a first guess that the wet nodes have yet to take. They take it together
    /// with the first correction, which saves a pass over memory.
    pub(crate) pending: Option<[f64; 2]>,
}

impl Changes {
    pub fn zeros(domain: &Domain, precision: Precision) -> Self {
        Self {
            fields: [(); 2].map(|()| AnyField::new(domain.with_halo(1), domain.layout, precision)),
            coasts: [(); 2].map(|()| vec![0.0; domain.grid.coast_count() * domain.levels()]),
            pending: None,
        }
    }

    pub fn clear(&mut self) {
        self.fields.iter_mut().for_each(|field| field.untyped_mut().clear());
        self.coasts.iter_mut().for_each(|coasts| coasts.fill(0.0));
        self.pending = None;
    }

    /// The guessed change on each coast: the last two changes times `weights`.
    pub fn guess_on_coasts(&self, weights: [f64; 2]) -> Vec<f64> {
        let [last, earlier] = &self.coasts;
        last.iter()
            .zip(earlier)
            .map(|(last, earlier)| weights[0] * last + weights[1] * earlier)
            .collect()
    }

    /// Makes the newest of these changes the sum of `other`'s two, each times its weight.
    pub fn set_to_blend(&mut self, other: &Self, weights: [f64; 2], on: (&Domain, Level)) {
        self.coasts[0] = other.guess_on_coasts(weights);
        match self.fields[0] {
            AnyField::Single(_) => self.blend_fields::<f32>(other, weights, on),
            AnyField::Double(_) => self.blend_fields::<f64>(other, weights, on),
        }
    }

    fn blend_fields<T: Float>(
        &mut self,
        other: &Self,
        weights: [f64; 2],
        (domain, instructions): (&Domain, Level),
    ) {
        let [last, earlier] = other.fields.each_ref().map(AnyField::typed::<T>);
        let (blend, coasts) = (self.fields[0].typed_mut::<T>(), &self.coasts[0]);
        let (mut edges, held) = (domain.workload.thread_edges(), blend.rows.range());
        let (count, levels) = (edges.len(), domain.levels());
        (edges[0], edges[count - 1]) = (held.start, held.end);
        for_each_band(&edges, blend.band(), &|rows, mut blend| {
            for (j, k) in rows.flat_map(|j| (0..levels).map(move |k| (j, k))) {
                let line = domain.layout.line_mut(blend.row_mut(j), k);
                let (last, earlier) = (last.line(k, j), earlier.line(k, j));
                vectorised!(instructions, simd => domain.stretch(j).for_each(simd, #[inline(always)] |at, _| {
                    at.store(line, guessed_change(at.load(last), at.load(earlier), weights));
                }));
                domain.fill_coasts(j, line, |coast| T::rounded(coasts[coast * levels + k]));
            }
        });
    }

    /// Starts a new solve from `u` plus the last two changes times `weights`.
    pub fn begin(&mut self, u: &mut Nodal, weights: [f64; 2]) {
        let guess = self.guess_on_coasts(weights);
        u.coasts.iter_mut().zip(&guess).for_each(|(value, change)| *value += change);
        self.coasts = [guess, std::mem::take(&mut self.coasts[0])];
        self.pending = Some(weights);
    }
}
