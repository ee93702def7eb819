//! Integrals over the basin, and a record of the solver's work.

use crate::elliptic::Outcome;
use crate::grid::MARGIN;
use crate::grid::vectors::around_node;
use crate::model::equation::Account;
use crate::model::setup::layers::GRAVITY;
use crate::model::terms::STANDING_ACCOUNTS;
use crate::model::{Model, MomentumBudget, Quantity};
use ndarray::Array2;
use rayon::prelude::*;

/// The energy that each process has added since the start (J). Friction's is negative.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct EnergyBudget {
    /// By the wind.
    pub wind: f64,
    /// By entrainment.
    pub entrainment: f64,
    /// By bottom drag.
    pub bottom_drag: f64,
    /// By Laplacian friction.
    pub viscosity: f64,
    /// By biharmonic friction.
    pub biharmonic: f64,
    /// By all other terms. [`Diagnostics::budget_entries`] has each of them.
    pub other: f64,
}

/// One term's part in the energy budget, as `diagnostics.nc` has it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct BudgetEntry {
    /// It ends in `_work` or `_loss`.
    pub name: String,
    /// The energy that a `_work` has added since the start, or that a `_loss` has removed (J).
    pub energy: f64,
}

impl BudgetEntry {
    fn new(account: &Account, added: f64) -> Self {
        // Subtracting from zero keeps an absent loss from being -0.
        Self {
            name: account.name.to_string(),
            energy: if account.is_loss { 0.0 - added } else { added },
        }
    }
}

/// The state of the whole basin. Each vector has a value for each level.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Diagnostics {
    /// U, the value of ψ on the mainland's wall (m²/s).
    pub wall_psi: Vec<f64>,
    /// The area mean of ψ (m²/s).
    pub mean_psi: Vec<f64>,
    /// The uniform ψ that would give each level the volume that it has (m²/s). It is the area mean,
    /// unless g′ varies from place to place.
    pub equivalent_psi: Vec<f64>,
    /// F, what that should be (m²/s).
    pub mass_target: Vec<f64>,
    /// The level's volume beyond that at rest, from ψ (m³).
    pub volume_anomaly: Vec<f64>,
    /// The volume that entrainment has brought the level (m³).
    pub entrained_volume: Vec<f64>,
    /// Kinetic energy (J).
    pub kinetic_energy: Vec<f64>,
    /// The area mean of q²/2, without βy and topography (1/s²).
    pub enstrophy: Vec<f64>,
    /// The largest H·(ψ − U) (m³/s).
    pub transport_max: Vec<f64>,
    /// The smallest H·(ψ − U) (m³/s).
    pub transport_min: Vec<f64>,
    /// The largest size of the transport streamfunction of all the levels together (m³/s).
    pub gyre_strength: f64,
    /// The eastward transport round a channel (m³/s); zero in a closed basin.
    pub channel_transport: Vec<f64>,
    /// The largest |ψ| (m²/s).
    pub psi_scale: Vec<f64>,
    /// ψ on each island, indexed `[island, level]` (m²/s).
    pub island_psi: Array2<f64>,
    /// Kinetic plus potential energy (J).
    pub energy: f64,
    /// Available potential energy (J).
    pub potential_energy: f64,
    /// What accounts for the change in energy.
    pub budget: EnergyBudget,
    /// The energy budget, term by term.
    pub budget_entries: Vec<BudgetEntry>,
    /// The last step's Courant number.
    pub cfl: f64,
    /// The last step's length (s).
    pub step: f64,
}

/// The solver's work over some steps, and a channel's momentum budget over them.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Statistics {
    /// The number of steps.
    pub steps: u64,
    /// The mean number of cycles per step.
    pub cycles: f64,
    /// The largest relative residual. It is measured every 16 steps, and whenever a step ends on a
    /// target time. In between, it is estimated from above by using the last measured reduction per
    /// cycle.
    pub residual: f64,
    /// Each level's largest |F − ⟨ψ⟩| before the final shift (m²/s).
    pub mass_error: Vec<f64>,
    /// The momentum budget, which exists only if water flows round a channel.
    pub momentum: Option<MomentumBudget>,
}

