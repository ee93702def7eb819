//! The eddy statistics of several spans together.
//!
//! Within each span, eddies are departures from that span's own mean. Over several spans, the
//! differences between those means count as eddies too. Adding their part gives exactly what one
//! long span would have held.

use super::basin::setting;
use super::mappable::Mappable::{self, Eta, Q, Ssh, U, V};
use super::mappable::Slice;
use super::moment::{Moment, Span, When};
use super::records::Records;
use crate::grid::operators::Derivative;
use crate::model::{FlowMaps, Work};
use crate::output::eddies::{DENSITY, EDDY_POWER, MEAN_POWER, TERM, UPWELLING};
use crate::output::{FILL, FileError};
use ndarray::{Array2, Array3};
use std::collections::BTreeMap;

type MapOrError = Result<Array2<f64>, FileError>;

/// Lorenz's energy cycle, summed over the depth.
pub(crate) struct EnergyCycle {
    /// The reservoirs (J), and their tendencies, conversions and powers (W), by their names in
    /// `means.nc`. A run with no interface has no potential energy.
    pub totals: BTreeMap<String, f64>,
    /// The name of each term that does work, and whether it acts on the potential energy.
    pub terms: Vec<(String, bool)>,
}

impl EnergyCycle {
    /// Returns one of the totals, or zero if there is no such one.
    pub fn total(&self, name: &str) -> f64 {
        self.totals.get(name).copied().unwrap_or(0.0)
    }

    /// Returns the power of all the terms that act on one form of energy. The `start` of the
    /// powers' names says whether that is of the mean flow or of the eddies.
    pub fn power(&self, start: &str, on_potential_energy: bool) -> f64 {
        let acting = self.terms.iter().filter(|(_, moves_mass)| *moves_mass == on_potential_energy);
        acting.map(|(term, _)| self.total(&format!("{start}{term}"))).sum()
    }

    /// Gives the mean flow's part of a total a new value, and the eddies the rest.
    fn divide_anew(&mut self, [of_mean, of_eddies]: [&str; 2], mean: f64) {
        let whole = self.total(of_mean) + self.total(of_eddies);
        self.replace(of_mean, mean);
        self.replace(of_eddies, whole - mean);
    }

    fn replace(&mut self, name: &str, value: f64) {
        if let Some(total) = self.totals.get_mut(name) {
            *total = value;
        }
    }
}

impl Records {
    /// The means that an energy cycle covers. By default they are all that have eddy statistics.
    pub fn with_eddy_statistics(&self, when: When) -> Result<Moment<'_>, FileError> {
        if !self.file.has(DENSITY) {
            return Err(self.file.error("it holds no energy cycle; set output.eddy_statistics"));
        }
        let (When::Last, Some(spans)) = (when, &self.spans) else { return self.moment(when) };
        let energies = self.file.table("eke", spans.len())?;
        let mut held = (0..spans.len()).filter(|&record| energies[[record, 0]] != FILL);
        let first = held
            .next()
            .ok_or_else(|| self.file.error("none of its means has eddy statistics yet"))?;
        let span = Span {
            from: Some(spans[first][0]),
            to: Some(spans[held.next_back().unwrap_or(first)][1]),
        };
        let mut moment = self.moment(When::Between(span))?;
        moment.suffix.clear();
        Ok(moment)
    }
}

