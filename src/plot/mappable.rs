//! The fields that can be mapped, and how each is named and coloured.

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
}

use Mappable::{EddyEnergy, Eta, Psi, Q, Ssh, TauX, TauY, Topography, Transport, U, V, Zeta};

impl Mappable {
    pub const ALL: [Self; 12] =
        [Transport, Psi, Zeta, Q, Ssh, Eta, U, V, EddyEnergy, TauX, TauY, Topography];

    /// Its variable in the files, its caption and its unit.
    fn words(self) -> [&'static str; 3] {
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
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|field| field.name() == name)
    }

    pub fn name(self) -> &'static str {
        self.words()[0]
    }

    pub(super) fn caption(self) -> &'static str {
        self.words()[1]
    }

    pub(super) fn unit(self) -> &'static str {
        self.words()[2]
    }

    /// Whether it has a map for each level or interface.
    pub fn has_levels(self) -> bool {
        matches!(self, Psi | Zeta | Q | Eta | U | V | EddyEnergy)
    }

    pub(super) fn follows_from_psi(self) -> bool {
        matches!(self, Transport | Zeta | Ssh | Eta | U | V)
    }

    /// Whether its extremes lie in thin layers, which would leave the rest of the map blank.
    pub(super) fn is_peaked(self) -> bool {
        matches!(self, Zeta | U | V | EddyEnergy)
    }

    /// Whether the flow runs along its contours.
    pub(super) fn is_streamfunction(self) -> bool {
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
