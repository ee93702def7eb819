//! The models that are timed.

use super::{SHRINKAGE, shrunk};
use crate::config::{Config, YEAR};
use crate::model::{Model, ModelError};
use crate::parallel::{Pool, Ranks};
use crate::simulation::RunError;
use ndarray::Array2;
use std::time::Instant;

/// The number of steps that are timed together. The solver's residual checks repeat with this
/// period.
const BLOCK: usize = 16;
/// A target that no benchmark reaches, so that no step is shortened.
const NEVER: f64 = 1000.0 * YEAR;

/// The settings that add a tracer, and ten thousand particles.
pub(super) const DYE: &str = "tracers.dye.initial=sin(x / 1e5) * sin(y / 1e5)";
pub(super) const PARTICLES: &str = "particles.lattice=[100, 100]";

/// Returns the bundled double gyre on another grid, with `more` settings. With more than 512 cells
/// the basin keeps its size, and friction is scaled to the cells. With fewer, the cells keep their
/// 10 km and the basin is smaller.
pub(super) fn double_gyre(nx: usize, ny: usize, more: &[&str]) -> Result<Config, RunError> {
    let cell = 1e4 * (512.0 / nx as f64).min(1.0);
    let (nx, ny) = (shrunk(nx), shrunk(ny));
    let settings = [
        ("basin.nx", nx as f64),
        ("basin.ny", ny as f64),
        ("basin.lx", nx as f64 * cell),
        ("basin.ly", ny as f64 * cell),
        ("friction.biharmonic", 1e10 * (cell / 1e4).powi(3)),
    ];
    let overrides = settings.iter().map(|(key, value)| format!("{key}={value}"));
    Ok(Config::load(
        "double_gyre",
        &overrides.chain(more.iter().map(|&set| set.into())).collect::<Vec<_>>(),
    )?)
}

/// Returns the double gyre with this many levels of equal thickness.
pub(super) fn with_levels(cells: usize, levels: usize) -> Result<Config, RunError> {
    let list = |value: f64, count: usize| format!("{:?}", vec![value; count]);
    let layers = [
        format!("stratification.thickness={}", list(4000.0 / levels as f64, levels)),
        format!("stratification.reduced_gravity={}", list(0.064 / levels as f64, levels - 1)),
    ];
    double_gyre(cells, cells, &[&layers[0], &layers[1]])
}

/// Returns the bundled North Atlantic, with friction so weak that advection limits the step.
pub(super) fn north_atlantic(cells: usize) -> Result<Config, RunError> {
    let cells = shrunk(cells);
    let overrides = [
        format!("basin.nx={cells}"),
        format!("basin.ny={cells}"),
        "friction.biharmonic=4e9".into(),
    ];
    Ok(Config::load("north_atlantic", &overrides)?)
}

/// Fills the basin with eddies some 200 km across, strongest near the surface and mid-basin.
pub(super) fn stir(model: &mut Model) -> Result<(), ModelError> {
    let (grid, depths) = (model.parameters().grid.clone(), model.parameters().layers.mid_depths());
    let q = |k: usize, rows: std::ops::Range<usize>| {
        Ok(Array2::from_shape_fn((rows.len(), grid.columns()), |(j, i)| {
            let (x, y) = (i as f64 * grid.dx() / 1e5, (rows.start + j) as f64 * grid.dy() / 1e5);
            let eddies = (1.3 * x + 0.4 * y).sin() * (1.1 * y - 0.3 * x).cos()
                + 0.7 * (0.7 * x - 1.7 * y + k as f64 / depths.len() as f64).sin();
            let off_jet = (y - grid.ly() / 2e5) / 8.0;
            // In a channel the eddies fade towards the seam, where they would not be periodic.
            let along = (std::f64::consts::PI * i as f64 / grid.nx() as f64).sin();
            let fading = if grid.is_periodic() { (8.0 * along).tanh().powi(2) } else { 1.0 };
            6e-5 * eddies * fading * (-depths[k] / 800.0).exp() * (0.1 + (-off_jet * off_jet).exp())
        }))
    };
    model.set_q_by_level(q, &vec![0.0; depths.len()])
}

/// The means per step over one block of steps.
#[derive(Clone, Copy)]
pub(super) struct Timing {
    pub seconds: f64,
    pub cycles: f64,
    pub cfl: f64,
    /// The step's length in the model's time (s).
    pub length: f64,
}

/// A model on its own threads, and the blocks timed so far.
pub(super) struct Case {
    pub model: Model,
    pool: Pool,
    blocks: Vec<Timing>,
}

impl Timing {
    /// Returns the simulated years per hour of computing.
    pub fn pace(self) -> f64 {
        self.length / YEAR * 3600.0 / self.seconds
    }
}

impl Case {
    /// Builds the model, lets `start` set its state, and takes one block of steps that is not
    /// timed.
    pub fn new(
        config: &Config,
        (ranks, threads): (Ranks, usize),
        start: impl FnOnce(&mut Model) -> Result<(), RunError> + Send,
    ) -> Result<Self, RunError> {
        let pool = Pool::new(threads).map_err(RunError::Failed)?;
        let mut model = Model::on_ranks(config.build()?.parameters, ranks)?;
        pool.install(|| start(&mut model))?;
        let mut case = Self { model, pool, blocks: Vec::new() };
        case.time_steps(BLOCK)?;
        Ok(case)
    }

    pub fn eddying(config: &Config, threads: usize) -> Result<Self, RunError> {
        Self::new(config, (Ranks::default(), threads), |model| Ok(stir(model)?))
    }

    fn time_steps(&mut self, steps: usize) -> Result<Timing, ModelError> {
        self.pool.install(|| {
            let (start, before) = (Instant::now(), self.model.time());
            let (mut cycles, mut cfl) = (0, 0.0);
            for _ in 0..steps {
                let step = self.model.step_towards(NEVER)?;
                (cycles, cfl) = (cycles + step.cycles, cfl + step.cfl);
            }
            let totals =
                [start.elapsed().as_secs_f64(), cycles as f64, cfl, self.model.time() - before];
            let [seconds, cycles, cfl, length] = totals.map(|total| total / steps as f64);
            Ok(Timing { seconds, cycles, cfl, length })
        })
    }

    /// Times one more block. On a small grid the block is made longer, so that the clock's noise
    /// does not matter.
    pub fn time_block(&mut self) -> Result<(), ModelError> {
        let repeats = (400_000 / SHRINKAGE.pow(2) / self.points() as usize).max(1);
        let timing = self.time_steps(repeats * BLOCK)?;
        self.blocks.push(timing);
        Ok(())
    }

    /// Returns the fastest block, just as the triad's time is that of its fastest pass. Blocks that
    /// took fewer cycles than the median are passed over.
    pub fn typical(&self) -> Timing {
        let mut blocks = self.blocks.clone();
        blocks.sort_by(|a, b| a.cycles.total_cmp(&b.cycles));
        let usual = blocks[(blocks.len() - 1) / 2];
        let faster =
            |best: Timing, block: Timing| if block.seconds < best.seconds { block } else { best };
        blocks.into_iter().filter(|block| block.cycles >= usual.cycles).fold(usual, faster)
    }

    pub fn points(&self) -> f64 {
        let parameters = self.model.parameters();
        (parameters.grid.nx() * parameters.grid.ny() * parameters.layers.count()) as f64
    }

    /// Returns the time per point and per step (ns).
    pub fn nanoseconds(&self) -> f64 {
        1e9 * self.typical().seconds / self.points()
    }
}