impl Moment<'_> {
    /// Returns what the differences between the spans' means add to an eddy statistic, or `None`
    /// for a field that is simply averaged.
    pub(super) fn between_spans(&self, slice: Slice) -> Result<Option<Array2<f64>>, FileError> {
        let (records, level) = (self.records, slice.level);
        if records.tracers().contains(&slice.field) {
            return Ok(None);
        }
        let has_level_below = level + 1 < records.basin.levels();
        let field = |field| move |record| records.map(Slice { field, level }, record);
        let at_interface = |field| {
            move |record| -> MapOrError {
                let above = records.map(Slice { field, level }, record)? / 2.0;
                let below = || records.map(Slice { field, level: level + 1 }, record);
                Ok(if has_level_below { above + below()? / 2.0 } else { above })
            }
        };
        let psi = |level| move |record| records.psi(level, record);
        let product = |a: &Array2<f64>, b: &Array2<f64>| Ok(a * b);
        let jacobian = |a: &Array2<f64>, b: &Array2<f64>| records.jacobian(a, b);
        let advection = setting(&records.file, "dynamics", "advection");
        let is_linear = advection.is_some_and(|scheme| scheme.as_str() == Some("none"));
        Ok(Some(match slice.field.name() {
            "uu" => self.covariance([&field(U), &field(U)], &product)?,
            "uv" => self.covariance([&field(U), &field(V)], &product)?,
            "vv" => self.covariance([&field(V), &field(V)], &product)?,
            "uq" => self.covariance([&field(U), &field(Q)], &product)?,
            "vq" => self.covariance([&field(V), &field(Q)], &product)?,
            "u_eta" => self.covariance([&at_interface(U), &field(Eta)], &product)?,
            "v_eta" => self.covariance([&at_interface(V), &field(Eta)], &product)?,
            "eta_variance" => self.covariance([&field(Eta), &field(Eta)], &product)?,
            "ssh_variance" => self.covariance([&field(Ssh), &field(Ssh)], &product)?,
            "eddy_jacobian" if has_level_below => {
                self.covariance([&psi(level), &psi(level + 1)], &jacobian)?
            }
            name @ ("dqdt_mean_advection" | "dqdt_eddy_advection") if !is_linear => {
                let mut moved = self.covariance([&psi(level), &field(Q)], &jacobian)?;
                // The coasts hold the budgets of whole islands, which are left as they are.
                for ((j, i), value) in moved.indexed_iter_mut() {
                    *value *= f64::from(records.basin.water_round(j, i) == 4);
                }
                if name == "dqdt_mean_advection" { moved } else { -moved }
            }
            _ => return Ok(None),
        }))
    }

    /// The mean of a `product` of two fields' departures from their own means.
    fn covariance(
        &self,
        [first, second]: [&dyn Fn(usize) -> MapOrError; 2],
        product: &dyn Fn(&Array2<f64>, &Array2<f64>) -> MapOrError,
    ) -> MapOrError {
        let means = [self.average(first)?, self.average(second)?];
        self.average(|record| {
            product(&(first(record)? - &means[0]), &(second(record)? - &means[1]))
        })
    }

    /// Returns the energy cycle. It fails if any of the records has no eddy statistics.
    pub fn energy_cycle(&self) -> Result<EnergyCycle, FileError> {
        let file = &self.records.file;
        let term = |name: &String| {
            let term = name.strip_prefix(MEAN_POWER)?;
            Some((term.to_owned(), file.has(&format!("{UPWELLING}{term}"))))
        };
        let terms = file.names().iter().filter_map(term).collect();
        let mut cycle = EnergyCycle { totals: BTreeMap::new(), terms };
        let starts = ["mke", "eke", "mpe", "epe", MEAN_POWER, EDDY_POWER];
        for name in file.names() {
            if starts.iter().any(|start| name.starts_with(start)) && !file.holds_maps(&name) {
                let total = self.mean_numbers(&name)?.iter().sum();
                cycle.totals.insert(name, total);
            }
        }
        if self.weights.len() > 1 {
            self.divide_by_the_whole_mean(&mut cycle)?;
        }
        Ok(cycle)
    }

    /// Turns the average of several spans' cycles into the cycle of their common mean flow.
    fn divide_by_the_whole_mean(&self, cycle: &mut EnergyCycle) -> Result<(), FileError> {
        let records = self.records;
        let (levels, interfaces) = (records.basin.levels(), records.basin.couplings.len());
        let psi = |level| self.average(|record| records.psi(level, record));
        let (mean, rate) = (self.work_on(&psi)?, self.work_on(&|k| self.named_map("dpsidt", k))?);
        let mean_of = |field, level| Ok(self.in_water(&self.map(Slice { field, level })?));
        let vorticity =
            |k| Ok(self.in_water(&records.derivative(Derivative::ZetaWithSlip, &psi(k)?)?));
        let has_free_surface = records.file.value("coupling_above")? > 0.0;
        let maps = FlowMaps {
            vorticity: (0..levels).map(vorticity).collect::<Result<_, FileError>>()?,
            eta: (0..interfaces).map(|k| mean_of(Eta, k)).collect::<Result<_, FileError>>()?,
            ssh: has_free_surface.then(|| mean_of(Ssh, 0)).transpose()?,
        };
        let sum = |by_level: Vec<f64>| by_level.iter().sum::<f64>();
        let [twice_mke, twice_mpe] = mean.energy_products(&maps).map(sum);
        let [mke_tendency, mpe_tendency] = rate.energy_products(&maps).map(sum);
        cycle.divide_anew(["mke", "eke"], twice_mke / 2.0);
        cycle.divide_anew(["mpe", "epe"], twice_mpe / 2.0);
        cycle.divide_anew(["mke_tendency", "eke_tendency"], mke_tendency);
        cycle.divide_anew(["mpe_tendency", "epe_tendency"], mpe_tendency);

        let tendency = |term: &str| self.stacked(&|k| self.named_map(&format!("{TERM}{term}"), k));
        for (term, moves_mass) in cycle.terms.clone() {
            let upwelling = moves_mass.then(|| self.mean_numbers(&format!("{UPWELLING}{term}")));
            let power =
                mean.of_term(tendency(&term)?.view(), &upwelling.transpose()?.unwrap_or_default());
            cycle.divide_anew(
                [&format!("{MEAN_POWER}{term}"), &format!("{EDDY_POWER}{term}")],
                power,
            );
        }

        // The mean flow does no work on itself, so the work of all advection is that of the eddies.
        let advection = tendency("mean_advection")? + tendency("eddy_advection")?;
        let mut mpe_to_epe = 0.0;
        // Linear dynamics convert nothing, whatever the eddies' Jacobian.
        if cycle.total("mpe_to_epe") != 0.0 {
            for (k, eta) in maps.eta.iter().enumerate() {
                let jacobian = self.in_water(&self.named_map("eddy_jacobian", k)?);
                mpe_to_epe += mean.of_baroclinic_eddies(eta.view(), jacobian.view());
            }
        }
        cycle.replace("mpe_to_epe", mpe_to_epe);
        cycle.replace("mke_to_eke", -mean.of_term(advection.view(), &[]) - mpe_to_epe);
        let mpe_to_mke = cycle.power(MEAN_POWER, true) - mpe_to_epe - mpe_tendency;
        cycle.divide_anew(["mpe_to_mke", "epe_to_eke"], mpe_to_mke);
        Ok(())
    }

    /// The average of a variable that has one value, or one for each level, in every record.
    fn mean_numbers(&self, name: &str) -> Result<Vec<f64>, FileError> {
        let mut sums = Vec::new();
        for &(record, weight) in &self.weights {
            let values = self.records.file.values(name, &[record])?;
            if values.contains(&FILL) {
                return Err(self.records.lacks(name, record));
            }
            sums.resize(values.len(), 0.0);
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
        }
        Ok(sums)
    }

    fn named_map(&self, name: &str, level: usize) -> MapOrError {
        let absent = || self.records.file.error(format!("it has no variable `{name}`"));
        self.map(Slice { field: Mappable::named(name).ok_or_else(absent)?, level })
    }

    /// A map on the model's own nodes, with zero on land.
    fn in_water(&self, map: &Array2<f64>) -> Array2<f64> {
        self.records.on_nodes(map).mapv(|value| if value.is_nan() { 0.0 } else { value })
    }

    fn stacked(&self, level: &dyn Fn(usize) -> MapOrError) -> Result<Array3<f64>, FileError> {
        let maps = (0..self.records.basin.levels()).map(|k| Ok(self.in_water(&level(k)?)));
        let maps = maps.collect::<Result<Vec<_>, FileError>>()?;
        let views: Vec<_> = maps.iter().map(|map| map.view()).collect();
        Ok(ndarray::stack(ndarray::Axis(0), &views).expect("the levels have one shape"))
    }

    fn work_on(&self, psi: &dyn Fn(usize) -> MapOrError) -> Result<Work, FileError> {
        let (Records { file, basin, .. }, psi) = (self.records, self.stacked(psi)?);
        let area = file.rows("area", &[], 0..basin.nodes().0)?;
        // The southernmost node that touches water is on the mainland.
        let (j, i) =
            area.indexed_iter().find(|(_, area)| **area > 0.0).map_or((0, 0), |(node, _)| node);
        let wall = (0..basin.levels()).map(|k| psi[[k, j, i]]).collect();
        let (thickness, rho0) = (basin.thickness.clone(), file.value(DENSITY)?);
        Ok(Work { psi, wall, area, thickness, rho0, f0: basin.f0 })
    }
}
