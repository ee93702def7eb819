//! Evaluates a program's [`CustomTerm`] as one of the equation's terms.

use crate::grid::Map;
use crate::model::equation::{Account, EquationTerm, Form, Node, Rates};
use crate::model::error::agreed;
use crate::model::setup::validation::require;
use crate::model::{CustomTerm, Model, ModelError, Parameters};
use ndarray::Array3;
use std::sync::Arc;

pub(super) struct Custom {
    term: Arc<dyn CustomTerm>,
    /// The term's values on each level at its last update. It is empty before the first.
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
