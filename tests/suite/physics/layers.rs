//! The vertical structure, against hand calculations.

use super::*;
use qgyre::Quantity;

#[test]
fn two_levels_have_the_textbook_deformation_radii() {
    let mut layers = Layers::new(&[500.0, 1500.0], &[0.02]);
    let internal = (0.02_f64 * 500.0 * 1500.0 / 2000.0).sqrt() / F0;
    for f0 in [F0, -F0] {
        let [radius] = layers.deformation_radii(f0)[..] else { panic!("one radius under a lid") };
        assert_below("error in the two-level radius", radius / internal - 1.0, 1e-13);
    }
    layers.free_surface = true;
    let external = (9.81_f64 * 2000.0).sqrt() / F0;
    assert_below(
        "error in the external radius",
        layers.deformation_radii(F0)[0] / external - 1.0,
        1e-3,
    );
}

#[test]
fn more_levels_approach_the_radii_of_uniform_stratification() {
    let (frequency, depth) = (2e-3, 4000.0);
    for mode in 1..=3 {
        let errors = [16, 32, 64].map(|levels| {
            let thickness = depth / levels as f64;
            let layers = Layers::new(
                &vec![thickness; levels],
                &vec![frequency * frequency * thickness; levels - 1],
            );
            layers.deformation_radii(F0)[mode - 1] / (frequency * depth / (mode as f64 * PI * F0))
                - 1.0
        });
        assert_order(&format!("radius of mode {mode}"), &errors, 1.95..2.05);
    }
}

#[test]
fn interfaces_and_energies_of_three_unequal_levels_match_a_hand_calculation() {
    let grid = Grid::rectangle(1000e3, 600e3, 100, 80).unwrap();
    let shape = |x: f64, y: f64| (PI * x / 1000e3).sin() * (PI * y / 600e3).sin();
    let psi = on_levels(&grid, 3, |k, x, y| [10e3, -5e3, 2.5e3][k] * shape(x, y));
    let model = started(beta_plane(&grid, three_levels()), &psi);
    // η = f0 (ψ below − ψ above) / g': 1e-4 × −15e3 / 0.025, and 1e-4 × 7.5e3 / 0.0125.
    for (interface, peak) in [-60.0, 60.0].into_iter().enumerate() {
        let exact = on_nodes(&grid, |x, y| peak * shape(x, y));
        assert_below(
            "error in η",
            relative_error(model.field(Quantity::Eta, interface).view(), &exact),
            1e-12,
        );
    }
    // ½ρg'η², where the square of the shape averages ¼ over 6e11 m².
    let diagnostics = model.diagnostics();
    let potential = 500.0 * (0.025 + 0.0125) * 3600.0 * 1.5e11;
    assert_below(
        "error in potential energy",
        diagnostics.potential_energy / potential - 1.0,
        1e-12,
    );
    // ½ρH|∇ψ|², which the grid has to second order.
    let wavenumber_squared = (PI / 1000e3).powi(2) + (PI / 600e3).powi(2);
    for (level, weight) in [350.0 * 1e8, 750.0 * 25e6, 2900.0 * 6.25e6].into_iter().enumerate() {
        let kinetic = 500.0 * weight * wavenumber_squared * 1.5e11;
        assert_below(
            "error in kinetic energy",
            diagnostics.kinetic_energy[level] / kinetic - 1.0,
            2e-4,
        );
    }
    // The top level gains the volume by which the interface beneath it has sunk. The shape's mean
    // is 4/π².
    for (level, height) in [60.0, -120.0, 60.0].into_iter().enumerate() {
        let volume = height * 6e11 * 4.0 / (PI * PI);
        assert_below("error in volume", diagnostics.volume_anomaly[level] / volume - 1.0, 3e-4);
    }
}

#[test]
fn uniform_entrainment_moves_exactly_its_volume() {
    let grid = basin([800e3, 600e3], [29, 22], |x, y| (x - 300e3).hypot(y - 300e3) > 90e3);
    let mut with_abyss = Layers::new(&[350.0, 750.0], &[0.025]);
    with_abyss.abyss = Some(0.0125);
    let (rates, time) = ([2e-6, -0.5e-6], 20.0 * DAY);
    for layers in [three_levels(), with_abyss] {
        let mut parameters = stirred(&grid);
        parameters.layers = layers;
        parameters.entrainment = rates.map(|rate| steady(&grid, |_, _| rate)).into();
        let model = spun_up(parameters, time);
        for (interface, rate) in rates.into_iter().enumerate() {
            // Water that rises through an interface lowers it.
            let moved = -integral(&grid, model.field(Quantity::Eta, interface).view());
            assert_below(
                "error in entrained volume",
                moved / (rate * time * grid.total_area()) - 1.0,
                1e-11,
            );
        }
    }
}
