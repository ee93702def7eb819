//! Evaluates any term along a row. This is the loop that every term's formula runs in.

use super::scattered::{Scattered, Target};
use crate::grid::ahead::LaterLine;
use crate::grid::vectors::Stretch;
use crate::grid::{CoastalNode, MARGIN};
use crate::model::equation::derivative::{Dual, TracedNode};
use crate::model::equation::{
    Account, CoastNode, EquationTerm, Force, Form, Node, Rates, Row, WetNodes,
};
use crate::model::{Forcing, Model, ModelError};
use crate::parallel::real::{Float, Real, Vector};
use crate::parallel::simd::vectorised;
use fearless_simd::{Level, Simd};
use std::sync::Arc;

/// The lines of ψ, q and the last tendency that will be read next, for prefetching.
pub(crate) type LaterState<T> = ([LaterLine<f64>; 2], LaterLine<T>);

/// A row of one level, with everything that is needed to evaluate a term along it.
#[derive(Clone, Copy)]
pub(crate) struct Walk<'a, T> {
    pub instructions: Level,
    pub row: Row<'a, T>,
    pub stretch: Stretch<'a, Option<LaterState<T>>>,
    /// Whether this is the line's first term, which overwrites what an earlier row left there.
    pub is_first_term: bool,
    /// 1 on the wet nodes, and 0 on the rest.
    pub wet: &'a [T],
    pub coastal_nodes: &'a [CoastalNode],
}

/// A term's totals over one row of one level.
#[derive(Clone, Copy, Default)]
pub(crate) struct RowTotals {
    /// Σ(ψ − U)·d(wq)/dt; times −ρ0·H·dx·dy, it is the rate of work.
    pub correlation: f64,
    /// The largest monitored value.
    pub largest: f64,
}

/// An [`EquationTerm`] as a trait object, so that terms of different types fit in one list. It is
/// called once for each row, so the dynamic call costs next to nothing.
pub(crate) trait AnyTerm: Send + Sync {
    /// Adds the term's formula to `line`, in single precision. On an island's coast, a source is
    /// added to the island's entry in `islands` instead, weighted by the node's water.
    fn add_single(&self, walk: &Walk<f32>, line: &mut [f32], islands: &mut [f64]) -> RowTotals;
    fn add_double(&self, walk: &Walk<f64>, line: &mut [f64], islands: &mut [f64]) -> RowTotals;
    /// Adds the formula to a compact array, on some scattered nodes.
    fn add_scattered_single(&self, flow: &Scattered<f32>, target: Target<f32>);
    fn add_scattered_double(&self, flow: &Scattered<f64>, target: Target<f64>);

    fn name(&self) -> &'static str;
    fn form(&self) -> Form;
    fn force(&self) -> Force;
    fn monitors(&self) -> Option<&'static str>;
    fn account(&self) -> Option<Account>;
    fn acts_on(&self, level: usize) -> bool;
    fn rates(&self, largest: f64) -> Rates;
    fn updated(&self, model: &Model) -> Result<Option<Arc<dyn AnyTerm>>, ModelError>;
    fn forcings(&self) -> Vec<&Arc<dyn Forcing>>;
    fn mass_flux(&self) -> Vec<f64>;
    fn traced<'a>(&self, at: TracedNode<'a>) -> Dual<'a>;
}

/// Wraps a term as a trait object, if it is switched on.
pub(crate) fn term(term: Option<impl EquationTerm>) -> Option<Arc<dyn AnyTerm>> {
    term.map(|term| Arc::new(Driven(term)) as _)
}

/// A precision in which terms can be evaluated.
pub(crate) trait Evaluated: Float {
    fn add(
        term: &dyn AnyTerm,
        walk: &Walk<Self>,
        line: &mut [Self],
        islands: &mut [f64],
    ) -> RowTotals;

    fn add_scattered(term: &dyn AnyTerm, flow: &Scattered<Self>, target: Target<Self>);
}

impl Evaluated for f32 {
    fn add(
        term: &dyn AnyTerm,
        walk: &Walk<f32>,
        line: &mut [f32],
        islands: &mut [f64],
    ) -> RowTotals {
        term.add_single(walk, line, islands)
    }

    fn add_scattered(term: &dyn AnyTerm, flow: &Scattered<f32>, target: Target<f32>) {
        term.add_scattered_single(flow, target);
    }
}

impl Evaluated for f64 {
    fn add(
        term: &dyn AnyTerm,
        walk: &Walk<f64>,
        line: &mut [f64],
        islands: &mut [f64],
    ) -> RowTotals {
        term.add_double(walk, line, islands)
    }

    fn add_scattered(term: &dyn AnyTerm, flow: &Scattered<f64>, target: Target<f64>) {
        term.add_scattered_double(flow, target);
    }
}

/// A wrapper that gives a term the loops that evaluate it.
pub(super) struct Driven<E>(pub E);

