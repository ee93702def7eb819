//! Adjusting the automatic step to the errors of the last steps.
//!
//! Two errors are watched. The residual of the inversion's first guess costs nothing to find, and
//! tells how well three past times predict the next. It decides how far beyond a short step the
//! model may go. The gap in the energy budget tells what the time scheme itself dissipates. It can
//! shorten any step.

use super::fast_water::Survey;
use super::step_length::Plan;
use crate::elliptic::Defect;
use crate::grid::Precision;
use crate::model::state::clock::Clock;
use crate::model::state::control::EnergyWatch;
use crate::model::{Model, TimeStep};
use crate::parallel::Band;
use crate::parallel::bands::for_each_band;
use crate::parallel::real::Total;
use crate::parallel::simd::vectorised;

/// The first guess's residual may be this multiple of the tolerance. One cycle leaves about a
/// twentieth of that residual, so one cycle still meets the tolerance.
const GUESS_OVER_TOLERANCE: f64 = 15.0;
/// Round-off is negligible below this share of the tolerance and of the first guess's residual.
const NEGLIGIBLE: f64 = 0.1;
/// The most by which the first guess's error lets the step grow at once.
const GROWTH: f64 = 1.25;
/// A fast node costs about ten times as much as another. So a step pays for itself comfortably if
/// this share of all nodes is fast for each further short step that it stands for.
const FAST_NODES_PER_SHORT_STEP: f64 = 0.04;

/// The energy is measured once in this many steps, and more often at first.
const STEPS_BETWEEN_MEASUREMENTS: u64 = 16;
/// The budget's gap may be this share of the forcing's work or of friction's, whichever is larger.
const GAP: f64 = 0.008;
/// What is kept of the earlier measurements at each new one.
const MEMORY: f64 = 7.0 / 8.0;
/// Where there is little forcing or friction, the n-th step may lose this share of the energy,
/// divided by n + 16. Those losses add up to 1% after ten thousand steps, and 1.7% after a million.
const DRIFT: f64 = 0.0015;

impl Model {
    /// Learns from a step that began at the `clock`'s time: from what the search for fast nodes
    /// found, and from the defect of the first `guess`.
    pub(super) fn learn_from_step(
        &mut self,
        clock: Clock,
        plan: Plan,
        survey: Survey,
        guess: &Defect,
    ) {
        let (cfl_rate, length) = (self.cfl_rate(), plan.length);
        let control = &mut self.state.control;
        control.frequency = survey.highest_frequency.max(plan.fast_frequency).min(cfl_rate);
        control.cfl_rate = cfl_rate;

        let [last, earlier] = clock.lengths;
        if earlier == 0.0 {
            return;
        }
        // The parabola's error grows as the product of the times from its three points.
        let span = (length * (length + last) * (length + last + earlier) / 6.0).cbrt();
        let allowed = GUESS_OVER_TOLERANCE * self.parameters.tolerance;
        let for_error = span * (allowed / guess.relative()).cbrt();

        let nodes = self.parameters.grid.total_weight() * self.geometry.domain.levels() as f64;
        let steps_saved = (GROWTH * length / plan.short_length).clamp(GROWTH, 3.0) - 1.0;
        let affordable = FAST_NODES_PER_SHORT_STEP * steps_saved * nodes;
        // The number of fast nodes can rise steeply with the step, so the step follows it gently.
        let for_cost = length * (affordable / survey.fast_nodes as f64).powf(0.2);
        let grown = GROWTH * control.longest_for_guess.max(length);
        control.longest_for_guess = grown.min(for_error).min(for_cost).min(4.0 * length);

        let noise = self.inverter.operator.single_precision_noise(control.size_of_psi);
        let smallest_that_counts = guess.norm.min(self.parameters.tolerance * guess.reference);
        let is_negligible = noise > 0.0 && noise < NEGLIGIBLE * smallest_that_counts;
        let is_single = self.parameters.precision() == Precision::Single;
        control.rounds_defect =
            u64::from(is_single && is_negligible && !self.parameters.layers.vary());
    }

    /// Compares the change of energy with the terms' work, if that is due before the next step, and
    /// sets the longest step that keeps their difference small. Collective.
    pub(super) fn watch_energy(&mut self) {
        // A custom term may be noise, whose work no choice of step can make agree with the energy.
        let is_watched = match self.parameters.step {
            TimeStep::Fixed(_) => false,
            TimeStep::Long => true,
            _ => self.parameters.custom_terms.is_empty(),
        };
        let steps = self.state.control.energy.steps;
        if !is_watched {
            let control = &mut self.state.control;
            (control.energy, control.size_of_psi) = (EnergyWatch::default(), 0.0);
        } else if steps.is_multiple_of(STEPS_BETWEEN_MEASUREMENTS) || steps == 4 || steps == 8 {
            let sum_of = |losses: bool| {
                let budget = self.state.integrals.budget.iter();
                let accounts = budget.filter(|(account, _)| account.is_loss == losses);
                accounts.map(|(_, energy)| energy.values[0]).sum::<f64>()
            };
            let (energy, size_of_psi) = self.energy_and_size_of_psi();
            let totals = [energy, sum_of(false), sum_of(true)];
            self.state.control.energy.measure(totals);
            self.state.control.size_of_psi = size_of_psi;
        }
    }

