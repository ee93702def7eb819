//! Recording the tendency as a function of ψ alone, from the terms' own formulas.
//!
//! Each level takes four calculations, each of which may read the results of those before it at a
//! node's neighbours: ζ and q; the sums of the potentials and of the drags; the part of the tendency
//! that moves mass; and the whole tendency. Each is recorded once for open water and once for the
//! coasts.

use super::controls::Addition;
use crate::grid::Map;
use crate::model::Model;
use crate::model::equation::derivative::{Dual, Expression, Graph, Name, TracedNode, Variable};
use crate::model::equation::pass::{DragFlux, PotentialFlux};
use crate::model::equation::{Coefficient, EquationTerm, Form, Node};
use ndarray::Array2;
use std::cell::RefCell;

/// One calculation on one level, as it was recorded for open water and for the coasts.
pub(super) struct Record {
    pub graphs: [Graph; 2],
    /// Each result in each of the graphs: both its value and its change.
    pub results: [Vec<(Name, Expression)>; 2],
}

/// The values of some variables at a node.
type Results<'a> = Vec<(Variable, Dual<'a>)>;

/// Records a model's equation, with its terms as they are now and some additions to it.
pub(super) struct Recorder<'m> {
    model: &'m Model,
    additions: &'m [Addition],
    /// f0²/g′ at the top of each level and at the bottom of the last, unless that end is rigid.
    couplings: Vec<Option<Coefficient>>,
    /// The maps that the records read, in the order of [`Variable::Map`].
    pub maps: RefCell<Vec<Map>>,
}

impl<'m> Recorder<'m> {
    pub fn new(model: &'m Model, additions: &'m [Addition]) -> Self {
        let (operator, parameters) = (&model.inverter.operator, model.parameters());
        let coupling = |interface: usize| {
            let at_node = |node| match interface.checked_sub(1) {
                Some(level_above) => operator.coupling_below(level_above, node),
                None => operator.vertical.coupling[0],
            };
            let values = Some(Array2::from_shape_fn(parameters.grid.nodes(), at_node));
            Coefficient::new("the coupling", parameters, (0.0, &values), std::convert::identity)
                .expect("a model's couplings are finite and not negative")
        };
        let couplings = (0..=parameters.layers.count()).map(coupling).collect();
        Self { model, additions, couplings, maps: RefCell::default() }
    }

    /// Records the calculations of one level, in the order in which they are made.
    pub fn record_level(&self, level: usize) -> [Record; 4] {
        let (domain, maps) = (&self.model.geometry.domain, &self.maps);
        let of_flow = |k| [Variable::Psi(k), Variable::Wall(k)];
        let mut changing: Vec<_> = (0..domain.levels()).flat_map(of_flow).collect();
        for addition in self.additions {
            changing.extend([0, level].map(|k| Variable::Addition(addition.name, k)));
        }
        let calculations: [for<'a> fn(&Self, TracedNode<'a>) -> Results<'a>; 4] =
            [Self::vorticities, Self::fluxes, Self::mass_source, Self::tendency];
        calculations.map(|calculation| {
            let (graphs, spacing) = ([Graph::new(), Graph::new()], domain.spacing);
            let results = [false, true].map(|is_coastal| {
                let (graph, changing) = (&graphs[usize::from(is_coastal)], &changing[..]);
                let at = TracedNode { graph, maps, changing, level, spacing, is_coastal };
                // The program for open water runs over the other nodes too, and must add nothing there.
                let mask = if is_coastal { at.constant(1.0) } else { at.here(Variable::Wet) };
                let both = |(variable, result): (Variable, Dual)| {
                    let Dual { value, change, .. } = result * mask;
                    [(Name::Value(variable), value), (Name::Change(variable), change)]
                };
                calculation(self, at).into_iter().flat_map(both).collect::<Vec<_>>()
            });
            for &(name, result) in results.iter().flatten() {
                if let Name::Change(variable) = name
                    && !result.is_zero()
                {
                    changing.push(variable);
                }
            }
            Record { graphs, results }
        })
    }

    fn vorticities<'a>(&self, at: TracedNode<'a>) -> Results<'a> {
        let (k, thickness) = (at.level, &self.model.geometry.vertical.thickness);
        // With uniform couplings, the mainland's ψ adds only a constant to q, which nothing feels.
        let varies = self.couplings.iter().flatten().any(|coupling| coupling.map.is_some());
        let psi = |level: usize| match level < thickness.len() {
            true if varies => at.whole_psi(level),
            true => at.here(Variable::Psi(level)),
            false => at.constant(0.0),
        };
        let towards = |level: usize, interface: usize| match &self.couplings[interface] {
            Some(coupling) => (psi(level) - psi(k)) * coupling.at(at) * thickness[k].recip(),
            None => at.constant(0.0),
        };
        let zeta = at.laplacian(at.psi());
        let q = zeta + towards(k.wrapping_sub(1), k) + towards(k + 1, k + 1);
        vec![(Variable::Zeta, zeta), (Variable::Q, q)]
    }

    fn fluxes<'a>(&self, at: TracedNode<'a>) -> Results<'a> {
        let total = |form| self.sum_of_terms(form, at).unwrap_or(at.constant(0.0));
        vec![(Variable::Potential, total(Form::Potential)), (Variable::Drag, total(Form::Drag))]
    }

    fn mass_source<'a>(&self, at: TracedNode<'a>) -> Results<'a> {
        let terms = self.model.terms.iter().filter(|term| term.acts_on(at.level));
        let sources = terms.filter(|term| !term.mass_flux().is_empty()).map(|term| term.traced(at));
        let sum = sources.reduce(|sum, source| sum + source).filter(|sum| !sum.change.is_zero());
        sum.map(|sum| (Variable::MassSource(at.level), sum * at.weight())).into_iter().collect()
    }

    fn tendency<'a>(&self, at: TracedNode<'a>) -> Results<'a> {
        let parts = [
            self.sum_of_terms(Form::Source, at),
            self.sum_of_terms(Form::Potential, at).map(|_| PotentialFlux.formula(at)),
            self.sum_of_terms(Form::Drag, at).map(|_| DragFlux.formula(at)),
        ];
        let sum = parts.into_iter().flatten().fold(at.constant(0.0), |sum, part| sum + part);
        vec![(Variable::Tendency(at.level), sum * at.weight())]
    }

    /// Returns the sum of the formulas of one form, if any acts on the node's level.
    fn sum_of_terms<'a>(&self, form: Form, at: TracedNode<'a>) -> Option<Dual<'a>> {
        let (terms, added) = (self.model.terms.iter(), self.additions.iter());
        let terms = terms.filter(|term| term.form() == form && term.acts_on(at.level));
        let added = added.filter(|one| one.form == form && one.levels.contains(&at.level));
        let formulas = terms.map(|term| term.traced(at)).chain(added.map(|one| (one.formula)(at)));
        formulas.reduce(|sum, formula| sum + formula)
    }
}
