//! What a field measures: its units, and the values that it may have in an ocean.

use crate::input::Edition;
use crate::input::field::reading::{Summary, rounded};
use crate::input::text::wording::excerpt;
use crate::input::units::{self, Dimension, Unit};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Measure {
    /// A mask, which may have any units, since it is only compared with a threshold.
    Mask,
    Length,
    /// The height of the bottom above its mean depth.
    Topography,
    Stress,
    /// A component of the wind.
    Wind,
    /// The wind's scalar speed.
    WindSpeed,
    /// Upward flow through an interface.
    Entrainment,
    Streamfunction,
    PotentialVorticity,
    /// What is added to ∂q/∂t.
    VorticitySource,
    Viscosity,
    Biharmonic,
    /// The rate of a linear drag.
    DragRate,
    /// That of the restoring of an interface, or of a sponge.
    RelaxationRate,
    /// The height of an interface above its depth at rest.
    InterfaceHeight,
    /// A passive tracer, in whatever units it has.
    Tracer,
    /// What is added to a tracer per second.
    TracerSource,
    /// The rate of a tracer's decay.
    DecayRate,
    /// The buoyancy frequency.
    Frequency,
    FrequencySquared,
    ReducedGravity,
    Density,
    Temperature,
    Salinity,
}

/// One of a horizontal vector's components.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Component {
    East,
    North,
}

/// One row of the table of measures.
struct Facts {
    name: &'static str,
    dimension: Dimension,
    /// Some of its units, with the model's own first.
    units: &'static [&'static str],
    /// The bounds of its root mean square in any ocean, with a wide margin.
    usual: [f64; 2],
    /// A size that it never reaches in any ocean.
    extreme: f64,
}

impl Measure {
    #[rustfmt::skip]
    fn facts(self) -> Facts {
        use units::*;
        const ANY: f64 = f64::INFINITY;
        let row = |name, dimension, units, usual, extreme| Facts { name, dimension, units, usual, extreme };
        match self {
            Self::Mask =>             row("a mask",           LENGTH,            &["m"],                     [0.0, ANY],     ANY),
            Self::Length =>           row("a length",         LENGTH,            &["m", "km"],               [0.0, ANY],     ANY),
            Self::Topography =>       row("a height",         LENGTH,            &["m", "km"],               [0.0, ANY],     11e3),
            Self::Stress =>           row("a stress",         PRESSURE,          &["N/m²", "Pa", "dyn/cm²"], [2e-4, 0.7],    20.0),
            Self::Wind =>             row("a wind",           SPEED,             &["m/s", "knots"],          [0.1, 30.0],    120.0),
            Self::WindSpeed =>        row("a wind speed",     SPEED,             &["m/s", "knots"],          [0.5, 30.0],    120.0),
            Self::Entrainment =>      row("a vertical flow",  SPEED,             &["m/s", "cm/s", "m/day"],  [0.0, 1e-3],    0.1),
            Self::Streamfunction =>   row("a streamfunction", DIFFUSIVITY,       &["m²/s", "cm²/s"],         [0.0, 3e6],     ANY),
            Self::PotentialVorticity => row("a potential vorticity", FREQUENCY,   &["1/s"],                   [0.0, 1e-3],    ANY),
            Self::VorticitySource =>  row("a source of q",    FREQUENCY_SQUARED, &["1/s²"],                  [0.0, 1e-8],    ANY),
            Self::Viscosity =>        row("a viscosity",      DIFFUSIVITY,       &["m²/s", "cm²/s"],         [0.0, 1e6],     ANY),
            Self::Biharmonic =>       row("a biharmonic viscosity", BIHARMONIC,  &["m⁴/s", "cm⁴/s"],         [0.0, 1e16],    ANY),
            Self::DragRate =>         row("a rate of drag",   FREQUENCY,         &["1/s", "1/day"],          [0.0, 1e-3],    ANY),
            Self::RelaxationRate =>   row("a rate of relaxation", FREQUENCY,     &["1/s", "1/day"],          [0.0, 1e-3],    ANY),
            Self::InterfaceHeight =>  row("an interface's height", LENGTH,       &["m", "km"],               [0.0, 2e3],     11e3),
            Self::Tracer =>           row("a tracer",         NUMBER,            &["of its own units"],      [0.0, ANY],     ANY),
            Self::TracerSource =>     row("a tracer's source", FREQUENCY,        &["of its units per s"],    [0.0, ANY],     ANY),
            Self::DecayRate =>        row("a rate of decay",  FREQUENCY,         &["1/s", "1/day"],          [0.0, ANY],     ANY),
            Self::Frequency =>        row("N",                FREQUENCY,         &["1/s", "cph"],            [0.0, ANY],     ANY),
            Self::FrequencySquared => row("N²",               FREQUENCY_SQUARED, &["1/s²"],                  [1e-8, 2e-3],   0.05),
            Self::ReducedGravity =>   row("a reduced gravity", ACCELERATION,     &["m/s²", "cm/s²"],         [0.0, 0.5],     ANY),
            Self::Density =>          row("a density",        DENSITY,           &["kg/m³", "g/cm³"],        [0.0, ANY],     1100.0),
            Self::Temperature =>      row("a temperature",    TEMPERATURE,       &["°C", "K"],               [0.0, ANY],     ANY),
            Self::Salinity =>         row("a salinity",       NUMBER,            &["psu", "g/kg"],           [0.0, ANY],     ANY),
        }
    }

    pub(crate) fn name(self) -> &'static str {
        self.facts().name
    }

    pub(crate) fn dimension(self) -> Dimension {
        self.facts().dimension
    }

    /// The units in which the model takes it.
    pub(crate) fn own_units(self) -> &'static str {
        self.facts().units[0]
    }

    /// Whether it may change with time.
    pub(crate) fn may_vary(self) -> bool {
        use Measure::*;
        matches!(self, Stress | Wind | WindSpeed | Entrainment | Streamfunction | VorticitySource)
            || matches!(
                self,
                PotentialVorticity | InterfaceHeight | Tracer | TracerSource | DecayRate
            )
    }

    /// Returns the factor that converts a value in `units` to SI. Fails if they are not units of
    /// this quantity.
    pub fn factor(self, units: &str) -> Result<f64, String> {
        self.factor_in(units, Edition::LATEST)
    }

    pub(crate) fn factor_in(self, units: &str, edition: Edition) -> Result<f64, String> {
        let unit = Unit::parse(units, edition).filter(|unit| unit.dimension == self.dimension());
        unit.map(|unit| unit.size).ok_or_else(|| self.unknown(units))
    }

    pub(crate) fn unknown(self, units: &str) -> String {
        let examples = self.facts().units.join(" or ");
        format!("unknown units \"{}\", where {examples} would do", excerpt(units))
    }

    /// A warning, if the values that were read are far outside any ocean's.
    pub(crate) fn doubt(self, found: &Summary) -> Option<String> {
        let Facts { name, usual: [least, most], extreme, .. } = self.facts();
        let (size, units) = (found.root_mean_square(), self.own_units());
        let (side, bound) = if size > most || found.largest_size() > extreme {
            ("large", format!("stays under {} {units}", rounded(most.min(extreme))))
        } else if size > 0.0 && size < least {
            ("small", format!("is over {} {units}", rounded(least)))
        } else {
            return None;
        };
        let advice = match (self, side) {
            (Self::Stress, "large") => "; a wind in m/s belongs in wind.u and wind.v",
            _ => "",
        };
        Some(format!(
            "gives {}, far too {side} for {name}, which in any ocean mostly {bound}; check the \
             variable, its units and its missing values{advice}",
            found.range(units)
        ))
    }
}
