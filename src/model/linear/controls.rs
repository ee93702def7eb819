//! What a derivative can be taken with respect to, and how each of those enters the equation.

use crate::grid::{Grid, Map};
use crate::model::equation::derivative::{Dual, TracedNode, Variable};
use crate::model::equation::{Form, Node, Use};
use crate::model::setup::validation::{check_map, require};
use crate::model::terms::{curl_of_eastward, curl_of_northward};
use crate::model::{Forcing, ModelError, Parameters, Term};
use ndarray::{Array2, Array3, ArrayView2, ArrayView3, Axis, s};
use std::ops::Range;
use std::sync::Arc;

/// What a derivative can be taken with respect to. Each but `Psi` is an addition on the nodes to
/// what the model has, even where that is zero or uniform.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Control {
    /// The streamfunction at the start, on every level (m²/s).
    Psi,
    /// A source of potential vorticity on every level (1/s²).
    Source,
    /// The eastward wind stress (N/m²).
    TauX,
    /// The northward wind stress (N/m²).
    TauY,
    /// The height of the bottom (m).
    Topography,
    /// The Laplacian viscosity (m²/s).
    Viscosity,
    /// The biharmonic viscosity (m⁴/s). Where the model has none at all, the derivative is the
    /// limit of that for a small uniform one.
    Biharmonic,
    /// The rate of linear drag on the bottom level (1/s).
    BottomDrag,
}

impl Control {
    /// Every control.
    pub const ALL: &[Self] = &[
        Self::Psi,
        Self::Source,
        Self::TauX,
        Self::TauY,
        Self::Topography,
        Self::Viscosity,
        Self::Biharmonic,
        Self::BottomDrag,
    ];

