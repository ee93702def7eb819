//! Turning the integrals over a span into the statistics of `means.nc`, under their names there.

use super::covariances::{Covariances, OnInterface, OnLevel};
use super::pv_budget::{add_scaled, is_advection, moves_mass};
use super::{Eddies, FlowMaps, Work};
use crate::elliptic::Nodal;
use crate::grid::HALO;
use crate::model::equation::pass::AnyTerm;
use crate::model::equation::tendency::Flow;
use crate::model::setup::geometry::REACH;
use crate::model::setup::layers::GRAVITY;
use crate::model::{Advection, Model, Quantity};
use ndarray::{Array1, Array2, Array3};
use std::sync::Arc;

/// One part of a statistic.
pub(crate) enum Statistic {
    /// A map on this rank's rows, with its level or interface if it has one.
    Map(Option<usize>, Array2<f64>),
    /// Totals over the basin, which are the same on all ranks.
    Totals(Vec<f64>),
}

/// What takes each statistic with its name. They come one at a time, to spare memory.
type Receiver<'a> = &'a mut dyn FnMut(&str, Statistic);

impl Model {
    /// Gives the eddy statistics of the span that ends now to `receiver`, and stops taking them.
    /// It does nothing unless some have been taken. Collective.
    pub(crate) fn take_eddy_statistics(&mut self, receiver: Receiver) {
        let Some(mut eddies) = self.state.eddies.take() else { return };
        self.settle_means();
        // If a forcing cannot be read now, its last values serve, and the next step will say why.
        let terms = self.present_terms().unwrap_or_else(|_| self.terms.clone());
        self.sample_eddies(&mut eddies, &terms, self.averaged_time());
        eddies.covariances.remove_means(self);
        let mean_psi = self.mean_psi();
        let (mean, duration) = (self.work_on(&mean_psi), self.averaged_time());
        let mut report = Report { model: self, eddies: &eddies, mean, duration, receiver };

        let heights_per_jump = self.heights_per_jump();
        report.covariances(&heights_per_jump);
        let (advection, entrainment) = report.terms_but_advection(&terms);
        let eddy_advection = report.advection(advection, &mean_psi);
        let mpe_to_epe = report.mean_to_eddies(&eddy_advection, &mean_psi, &heights_per_jump);
        let [mpe_tendency, epe_tendency] = report.reservoirs(&mean_psi);

        // Potential energy becomes kinetic at −ρ0·g′·∫η·w, where w = ∂η/∂t + J(ψ, η) + e. Those three
        // parts are the interface's gain of energy, its exchange with the eddies, and entrainment's
        // power.
        let sampled = eddies.work_on_interfaces[..entrainment.len()].to_vec();
        let on_eddies = Array1::from(sampled) / eddies.covariances.sampled_time - &entrainment;
        report.put("mpe_to_mke", &(entrainment - &mpe_to_epe - mpe_tendency));
        report.put("epe_to_eke", &(on_eddies + mpe_to_epe - epe_tendency));
    }

    /// Prepares to find the work that is done on a flow, on this rank's rows.
    pub(super) fn work_on(&self, psi: &Nodal) -> Work {
        let (parameters, first_row) = (&self.parameters, self.rows().start);
        let area = |(j, i)| parameters.grid.area(first_row + j, i);
        Work {
            psi: psi.field.view(self.rows()).as_standard_layout().into_owned(),
            wall: psi.wall().to_vec(),
            area: Array2::from_shape_fn(self.window().shape(), area),
            thickness: parameters.layers.thickness.clone(),
            rho0: parameters.rho0,
            f0: parameters.f0,
        }
    }

    /// The time mean of ψ, with its halos. Collective.
    fn mean_psi(&self) -> Nodal {
        let (domain, means) = (&self.geometry.domain, &self.state.means);
        let mut psi = Nodal::zeros(domain, HALO);
        psi.field
            .view_mut(self.rows())
            .scaled_add(means.elapsed.recip(), &means.psi.view(self.rows()));
        domain.exchange_halos(&mut [&mut psi.field]);
        psi.level_coasts(domain);
        psi
    }

