//! The circulation round islands.

use super::*;
use qgyre::{Advection, Quantity};

#[test]
fn a_thin_islands_transport_follows_godfreys_rule() {
    let (side, stress, south, north) = (2400e3, 0.1, 600e3, 1800e3);
    let grid = basin([side; 2], [80, 80], |x, y| {
        !(900e3..930e3).contains(&x) || !(south..north).contains(&y)
    });
    let mut parameters = beta_plane(&grid, one_level(4000.0));
    parameters.tau_x = gyre_wind(&grid, stress);
    parameters.friction.viscosity = 1000.0;
    parameters.friction.bottom_drag = 2e-7;
    parameters.friction.slip_length = 0.0;
    parameters.advection = Advection::None;
    let transport = spun_up(parameters, 400.0 * DAY).field(Quantity::Transport, 0)[[40, 30]];
    // The wind's circulation round the island and the water east of it, over ρ times the change
    // of f along it.
    let wind = |y: f64| -stress * (PI * y / side).cos();
    let godfrey = (wind(north) - wind(south)) * (side - 900e3) / (RHO * BETA * (north - south));
    assert_below("departure from the island rule", transport / godfrey - 1.0, 0.1);
}

#[test]
fn a_wide_islands_circulation_grows_at_the_rate_that_the_wind_sets() {
    let (depth, time, wind_circulation) = (1000.0, 2.0 * DAY, 1e5);
    let grid = basin([1200e3, 900e3], [60, 60], |x, y| {
        (x - 500e3).abs() > 200e3 || (y - 450e3).abs() > 150e3
    });
    // A vortex centred on land has no curl over the water, so only Kelvin's theorem can feel it.
    let swirl =
        |x: f64, y: f64| wind_circulation / (2.0 * PI * (x - 510e3).hypot(y - 440e3).powi(2));
    let mut parameters = Parameters::new(grid.clone(), one_level(depth), F0);
    parameters.tau_x = Some(steady(&grid, |x, y| -(y - 440e3) * swirl(x, y)));
    parameters.tau_y = Some(steady(&grid, |x, y| (x - 510e3) * swirl(x, y)));
    let psi = above_wall(&spun_up(parameters, time));
    // ∮ ∂ψ/∂n dl, half a cell off the coast, which runs along columns 15 and 35 and rows 20 and 40.
    let coast = psi[[30, 25]];
    let sides: f64 = (20..=40).map(|j| psi[[j, 14]] + psi[[j, 36]] - 2.0 * coast).sum();
    let ends: f64 = (15..=35).map(|i| psi[[19, i]] + psi[[41, i]] - 2.0 * coast).sum();
    let circulation = sides * grid.dy() / grid.dx() + ends * grid.dx() / grid.dy();
    let exact = wind_circulation * time / (RHO * depth);
    assert_below("error in the island's circulation", circulation / exact - 1.0, 0.005);
}