    /// Returns its name in Python, such as `tau_x`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Psi => "psi",
            Self::Source => "source",
            Self::TauX => "tau_x",
            Self::TauY => "tau_y",
            Self::Topography => "topography",
            Self::Viscosity => "viscosity",
            Self::Biharmonic => "biharmonic",
            Self::BottomDrag => "bottom_drag",
        }
    }

    /// Returns whether it has values on every level, and is not a single map.
    pub fn has_levels(self) -> bool {
        matches!(self, Self::Psi | Self::Source)
    }

    /// Returns the shape of its values: levels, rows and columns. A map has one level.
    pub fn shape(self, parameters: &Parameters) -> (usize, usize, usize) {
        let (rows, columns) = parameters.grid.nodes();
        (if self.has_levels() { parameters.layers.count() } else { 1 }, rows, columns)
    }

    /// Adds steady values, in this control's [`shape`](Self::shape), to a model's parameters.
    ///
    /// It fails for `Psi`, which is no parameter, and if the values have another shape or are not
    /// finite in the water.
    pub fn add_to(
        self,
        parameters: &mut Parameters,
        values: ArrayView3<f64>,
    ) -> Result<(), ModelError> {
        let values = checked(self.name(), &parameters.grid, self.shape(parameters), values)?;
        let map = values.index_axis(Axis(0), 0);
        let add_to_map = |number: &mut f64, existing: &mut Option<Array2<f64>>| {
            let number = std::mem::take(number);
            let existing = existing.get_or_insert_with(|| Array2::from_elem(map.dim(), number));
            require(existing.dim() == map.dim(), "a map has another shape than the grid's nodes")?;
            *existing += &map;
            Ok(())
        };
        let Parameters { friction, friction_maps: maps, .. } = parameters;
        match self {
            Self::Psi => return require(false, "psi is not among a model's parameters"),
            Self::Source => {
                parameters.source.resize(values.dim().0, None);
                for (source, level) in parameters.source.iter_mut().zip(values.outer_iter()) {
                    WithAddition::replace(source, level);
                }
            }
            Self::TauX => WithAddition::replace(&mut parameters.tau_x, map),
            Self::TauY => WithAddition::replace(&mut parameters.tau_y, map),
            Self::Topography => add_to_map(&mut 0.0, &mut parameters.topography)?,
            Self::Viscosity => add_to_map(&mut friction.viscosity, &mut maps.viscosity)?,
            Self::Biharmonic => add_to_map(&mut friction.biharmonic, &mut maps.biharmonic)?,
            Self::BottomDrag => add_to_map(&mut friction.bottom_drag, &mut maps.bottom_drag)?,
        }
        Ok(())
    }

    /// Returns what a change of this control adds to the equation. `Psi` adds nothing.
    pub(super) fn addition(self, parameters: &Parameters) -> Result<Option<Addition>, ModelError> {
        let (layers, name) = (&parameters.layers, self.name());
        let (levels, bottom) = (layers.count(), layers.count() - 1);
        let map = Variable::Addition(name, 0);
        let (form, levels, formula): (_, _, Formula) = match self {
            Self::Psi => return Ok(None),
            Self::Source => return Ok(Some(Addition::source(name, levels))),
            Self::TauX | Self::TauY => {
                let per_mass = 1.0 / (parameters.rho0 * layers.thickness[0]);
                (Form::Source, 0..1, Box::new(move |at| at.here(map) * per_mass))
            }
            Self::Topography => {
                require(layers.abyss.is_none(), "a resting abyss excludes topography")?;
                let per_height = -parameters.f0 / layers.thickness[bottom];
                let formula: Formula = Box::new(move |at| at.jacobian(at.near(map)) * per_height);
                (Form::Source, bottom..levels, formula)
            }
            Self::Viscosity => {
                (Form::Potential, 0..levels, Box::new(move |at| at.here(map) * at.zeta().here))
            }
            Self::Biharmonic => (Form::Potential, 0..levels, biharmonic_change(parameters, map)?),
            Self::BottomDrag => (Form::Drag, bottom..levels, Box::new(move |at| at.here(map))),
        };
        Ok(Some(Addition { name, form, levels, formula }))
    }

    /// The wind's terms read its curl, and not the stress itself.
    fn curl(self) -> Option<Use> {
        match self {
            Self::TauX => Some(curl_of_eastward),
            Self::TauY => Some(curl_of_northward),
            _ => None,
        }
    }

    /// Returns a change of this control as its [`addition`](Self::addition) reads it.
    pub(super) fn as_read(self, grid: &Grid, change: Array3<f64>) -> Array3<f64> {
        let Some(curl) = self.curl() else { return change };
        Array3::from_shape_fn(change.dim(), |(_, j, i)| match grid.weight(j, i) > 0.0 {
            true => curl(grid, &|(j, i)| change[[0, j, i]], (j, i)),
            false => 0.0,
        })
    }

    /// The adjoint of [`as_read`](Self::as_read). The gradient that it returns is zero on land.
    pub(super) fn gradient_from(self, grid: &Grid, as_read: Array3<f64>) -> Array3<f64> {
        let mut gradient = Array3::zeros(as_read.dim());
        for (j, i) in ndarray::indices(grid.nodes()) {
            if grid.weight(j, i) == 0.0 {
                continue;
            }
            let Some(curl) = self.curl() else {
                (0..as_read.dim().0).for_each(|k| gradient[[k, j, i]] = as_read[[k, j, i]]);
                continue;
            };
            // The curl is linear, so each stress's weight in it is its response to that one alone.
            let [west, east, south, north] = grid.neighbours(j, i);
            let nodes = [Some((j, i)), west, east.filter(|_| east != west), south, north];
            for node in nodes.into_iter().flatten() {
                let weight = curl(grid, &|other| f64::from(other == node), (j, i));
                gradient[[0, node.0, node.1]] += weight * as_read[[0, j, i]];
            }
        }
        gradient
    }
}

type Formula = Box<dyn for<'a> Fn(TracedNode<'a>) -> Dual<'a>>;

/// A further term of the linearised equation, whose formula is linear in a [`Variable::Addition`].
pub(super) struct Addition {
    pub name: &'static str,
    pub form: Form,
    pub levels: Range<usize>,
    pub formula: Formula,
}

impl Addition {
    /// A source of potential vorticity on each of so many levels.
    pub fn source(name: &'static str, levels: usize) -> Self {
        let formula: Formula = Box::new(move |at| at.here(Variable::Addition(name, at.level)));
        Self { name, form: Form::Source, levels: 0..levels, formula }
    }
}