    /// f0/g′ at each interface, which is its height where ψ jumps by 1 across it.
    fn heights_per_jump(&self) -> Vec<Array2<f64>> {
        let domain = &self.geometry.domain;
        let mut psi = Nodal::zeros(domain, 0);
        let below_abyss = (0..domain.levels()).map(|k| k as f64 - domain.levels() as f64);
        psi.shift(domain, &below_abyss.collect::<Vec<_>>());
        let interfaces = 0..self.parameters.layers.interfaces().len();
        interfaces.map(|k| self.map_of(&psi, Quantity::Eta, k)).collect()
    }

    fn map_of(&self, psi: &Nodal, quantity: Quantity, k: usize) -> Array2<f64> {
        self.linear_in_psi((&psi.field, psi.wall()), quantity, k, &self.window())
    }

    fn flow_maps(&self, psi: &Nodal) -> FlowMaps {
        let layers = &self.parameters.layers;
        let maps = |quantity, count| (0..count).map(|k| self.map_of(psi, quantity, k)).collect();
        FlowMaps {
            vorticity: maps(Quantity::ZetaWithSlip, layers.count()),
            eta: maps(Quantity::Eta, layers.interfaces().len()),
            ssh: layers.free_surface.then(|| self.map_of(psi, Quantity::Ssh, 0)),
        }
    }
}

/// The report on one span. Each of its steps hands out some statistics, and is collective.
struct Report<'a> {
    model: &'a Model,
    eddies: &'a Eddies,
    /// The mean flow.
    mean: Work,
    /// The span's length (s).
    duration: f64,
    receiver: Receiver<'a>,
}

