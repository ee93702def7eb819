//! The fields that can be mapped, and how each is named.

/// Where a field lies in the vertical.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Stacking {
    Single,
    Levels,
    Interfaces,
}

#[derive(Debug, PartialEq)]
pub(crate) struct Mappable {
    /// Its variable in the files.
    pub name: &'static str,
    pub(super) caption: &'static str,
    pub(super) unit: &'static str,
    pub(super) stacking: Stacking,
    /// Whether its extremes lie in thin layers, which would leave the rest of the map blank.
    pub(super) peaked: bool,
}

use Stacking::{Interfaces, Levels, Single};

const fn field(
    name: &'static str,
    caption: &'static str,
    unit: &'static str,
    stacking: Stacking,
) -> Mappable {
    Mappable { name, caption, unit, stacking, peaked: false }
}

const fn peaked(field: Mappable) -> Mappable {
    Mappable { peaked: true, ..field }
}

pub(super) const TRANSPORT: Mappable = field("transport", "Transport", "Sv", Single);
pub(super) const PSI: Mappable = field("psi", "Streamfunction ψ", "m²/s", Levels);
pub(super) const ZETA: Mappable = peaked(field("zeta", "Vorticity ζ", "s⁻¹", Levels));
pub(super) const U: Mappable = peaked(field("u", "Eastward velocity", "m/s", Levels));
pub(super) const V: Mappable = peaked(field("v", "Northward velocity", "m/s", Levels));
pub(super) const EDDY_ENERGY: Mappable =
    peaked(field("eddy_kinetic_energy", "Eddy kinetic energy", "m²/s²", Levels));

pub(crate) const MAPPABLES: &[Mappable] = &[
    TRANSPORT,
    PSI,
    ZETA,
    field("q", "Potential vorticity", "s⁻¹", Levels),
    field("ssh", "Sea surface height", "m", Single),
    field("eta", "Interface height η", "m", Interfaces),
    U,
    V,
    EDDY_ENERGY,
];

impl Mappable {
    pub fn named(name: &str) -> Option<&'static Self> {
        MAPPABLES.iter().find(|field| field.name == name)
    }

    /// Whether it has more than one map at a time, in general.
    pub fn has_levels(&self) -> bool {
        self.stacking != Single
    }

    /// Whether only the file of means holds it.
    pub fn is_a_mean(&self) -> bool {
        *self == EDDY_ENERGY
    }

    pub(super) fn follows_from_psi(&self) -> bool {
        [TRANSPORT, ZETA, U, V].contains(self)
    }
}