/// Biharmonic friction has the potential −r·∇²(r·ζ) with r = √A4, and r changes by δA4/(2r).
fn biharmonic_change(parameters: &Parameters, change: Variable) -> Result<Formula, ModelError> {
    let grid = &parameters.grid;
    let mut varying = None;
    if let Some(values) = &parameters.friction_maps.biharmonic {
        let [least, largest] = check_map("biharmonic", grid, values, ("finite", f64::is_finite))?;
        require(
            least > 0.0 || largest == 0.0,
            "there is no derivative with respect to a biharmonic viscosity that is zero in just a \
             part of the water, because the friction goes as its square root there. Give it a \
             small positive value everywhere",
        )?;
        varying = (least < largest).then_some(values);
    }
    // A uniform r cancels, so 1 stands for it.
    let [root, inverse] = [0.5, -0.5].map(|power| {
        let at = |j, i| match varying {
            Some(values) if grid.weight(j, i) > 0.0 => values[[j, i]].powf(power),
            _ => 1.0,
        };
        Map::new(grid, 0..grid.rows(), parameters.precision(), at)
    });
    Ok(Box::new(move |at| {
        let (root, relative) = (at.around(&root), at.near(change).times(at.around(&inverse)));
        let through_outer = relative.here * at.laplacian(root.times(at.zeta()));
        let through_inner = root.here * at.laplacian(relative.times(at.zeta()));
        (through_outer + through_inner) * -0.5
    }))
}

/// Returns a copy of a field that must have the given shape and be finite in the water. Any value
/// on land that is not finite becomes zero.
pub(super) fn checked(
    name: &str,
    grid: &Grid,
    shape: (usize, usize, usize),
    values: ArrayView3<f64>,
) -> Result<Array3<f64>, ModelError> {
    let given = values.dim();
    require(given == shape, format!("{name} has shape {given:?} where the nodes need {shape:?}"))?;
    let mut values = values.as_standard_layout().into_owned();
    if !values.sum().is_finite() {
        for ((k, j, i), value) in values.indexed_iter_mut().filter(|(_, x)| !x.is_finite()) {
            let problem = || format!("{name} is not finite at [z, y, x] = [{k}, {j}, {i}]");
            if grid.weight(j, i) > 0.0 {
                return Err(ModelError::Invalid(problem()));
            }
            *value = 0.0;
        }
    }
    Ok(values)
}

/// A forcing with a steady field added to it.
struct WithAddition {
    forcing: Arc<dyn Forcing>,
    addition: Array2<f64>,
    /// The name of the addition among the patterns.
    name: u64,
}

impl WithAddition {
    fn replace(forcing: &mut Option<Arc<dyn Forcing>>, addition: ArrayView2<f64>) {
        let addition = addition.to_owned();
        *forcing = Some(match forcing.take() {
            None => Arc::new(addition),
            Some(forcing) => {
                // Forcings count their patterns from zero, and each addition counts down.
                let taken = forcing.terms(0.0);
                let is_free = |name: &u64| taken.iter().all(|term| term.pattern != *name);
                let name = (0..u64::MAX).rev().find(is_free).unwrap_or(u64::MAX);
                Arc::new(Self { forcing, addition, name })
            }
        });
    }
}

impl Forcing for WithAddition {
    fn terms(&self, time: f64) -> Vec<Term> {
        [self.forcing.terms(time), vec![Term { pattern: self.name, weight: 1.0 }]].concat()
    }

    fn pattern(&self, pattern: u64, rows: Range<usize>) -> Result<Array2<f64>, String> {
        if pattern == self.name {
            return Ok(self.addition.slice(s![rows, ..]).to_owned());
        }
        self.forcing.pattern(pattern, rows)
    }

    fn shape(&self) -> Option<(usize, usize)> {
        self.forcing.shape()
    }

    fn last_time(&self) -> f64 {
        self.forcing.last_time()
    }

    fn time_scale(&self) -> f64 {
        self.forcing.time_scale()
    }

    fn longest_step(&self, time: f64) -> f64 {
        self.forcing.longest_step(time)
    }
}
