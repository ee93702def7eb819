//! Reduced gravities from profiles of N², of density, or of temperature and salinity.

use super::seawater::Parcel;
use super::{Property, screening};
use crate::input::Measure;
use crate::input::field::reading::{Remarks, rounded};
use crate::input::formula::Expr;
use crate::model::GRAVITY;

/// The pieces in which temperature and salinity are followed from one level's centre to the next.
const PIECES: u32 = 200;
/// Compression alone raises the density in situ by about 4.5e-3 kg/m³ with each metre.
const COMPRESSION: f64 = 3.8e-3;

/// A quantity as a function of depth (m).
pub(crate) enum Curve {
    Formula(Expr),
    /// Depths in increasing order and their values, joined by straight lines.
    Samples(Vec<(f64, f64)>),
}

pub(crate) struct Profile {
    pub(super) curve: Curve,
    pub(super) property: Property,
    /// Whether it comes from a file that does not say which kind of its quantity it holds.
    pub(super) is_kind_in_doubt: bool,
}

/// The model's levels.
pub(crate) struct Column {
    /// The depth of each one's middle (m).
    pub centres: Vec<f64>,
    pub bottom: f64,
    pub rho0: f64,
    pub latitude: f64,
}

impl Profile {
    /// One that is written in the configuration.
    pub fn new(curve: Curve, measure: Measure) -> Self {
        Self { curve, property: Property::usual(measure), is_kind_in_doubt: false }
    }

    /// Refuses one that does not reach every level's centre, or that no water could have.
    pub fn check(&self, column: &Column) -> Result<(), String> {
        if let (Curve::Samples(samples), [first, .., last]) = (&self.curve, &column.centres[..]) {
            let (top, end) = (samples[0].0, samples[samples.len() - 1].0);
            if top > first * (1.0 + 1e-6) || end < last * (1.0 - 1e-6) {
                return Err(format!(
                    "the profile does not cover the levels: it runs from {top:.1} m to {end:.1} m, \
                     and their centres from {first:.1} m to {last:.1} m"
                ));
            }
        }
        let measure = self.property.measure();
        let mut samples = column.depths().map(|depth| (depth, self.at(depth)));
        match samples.find(|&(_, value)| !screening::is_possible(measure, value)) {
            None => Ok(()),
            Some((depth, value)) => Err(screening::impossible(measure, depth, value)),
        }
    }

    pub(super) fn at(&self, depth: f64) -> f64 {
        match &self.curve {
            Curve::Formula(formula) => formula.at(depth),
            Curve::Samples(samples) => {
                let next =
                    samples.partition_point(|sample| sample.0 <= depth).clamp(1, samples.len() - 1);
                let [(upper, above), (lower, below)] = [samples[next - 1], samples[next]];
                if depth >= lower {
                    below
                } else {
                    above + (depth - upper) / (lower - upper) * (below - above)
                }
            }
        }
    }

    /// The g′ between each pair of levels, from a profile of N² or of density.
    pub fn reduced_gravity(
        &self,
        column: &Column,
        remarks: &mut Remarks,
    ) -> Result<Vec<f64>, String> {
        let pairs = column.centres.windows(2);
        if self.property.measure() == Measure::Density {
            self.check_compression(column, remarks)?;
            let jump = |pair: &[f64]| GRAVITY * (self.at(pair[1]) - self.at(pair[0])) / column.rho0;
            return column.stable(pairs.map(jump).collect(), None, remarks);
        }
        let mut inversion = None;
        let integrals = pairs.map(|pair| self.integral(pair[0], pair[1], &mut inversion));
        let integrals = integrals.collect::<Result<_, _>>()?;
        // The half levels at the top and the bottom are integrated only to check them.
        for [top, bottom] in
            [[0.0, column.centres[0]], [column.centres[column.centres.len() - 1], column.bottom]]
        {
            self.integral(top, bottom, &mut inversion)?;
        }
        column.stable(integrals, inversion, remarks)
    }

    /// Returns the g′ between each pair of levels, from this profile of temperature and one of
    /// salinity.
    pub fn reduced_gravity_with(
        &self,
        salinity: &Self,
        column: &Column,
        remarks: &mut Remarks,
    ) -> Result<Vec<f64>, String> {
        let parcel = |depth: f64| {
            let [temperature, salinity] =
                [self, salinity].map(|profile| (profile.at(depth), profile.property));
            Parcel::new(temperature, salinity, depth, column.latitude)
        };
        let across = |pair: &[f64]| {
            let depths = steps(pair[0], pair[1]).collect::<Vec<f64>>();
            let jump = |piece: &[f64]| {
                parcel(piece[0])?.reduced_gravity_above(parcel(piece[1])?, column.latitude)
            };
            depths.windows(2).map(jump).sum::<gsw::Result<f64>>()
        };
        let gravities = column.centres.windows(2).map(across).collect::<gsw::Result<_>>();
        column.stable(
            gravities.map_err(|why| format!("is outside the range of TEOS-10: {why:?}"))?,
            None,
            remarks,
        )
    }

