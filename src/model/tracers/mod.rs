//! Passive tracers: ∂c/∂t + J(ψ, c) = κ∇²c + S − r·c on each level.
//!
//! A tracer has a value on every node that touches water, and is solved by finite volumes:
//! [`cells`] describes the water that belongs to each node. After each step of the flow,
//! [`transports`] finds the volume that has crossed each face. The tracer is then changed by
//! [`advection`], [`diffusion`] and its [`sources`], one after another. Read `carry_tracers` in
//! this file first.

mod advection;
mod cells;
mod diffusion;
mod lines;
mod sources;
mod transports;

use super::setup::validation::require;
use super::state::initial::read_field;
use super::stepping::mid_step::with_mid_step;
use super::stepping::passive::StepPart;
use super::{Model, ModelError, Tracer};
use crate::grid::{Domain, Field, Levels, MARGIN};
use cells::Cells;
use ndarray::{ArrayView3, s};
use sources::Sources;
use std::sync::Arc;
use transports::Transports;

/// The advection of a node reads this many rows to each side of it.
const REACH: usize = 2;

impl Tracer {
    pub(crate) const LONGEST_NAME: usize = 64;

    /// Returns whether every program that reads NetCDF accepts `name` as a variable's name.
    pub(crate) fn is_valid_name(name: &str) -> bool {
        name.starts_with(|first: char| first.is_ascii_alphabetic())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
            && name.len() <= Self::LONGEST_NAME
    }

    /// Returns the name under which a model's state stores this tracer.
    pub(crate) fn stored_name(name: &str) -> String {
        format!("tracer_{name}")
    }

    fn validate(&self, levels: usize) -> Result<(), ModelError> {
        let name = &self.name;
        let rule = "must be a letter followed by up to 63 letters, digits and underscores";
        require(Self::is_valid_name(name), format!("a tracer's name {rule}, not {name:?}"))?;
        let lists = [
            ("initial", &self.initial),
            ("source", &self.source),
            ("decay_rate", &self.decay_rate),
        ];
        for (part, given) in lists.map(|(part, fields)| (part, fields.len())) {
            let message = format!("the {part} of {name} has {given} fields for {levels} levels");
            require(given == 0 || given == levels, message)?;
        }
        require(
            self.diffusivity >= 0.0 && self.diffusivity.is_finite(),
            format!("the diffusivity of {name} must be finite and not negative"),
        )?;
        require(self.decay_time > 0.0, format!("the decay_time of {name} must be positive"))
    }
}

/// The working storage for stepping the tracers. None of it is part of the model's state.
#[derive(Clone)]
pub(super) struct Carrier {
    cells: Arc<Cells>,
    transports: Transports,
    /// Each tracer's source and rate of decay during the current step.
    sources: Vec<Vec<Sources>>,
}

