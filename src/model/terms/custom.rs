//! A term that a library's user supplies.

use crate::grid::Map;
use crate::model::equation::{Account, EquationTerm, Form, Node, Rates};
use crate::model::error::agreed;
use crate::model::setup::validation::require;
use crate::model::{Model, ModelError, Parameters};
use ndarray::{Array3, ArrayView3};
use std::sync::Arc;

/// A source of potential vorticity that depends on the model's state, such as an eddy closure.
///
/// It is added to ∂q/∂t on the wet nodes and, weighted by their water, on the islands' coasts. It
/// moves no mass. Its work is in the energy budget as `NAME_work`.
///
/// ```
/// use qgyre::ndarray::Array3;
/// use qgyre::{CustomTerm, Grid, Layers, Model, Parameters, Quantity};
///
/// struct Damping(f64);
///
/// impl CustomTerm for Damping {
///     fn name(&self) -> &str {
///         "damping"
///     }
///
///     fn tendency(&self, model: &Model) -> Result<Array3<f64>, String> {
///         Ok(model.fields(Quantity::Zeta) * -self.0)
///     }
///
///     fn decay_rate(&self) -> f64 {
///         self.0
///     }
/// }
///
/// let grid = Grid::rectangle(1e6, 1e6, 16, 16)?;
/// let mut model = Model::new(Parameters::new(grid, Layers::new(&[4000.0], &[]), 1e-4))?;
/// model.add_term(std::sync::Arc::new(Damping(1e-6)))?;
/// model.run_until(86_400.0)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait CustomTerm: Send + Sync {
    /// Lower-case letters, digits and underscores, starting with a letter.
    fn name(&self) -> &str;

    /// What it adds to ∂q/∂t (1/s²) at the model's present time, in the shape of [`Model::psi`];
    /// or why that cannot be had. An error ends the step with [`ModelError::Input`], and leaves the
    /// model as it was.
    ///
    /// It is asked once in each step, and twice in a first one. It must not ask for
    /// [`Model::tendency`], which would ask for it in turn.
    fn tendency(&self, model: &Model) -> Result<Array3<f64>, String>;

    /// The fastest rate at which it damps the flow (1/s), for the automatic step to respect.
    fn decay_rate(&self) -> f64 {
        0.0
    }

    /// Returns the first-order change of its tendency when ψ changes from `psi` by `change`, at the
    /// given model time (s). Only [`Trajectory::tangent`](crate::linear::Trajectory::tangent) needs
    /// it. By default it fails.
    fn tangent(
        &self,
        _time: f64,
        _psi: ArrayView3<f64>,
        _change: ArrayView3<f64>,
    ) -> Result<Array3<f64>, String> {
        Err(format!("the term {} has no tangent", self.name()))
    }

    /// Returns the gradient with respect to ψ of the sum of `weights` times its tendency, in the flow
    /// `psi` at the given model time (s). Only
    /// [`Trajectory::adjoint`](crate::linear::Trajectory::adjoint) needs it. By default it fails.
    ///
    /// It is asked once for each evaluation of the tendency, and the weights are the gradient with
    /// respect to that. So a term can sum the gradient with respect to its own parameters here.
    fn adjoint(
        &self,
        _time: f64,
        _psi: ArrayView3<f64>,
        _weights: ArrayView3<f64>,
    ) -> Result<Array3<f64>, String> {
        Err(format!("the term {} has no adjoint", self.name()))
    }
}

pub(super) struct Custom {
    term: Arc<dyn CustomTerm>,
    /// Its values on each level when it was last asked; none before that.
    levels: Vec<Map>,
}

impl Custom {
    pub fn all(parameters: &Parameters) -> Result<Vec<Self>, ModelError> {
        let terms = &parameters.custom_terms;
        for (n, term) in terms.iter().enumerate() {
            let (name, rate) = (term.name(), term.decay_rate());
            let is_plain = name.starts_with(|first: char| first.is_ascii_lowercase())
                && name.chars().all(|letter| matches!(letter, 'a'..='z' | '0'..='9' | '_'));
            require(
                is_plain,
                format!(
                    "invalid term name {name:?}: use a lower-case letter followed by lower-case letters, \
                     digits or underscores"
                ),
            )?;
            let is_taken = ["wind", "entrainment"].contains(&name)
                || terms[..n].iter().any(|other| other.name() == name);
            require(!is_taken, format!("there is already a term named {name}"))?;
            require(
                rate.is_finite() && rate >= 0.0,
                format!("the decay rate of {name} must be finite and not negative"),
            )?;
        }
        Ok(terms.iter().map(|term| Self { term: term.clone(), levels: Vec::new() }).collect())
    }

    /// Its values, which must be finite wherever there is water. They are zero elsewhere.
    fn values(&self, model: &Model) -> Result<Array3<f64>, String> {
        let (name, mut values) = (self.term.name(), self.term.tendency(model)?);
        let (grid, first_row, shape) =
            (&model.parameters.grid, model.rows().start, model.psi().dim());
        if values.dim() != shape {
            return Err(format!(
                "the term {name} has shape {:?} where the nodes need {shape:?}",
                values.dim()
            ));
        }
        if !values.sum().is_finite() {
            for ((k, row, i), value) in
                values.indexed_iter_mut().filter(|(_, value)| !value.is_finite())
            {
                let j = first_row + row;
                if grid.weight(j, i) > 0.0 {
                    return Err(format!(
                        "the term {name} is not finite at [z, y, x] = [{k}, {j}, {i}]"
                    ));
                }
                *value = 0.0;
            }
        }
        Ok(values)
    }
}

impl EquationTerm for Custom {
    const NAME: &'static str = "custom";
    const FORM: Form = Form::Source;

    #[inline(always)]
    fn formula<N: Node>(&self, at: N) -> N::Real {
        at.value(&self.levels[at.level()])
    }

    fn account(&self) -> Option<Account> {
        let name = self.term.name();
        let long_name = format!("work done by the term {name} since the start");
        Some(Account {
            name: format!("{name}_work").into(),
            long_name: long_name.into(),
            is_loss: false,
        })
    }

    fn acts_on(&self, level: usize) -> bool {
        level < self.levels.len()
    }

    fn rates(&self, _: f64) -> Rates {
        Rates { drag: self.term.decay_rate(), ..Rates::default() }
    }

    fn updated(&self, model: &Model) -> Result<Option<Self>, ModelError> {
        let (values, rows) = (agreed(model.ranks(), self.values(model))?, model.rows());
        let (grid, precision) = (&model.parameters.grid, model.parameters.precision());
        let levels = values.outer_iter().map(|level| {
            Map::new(grid, rows.clone(), precision, |j, i| level[[j - rows.start, i]])
        });
        Ok(Some(Self { term: self.term.clone(), levels: levels.collect() }))
    }
}