impl Report<'_> {
    /// The maps of the covariances, and the eddies' energies.
    fn covariances(&mut self, heights_per_jump: &[Array2<f64>]) {
        let (parameters, sums): (_, &Covariances) =
            (&self.model.parameters, &self.eddies.covariances);
        // Round-off can leave a variance just below zero.
        let variance = |map: Array2<f64>| map.mapv_into(|value| value.max(0.0));
        let half_mass = parameters.rho0 * parameters.grid.dx() * parameters.grid.dy() / 2.0;
        let mut kinetic = Vec::new();
        for (k, thickness) in parameters.layers.thickness.iter().enumerate() {
            for (name, product) in [("uu", OnLevel::Uu), ("vv", OnLevel::Vv)] {
                self.put_map(name, k, variance(sums.of_level(product, k)));
            }
            for (name, product) in [("uv", OnLevel::Uv), ("uq", OnLevel::Uq), ("vq", OnLevel::Vq)] {
                self.put_map(name, k, sums.of_level(product, k));
            }
            let gradients = variance(sums.of_level(OnLevel::GradientSquared, k));
            kinetic.push(half_mass * thickness * gradients.sum());
        }
        self.put_sums("eke", kinetic);

        let (top, ssh_per_psi) = (variance(sums.of_top_psi()), parameters.f0 / GRAVITY);
        let mut potential = Vec::new();
        for (k, per_jump) in heights_per_jump.iter().enumerate() {
            self.put_map("u_eta", k, sums.of_interface(OnInterface::UJump, k) * per_jump);
            self.put_map("v_eta", k, sums.of_interface(OnInterface::VJump, k) * per_jump);
            self.put_map("eddy_jacobian", k, sums.of_interface(OnInterface::Jacobian, k));
            let jumps = variance(sums.of_interface(OnInterface::JumpSquared, k));
            let mut integral = self.mean.integral(jumps.view(), per_jump.view());
            if k == 0 && parameters.layers.free_surface {
                integral += ssh_per_psi * (&top * &self.mean.area).sum();
            }
            potential.push(parameters.rho0 * parameters.f0 * integral / 2.0);
            self.put_map("eta_variance", k, jumps * per_jump * per_jump);
        }
        self.put_sums("epe", potential);
        (self.receiver)("ssh_variance", Statistic::Map(None, top * ssh_per_psi.powi(2)));
    }

    /// The map and the powers of each term but advection, given the `terms` as they are now.
    ///
    /// Returns the mean of all the advection, and the power on each mean interface of the terms
    /// that move mass.
    fn terms_but_advection(&mut self, terms: &[Arc<dyn AnyTerm>]) -> (Array3<f64>, Array1<f64>) {
        let (model, budget) = (self.model, &self.eddies.budget);
        let interfaces = model.parameters.layers.interfaces().len();
        let (mut advection, mut entrainment) =
            (Array3::zeros(model.psi().dim()), vec![0.0; interfaces]);
        for (term, integral) in terms.iter().zip(&budget.terms) {
            let mut mean = model.integral_of(term.as_ref(), integral) / self.duration;
            if is_advection(term.as_ref()) {
                advection += &mean;
                continue;
            }
            // The trapezoidal rule ends with the present state. Whatever that adds to the rule's
            // sum is taken from the time scheme's correction, which is kept with advection.
            let (at_end, end_weight) =
                (model.present_rate_of(term), budget.pending / self.duration);
            mean.scaled_add(end_weight, &at_end);
            advection.scaled_add(-end_weight, &at_end);
            let mut upwelling = vec![0.0; interfaces];
            add_scaled(&mut upwelling, self.duration.recip(), &integral.upwelling);
            add_scaled(&mut upwelling, end_weight, &term.mass_flux());

            let name = &integral.name;
            let on_mean = self.put_sums(
                &format!("mean_power_{name}"),
                vec![self.mean.of_term(mean.view(), &upwelling)],
            );
            let power =
                (model.work_done_by(term.as_ref()) - integral.work_at_start) / self.duration;
            self.put(&format!("eddy_power_{name}"), &(power - on_mean));
            if moves_mass(term.as_ref()) {
                add_scaled(
                    &mut entrainment,
                    1.0,
                    &self.mean.of_entrainment(mean.view(), &upwelling),
                );
                self.put(&format!("upwelling_{name}"), &upwelling.into());
            }
            self.put_maps(&format!("dqdt_{name}"), &mean);
        }
        (advection, self.over_ranks(entrainment))
    }

    /// The change of q, and the two parts of its `advection`. Returns the eddies' part.
    fn advection(&mut self, mut advection: Array3<f64>, mean_psi: &Nodal) -> Array3<f64> {
        let (model, domain) = (self.model, &self.model.geometry.domain);
        let mut q = model.state.q.clone();
        q.add_scaled(-1.0, &self.eddies.q_at_start);
        self.put_maps("dqdt", &(model.on_nodes(&q.field, &q.coasts) / self.duration));

        q = Nodal::zeros(domain, REACH);
        model.inverter.operator.apply(mean_psi, &mut q);
        domain.exchange_halos(&mut [&mut q.field]);
        let terms = model.terms.iter().filter(|term| is_advection(term.as_ref()));
        let terms: Vec<_> = terms.cloned().collect();
        let mut by_mean = Array3::zeros(advection.dim());
        for part in model.tendency_by_term(&terms, Flow { q: &q, psi: mean_psi }) {
            by_mean += &model.on_nodes(part.q.untyped(), &part.islands);
        }
        advection -= &by_mean;
        self.put_maps("dqdt_mean_advection", &by_mean);
        self.put_maps("dqdt_eddy_advection", &advection);
        advection
    }

    /// The two conversions from the mean flow to the eddies. Returns that of potential energy.
    fn mean_to_eddies(
        &mut self,
        eddy_advection: &Array3<f64>,
        mean_psi: &Nodal,
        heights_per_jump: &[Array2<f64>],
    ) -> Array1<f64> {
        let (model, mean) = (self.model, &self.mean);
        let loss = |(k, map)| -mean.of_tendency(k, map);
        let mut kinetic: Vec<f64> = eddy_advection.outer_iter().enumerate().map(loss).collect();
        let mut potential = vec![0.0; heights_per_jump.len()];
        let is_linear = model.parameters.advection == Advection::None;
        for (k, per_jump) in heights_per_jump.iter().enumerate().filter(|_| !is_linear) {
            let jacobian = self.eddies.covariances.of_interface(OnInterface::Jacobian, k);
            let eta = model.map_of(mean_psi, Quantity::Eta, k);
            potential[k] = mean.of_baroclinic_eddies(eta.view(), jacobian.view());
            // The eddies' advection of this interface squashes one of its levels and stretches the
            // other. That part of their advection of q does no work on the kinetic energy.
            let stretching = jacobian * per_jump * mean.f0;
            for (level, sign) in [(k, -1.0), (k + 1, 1.0)] {
                if let Some(thickness) = mean.thickness.get(level) {
                    kinetic[level] += sign * mean.of_tendency(level, stretching.view()) / thickness;
                }
            }
        }
        self.put_sums("mke_to_eke", kinetic);
        self.put_sums("mpe_to_epe", potential)
    }

    /// The mean flow's energies, and the rates at which all four reservoirs grew. Returns the
    /// rates of the mean and of the eddy potential energy.
    fn reservoirs(&mut self, mean_psi: &Nodal) -> [Array1<f64>; 2] {
        let (model, start) = (self.model, &self.eddies.psi_at_start);
        let mut change = model.state.psi.clone();
        change.add_scaled(-1.0, start);
        let change = model.work_on(&change);
        self.put_maps("dpsidt", &(&change.psi / self.duration));

        let maps = model.flow_maps(mean_psi);
        for (name, twice) in ["mke", "mpe"].into_iter().zip(self.mean.energy_products(&maps)) {
            self.put_sums(name, twice.iter().map(|energy| energy / 2.0).collect());
        }
        let per_second = |joules: Vec<f64>| self.over_ranks(joules) / self.duration;
        let [mke, mpe] = change.energy_products(&maps).map(per_second);
        drop(maps);
        // A square changes by the change of its root times the sum of the root's two values.
        let [[start_kinetic, start_potential], [end_kinetic, end_potential]] =
            [start, &model.state.psi]
                .map(|psi| change.energy_products(&model.flow_maps(psi)).map(per_second));
        let eke = (start_kinetic + end_kinetic) / 2.0 - &mke;
        let epe = (start_potential + end_potential) / 2.0 - &mpe;
        for (name, rate) in [("mke", &mke), ("mpe", &mpe), ("eke", &eke), ("epe", &epe)] {
            self.put(&format!("{name}_tendency"), rate);
        }
        [mpe, epe]
    }

    fn over_ranks(&self, mut sums: Vec<f64>) -> Array1<f64> {
        self.model.ranks().sum(&mut sums);
        sums.into()
    }

    /// Hands out the totals of all ranks' `sums`, and returns them.
    fn put_sums(&mut self, name: &str, sums: Vec<f64>) -> Array1<f64> {
        let totals = self.over_ranks(sums);
        self.put(name, &totals);
        totals
    }

    /// Hands out totals, unless they are by interface and there is none.
    fn put(&mut self, name: &str, totals: &Array1<f64>) {
        if !totals.is_empty() {
            (self.receiver)(name, Statistic::Totals(totals.to_vec()));
        }
    }

    fn put_map(&mut self, name: &str, k: usize, map: Array2<f64>) {
        (self.receiver)(name, Statistic::Map(Some(k), map));
    }

    fn put_maps(&mut self, name: &str, maps: &Array3<f64>) {
        for (k, map) in maps.outer_iter().enumerate() {
            self.put_map(name, k, map.to_owned());
        }
    }
}