/// Returns the factor that turns a term's formula into its share of Σ(ψ − U)·d(wq)/dt, per unit of
/// water area. The term's work follows from that sum. The Laplacian is symmetric, so the work of a
/// flux can be found without a second pass.
#[inline(always)]
fn conjugate<N: Node>(form: Form, at: N) -> N::Real {
    match form {
        Form::Source => at.psi().here,
        Form::Potential => at.circulation(),
        Form::Drag => {
            let [west, east, south, north] = at.psi().rises();
            at.divergence([west * west, east * east, south * south, north * north]) * 0.5
        }
    }
}

impl<E: EquationTerm> Driven<E> {
    /// Adds the term to the wet nodes of `line`.
    #[inline(always)]
    fn add_in_water<S: Simd, T: Float>(
        &self,
        simd: S,
        walk: &Walk<T>,
        line: &mut [T],
    ) -> RowTotals {
        let (row, wet) = (&walk.row.cut(line.len()), &walk.wet[..line.len()]);
        let zero = T::Vector::<S>::splat(simd, 0.0);
        let (mut correlation, mut largest) = ([zero; 2], zero);
        let kept = f64::from(!walk.is_first_term);
        walk.stretch.for_each(
            simd,
            #[inline(always)]
            |index, half| {
                let (at, wet) = (WetNodes::at(row, index), index.load(wet));
                let value = self.0.formula(at);
                if E::MONITORS.is_some() {
                    largest = largest.max(self.0.monitored(at) * wet);
                }
                if E::DOES_WORK {
                    correlation[half] =
                        (value * wet).times_plus(conjugate(E::FORM, at), correlation[half]);
                }
                // A stale value times zero may be −0. Adding zero makes that +0, so no bit depends on
                // which row came before, or on the number of threads.
                let so_far = index.load(line).scaled_plus(kept, zero);
                index.store(line, value.times_plus(wet, so_far));
            },
        );
        RowTotals {
            correlation: (correlation[0] + correlation[1]).sum(),
            largest: largest.largest(),
        }
    }

    pub fn add<T: Float>(&self, walk: &Walk<T>, line: &mut [T], islands: &mut [f64]) -> RowTotals {
        let term = self;
        let mut totals = vectorised!(walk.instructions, simd, (term, walk, line) => {
            term.add_in_water(simd, walk, line)
        });
        for node in walk.coastal_nodes {
            // The mainland has no equation for q, since its ψ follows from the level's mass.
            if E::FORM == Form::Source && node.island_slot.is_none() {
                continue;
            }
            let at = CoastNode { row: &walk.row, node };
            let value = self.0.formula(at);
            totals.largest = totals.largest.max(self.0.monitored(at));
            if E::DOES_WORK {
                totals.correlation += node.weight * value * conjugate(E::FORM, at);
            }
            match (E::FORM, node.island_slot) {
                (Form::Source, Some(slot)) => islands[slot] += node.weight * value,
                _ => {
                    let sum = &mut line[MARGIN + node.column];
                    *sum =
                        T::rounded(if walk.is_first_term { value } else { (*sum).into() + value });
                }
            }
        }
        totals
    }
}

impl<E: EquationTerm> AnyTerm for Driven<E> {
    fn add_single(&self, walk: &Walk<f32>, line: &mut [f32], islands: &mut [f64]) -> RowTotals {
        self.add(walk, line, islands)
    }

    fn add_double(&self, walk: &Walk<f64>, line: &mut [f64], islands: &mut [f64]) -> RowTotals {
        self.add(walk, line, islands)
    }

    fn add_scattered_single(&self, flow: &Scattered<f32>, target: Target<f32>) {
        self.add_scattered(flow, target);
    }

    fn add_scattered_double(&self, flow: &Scattered<f64>, target: Target<f64>) {
        self.add_scattered(flow, target);
    }

    fn name(&self) -> &'static str {
        E::NAME
    }

    fn form(&self) -> Form {
        E::FORM
    }

    fn force(&self) -> Force {
        E::FORCE
    }

    fn monitors(&self) -> Option<&'static str> {
        E::MONITORS
    }

    fn account(&self) -> Option<Account> {
        self.0.account()
    }

    fn acts_on(&self, level: usize) -> bool {
        self.0.acts_on(level)
    }

    fn rates(&self, largest: f64) -> Rates {
        self.0.rates(largest)
    }

    fn updated(&self, model: &Model) -> Result<Option<Arc<dyn AnyTerm>>, ModelError> {
        self.0.updated(model).map(term)
    }

    fn forcings(&self) -> Vec<&Arc<dyn Forcing>> {
        self.0.forcings()
    }

    fn mass_flux(&self) -> Vec<f64> {
        self.0.mass_flux()
    }

    fn traced<'a>(&self, at: TracedNode<'a>) -> Dual<'a> {
        self.0.traced(at)
    }
}
