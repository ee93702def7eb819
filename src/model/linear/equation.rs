//! The tangent of the tendency, and its adjoint.
//!
//! The tangent makes the recorded calculations in their order. The adjoint makes their transposes,
//! in the reverse order. Both first calculate whichever values they need from the flow itself.

use super::controls::Addition;
use super::history::StoredFlow;
use super::lines::{Base, combine, for_each_row};
use super::planes::{BoundProgram, Planes};
use super::program::Program;
use super::record::{Record, Recorder};
use crate::elliptic::Nodal;
use crate::grid::{AnyField, MAINLAND, MARGIN, Map, Precision};
use crate::model::Model;
use crate::model::equation::derivative::{Name, Place, Variable};
use crate::model::setup::geometry::Geometry;
use crate::parallel::real::Float;
use fearless_simd::Level;
use ndarray::{Array3, ArrayView3};
use std::sync::Arc;

/// What an [`Equation`] gives.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mode {
    /// The change of the tendency, from the changes of ψ and of the additions.
    Tangent,
    /// The gradients with respect to ψ and the additions, from that with respect to the tendency.
    Adjoint,
}

/// The tangent or the adjoint of the tendency, evaluated in the precision of `T`.
pub(super) struct Equation<T> {
    geometry: Arc<Geometry>,
    instructions: Level,
    mode: Mode,
    planes: Planes<T>,
    calculations: Vec<Calculation>,
}

/// One calculation on one level, ready to run.
struct Calculation {
    open_water: BoundProgram,
    coasts: BoundProgram,
    /// The mainland has no equation, so it needs no tendency.
    includes_mainland: bool,
    /// The planes of its results, or in a transpose those of the gradients with respect to them.
    results: Vec<usize>,
    is_transposed: bool,
}

impl<T: Float> Equation<T> {
    /// Records the equation of a model, with its terms as they are now and some `additions`.
    pub fn new(model: &Model, mode: Mode, additions: &[Addition]) -> Self {
        let (geometry, instructions) = (model.geometry.clone(), model.inverter.instructions.level);
        let planes = Planes::new(&geometry, instructions);
        let mut equation = Self { geometry, instructions, mode, planes, calculations: Vec::new() };
        let recorder = Recorder::new(model, additions);
        for level in 0..equation.geometry.domain.levels() {
            equation.add_level(level, &recorder.record_level(level));
        }
        for (n, map) in recorder.maps.into_inner().iter().enumerate() {
            equation.load_map(n, map, model.parameters.precision());
        }
        equation
    }

    /// Appends the calculations that one level needs. Working back from the tendency finds the
    /// results that are needed, and leaves out the rest.
    fn add_level(&mut self, level: usize, records: &[Record]) {
        let outputs = [Variable::Tendency(level), Variable::MassSource(level)];
        let mut needed = outputs.map(Name::Change).to_vec();
        let [mut derivatives, mut values] = [true, false].map(|of_changes| {
            let calculation = |record| self.calculation(record, of_changes, &mut needed);
            records.iter().rev().map(calculation).collect::<Vec<_>>()
        });
        values.reverse();
        if self.mode == Mode::Tangent {
            derivatives.reverse();
        }
        let all = values.into_iter().chain(derivatives);
        self.calculations.extend(all.filter(|calculation| !calculation.results.is_empty()));
    }

    /// Compiles the `needed` values or changes of a record, and adds what they read to those.
    fn calculation(
        &mut self,
        record: &Record,
        of_changes: bool,
        needed: &mut Vec<Name>,
    ) -> Calculation {
        let is_wanted =
            |name: &Name| matches!(name, Name::Change(_)) == of_changes && needed.contains(name);
        let names: Vec<_> = record.results[0].iter().map(|one| one.0).filter(is_wanted).collect();
        let is_transposed = of_changes && self.mode == Mode::Adjoint;
        let [open_water, coasts] = [0, 1].map(|kind| {
            let (graph, results) = (&record.graphs[kind], record.results[kind].iter());
            let wanted = results.filter(|(name, _)| names.contains(name));
            let results: Vec<_> = wanted.map(|&(name, one)| (Place::here(name), one)).collect();
            let results = if is_transposed { graph.transpose(&results) } else { results };
            self.planes.bind(Program::new(graph, &results))
        });
        needed.extend(open_water.names().chain(coasts.names()));
        Calculation {
            open_water,
            coasts,
            includes_mainland: !matches!(names[..], [Name::Change(Variable::Tendency(_))]),
            results: names.into_iter().map(|name| self.planes.index(name)).collect(),
            is_transposed,
        }
    }

