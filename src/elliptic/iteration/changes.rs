//! The recent past of a solution that is found again and again, from which the next is guessed.

use crate::elliptic::operator::nodal::Nodal;
use crate::grid::{AnyField, Domain, Precision};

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

    /// Starts a new solve from `u` plus the last two changes times `weights`.
    pub fn begin(&mut self, u: &mut Nodal, weights: [f64; 2]) {
        let guess = self.guess_on_coasts(weights);
        u.coasts.iter_mut().zip(&guess).for_each(|(value, change)| *value += change);
        self.coasts = [guess, std::mem::take(&mut self.coasts[0])];
        self.pending = Some(weights);
    }
}