impl Model {
    /// Returns a tracer's values on this rank's [`rows`](Self::rows), indexed `[level, j, i]`. They
    /// are zero at nodes that touch no water.
    ///
    /// # Errors
    ///
    /// Fails if the model has no tracer of this name.
    pub fn tracer(&self, name: &str) -> Result<ArrayView3<'_, f64>, ModelError> {
        Ok(self.state.tracers[self.tracer_number(name)?].view(self.rows()))
    }

    /// Sets a tracer from its values on all the nodes, indexed `[level, j, i]`. Values on land are
    /// not used. Collective.
    ///
    /// # Errors
    ///
    /// Fails if the model has no tracer of this name, if the shape is wrong, or if a value in the
    /// water is not finite. The tracer is then unchanged.
    pub fn set_tracer(&mut self, name: &str, values: ArrayView3<f64>) -> Result<(), ModelError> {
        self.check_shape(name, values)?;
        self.set_tracer_by_level(name, |k, rows| Ok(values.slice(s![k, rows, ..]).to_owned()))
    }

    /// Like [`set_tracer`](Self::set_tracer), but reads the values one level at a time, by calling
    /// `level(k, rows)`.
    pub(crate) fn set_tracer_by_level(
        &mut self,
        name: &str,
        mut level: impl FnMut(usize, std::ops::Range<usize>) -> Result<ndarray::Array2<f64>, String>,
    ) -> Result<(), ModelError> {
        let (number, domain) = (self.tracer_number(name)?, &self.geometry.domain);
        let mut tracer = domain.field(REACH);
        read_field(domain, &mut tracer, name, &mut level)?;
        clear_land(&mut tracer, domain);
        self.state.tracers[number] = tracer;
        Ok(())
    }

    /// Returns a tracer's integral over the volume of each level (m³ times its units). Collective.
    ///
    /// # Errors
    ///
    /// Fails if the model has no tracer of this name.
    pub fn tracer_totals(&self, name: &str) -> Result<Vec<f64>, ModelError> {
        let (tracer, grid) =
            (&self.state.tracers[self.tracer_number(name)?], &self.parameters.grid);
        let cells = &self.carrier.as_ref().expect("a model with tracers has a carrier").cells;
        let in_row = |k: usize, j: usize| -> f64 {
            let weighted = tracer.line(k, j).iter().zip(cells.row(j).area.iter());
            weighted.skip(MARGIN).take(grid.columns()).map(|(value, area)| value * area).sum()
        };
        let total = |(k, thickness): (usize, &f64)| {
            self.rows().map(|j| in_row(k, j)).sum::<f64>() * grid.dx() * grid.dy() * thickness
        };
        let mut totals: Vec<f64> =
            self.parameters.layers.thickness.iter().enumerate().map(total).collect();
        self.ranks().sum(&mut totals);
        Ok(totals)
    }

    fn tracer_number(&self, name: &str) -> Result<usize, ModelError> {
        let names: Vec<&str> = self.parameters.tracers.iter().map(|one| &*one.name).collect();
        names.iter().position(|known| *known == name).ok_or_else(|| {
            let known = if names.is_empty() { "none".into() } else { names.join(", ") };
            ModelError::Invalid(format!("there is no tracer {name:?}: the model has {known}"))
        })
    }

    /// Checks a new model's tracers, and sets them to their initial values.
    pub(super) fn release_tracers(&mut self) -> Result<(), ModelError> {
        let (tracers, domain) = (&self.parameters.tracers, &self.geometry.domain);
        if tracers.is_empty() {
            return Ok(());
        }
        for (number, tracer) in tracers.iter().enumerate() {
            tracer.validate(domain.levels())?;
            let is_new = tracers[..number].iter().all(|other| other.name != tracer.name);
            require(is_new, format!("two tracers are called {}", tracer.name))?;
            self.state.tracers.push(sources::initial_values(tracer, domain)?);
        }
        self.carrier = Some(Carrier {
            cells: Arc::new(Cells::new(domain)),
            transports: Transports::new(domain),
            sources: vec![Vec::new(); tracers.len()],
        });
        // Read the sources once, so that one that cannot be read is reported now and not at the
        // first step.
        self.prepare_tracers(0.0, 1)
    }

    /// Reads the sources for a step of `length` seconds from now, which is taken in so many
    /// `parts`. If that fails, the tracers are unchanged. Collective.
    pub(super) fn prepare_tracers(&mut self, length: f64, parts: usize) -> Result<(), ModelError> {
        let Some(carrier) = &mut self.carrier else { return Ok(()) };
        let (domain, time) = (&self.geometry.domain, self.state.clock.time);
        let length = length / parts as f64;
        for (tracer, sources) in self.parameters.tracers.iter().zip(&mut carrier.sources) {
            diffusion::check_step(tracer, domain, length)?;
            // Each part reuses the patterns that were read for the one before it.
            let mut known = sources.last().cloned().unwrap_or_default();
            sources.clear();
            for start in (0..parts).map(|part| time + part as f64 * length) {
                known = known.over_step(tracer, domain, start..start + length)?;
                sources.push(known.clone());
            }
        }
        Ok(())
    }

    /// Advances the tracers over part of the step that the flow has just taken. Fails if the flow
    /// has blown up. Collective.
    pub(super) fn carry_tracers(&mut self, part: StepPart) -> Result<(), ModelError> {
        let Some(carrier) = &mut self.carrier else { return Ok(()) };
        let (domain, state) = (&self.geometry.domain, &self.state);
        let (length, changes) = (part.length, part.changes.unwrap_or(&state.psi_changes));
        let steps = state.clock.steps + part.number as u64;
        let context = Context {
            domain,
            cells: &carrier.cells,
            instructions: self.inverter.instructions.level,
        };
        let rates = with_mid_step!(&state.psi, changes, flow => {
            carrier.transports.update(context, flow)
        });
        if rates.iter().any(|&rate| self.outruns_any_flow(rate)) {
            return Err(self.blow_up());
        }

        let Some(Carrier { cells, transports, sources }) = &self.carrier else { return Ok(()) };
        let context = Context { domain, cells, instructions: self.inverter.instructions.level };
        // Reversing the order of the processes at every step keeps their sum second order.
        let is_reversed = steps.is_multiple_of(2);
        let mut processes = [Process::Advection, Process::Diffusion, Process::Sources];
        if is_reversed {
            processes.reverse();
        }
        let tracers = self.parameters.tracers.iter().zip(sources);
        for ((tracer, sources), values) in tracers.zip(&mut self.state.tracers) {
            for process in &processes {
                match process {
                    Process::Advection => {
                        let flow = advection::Flow { transports, rates: &rates, length };
                        advection::step(context, values, flow, is_reversed);
                    }
                    Process::Diffusion => diffusion::step(context, values, tracer, length),
                    Process::Sources => sources[part.number].step(context, values, tracer, length),
                }
            }
        }
        Ok(())
    }

    /// Clears the land and fills the halos of tracers that were read from a stored state, as
    /// stepping expects.
    pub(super) fn tidy_tracers(&mut self) {
        self.state.tracers.iter_mut().for_each(|tracer| clear_land(tracer, &self.geometry.domain));
    }
}

enum Process {
    Advection,
    Diffusion,
    Sources,
}

/// What every process needs to know: the grid, the nodes' cells, and the instruction set to run on.
#[derive(Clone, Copy)]
struct Context<'a> {
    domain: &'a Domain,
    cells: &'a Cells,
    instructions: fearless_simd::Level,
}

/// Sets the nodes that touch no water to zero, and fills the halo in x.
fn clear_land(field: &mut Field, domain: &Domain) {
    for j in field.held() {
        let dry = domain.outline(j).dry.iter().flat_map(|(nodes, _)| nodes.clone());
        for i in dry.filter(|&i| domain.grid.weight(j, i) == 0.0) {
            (0..field.levels()).for_each(|k| field.line_mut(k, j)[MARGIN + i] = 0.0);
        }
    }
    field.wrap();
}

impl Model {
    /// Returns about how many bytes this many tracers add to a model, on all its ranks together.
    pub(crate) fn tracer_memory(nx: usize, ny: usize, levels: usize, tracers: usize) -> f64 {
        // The first part is for the transports and the cells. The second is for each tracer and one
        // source.
        let per_node = 8.0 * (levels + 6) as f64 + 16.0 * (levels * tracers) as f64;
        if tracers == 0 { 0.0 } else { (nx as f64 + 40.0) * (ny as f64 + 1.0) * per_node }
    }
}