    /// Checks that a density is potential and not in situ. In the deep sea, the effect of
    /// compression is a hundred times that of the stratification.
    pub(super) fn check_compression(
        &self,
        column: &Column,
        remarks: &mut Remarks,
    ) -> Result<(), String> {
        let [.., upper, lower] = column.centres[..] else { return Ok(()) };
        let start = upper.max(lower - 1000.0);
        let advice = "which compression raises with depth, but the levels need potential density; \
                      give that, or stratification.temperature and stratification.salinity";
        let is_compressed = self.at(lower) - self.at(start) > COMPRESSION * (lower - start);
        if self.property == Property::InSituDensity && is_compressed {
            return Err(format!("this is the density in situ, {advice}"));
        } else if is_compressed && (lower > 1500.0 || self.is_compressed_throughout(column)) {
            remarks.warn(format!("this looks like the density in situ, {advice}"));
        }
        Ok(())
    }

    /// Whether an unexplained density rises faster than compression would raise it, all the way from
    /// the top level to the bottom one. A shallow sea's potential density seldom does, since it has
    /// some weakly stratified water.
    fn is_compressed_throughout(&self, column: &Column) -> bool {
        let depths: Vec<f64> = column.depths().step_by(PIECES as usize / 4).collect();
        let rises =
            |pair: &[f64]| self.at(pair[1]) - self.at(pair[0]) >= COMPRESSION * (pair[1] - pair[0]);
        self.is_kind_in_doubt && depths.windows(2).all(rises)
    }

    /// The integral of N². Keeps in `inversion` the shallowest depth at which that is negative.
    fn integral(&self, top: f64, bottom: f64, inversion: &mut Option<f64>) -> Result<f64, String> {
        let mut checked = |depth: f64, n2: f64| {
            if n2 < 0.0 && inversion.is_none_or(|known| depth < known) {
                *inversion = Some(depth);
            }
            if n2.is_finite() {
                Ok(n2)
            } else {
                Err(format!("N² is not finite at a depth of {depth:.0} m"))
            }
        };
        match &self.curve {
            Curve::Formula(formula) => {
                // Two-point Gauss quadrature, on pieces of a metre or less in any real ocean.
                let pieces = (bottom - top).ceil().clamp(64.0, 4096.0);
                let length = (bottom - top) / pieces;
                let offsets = [0.5 - 0.5 / 3f64.sqrt(), 0.5 + 0.5 / 3f64.sqrt()];
                let depths = (0..pieces as u32)
                    .flat_map(|n| offsets.map(|o| top + (f64::from(n) + o) * length));
                depths.map(|depth| Ok(checked(depth, formula.at(depth))? * length / 2.0)).sum()
            }
            Curve::Samples(samples) => {
                let mut sum = 0.0;
                for &[(upper, above), (lower, below)] in
                    samples.windows(2).flat_map(<&[_; 2]>::try_from)
                {
                    let (start, end) = (upper.max(top), lower.min(bottom));
                    if start < end {
                        let (above, below) = (checked(upper, above)?, checked(lower, below)?);
                        let share = ((start + end) / 2.0 - upper) / (lower - upper);
                        sum += (end - start) * (above + share * (below - above));
                    }
                }
                Ok(sum)
            }
        }
    }
}

impl Column {
    /// Many depths from the first level's centre to the last's.
    fn depths(&self) -> impl Iterator<Item = f64> {
        self.centres.windows(2).flat_map(|pair| steps(pair[0], pair[1]))
    }

    /// Refuses any g′ that is not positive. An `inversion` between stable levels is only noted, since
    /// every measured profile has some.
    fn stable(
        &self,
        gravities: Vec<f64>,
        inversion: Option<f64>,
        remarks: &mut Remarks,
    ) -> Result<Vec<f64>, String> {
        let inversion = inversion.map(|depth| format!("is unstable at a depth of {depth:.0} m"));
        let Some(k) = gravities.iter().position(|&gravity| !(gravity > 0.0 && gravity.is_finite()))
        else {
            remarks.notices.extend(inversion.map(|found| {
                format!("the profile {found}, where N² is negative, but is stable from each level to the next")
            }));
            return Ok(gravities);
        };
        let fault = inversion
            .unwrap_or(if gravities[k] < 0.0 { "is unstable" } else { "is not stratified" }.into());
        Err(format!(
            "the profile {fault}: g′ is {} m/s² between the levels at depths of {:.1} m and {:.1} m, \
             and must be positive",
            rounded(gravities[k]),
            self.centres[k],
            self.centres[k + 1]
        ))
    }
}

fn steps(top: f64, bottom: f64) -> impl Iterator<Item = f64> {
    (0..=PIECES).map(move |n| top + (bottom - top) * f64::from(n) / f64::from(PIECES))
}
