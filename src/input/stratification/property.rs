//! What a profile holds, as its name tells.

use crate::input::Measure;
use crate::input::meaning::{Description, words};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Property {
    FrequencySquared,
    /// The buoyancy frequency, N.
    Frequency,
    PotentialDensity,
    InSituDensity,
    InSituTemperature,
    PotentialTemperature,
    ConservativeTemperature,
    PracticalSalinity,
    AbsoluteSalinity,
}

impl Property {
    /// What a setting means when nothing says otherwise.
    pub(crate) fn usual(measure: Measure) -> Self {
        match measure {
            Measure::Density => Self::PotentialDensity,
            Measure::Temperature => Self::InSituTemperature,
            Measure::Salinity => Self::PracticalSalinity,
            _ => Self::FrequencySquared,
        }
    }

    pub(crate) fn measure(self) -> Measure {
        use Property::*;
        match self {
            FrequencySquared | Frequency => Measure::FrequencySquared,
            PotentialDensity | InSituDensity => Measure::Density,
            InSituTemperature | PotentialTemperature | ConservativeTemperature => {
                Measure::Temperature
            }
            PracticalSalinity | AbsoluteSalinity => Measure::Salinity,
        }
    }

    /// Its name in a message.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::FrequencySquared => "N²",
            Self::Frequency => "N",
            Self::PotentialDensity => "potential density",
            Self::InSituDensity => "density in situ",
            Self::InSituTemperature => "temperature in situ",
            Self::PotentialTemperature => "potential temperature",
            Self::ConservativeTemperature => "Conservative Temperature",
            Self::PracticalSalinity => "practical salinity",
            Self::AbsoluteSalinity => "Absolute Salinity",
        }
    }

    /// What a value of the option `kind` means for a quantity, if it suits that.
    pub(crate) fn of_kind(measure: Measure, kind: &str) -> Option<Self> {
        Some(match (measure, kind) {
            (Measure::Temperature, "in_situ") => Self::InSituTemperature,
            (Measure::Temperature, "potential") => Self::PotentialTemperature,
            (Measure::Temperature, "conservative") => Self::ConservativeTemperature,
            (Measure::Salinity, "practical") => Self::PracticalSalinity,
            (Measure::Salinity, "absolute") => Self::AbsoluteSalinity,
            (Measure::Density, "in_situ") => Self::InSituDensity,
            (Measure::Density, "potential") => Self::PotentialDensity,
            _ => return None,
        })
    }

    /// The kinds of a quantity that its standard name, long name and name spell out, in that order.
    /// A plain "temperature" says nothing, and nor does `sea_water_temperature`, which many models
    /// give to their potential temperature.
    pub(crate) fn kinds_stated(measure: Measure, description: &Description) -> Vec<Self> {
        let stated_in = |text: &String| {
            let text = text.to_lowercase().replace('θ', " theta ").replace('σ', " sigma ");
            let words: Vec<&str> = words(&text).collect();
            let has = |starts: &[&str]| {
                words.iter().any(|word| starts.iter().any(|start| word.starts_with(start)))
            };
            let kind = match () {
                () if has(&["situ", "insitu"]) => "in_situ",
                () if has(&["conserv", "bigthetao"]) || words.contains(&"ct") => "conservative",
                () if has(&["pot", "theta", "ptemp", "ptmp", "votemper"]) => "potential",
                () if has(&["sigma", "gamma", "neutral", "pden", "prho"]) => "potential",
                () if has(&["absolute", "reference"]) => "absolute",
                () if has(&["practical", "psal"]) => "practical",
                () => return None,
            };
            Self::of_kind(measure, kind)
        };
        let Description { standard_name, long_name, name, .. } = description;
        [standard_name, long_name, name].into_iter().filter_map(stated_in).collect()
    }

    /// The quantity that a variable's names give, if they give any.
    pub(crate) fn of(description: &Description) -> Option<Self> {
        let Description { standard_name, long_name, name, .. } = description;
        let found = [standard_name, long_name, name].map(|text| Self::named(text));
        let first = found.into_iter().flatten().next()?;
        // A long name may say no more than "temperature" of a variable that is named theta.
        let is_more_exact = |other: &Self| {
            other.measure() == first.measure() && first == Self::usual(first.measure())
        };
        let exact = found.into_iter().flatten().filter(is_more_exact).find(|&other| other != first);
        Some(
            exact
                .filter(|&other| other != Self::Frequency && standard_name.is_empty())
                .unwrap_or(first),
        )
    }

    /// From a name or a column's label, less its units.
    pub(crate) fn named(label: &str) -> Option<Self> {
        let label = label.split(['(', '[']).next()?.to_lowercase().replace('²', "2");
        let label =
            label.replace('σ', "sigma").replace('θ', "theta").replace('ρ', "rho").replace('ä', "a");
        let words: Vec<&str> = words(&label).collect();
        let (first, joined) = (*words.first()?, words.concat());
        let has = |parts: &[&str]| parts.iter().any(|part| joined.contains(part));
        let starts = |parts: &[&str]| parts.iter().any(|part| joined.starts_with(part));
        let is = |names: &[&str]| names.contains(&first);
        let is_frequency =
            has(&["brunt", "buoyancyfreq"]) || starts(&["bvf"]) || is(&["n", "bv", "nbv"]);
        let is_squared = has(&["squar"]) || joined.ends_with('2') || joined.ends_with("sq");
        Some(match () {
            () if starts(&["n2", "nsq", "bn2", "bv2"]) || is_frequency && is_squared => {
                Self::FrequencySquared
            }
            () if is_frequency => Self::Frequency,
            () if joined == "seawaterdensity" || has(&["situ"]) && has(&["dens", "rho"]) => {
                Self::InSituDensity
            }
            () if has(&["dens", "sigma"]) || starts(&["rho", "sig", "gamma", "pden", "prho"]) => {
                Self::PotentialDensity
            }
            () if has(&["conservative"]) || is(&["ct", "bigthetao", "ctemp"]) => {
                Self::ConservativeTemperature
            }
            () if has(&["potentialtemp", "pottemp", "potemp"])
                || starts(&["theta", "ptemp", "ptmp"])
                || is(&["pt", "pt0"]) =>
            {
                Self::PotentialTemperature
            }
            () if has(&["temp", "tmp"]) || is(&["t", "t90", "t68", "t090c", "t068c", "tv290c"]) => {
                Self::InSituTemperature
            }
            () if has(&["absolutesal", "referencesal"]) || is(&["sa", "sr"]) => {
                Self::AbsoluteSalinity
            }
            () if has(&["salin"])
                || starts(&["sal", "psal", "ctdsal"])
                || is(&["s", "sp", "so"]) =>
            {
                Self::PracticalSalinity
            }
            () => return None,
        })
    }
}
