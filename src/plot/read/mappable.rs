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
    /// Where the particles are.
    Particles,
    Tracer(TracerName),
}

use Mappable::*;

/// A name that a tracer may have, held in place so that a field can be copied.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct TracerName([u8; crate::Tracer::LONGEST_NAME]);

impl TracerName {
    fn new(name: &str) -> Option<Self> {
        let padded = std::array::from_fn(|n| name.as_bytes().get(n).copied().unwrap_or(0));
        crate::Tracer::is_valid_name(name).then_some(Self(padded))
    }

    fn as_str(&self) -> &str {
        str::from_utf8(&self.0).expect("a valid name is ASCII").trim_end_matches('\0')
    }
}

impl Mappable {
    /// All but the tracers.
    pub const ALL: [Self; 13] =
        [Transport, Psi, Zeta, Q, Ssh, Eta, U, V, EddyEnergy, TauX, TauY, Topography, Particles];

    /// Its variable in the files, its caption and its unit. A tracer's unit is in its file.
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
            Tracer(name) => [name.as_str(), name.as_str(), ""],
        }
    }

    /// Any name that is no other field's is taken for a tracer's.
    pub fn named(name: &str) -> Option<Self> {
        let known = Self::ALL.into_iter().find(|field| field.name() == name);
        known.or_else(|| TracerName::new(name).map(Tracer))
    }

    pub fn name(&self) -> &str {
        self.words()[0]
    }

    pub(crate) fn caption(&self) -> &str {
        self.words()[1]
    }

    pub(crate) fn unit(&self) -> &str {
        self.words()[2]
    }

    /// Whether it has a map for each level or interface.
    pub fn has_levels(self) -> bool {
        matches!(self, Psi | Zeta | Q | Eta | U | V | EddyEnergy | Particles | Tracer(_))
    }

    pub(crate) fn follows_from_psi(self) -> bool {
        matches!(self, Transport | Zeta | Ssh | Eta | U | V)
    }

    /// Whether its extremes lie in thin layers, which would leave the rest of the map blank.
    pub(crate) fn is_peaked(self) -> bool {
        matches!(self, Zeta | U | V | EddyEnergy)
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
