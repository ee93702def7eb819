//! The tendency as the equations state it, node by node.

use super::{busy, stirred};
use crate::grid::testing::random_basin;
use crate::parallel::simd::Instructions;
use crate::{Forcing, Model, Parameters, Ranks, TimeStep};
use ndarray::{Array2, Array3, ArrayView2, Axis};
use std::sync::Arc;

/// A field's value `step` away from a node, and zero beyond the frame.
fn near(field: ArrayView2<f64>, (j, i): (usize, usize), (dj, di): (isize, isize)) -> f64 {
    field.get((j.wrapping_add_signed(dj), i.wrapping_add_signed(di))).copied().unwrap_or(0.0)
}

fn k_operator(p: &Parameters, field: ArrayView2<f64>) -> Array2<f64> {
    let ratio = p.grid.dy() / p.grid.dx();
    let edges = [((0, -1), ratio), ((0, 1), ratio), ((-1, 0), 1.0 / ratio), ((1, 0), 1.0 / ratio)];
    Array2::from_shape_fn(field.dim(), |(j, i)| {
        let flux =
            |((step, ratio), share)| share * ratio * (near(field, (j, i), step) - field[[j, i]]);
        edges.into_iter().zip(p.grid.edge_shares(j, i)).map(flux).sum()
    })
}

/// dx·dy times the mean of Arakawa's three Jacobians.
fn jacobian(psi: ArrayView2<f64>, q: ArrayView2<f64>, node: (usize, usize)) -> f64 {
    let (p, q) = (|dj, di| near(psi, node, (dj, di)), |dj, di| near(q, node, (dj, di)));
    let flux_form = |a: &dyn Fn(isize, isize) -> f64, b: &dyn Fn(isize, isize) -> f64| {
        a(0, 1) * (b(1, 1) - b(-1, 1))
            - a(0, -1) * (b(1, -1) - b(-1, -1))
            - a(1, 0) * (b(1, 1) - b(1, -1))
            + a(-1, 0) * (b(-1, 1) - b(-1, -1))
    };
    let centred =
        (p(0, 1) - p(0, -1)) * (q(1, 0) - q(-1, 0)) - (p(1, 0) - p(-1, 0)) * (q(0, 1) - q(0, -1));
    (centred + flux_form(&p, &q) - flux_form(&q, &p)) / 12.0
}

/// d(w·q)/dt on every node.
fn plain_tendency(model: &Model) -> Array3<f64> {
    let (p, psi) = (model.parameters(), model.psi());
    let (grid, h, nodes) = (&p.grid, &p.layers.thickness, (psi.dim().1, psi.dim().2));
    let (dx, dy, friction) = (grid.dx(), grid.dy(), p.friction);
    let values = |forcing: &Option<Arc<dyn Forcing>>| {
        forcing.as_ref().map_or(Array2::zeros(nodes), |f| f.pattern(0, 0..nodes.0).unwrap())
    };
    let (tau_x, tau_y) = (values(&p.tau_x), values(&p.tau_y));
    let b = Array2::from_shape_fn(nodes, |(j, i)| {
        let coastline = grid
            .edge_shares(j, i)
            .into_iter()
            .zip([dx, dx, dy, dy])
            .filter(|(share, _)| *share == 0.5);
        let slip: f64 = coastline.map(|(_, length)| friction.slip_length * length / 2.0).sum();
        if grid.area(j, i) == 0.0 { 0.0 } else { 1.0 / (grid.area(j, i) + slip) }
    });
    let mut tendency = Array3::zeros(psi.dim());
    for (k, mut level) in tendency.outer_iter_mut().enumerate() {
        let (here, is_bottom) = (psi.index_axis(Axis(0), k), f64::from(k == 2));
        let k_psi = k_operator(p, here);
        let zeta = &b * &k_psi;
        let k_zeta = k_operator(p, zeta.view());
        let biharmonic = k_operator(p, (&b * &k_zeta).view());
        let q = Array2::from_shape_fn(nodes, |(j, i)| {
            let pull = |other: usize| {
                (psi[[other, j, i]] - here[[j, i]]) / p.layers.reduced_gravity[k.min(other)]
            };
            let stretching: f64 =
                [k.wrapping_sub(1), k + 1].into_iter().filter(|&other| other < 3).map(pull).sum();
            let bottom = is_bottom * p.topography.as_ref().map_or(0.0, |heights| heights[[j, i]]);
            zeta[[j, i]]
                + p.f0 * (p.f0 * stretching + bottom) / h[k]
                + p.beta * (j as f64 * dy - grid.ly() / 2.0)
        });
        let [from_above, from_below] =
            [k.wrapping_sub(1), k].map(|n| values(&p.entrainment.get(n).cloned()));
        for (node, value) in level.indexed_iter_mut() {
            let on_edge =
                |tau: &Array2<f64>, step| (tau[node] + near(tau.view(), node, step)) / 2.0;
            let circulation = dy * (on_edge(&tau_y, (0, 1)) - on_edge(&tau_y, (0, -1)))
                - dx * (on_edge(&tau_x, (1, 0)) - on_edge(&tau_x, (-1, 0)));
            *value = -jacobian(here, q.view(), node) + friction.viscosity * k_zeta[node]
                - friction.biharmonic * biharmonic[node]
                - is_bottom * friction.bottom_drag * k_psi[node]
                + grid.area(node.0, node.1) * p.f0 * (from_above[node] - from_below[node]) / h[k]
                + f64::from(k == 0) * circulation / (p.rho0 * h[0]);
        }
    }
    tendency
}