    fn load_map(&mut self, number: usize, map: &Map, precision: Precision) {
        let Some(plane) = self.planes.find(Name::Value(Variable::Map(number))) else { return };
        let (instructions, stride) = (self.instructions, self.geometry.domain.layout.stride);
        self.planes.set(plane, &|j, line| match precision {
            Precision::Single => copy(instructions, line, &map.from::<f32>(j * stride)[MARGIN..]),
            Precision::Double => copy(instructions, line, &map.from::<f64>(j * stride)[MARGIN..]),
        });
    }

    /// Sets the flow about which the equation is linearised.
    pub fn set_flow(&mut self, flow: StoredFlow) {
        let (instructions, first) = (self.instructions, flow.first_row);
        for k in 0..self.geometry.domain.levels() {
            self.planes.fill(Name::Value(Variable::Wall(k)), flow.wall[k]);
            let Some(plane) = self.planes.find(Name::Value(Variable::Psi(k))) else { continue };
            self.planes.set(plane, &|j, line| match flow.field {
                AnyField::Single(psi) => {
                    copy(instructions, line, &psi.line(k, first + j)[MARGIN..])
                }
                AnyField::Double(psi) => {
                    copy(instructions, line, &psi.line(k, first + j)[MARGIN..])
                }
            });
        }
    }

    /// Returns the names of the planes that a level's input is read from and its output added to.
    fn input_and_output(&self, k: usize) -> [Name; 2] {
        self.in_order(Variable::Psi(k), Variable::Tendency(k))
    }

    /// Returns the names of the plane that holds the input's value on the mainland, and of the plane
    /// whose sum is an output. Only a model whose tendency depends on its masses has these.
    fn wall_and_total(&self, k: usize) -> [Name; 2] {
        self.in_order(Variable::Wall(k), Variable::MassSource(k))
    }

    fn in_order(&self, cause: Variable, effect: Variable) -> [Name; 2] {
        let pair = if self.mode == Mode::Tangent { [cause, effect] } else { [effect, cause] };
        pair.map(Name::Change)
    }

    /// Evaluates the equation. Its input is a weighted sum of up to four fields, times a factor for
    /// each level.
    pub fn evaluate(&mut self, input: &[(f64, &Nodal)], factor: impl Fn(usize) -> f64) {
        let instructions = self.instructions;
        for k in 0..self.geometry.domain.levels() {
            let [from, to] = self.input_and_output(k).map(|name| self.planes.index(name));
            let factor = factor(k);
            let at_wall: f64 = input.iter().map(|(weight, field)| weight * field.wall()[k]).sum();
            self.planes.set(from, &|j, line| {
                let mut terms: [(f64, &[f64]); 4] = Default::default();
                for (term, (weight, values)) in terms.iter_mut().zip(input) {
                    *term = (factor * weight, &values.field.line(k, j)[MARGIN..]);
                }
                let base = Base::Constant(-factor * at_wall);
                combine(instructions, line, base, &terms[..input.len()]);
            });
            let [wall, total] = self.wall_and_total(k);
            self.planes.fill(wall, factor * at_wall);
            if self.mode == Mode::Adjoint {
                // A gradient in the halo would be added to the node that it repeats.
                let inputs = [Some(from), self.planes.find(wall)].into_iter().flatten();
                inputs.for_each(|plane| self.planes.clear_halo(plane));
                self.planes.clear(to);
                self.planes.fill(total, 0.0);
            }
        }
        let planes = &mut self.planes;
        for calculation in &self.calculations {
            // The levels share their intermediate planes, so each calculation finds them empty if it
            // adds to them, and a transpose leaves them so when it has read them.
            let results = || calculation.results.iter().copied();
            if calculation.is_transposed {
                results().for_each(|plane| planes.fold_halo(plane));
            } else {
                results().for_each(|plane| planes.clear(plane));
            }
            planes.run_in_open_water(&calculation.open_water);
            planes.run_on_coasts(&calculation.coasts, calculation.includes_mainland);
            if calculation.is_transposed {
                results().for_each(|plane| planes.clear(plane));
            } else {
                results().for_each(|plane| planes.fill_halo(plane));
            }
        }
    }