#[derive(Clone)]
pub(crate) struct Tally {
    pub steps: u64,
    pub cycles: u64,
    pub residual: f64,
    pub mass_error: Vec<f64>,
}

impl Tally {
    pub fn new(levels: usize) -> Self {
        Self { steps: 0, cycles: 0, residual: 0.0, mass_error: vec![0.0; levels] }
    }

    pub fn add(&mut self, inverted: &Outcome) {
        (self.steps, self.cycles) = (self.steps + 1, self.cycles + inverted.cycles as u64);
        self.residual = self.residual.max(inverted.residual);
        self.mass_error
            .iter_mut()
            .zip(&inverted.shifts)
            .for_each(|(error, shift)| *error = error.max(shift.abs()));
    }
}

// The indices of what is gathered over each level: three sums, in units of cells, and then two
// maxima.
const GRADIENT: usize = 0;
const PV: usize = 1;
const DISPLACEMENT: usize = 2;
const HIGHEST: usize = 3;
const LOWEST_NEGATED: usize = 4;
type Moments = [f64; 5];

fn merge(slot: usize, a: f64, b: f64) -> f64 {
    if slot % 5 < HIGHEST { a + b } else { a.max(b) }
}

impl Model {
    /// Returns the statistics of the steps since this was last called. Collective.
    pub fn take_statistics(&mut self) -> Statistics {
        let Tally { steps, cycles, residual, mass_error } =
            std::mem::replace(&mut self.state.tally, Tally::new(self.geometry.domain.levels()));
        let (cycles, momentum) = (cycles as f64 / steps.max(1) as f64, self.take_momentum_budget());
        Statistics { steps, cycles, residual, mass_error, momentum }
    }

    /// Returns the diagnostics of the present state.
    pub fn diagnostics(&self) -> Diagnostics {
        let (grid, nz, psi) =
            (&self.geometry.domain.grid, self.geometry.domain.levels(), &self.state.psi);
        let on_level = |k: usize| {
            let rows: Vec<Moments> =
                self.rows().into_par_iter().with_min_len(64).map(|j| self.moments(k, j)).collect();
            rows[1..].iter().fold(rows[0], |all, row| {
                std::array::from_fn(|slot| merge(slot, all[slot], row[slot]))
            })
        };
        let mut moments: Vec<Moments> = (0..nz).map(on_level).collect();
        self.geometry.domain.ranks.combine(moments.as_flattened_mut(), merge);
        let by_level = |value: &dyn Fn(usize, &Moments) -> f64| -> Vec<f64> {
            (0..nz).map(|k| value(k, &moments[k])).collect()
        };
        let (thickness, half_mass) =
            (&self.geometry.vertical.thickness, self.parameters.rho0 * grid.dx() * grid.dy() / 2.0);
        let kinetic_energy = by_level(&|k, moments| half_mass * thickness[k] * moments[GRADIENT]);
        let potential_energy =
            half_mass * moments.iter().map(|moments| moments[DISPLACEMENT]).sum::<f64>();
        let mean_psi = psi.means(&self.geometry.domain);
        let equivalent_psi = match self.parameters.layers.vary() {
            true => self.inverter.operator.mass(psi),
            false => mean_psi.clone(),
        };
        let budget = &self.state.integrals.budget;
        let added = |place: usize| budget[place].1.values[0];
        Diagnostics {
            wall_psi: psi.wall().to_vec(),
            mass_target: self.state.integrals.mass_target.values.clone(),
            volume_anomaly: self.volume_anomalies(&equivalent_psi),
            equivalent_psi,
            mean_psi,
            entrained_volume: self.state.integrals.entrained_volume.values.clone(),
            enstrophy: by_level(&|_, moments| moments[PV] / (2.0 * grid.total_weight())),
            transport_max: by_level(&|k, moments| {
                thickness[k] * (moments[HIGHEST] - psi.coasts[k])
            }),
            transport_min: by_level(&|k, moments| {
                thickness[k] * (-moments[LOWEST_NEGATED] - psi.coasts[k])
            }),
            gyre_strength: self.gyre_strength(),
            channel_transport: self.channel_transport(),
            psi_scale: by_level(&|_, moments| {
                moments[HIGHEST].abs().max(moments[LOWEST_NEGATED].abs())
            }),
            island_psi: Array2::from_shape_fn((grid.islands().len(), nz), |(n, k)| {
                psi.coasts[(n + 1) * nz + k]
            }),
            energy: kinetic_energy.iter().sum::<f64>() + potential_energy,
            kinetic_energy,
            potential_energy,
            budget: EnergyBudget {
                wind: added(0),
                entrainment: added(1),
                bottom_drag: added(2),
                viscosity: added(3),
                biharmonic: added(4),
                other: (STANDING_ACCOUNTS.len()..budget.len())
                    .map(added)
                    .fold(0.0, |sum, energy| sum + energy),
            },
            budget_entries: budget
                .iter()
                .map(|(account, energy)| BudgetEntry::new(account, energy.values[0]))
                .collect(),
            cfl: self.courant(),
            step: self.state.clock.lengths[0],
        }
    }

