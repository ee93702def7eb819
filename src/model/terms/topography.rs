//! Flow across the bottom's slope: −J(ψ, f0·h/H) on the bottom level. It conserves energy.

use crate::grid::{Grid, Map};
use crate::model::equation::{EquationTerm, Force, Form, Node, Rates};
use crate::model::setup::validation::{check_map, require};
use crate::model::{ModelError, Parameters};
use ndarray::Array2;

pub(super) struct Topography {
    bottom: usize,
    /// f0·h/H, less its value halfway between the extremes.
    vorticity: Map,
    fastest_wave: f64,
}

impl Topography {
    pub fn new(parameters: &Parameters) -> Result<Option<Self>, ModelError> {
        let Some(heights) = &parameters.topography else { return Ok(None) };
        let (grid, bottom) = (&parameters.grid, parameters.layers.count() - 1);
        let [lowest, highest] = check_map("topography", grid, heights, ("finite", f64::is_finite))?;
        require(parameters.layers.abyss.is_none(), "a resting abyss excludes topography")?;

        let per_height = parameters.f0 / parameters.layers.thickness[bottom];
        let vorticity = |j: usize, i: usize| match grid.weight(j, i) > 0.0 {
            true => per_height * (heights[[j, i]] - lowest.midpoint(highest)),
            false => 0.0,
        };
        // A gentle slope acts as β does, and carries Rossby waves. Over a cliff, the frequency of
        // the waves is bounded by the cliff's height instead.
        let on_a_slope = steepest_slope(grid, heights) / parameters.gravest_wavenumber();
        Ok(Some(Self {
            bottom,
            vorticity: Map::new(grid, 0..grid.rows(), parameters.precision(), vorticity),
            fastest_wave: per_height.abs() * on_a_slope.min((highest - lowest) / 2.0),
        }))
    }
}

impl EquationTerm for Topography {
    const NAME: &'static str = "topography";
    const FORM: Form = Form::Source;
    const FORCE: Force = Force::Bottom;
    const DOES_WORK: bool = false;

    #[inline(always)]
    fn formula<N: Node>(&self, at: N) -> N::Real {
        -at.jacobian(at.around(&self.vorticity))
    }

    fn acts_on(&self, level: usize) -> bool {
        level == self.bottom
    }

    fn rates(&self, _: f64) -> Rates {
        Rates { waves: self.fastest_wave, ..Rates::default() }
    }
}

fn steepest_slope(grid: &Grid, heights: &Array2<f64>) -> f64 {
    let in_cell = |(j, west): (usize, usize)| {
        let east = (west + 1) % grid.columns();
        let [sw, se, nw, ne] =
            [(j, west), (j, east), (j + 1, west), (j + 1, east)].map(|node| heights[node]);
        let eastward = (se - sw).abs().max((ne - nw).abs()) / grid.dx();
        let northward = (nw - sw).abs().max((ne - se).abs()) / grid.dy();
        eastward * eastward + northward * northward
    };
    let water = grid.water();
    let cells = water.indexed_iter().filter(|(_, is_water)| **is_water);
    cells.map(|(cell, _)| in_cell(cell)).fold(0.0, f64::max).sqrt()
}