    /// Returns the kinetic and potential energy (J), which is −½ρ0·Σ H·ψ·(w·q) over all the nodes,
    /// and the root mean square of ψ − U (m²/s). Collective.
    pub(in crate::model) fn energy_and_size_of_psi(&self) -> (f64, f64) {
        let (grid, vertical) = (&self.parameters.grid, &self.geometry.vertical);
        let (psi, q, levels) = (&self.state.psi, &self.state.q, vertical.levels());
        let ([mut products, squares], wall, mass) =
            (self.sums_in_water(), psi.wall(), self.target());
        for (k, wall) in wall.iter().enumerate() {
            let islands = (levels + k..psi.coasts.len()).step_by(levels);
            let on_islands: f64 = islands.map(|n| (psi.coasts[n] - wall) * q.coasts[n]).sum();
            // The other sums are of ψ − U. U multiplies the total of w·q, which is the area times Z·F.
            let of_wall = wall * grid.total_weight() * vertical.apply(k, |k| mass[k]);
            products += vertical.thickness[k] * (on_islands + of_wall);
        }
        let energy = -0.5 * self.parameters.rho0 * grid.dx() * grid.dy() * products;
        (energy, (squares / (grid.total_weight() * levels as f64)).sqrt())
    }

    /// The sums over all wet nodes of H·(ψ − U)·q, and of (ψ − U)². Collective.
    fn sums_in_water(&self) -> [f64; 2] {
        let (domain, thickness) = (&self.geometry.domain, &self.geometry.vertical.thickness);
        let (psi, q, instructions) =
            (&self.state.psi, &self.state.q, self.inverter.instructions.level);
        let mut by_row = vec![[0.0; 2]; domain.own.len()];
        let rows = Band::new(&mut by_row, domain.own.start, 1);
        for_each_band(&domain.workload.thread_edges(), rows, &|rows, mut by_row| {
            for (j, k) in rows.flat_map(|j| (0..domain.levels()).map(move |k| (j, k))) {
                let (wall, psi, q) = (psi.wall()[k], psi.field.line(k, j), q.field.line(k, j));
                let [products, squares] = vectorised!(instructions, simd => {
                    let [mut products, mut squares] = [Total::zero(simd); 2];
                    let wet = &domain.outline(j).wet;
                    domain.stretch(j).for_each_wet_pair((simd, wet), #[inline(always)] |west, wet| {
                        west.and_next(#[inline(always)] |at, _| {
                            let psi = wet.keep(at, at.load(psi) - at.constant::<f64>(wall));
                            products.add(psi * at.load(q));
                            squares.add_squares(psi);
                        });
                    });
                    [products.sum(), squares.sum()]
                });
                let sums = &mut by_row.row_mut(j)[0];
                *sums = [sums[0] + thickness[k] * products, sums[1] + squares];
            }
        });
        let mut sums = [0, 1].map(|n| by_row.iter().map(|sums| sums[n]).sum());
        domain.ranks.sum(&mut sums);
        sums
    }
}

impl EnergyWatch {
    /// Counts a step.
    pub(super) fn add_step(&mut self, length: f64) {
        let energy = self.last_totals[0];
        self.drift += DRIFT * energy / (self.steps + STEPS_BETWEEN_MEASUREMENTS) as f64;
        self.elapsed += length;
        self.fourth_powers += length.powi(4);
        self.steps += 1;
    }

    /// Takes a new measurement of the energy, of the work done and of what friction has added.
    fn measure(&mut self, totals: [f64; 3]) {
        let last_totals = std::mem::replace(&mut self.last_totals, totals);
        if self.steps == 0 {
            return;
        }
        for n in 0..totals.len() {
            self.changes[n] += totals[n] - last_totals[n];
        }
        let [energy, work, friction] = self.changes;
        let gap = (energy - work - friction).abs();
        let allowed = (GAP * work.abs().max(friction.abs())).max(self.drift);
        // A third-order scheme loses energy at a rate that grows as the cube of its step.
        let typical_cube = self.fourth_powers / self.elapsed;
        self.longest_step = (typical_cube * allowed / gap).cbrt().min(f64::MAX);

        let sums = [&mut self.drift, &mut self.elapsed, &mut self.fourth_powers];
        for sum in sums.into_iter().chain(&mut self.changes) {
            *sum *= MEMORY;
        }
    }
}
