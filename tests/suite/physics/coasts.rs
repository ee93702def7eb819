//! Basins with land inside their frame.

use super::*;
use ndarray::s;
use qgyre::{Advection, TimeStep};

#[test]
fn a_rectangle_padded_with_land_gives_the_plain_rectangles_answer() {
    let (dx, dy) = (20e3, 25e3);
    let run = |[west, east, south, north]: [usize; 4]| {
        let (nx, ny) = (west + 30 + east, south + 23 + north);
        let (x0, y0) = (west as f64 * dx, south as f64 * dy);
        let inside = |x: f64, y: f64| {
            (0.0..30.0 * dx).contains(&(x - x0)) && (0.0..23.0 * dy).contains(&(y - y0))
        };
        let grid = basin([nx as f64 * dx, ny as f64 * dy], [nx, ny], inside);
        let mut parameters = stirred(&grid);
        parameters.tau_x =
            Some(steady(&grid, |x, y| -0.4 * ((y - y0) / 150e3 + (x - x0) / 900e3).cos()));
        (parameters.step, parameters.tolerance) = (TimeStep::Fixed(HOUR), 1e-12);
        spun_up(parameters, 30.0 * DAY)
            .psi()
            .slice(s![.., south..=south + 23, west..=west + 30])
            .to_owned()
    };
    assert_below(
        "padded against plain",
        relative_error(run([3, 8, 5, 1]).view(), &run([0; 4])),
        1e-9,
    );
}

/// The modified Bessel function of the first kind, by its series.
fn bessel_i(order: i32, x: f64) -> f64 {
    let next = |term: &mut f64, n: i32| {
        Some(std::mem::replace(term, *term * x * x / f64::from(4 * n * (n + order))))
    };
    (1..40).scan((x / 2.0).powi(order), next).sum()
}

#[test]
fn a_circles_solution_converges_to_the_bessel_function_one() {
    let (side, shore, radius, depth, curl, time) = (1000e3, 470e3, 150e3, 500.0, 1e-7, DAY);
    let from_centre = |x: f64, y: f64| (x - side / 2.0).hypot(y - side / 2.0);
    // A uniform curl gives a uniform q, and ∇²ψ − ψ/R² = q with ⟨ψ⟩ = 0 has this solution.
    let scale = shore / (2.0 * radius * bessel_i(1, shore / radius));
    let exact = |r: f64| {
        curl * time / (RHO * depth) * radius * radius * (scale * bessel_i(0, r / radius) - 1.0)
    };
    let errors = [32, 64, 128, 256].map(|cells| {
        let grid = basin([side; 2], [cells; 2], |x, y| from_centre(x, y) < shore);
        let mut parameters = Parameters::new(grid.clone(), over_abyss(depth, radius), F0);
        parameters.tau_x = Some(steady(&grid, |_, y| -curl * y));
        parameters.advection = Advection::None;
        let exact = on_nodes(&grid, |x, y| exact(from_centre(x, y)));
        let error = &spun_up(parameters, time).psi().index_axis(Axis(0), 0) - &exact;
        (integral(&grid, error.pow2().view()) / integral(&grid, exact.pow2().view())).sqrt()
    });
    // A staircase is within a cell of the circle, which allows first order.
    assert_order("circle", &errors, 0.7..2.2);
    assert_below("at 256²", errors[3], 0.01);
}