/// The kernels' d(w·q)/dt of the present state: each wet node's, then each island's, with ψ − U.
fn fused_tendency(model: &mut Model) -> Vec<(f64, f64)> {
    let (psi, coasts, grid) =
        (model.psi().to_owned(), model.psi[0].coasts.clone(), model.parameters.grid.clone());
    model.step_towards(1e9).unwrap();
    let (cell, rates) = (grid.dx() * grid.dy(), &model.rates[0].coasts);
    let wet = psi.indexed_iter().filter(|&((_, j, i), _)| grid.coast(j, i).is_none());
    let weighted = |k: usize, psi: f64| model.vertical.thickness[k] * (psi - coasts[k]);
    let wet =
        wet.map(|((k, j, i), &psi)| (cell * model.tendencies[0].at(k, j, i), weighted(k, psi)));
    wet.chain((3..rates.len()).map(|n| (cell * rates[n], weighted(n % 3, coasts[n])))).collect()
}

fn random_parameters(seed: u64) -> Parameters {
    let mut parameters = busy(random_basin(&mut fastrand::Rng::with_seed(seed), [90, 30], 2e4));
    parameters.friction.slip_length = [0.0, 3e4, f64::INFINITY][seed as usize % 3];
    parameters.step = TimeStep::Fixed(100.0);
    parameters
}

#[test]
fn every_instruction_set_gives_the_plain_tendency_on_random_coasts() {
    for (seed, instructions) in
        (0..24).flat_map(|seed| Instructions::available().into_iter().map(move |set| (seed, set)))
    {
        let mut model = stirred(random_parameters(seed), Ranks::default());
        model.inverter.instructions = instructions;
        let (plain, grid) = (plain_tendency(&model), model.parameters.grid.clone());
        let (mut expected, mut islands) = (Vec::new(), vec![0.0; 3 * grid.coast_count()]);
        for ((k, j, i), &value) in plain.indexed_iter() {
            match grid.coast(j, i) {
                None => expected.push(value),
                Some(coast) => islands[3 * coast + k] += value,
            }
        }
        expected.extend(&islands[3..]);
        let size = expected.iter().fold(0.0, |size, value| value.abs().max(size));
        for (n, ((fused, _), plain)) in
            fused_tendency(&mut model).into_iter().zip(expected).enumerate()
        {
            assert!(
                (fused - plain).abs() < 1e-11 * size,
                "{}, seed {seed}, unknown {n}: {fused} for {plain}",
                instructions.name
            );
        }
    }
}

#[test]
fn the_advective_tendency_conserves_energy_to_round_off_on_random_coasts() {
    for seed in 0..40 {
        let mut parameters = random_parameters(seed);
        (parameters.tau_x, parameters.tau_y, parameters.entrainment) = (None, None, Vec::new());
        (
            parameters.friction.viscosity,
            parameters.friction.biharmonic,
            parameters.friction.bottom_drag,
        ) = (0.0, 0.0, 0.0);
        let work: Vec<f64> = fused_tendency(&mut stirred(parameters, Ranks::default()))
            .iter()
            .map(|(rate, psi)| rate * psi)
            .collect();
        let (net, gross) =
            (work.iter().sum::<f64>(), work.iter().map(|work| work.abs()).sum::<f64>());
        assert!(net.abs() < 1e-13 * gross, "seed {seed}: {net:e} of {gross:e}");
    }
}

#[test]
fn every_instruction_set_inverts_to_the_plain_operators_q() {
    for instructions in Instructions::available() {
        let mut model = stirred(random_parameters(7), Ranks::default());
        (model.inverter.instructions, model.parameters.tolerance) = (instructions, 1e-11);
        model.run_until(500.0).unwrap();
        let (p, psi) = (model.parameters(), model.psi());
        for (k, level) in psi.outer_iter().enumerate() {
            for ((j, i), flux) in k_operator(p, level)
                .indexed_iter()
                .filter(|&((j, i), _)| p.grid.coast(j, i).is_none())
            {
                let q = flux / p.grid.area(j, i) + model.vertical.apply(k, |k| psi[[k, j, i]]);
                assert!(
                    (q - model.q.field.at(k, j, i)).abs() < 1e-13,
                    "{} at {:?}",
                    instructions.name,
                    (k, j, i)
                );
            }
        }
    }
}