    /// Sets a right-hand side to its `base` plus the last evaluation's output times a factor for
    /// each level. Each island gets the sum over its nodes.
    pub fn add_output(&mut self, sum: &mut Nodal, base: Base, factor: impl Fn(usize) -> f64) {
        let (domain, instructions) = (&self.geometry.domain, self.instructions);
        let (layout, levels) = (domain.layout, domain.levels());
        if let Base::Constant(constant) = base {
            sum.coasts.fill(constant);
        }
        let mut outputs = Vec::new();
        for k in 0..levels {
            let (plane, factor) = (self.planes.index(self.input_and_output(k)[1]), factor(k));
            if self.mode == Mode::Adjoint {
                self.planes.fold_halo(plane);
            }
            for j in (0..domain.grid.rows()).filter(|_| domain.grid.coast_count() > 1) {
                for (nodes, island) in domain.outline(j).dry.iter().filter(|run| run.1 != MAINLAND)
                {
                    let values = self.planes.line(plane, j)[nodes.clone()].iter();
                    let total: f64 = values.map(|&value| value.into()).sum();
                    sum.coasts[island * levels + k] += factor * total;
                }
            }
            outputs.push((factor, plane));
        }
        let planes = &self.planes;
        for_each_row(sum.field.values_mut(), layout.width(), &|j, row| {
            for (k, &(factor, plane)) in outputs.iter().enumerate() {
                let line = layout.line_mut(row, k);
                let nodes = &mut line[MARGIN..][..layout.nodes];
                combine(instructions, nodes, base, &[(factor, planes.line(plane, j))]);
                domain.fill_coasts(j, line, |_| 0.0);
            }
        });
    }

    /// Returns one more output of the last evaluation for each level, as a mean over the water. In a
    /// tangent it is the change of the tendency of Z·F, where F is the level's mass. In an adjoint it
    /// is the gradient with respect to ψ on the mainland, where ψ less that value is held fixed.
    pub fn mean_outputs(&self) -> Vec<f64> {
        let grid = &self.geometry.domain.grid;
        let sum = |plane: usize| -> f64 {
            let values = (0..grid.rows()).flat_map(|j| self.planes.line(plane, j));
            values.map(|&value| value.into()).sum()
        };
        let total = |k: usize| self.planes.find(self.wall_and_total(k)[1]).map_or(0.0, sum);
        (0..self.geometry.domain.levels()).map(|k| total(k) / grid.total_weight()).collect()
    }

    /// Returns the last evaluation's output on every node.
    pub fn output_by_node(&self) -> Array3<f64> {
        self.gather(self.geometry.domain.levels(), |k| self.input_and_output(k)[1])
    }

    /// Sets the change of an addition, for a tangent.
    pub fn set_addition(&mut self, name: &'static str, change: ArrayView3<f64>) {
        for (k, level) in change.outer_iter().enumerate() {
            let plane = self.planes.index(Name::Change(Variable::Addition(name, k)));
            self.planes.set(plane, &|j, line| {
                line.iter_mut().zip(level.row(j)).for_each(|(to, &from)| *to = T::rounded(from));
            });
        }
    }

    /// Returns the gradient with respect to an addition with so many levels, summed over the
    /// adjoint's evaluations since it was last taken.
    pub fn take_gradient(&mut self, name: &'static str, levels: usize) -> Array3<f64> {
        let on_level = |k| Name::Change(Variable::Addition(name, k));
        let planes: Vec<_> = (0..levels).map(|k| self.planes.index(on_level(k))).collect();
        planes.iter().for_each(|&plane| self.planes.fold_halo(plane));
        let gradient = self.gather(levels, on_level);
        planes.iter().for_each(|&plane| self.planes.clear(plane));
        gradient
    }

    /// Returns the planes of the given names as the levels of an array.
    fn gather(&self, levels: usize, name: impl Fn(usize) -> Name) -> Array3<f64> {
        let (rows, columns) = self.geometry.domain.grid.nodes();
        let mut values = vec![0.0; levels * rows * columns];
        for (k, level) in values.chunks_exact_mut(rows * columns).enumerate() {
            let Some(plane) = self.planes.find(name(k)) else { continue };
            for (j, line) in level.chunks_exact_mut(columns).enumerate() {
                copy(self.instructions, line, self.planes.line(plane, j));
            }
        }
        Array3::from_shape_vec((levels, rows, columns), values).expect("it has that many values")
    }
}

fn copy<From: Float, To: Float>(instructions: Level, to: &mut [To], from: &[From]) {
    combine(instructions, to, Base::Constant(0.0), &[(1.0, from)]);
}
