//! The fields that can be mapped, and how each is named and coloured.

use super::units::Units;
use crate::output::ShortName;
use crate::output::file::stored::Stored;
use crate::output::stratification::FIRST_RADIUS;
use crate::output::{eddies, tracers};

/// A field that can be mapped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mappable {
    Transport,
    Psi,
    Zeta,
    Q,
    Ssh,
    Eta,
    U,
    V,
    EddyEnergy,
    TauX,
    TauY,
    Topography,
    /// Where the particles are.
    Particles,
    /// Any other variable of a file, by its name there: a tracer, w, or an eddy statistic.
    Named(ShortName),
}

use Mappable::*;

/// The captions of the variables that are drawn by name, apart from tracers and the PV budget.
const CAPTIONS: [(&str, &str); 14] = [
    ("w", "Upward velocity"),
    (FIRST_RADIUS, "First deformation radius"),
    ("uu", "Reynolds stress u′u′"),
    ("uv", "Reynolds stress u′v′"),
    ("vv", "Reynolds stress v′v′"),
    ("uq", "Eastward eddy PV flux u′q′"),
    ("vq", "Northward eddy PV flux v′q′"),
    ("u_eta", "Eastward eddy flux u′η′"),
    ("v_eta", "Northward eddy flux v′η′"),
    ("eta_variance", "Variance of η"),
    ("ssh_variance", "Variance of sea surface height"),
    ("eddy_jacobian", "Jacobian of ψ′ above and below"),
    ("dpsidt", "Rate of change of ψ"),
    ("dqdt", "Rate of change of q"),
];

impl Mappable {
    /// All but those that are drawn by name.
    pub const ALL: [Self; 13] =
        [Transport, Psi, Zeta, Q, Ssh, Eta, U, V, EddyEnergy, TauX, TauY, Topography, Particles];

    /// Its variable in the files, its caption and its unit. A named variable's unit is in its file.
    fn words(&self) -> [&str; 3] {
        match self {
            Transport => ["transport", "Transport", "Sv"],
            Psi => ["psi", "Streamfunction ψ − ψ(wall)", "m²/s"],
            Zeta => ["zeta", "Vorticity ζ", "s⁻¹"],
            Q => ["q", "Potential vorticity", "s⁻¹"],
            Ssh => ["ssh", "Sea surface height", "m"],
            Eta => ["eta", "Interface height η", "m"],
            U => ["u", "Eastward velocity", "m/s"],
            V => ["v", "Northward velocity", "m/s"],
            EddyEnergy => ["eddy_kinetic_energy", "Eddy kinetic energy", "m²/s²"],
            TauX => ["tau_x", "Eastward wind stress", "N/m²"],
            TauY => ["tau_y", "Northward wind stress", "N/m²"],
            Topography => ["topography", "Height of the bottom", "m"],
            Particles => ["particles", "Particles", ""],
            Named(name) => [name.as_str(), name.as_str(), ""],
        }
    }

    /// Returns the field of this name, unless no variable could have such a name.
    pub fn named(name: &str) -> Option<Self> {
        let known = Self::ALL.into_iter().find(|field| field.name() == name);
        let is_plain = name.starts_with(|first: char| first.is_ascii_alphabetic())
            && name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_');
        known.or_else(|| ShortName::new(name).filter(|_| is_plain).map(Named))
    }

    pub fn name(&self) -> &str {
        self.words()[0]
    }

    pub(crate) fn caption(&self) -> String {
        let [name, caption, _] = self.words();
        match (CAPTIONS.iter().find(|(known, _)| *known == name), name.strip_prefix(eddies::TERM)) {
            (Some((_, caption)), _) => (*caption).into(),
            (_, Some(term)) => format!("∂q/∂t by {}", term.replace('_', " ")),
            _ => caption.into(),
        }
    }

    /// Whether the model itself writes a variable of this name, as it does not for a tracer.
    pub(crate) fn is_built_in(&self) -> bool {
        !matches!(self, Named(_)) || self.caption() != self.name()
    }

    /// What to write for its unit in a picture of this file.
    pub(crate) fn unit_in(&self, file: &Stored, units: Units) -> String {
        let stated = || file.units(self.name()).filter(|units| units != "1").unwrap_or_default();
        match self {
            // A tracer's unit is the user's own text.
            Named(_) if tracers::names_in(file).iter().any(|name| name == self.name()) => stated(),
            Named(_) => {
                let unit =
                    stated().replace("m2", "m²").replace(" s-1", "/s").replace(" s-2", "/s²");
                units.name(&unit.replace("s-2", "s⁻²")).to_owned()
            }
            _ => units.name(self.unit()).to_owned(),
        }
    }

    pub(crate) fn unit(&self) -> &str {
        self.words()[2]
    }

    /// Whether it has a map for each level or interface.
    pub fn has_levels(self) -> bool {
        matches!(self, Psi | Zeta | Q | Eta | U | V | EddyEnergy | Particles | Named(_))
            && !["ssh_variance", FIRST_RADIUS].contains(&self.name())
    }

    pub(crate) fn follows_from_psi(self) -> bool {
        matches!(self, Transport | Zeta | Ssh | Eta | U | V)
    }

    /// Whether its extremes lie in thin layers, which would leave the rest of the map blank.
    pub(crate) fn is_peaked(self) -> bool {
        matches!(self, Zeta | U | V | EddyEnergy) || matches!(self, Named(_)) && self.is_built_in()
    }

    /// Whether the flow runs along its contours.
    pub(crate) fn is_streamfunction(self) -> bool {
        matches!(self, Transport | Psi | Ssh)
    }
}

/// A field on one level, counted from 0 at the top.
#[derive(Clone, Copy)]
pub(crate) struct Slice {
    pub field: Mappable,
    pub level: usize,
}

impl Slice {
    /// What the summary's maps show.
    pub const HEADLINES: [Self; 3] = [Self::top(Transport), Self::top(Psi), Self::top(Zeta)];

    pub const fn top(field: Mappable) -> Self {
        Self { field, level: 0 }
    }
}
