//! The choice of method, and its settings.

use super::Error;
use super::multigrid::Schedule;

/// How a problem is solved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Semicoarsened multigrid with column relaxation.
    #[default]
    Multigrid,
    /// The same cycle, preconditioning flexible conjugate gradients; for rough coefficients.
    Krylov,
    /// Vertical modes and sine transforms, for a rectangle where a and g depend on z alone.
    Direct,
    /// Algorithm 2 of Brandt et al. (2000), which relaxes single nodes and coarsens in x, y and z.
    /// It needs a rectangle, levels of equal thickness, and sizes that can be halved.
    FullCoarsening {
        /// The relaxation.
        smoother: Smoother,
        /// The interpolation between levels.
        prolongation: Prolongation,
    },
    /// The semicoarsening of Brandt et al. (2000), with five-point operators on every grid. It
    /// needs a rectangle whose numbers of cells can be halved.
    FivePoint,
    /// Algorithm 1 of Brandt et al. (2000), which is their slow baseline. Each cycle solves with
    /// the wall's value held fixed, and then shifts each level to the right mean. It needs a basin
    /// without islands, and takes hundreds of cycles.
    Alternating,
}

/// How single nodes are relaxed, in red-black order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Smoother {
    /// Gauss-Seidel (RBGS).
    #[default]
    GaussSeidel,
    /// Successive over-relaxation (RBSOR), with the factor of equation (31) in Brandt et al.
    /// (2000).
    OverRelaxed,
}

/// How a correction passes from coarse levels to fine ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Prolongation {
    /// Each level takes the value of the coarse level that holds it.
    Nearest,
    /// Linear interpolation.
    #[default]
    Linear,
}

/// A method and its settings.
///
/// If the numbers of sweeps and the strip's width are left at their defaults, [`Method::Multigrid`]
/// runs the cycle that the model uses, which is the fastest. That cycle relaxes the wall only after
/// the coarse-grid correction, and gives the finest grid one more sweep.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The method.
    pub method: Method,
    /// The residual to reach, relative to the right-hand side.
    pub tolerance: f64,
    /// The most cycles to run before giving up.
    pub max_cycles: usize,
    /// ν1, the number of relaxation sweeps before the coarse-grid correction.
    pub pre_sweeps: usize,
    /// ν2, the number of relaxation sweeps after the coarse-grid correction.
    pub post_sweeps: usize,
    /// ν_b, the number of times that the wall and the strip of nodes beside it are relaxed after
    /// each sweep. With just one, the multigrid damps the change of the wall, and then converges as
    /// well as with two.
    pub wall_sweeps: usize,
    /// w_b, the width of the strip beside the wall, in nodes.
    pub strip_width: usize,
    /// Whether to use full multigrid, which starts from the coarsest grid, even if there is a first
    /// guess. Without a guess it is always used.
    pub full_multigrid: bool,
}

impl Default for Options {
    fn default() -> Self {
        let Schedule { pre_sweeps, post_sweeps, wall_sweeps, strip_width, .. } =
            Schedule::default();
        Self {
            method: Method::Multigrid,
            tolerance: 1e-8,
            max_cycles: 100,
            pre_sweeps,
            post_sweeps,
            wall_sweeps,
            strip_width,
            full_multigrid: false,
        }
    }
}

impl Options {
    pub(crate) fn check(&self) -> Result<(), Error> {
        let cycle = |of: &Self| [of.pre_sweeps, of.post_sweeps, of.wall_sweeps, of.strip_width];
        let uses_multigrid =
            matches!(self.method, Method::Multigrid | Method::Krylov | Method::Alternating);
        let fault = if !(self.tolerance > 0.0 && self.tolerance.is_finite()) {
            "the tolerance must be positive and finite"
        } else if self.max_cycles == 0 {
            "at least one cycle must be allowed"
        } else if self.pre_sweeps == 0 && self.post_sweeps == 0 {
            "a cycle needs at least one sweep, before or after the coarse grid"
        } else if self.strip_width == 0 {
            "the strip beside the wall must be at least one node wide"
        } else if self.strip_width > 1 && self.wall_sweeps == 0 {
            "the strip's width has no effect without wall sweeps"
        } else if self.full_multigrid && !uses_multigrid {
            "this method has no full-multigrid start"
        } else if self.method == Method::Direct && cycle(self) != cycle(&Self::default()) {
            "sweeps and strips have no effect on the direct method"
        } else {
            return Ok(());
        };
        Err(Error::Unsuitable(fault.into()))
    }

    pub(super) fn schedule(&self) -> Schedule {
        let Self { pre_sweeps, post_sweeps, wall_sweeps, strip_width, .. } = *self;
        let (stops_early, usual) = (self.method == Method::Krylov, Self::default());
        let sweeps = |of: &Self| [of.pre_sweeps, of.post_sweeps, of.wall_sweeps, of.strip_width];
        if self.method == Method::Multigrid && sweeps(self) == sweeps(&usual) {
            return Schedule::for_steps(None);
        }
        Schedule {
            pre_sweeps,
            post_sweeps,
            wall_sweeps,
            strip_width,
            stops_early,
            ..Schedule::default()
        }
    }
}