    fn gyre_strength(&self) -> f64 {
        let transport = self.field(Quantity::Transport, 0);
        let mut largest = [transport.fold(0.0, |largest, value| value.abs().max(largest))];
        self.ranks().combine(&mut largest, |_, a, b| a.max(b));
        largest[0]
    }

    /// The area times the mean rise of each level's top, less that of its bottom.
    fn volume_anomalies(&self, mean_psi: &[f64]) -> Vec<f64> {
        let (layers, f0) = (&self.parameters.layers, self.parameters.f0);
        let mut lifts = vec![0.0; layers.count() + 1];
        lifts[0] = if layers.free_surface { f0 * mean_psi[0] / GRAVITY } else { 0.0 };
        for (k, gravity) in layers.interfaces().iter().enumerate() {
            lifts[k + 1] = f0 * (mean_psi.get(k + 1).unwrap_or(&0.0) - mean_psi[k]) / gravity;
        }
        lifts
            .windows(2)
            .map(|lifts| self.geometry.domain.grid.total_area() * (lifts[0] - lifts[1]))
            .collect()
    }

    fn moments(&self, k: usize, j: usize) -> Moments {
        let (domain, psi, coupling) =
            (&self.geometry.domain, &self.state.psi.field, &self.geometry.vertical.coupling);
        let (lines, nodes) = (domain.lines_around(psi, k, j), domain.layout.nodes);
        let (line, north) = (&lines[1][MARGIN..][..nodes], &lines[2][MARGIN..]);
        // ψ differs only along edges that have water on both sides.
        let squares =
            |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f64>();
        let gradient = domain.spacing.inverse_squares[0]
            * squares(line, &lines[1][MARGIN + 1..][..domain.grid.nx()])
            + domain.spacing.inverse_squares[1] * squares(line, north);
        let lower = (k + 1 < domain.levels()).then(|| &psi.line(k + 1, j)[MARGIN..]);
        let surface = if k == 0 { coupling[0] } else { 0.0 };
        let displacement = |i: usize| {
            let below = coupling[k + 1] * self.geometry.vertical.factor_at(k + 1, (j, i));
            surface * line[i].powi(2)
                + below * (line[i] - lower.map_or(0.0, |lower| lower[i])).powi(2)
        };
        let highest = |sign: f64| {
            line.iter().fold(
                f64::NEG_INFINITY,
                |most, &psi| if sign * psi > most { sign * psi } else { most },
            )
        };
        let mut moments = [0.0; 5];
        [moments[GRADIENT], moments[HIGHEST], moments[LOWEST_NEGATED]] =
            [gradient, highest(1.0), highest(-1.0)];
        moments[PV] = self.state.q.field.line(k, j)[MARGIN..][..nodes].iter().map(|q| q * q).sum();
        moments[DISPLACEMENT] = domain.wet_runs(j).flatten().map(displacement).sum();
        for node in &self.geometry.coastline.row(j).nodes {
            let q = node.laplacian(around_node(lines, node.column))
                + self
                    .geometry
                    .vertical
                    .apply_at(k, (j, node.column), |k| psi.at(k, j, node.column));
            moments[PV] += node.weight * q * q;
            moments[DISPLACEMENT] += node.weight * displacement(node.column);
        }
        moments
    }
}
