//! Seawater by TEOS-10, through the `gsw` crate.

use super::Property;
use gsw::{conversions, earth, volume};

const PASCALS_PER_DECIBAR: f64 = 1e4;
const ZERO_CELSIUS: f64 = 273.15;
/// The heat capacity by which TEOS-10 defines Conservative Temperature (J/(kg K)).
const HEAT_CAPACITY: f64 = 3_991.867_957_119_63;

/// The depth (m) at which the sea's pressure is so many pascals.
pub(crate) fn depth_at_pressure(pascals: f64, latitude: f64) -> f64 {
    -conversions::z_from_p(pascals.abs() / PASCALS_PER_DECIBAR, latitude, 0.0, 0.0) + 0.0
}

/// Water at some depth.
#[derive(Clone, Copy)]
pub(super) struct Parcel {
    /// Absolute Salinity (g/kg).
    salinity: f64,
    /// Conservative Temperature (°C).
    temperature: f64,
    /// The pressure (dbar).
    pressure: f64,
}

impl Parcel {
    /// Returns the parcel at `depth` (m) that has this temperature (°C) and salinity. Each comes
    /// with the scale that it is measured on.
    pub fn new(
        temperature: (f64, Property),
        salinity: (f64, Property),
        depth: f64,
        latitude: f64,
    ) -> gsw::Result<Self> {
        let pressure = conversions::p_from_z(-depth, latitude, None, None)?;
        let salinity = match salinity {
            (absolute, Property::AbsoluteSalinity) => absolute,
            // Reference Salinity leaves out the regional anomaly, of 0.03 g/kg at most.
            (practical, _) => conversions::sr_from_sp(practical),
        };
        let temperature = match temperature {
            (conservative, Property::ConservativeTemperature) => conservative,
            (potential, Property::PotentialTemperature) => {
                conversions::ct_from_pt(salinity, potential)?
            }
            (in_situ, _) => conversions::ct_from_pt(
                salinity,
                potential_temperature(salinity, in_situ, pressure)?,
            )?,
        };
        Ok(Self { salinity, temperature, pressure })
    }

    /// The integral of N² down to a parcel a little below (m/s²): gravity times the relative
    /// difference in their densities, when both are moved to the pressure between them.
    pub fn reduced_gravity_above(self, below: Self, latitude: f64) -> gsw::Result<f64> {
        let pressure = (self.pressure + below.pressure) / 2.0;
        let density = |parcel: Self| volume::rho(parcel.salinity, parcel.temperature, pressure);
        Ok(earth::gravity(latitude, pressure)? * (density(below)? / density(self)?).ln())
    }
}

/// Returns the potential temperature θ of water whose in-situ temperature is T. It solves ∂h/∂Θ =
/// c·T/θ by iteration, where h is the enthalpy and T and θ are in kelvins. Each iteration gains
/// more than two digits, since the ratio hardly depends on the temperature.
fn potential_temperature(salinity: f64, in_situ: f64, pressure: f64) -> gsw::Result<f64> {
    (0..3).try_fold(in_situ, |potential, _| {
        let conservative = conversions::ct_from_pt(salinity, potential)?;
        let (_, slope) = volume::enthalpy_first_derivatives(salinity, conservative, pressure)?;
        Ok((in_situ + ZERO_CELSIUS) * HEAT_CAPACITY / slope - ZERO_CELSIUS)
    })
}
