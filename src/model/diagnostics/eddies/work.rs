//! The work that is done on a flow, as sums over maps. The model's report of one span and the
//! combination of several spans from a file both use these formulas.
//!
//! Every result is a sum over the nodes of the maps, so the results of several ranks add up.

use ndarray::{Array2, Array3, ArrayView2, ArrayView3, Axis, Zip};

/// A flow on which work is done. Its maps are zero on land.
pub(crate) struct Work {
    pub psi: Array3<f64>,
    /// ψ on the mainland, by level.
    pub wall: Vec<f64>,
    /// The area of water round each node (m²).
    pub area: Array2<f64>,
    pub thickness: Vec<f64>,
    pub rho0: f64,
    pub f0: f64,
}

/// The maps that hold the energy of a flow.
pub(crate) struct FlowMaps {
    /// Each level's relative vorticity, with the slip along the coasts counted in.
    pub vorticity: Vec<Array2<f64>>,
    /// The height of each interface.
    pub eta: Vec<Array2<f64>>,
    /// The height of the sea surface, unless the lid is rigid.
    pub ssh: Option<Array2<f64>>,
}

impl Work {
    /// Returns the integral over the water of the product of two maps.
    pub fn integral(&self, a: ArrayView2<f64>, b: ArrayView2<f64>) -> f64 {
        Zip::from(&self.area).and(a).and(b).fold(0.0, |sum, area, a, b| sum + area * a * b)
    }

    /// Returns the power of a `tendency` of q on level `k`, which is −ρ0·H·∫(ψ − U)·tendency (W).
    pub fn of_tendency(&self, k: usize, tendency: ArrayView2<f64>) -> f64 {
        let above_wall = &self.psi.index_axis(Axis(0), k) - self.wall[k];
        -self.rho0 * self.thickness[k] * self.integral(above_wall.view(), tendency)
    }

    /// Returns the whole power of a term, from its `tendency` of q and its mean `upwelling` through
    /// each interface (W).
    pub fn of_term(&self, tendency: ArrayView3<f64>, upwelling: &[f64]) -> f64 {
        let levels = tendency.outer_iter().enumerate().map(|(k, map)| self.of_tendency(k, map));
        let walls = upwelling.iter().enumerate().map(|(k, &speed)| self.on_wall(k, speed));
        levels.chain(walls).sum()
    }

    /// Returns the same power for a term that moves mass, by the interface that it acts on.
    pub fn of_entrainment(&self, tendency: ArrayView3<f64>, upwelling: &[f64]) -> Vec<f64> {
        // Each level is stretched by the flows through its top and bottom, so summing the levels
        // from the top down gives −f0 times the upward flow through each interface.
        let mut stretching = Array2::zeros(self.area.dim());
        let power = |(k, &speed): (usize, &f64)| {
            stretching.scaled_add(self.thickness[k], &tendency.index_axis(Axis(0), k));
            let jump = self.jump(k) - self.jump_on_wall(k);
            self.rho0 * self.integral(jump.view(), stretching.view()) + self.on_wall(k, speed)
        };
        upwelling.iter().enumerate().map(power).collect()
    }

    /// Returns the kinetic energy by level and the potential energy by interface, with this flow in
    /// place of one factor of each square and `other` in place of the second, and without the ½.
    ///
    /// For a flow with itself, that is twice its energy. For a flow with a rate of change of ψ, it
    /// is the rate at which the flow gains energy. A free surface counts with the first interface.
    pub fn energy_products(&self, other: &FlowMaps) -> [Vec<f64>; 2] {
        let kinetic = |(k, vorticity): (usize, &Array2<f64>)| self.of_tendency(k, vorticity.view());
        let top = self.psi.index_axis(Axis(0), 0);
        let of_surface = other.ssh.as_ref().map_or(0.0, |ssh| self.integral(top, ssh.view()));
        let potential = |(k, eta): (usize, &Array2<f64>)| {
            let of_interface = self.integral(self.jump(k).view(), eta.view());
            self.rho0 * self.f0 * (of_interface + if k == 0 { of_surface } else { 0.0 })
        };
        [
            other.vorticity.iter().enumerate().map(kinetic).collect(),
            other.eta.iter().enumerate().map(potential).collect(),
        ]
    }

    /// Returns the rate at which eddies take potential energy from an interface of mean height
    /// `eta`, given the mean `jacobian` of their ψ above it with their ψ below it (W).
    pub fn of_baroclinic_eddies(&self, eta: ArrayView2<f64>, jacobian: ArrayView2<f64>) -> f64 {
        self.rho0 * self.f0 * self.integral(eta, jacobian)
    }

    /// The work on the wall's ψ by a mean upward flow through the interface below level `k`.
    fn on_wall(&self, k: usize, speed: f64) -> f64 {
        -self.rho0 * self.f0 * self.jump_on_wall(k) * speed * self.area.sum()
    }

    /// ψ below the interface that is under level `k`, less ψ above it. An abyss is at rest.
    fn jump(&self, k: usize) -> Array2<f64> {
        let above = self.psi.index_axis(Axis(0), k);
        if k + 1 < self.wall.len() {
            &self.psi.index_axis(Axis(0), k + 1) - &above
        } else {
            -&above
        }
    }

    fn jump_on_wall(&self, k: usize) -> f64 {
        self.wall.get(k + 1).unwrap_or(&0.0) - self.wall[k]
    }
}
