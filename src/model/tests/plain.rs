//! The tendency as the equations state it, node by node.

use super::{busy, stirred, three_levels, wave};
use crate::grid::testing::random_basin;
use crate::model::equation::tendency::TermTendency;
use crate::parallel::simd::Instructions;
use crate::{Forcing, FrictionMaps, Grid, Layers, Model, Parameters, Ranks, TimeStep};
use ndarray::{Array2, Array3, ArrayView2, Axis};
use std::sync::Arc;

type Node = (usize, usize);

/// A field's value `step` away from a node: across the seam of a channel, and zero beyond a frame.
fn near(grid: &Grid, field: ArrayView2<f64>, (j, i): Node, (dj, di): (isize, isize)) -> f64 {
    let i = i as isize + di;
    let i = if grid.is_periodic() { i.rem_euclid(grid.nx() as isize) } else { i };
    field.get((j.wrapping_add_signed(dj), i as usize)).copied().unwrap_or(0.0)
}

/// K_c of a field.
fn k_operator(grid: &Grid, c: &Array2<f64>, field: ArrayView2<f64>) -> Array2<f64> {
    let ratio = grid.dy() / grid.dx();
    let edges = [((0, -1), ratio), ((0, 1), ratio), ((-1, 0), 1.0 / ratio), ((1, 0), 1.0 / ratio)];
    Array2::from_shape_fn(field.dim(), |node| {
        let flux = |((step, ratio), share)| {
            let on_edge = (c[node] + near(grid, c.view(), node, step)) / 2.0;
            share * ratio * on_edge * (near(grid, field, node, step) - field[node])
        };
        edges.into_iter().zip(grid.edge_shares(node.0, node.1)).map(flux).sum()
    })
}

/// dx·dy times the mean of Arakawa's three Jacobians. Beyond the frame, ψ is the frame's.
pub(super) fn jacobian(grid: &Grid, psi: ArrayView2<f64>, q: ArrayView2<f64>, node: Node) -> f64 {
    let within_frame = |dj: isize| if node.0 == grid.ny() { dj.min(0) } else { dj };
    let p = |dj, di| near(grid, psi, node, (within_frame(dj), di));
    let q = |dj, di| near(grid, q, node, (dj, di));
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

/// Zψ on one level.
fn stretching(model: &Model, k: usize) -> Array2<f64> {
    let (p, psi) = (model.parameters(), model.psi());
    let level = |k: usize| {
        if k < psi.dim().0 {
            psi.index_axis(Axis(0), k).to_owned()
        } else {
            Array2::zeros(p.grid.nodes())
        }
    };
    let surface = if p.layers.free_surface { 9.81 } else { f64::INFINITY };
    let gravity = |k: usize| {
        let below = |node| k.checked_sub(1).map_or(surface, |k| p.layers.gravity_at(k, node));
        Array2::from_shape_fn(p.grid.nodes(), below)
    };
    ((level(k.wrapping_sub(1)) - level(k)) / gravity(k)
        + (level(k + 1) - level(k)) / gravity(k + 1))
        * (p.f0 * p.f0 / p.layers.thickness[k])
}

/// Smagorinsky's viscosity.
fn smagorinsky(p: &Parameters, psi: ArrayView2<f64>, zeta: &Array2<f64>) -> Array2<f64> {
    let (grid, dx, dy) = (&p.grid, p.grid.dx(), p.grid.dy());
    Array2::from_shape_fn(grid.nodes(), |node| {
        let psi = |dj, di| near(grid, psi, node, (dj, di));
        let mixed = (psi(1, 1) - psi(1, -1) - psi(-1, 1) + psi(-1, -1)) / (4.0 * dx * dy);
        let along = (psi(0, 1) - 2.0 * psi(0, 0) + psi(0, -1)) / (dx * dx);
        let across = (psi(1, 0) - 2.0 * psi(0, 0) + psi(-1, 0)) / (dy * dy);
        let is_wet = grid.coast(node.0, node.1).is_none();
        let strain = if is_wet { (2.0 * mixed).hypot(along - across) } else { zeta[node].abs() };
        p.friction.smagorinsky.powi(2) * dx * dy * strain
    })
}

/// d(w·q)/dt on every node.
fn plain_tendency(model: &Model) -> Array3<f64> {
    let (p, psi) = (model.parameters(), model.psi());
    let (grid, h, nodes) = (&p.grid, &p.layers.thickness, p.grid.nodes());
    let (dx, dy, friction, maps) = (grid.dx(), grid.dy(), p.friction, &p.friction_maps);
    let values = |forcing: Option<&Arc<dyn Forcing>>| {
        forcing.map_or(Array2::zeros(nodes), |f| f.pattern(0, 0..nodes.0).unwrap())
    };
    let either = |number: f64, map: &Option<Array2<f64>>| {
        map.clone().unwrap_or(Array2::from_elem(nodes, number))
    };
    let (tau_x, tau_y) = (values(p.tau_x.as_ref()), values(p.tau_y.as_ref()));
    let (slip_length, root) = (
        either(friction.slip_length, &maps.slip_length),
        either(friction.biharmonic, &maps.biharmonic).sqrt(),
    );
    let b = Array2::from_shape_fn(nodes, |(j, i)| {
        let coastline = grid
            .edge_shares(j, i)
            .into_iter()
            .zip([dx, dx, dy, dy])
            .filter(|(share, _)| *share == 0.5);
        let slip: f64 = coastline.map(|(_, length)| slip_length[[j, i]] * length / 2.0).sum();
        if grid.area(j, i) == 0.0 { 0.0 } else { 1.0 / (grid.area(j, i) + slip) }
    });
    let plain_k = |field: &Array2<f64>| k_operator(grid, &Array2::ones(nodes), field.view());
    let mut tendency = Array3::zeros(psi.dim());
    for (k, mut level) in tendency.outer_iter_mut().enumerate() {
        let (here, is_bottom) = (psi.index_axis(Axis(0), k), f64::from(k + 1 == h.len()));
        let zeta = &b * plain_k(&here.to_owned());
        let viscosity = either(friction.viscosity, &maps.viscosity) + smagorinsky(p, here, &zeta);
        let friction = plain_k(&(viscosity * &zeta))
            - plain_k(&(&root * &b * plain_k(&(&root * &zeta))))
            - is_bottom * k_operator(grid, &either(friction.bottom_drag, &maps.bottom_drag), here);
        let q = &zeta
            + stretching(model, k)
            + is_bottom * p.f0 / h[k] * either(0.0, &p.topography)
            + Array2::from_shape_fn(nodes, |(j, _)| p.beta * (j as f64 * dy - grid.ly() / 2.0));
        let [from_above, from_below] = [k.wrapping_sub(1), k].map(|n| values(p.entrainment.get(n)));
        let source = p.f0 * (from_above - from_below) / h[k]
            + values(p.source.get(k).and_then(Option::as_ref));
        for (node, value) in level.indexed_iter_mut() {
            let on_edge =
                |tau: &Array2<f64>, step| (tau[node] + near(grid, tau.view(), node, step)) / 2.0;
            let to_the_north = if node.0 < grid.ny() { on_edge(&tau_x, (1, 0)) } else { 0.0 };
            let circulation = dy * (on_edge(&tau_y, (0, 1)) - on_edge(&tau_y, (0, -1)))
                - dx * (to_the_north - on_edge(&tau_x, (-1, 0)));
            *value = -jacobian(grid, here, q.view(), node)
                + friction[node]
                + grid.area(node.0, node.1) * source[node]
                + f64::from(k == 0) * circulation / (p.rho0 * h[0]);
        }
    }
    tendency
}

/// Each wet node's value, and then the sum over each island on each level.
fn by_unknown(grid: &Grid, values: &Array3<f64>) -> Vec<f64> {
    let levels = values.dim().0;
    let (mut wet, mut coasts) = (Vec::new(), vec![0.0; levels * grid.coast_count()]);
    for ((k, j, i), &value) in values.indexed_iter() {
        match grid.coast(j, i) {
            None => wet.push(value),
            Some(coast) => coasts[levels * coast + k] += value,
        }
    }
    [&wet, &coasts[levels..]].concat()
}

/// The driver's d(w·q)/dt of each unknown, with H·(ψ − U); and each term's rate of work over ρ0.
fn driven_tendency(model: &Model) -> (Vec<(f64, f64)>, Vec<f64>) {
    let (grid, coasts, levels) =
        (&model.parameters.grid, &model.state.psi.coasts, model.psi().dim().0);
    let cell = grid.dx() * grid.dy();
    let terms = model.tendency_by_term(&model.terms, model.flow());
    let weighted = |k: usize, psi: f64| model.parameters.layers.thickness[k] * (psi - coasts[k]);
    let (psi, tendency) = (model.psi(), model.tendency().unwrap());
    let wet = psi.indexed_iter().filter(|&((_, j, i), _)| grid.coast(j, i).is_none());
    let wet = wet.map(|((k, j, i), &psi)| (cell * tendency[[k, j, i]], weighted(k, psi)));
    let on_island = |n: usize| terms.iter().map(|term| cell * term.islands[n]).sum();
    let islands = (levels..coasts.len()).map(|n| (on_island(n), weighted(n % levels, coasts[n])));
    // A term that moves mass also works on the wall's value U, which this comparison leaves out.
    let at_wall = model.parameters.f0 * model.parameters.rho0;
    let work = |term: &TermTendency| {
        let on_wall: f64 = term.basin.volume.iter().zip(coasts).map(|(gain, u)| gain * u).sum();
        (term.basin.power - at_wall * on_wall) / model.parameters.rho0
    };
    (wet.chain(islands).collect(), terms.iter().map(work).collect())
}

/// One, two, three or many levels, under a lid or a free surface, over a bottom or an abyss.
fn some_layers(seed: u64) -> Layers {
    let count = [1, 2, 3, 40][seed as usize % 4];
    let mut layers = if count == 3 {
        three_levels()
    } else {
        Layers::new(&vec![400.0; count], &vec![0.02; count - 1])
    };
    (layers.free_surface, layers.abyss) = (seed / 4 % 2 == 1, (seed / 8 % 2 == 1).then_some(0.01));
    layers
}

/// Every term, on a random coast in a basin or a channel. Half have friction that varies, and those
/// with seeds from 32 on have reduced gravities that vary.
pub(super) fn random_parameters(seed: u64, may_be_periodic: bool) -> Parameters {
    let (mut random, layers) = (fastrand::Rng::with_seed(seed), some_layers(seed));
    let mut grid = random_basin(&mut random, [90, if layers.count() > 3 { 8 } else { 30 }], 2e4);
    if random.bool() && may_be_periodic {
        grid = Grid::channel_with_water(grid.lx(), grid.ly(), grid.water()).unwrap();
    }
    let mut parameters = busy(grid.clone(), layers);
    parameters.source = vec![None; parameters.layers.count()];
    parameters.source[0] = Some(Arc::new(wave(&grid, 1e-12, 5.0)));
    parameters.friction.slip_length = [0.0, 3e4, f64::INFINITY][seed as usize % 3];
    if random.bool() {
        let mut rough =
            |most: f64| Some(Array2::from_shape_simple_fn(grid.nodes(), || most * random.f64()));
        parameters.friction = Default::default();
        parameters.friction_maps = FrictionMaps {
            viscosity: rough(400.0),
            biharmonic: rough(2e10),
            bottom_drag: rough(2e-7),
            slip_length: rough(6e4),
        };
    }
    parameters.friction.smagorinsky = 0.2;
    (parameters.step, parameters.tolerance) = (TimeStep::Fixed(100.0), 1e-11);
    if seed >= 32 { super::varying(parameters) } else { parameters }
}

#[test]
fn every_instruction_set_gives_the_plain_tendency_in_both_precisions_on_random_coasts() {
    for (seed, (tolerance, bound)) in
        (0..48).flat_map(|seed| [(seed, (1e-11, 1e-11)), (seed, (1e-6, 1e-5))])
    {
        let parameters = Parameters { tolerance, ..random_parameters(seed, true) };
        let mut model = stirred(parameters, Ranks::default());
        let expected = by_unknown(&model.parameters.grid, &plain_tendency(&model));
        let size = expected.iter().fold(0.0, |size, value| value.abs().max(size));
        for instructions in Instructions::available() {
            model.inverter.instructions = instructions;
            let (driven, _) = driven_tendency(&model);
            assert_eq!(driven.len(), expected.len());
            for (n, ((driven, _), plain)) in driven.into_iter().zip(&expected).enumerate() {
                assert!(
                    (driven - plain).abs() < bound * size,
                    "{}, seed {seed}, unknown {n}: {driven} for {plain}",
                    instructions.name
                );
            }
        }
    }
}

#[test]
fn the_terms_work_adds_up_to_that_of_the_tendency_and_each_friction_removes_energy() {
    for seed in 0..48 {
        let model = stirred(random_parameters(seed, true), Ranks::default());
        let (tendency, by_term) = driven_tendency(&model);
        let work: Vec<f64> = tendency.iter().map(|(rate, psi)| -rate * psi).collect();
        let gross: f64 = work.iter().map(|work| work.abs()).sum();
        // Advection is given no work, so this also shows that it conserves energy.
        let gap = work.iter().sum::<f64>() - by_term.iter().sum::<f64>();
        assert!(gap.abs() < 1e-13 * gross, "seed {seed}: {gap:e} of {gross:e}");
        for (term, work) in model.terms.iter().zip(by_term) {
            let is_friction = term.account().is_some_and(|account| account.is_loss);
            assert!(!is_friction || work < 0.0, "seed {seed}: {} adds {work:e}", term.name());
        }
    }
}

#[test]
fn every_instruction_set_inverts_to_the_plain_operators_q() {
    for (seed, instructions) in (0..16)
        .chain(40..47)
        .flat_map(|seed| Instructions::available().into_iter().map(move |set| (seed, set)))
    {
        let mut model = stirred(random_parameters(seed, false), Ranks::default());
        model.inverter.instructions = instructions;
        model.run_until(300.0).unwrap();
        let (grid, psi) = (&model.parameters.grid, model.psi());
        for (k, level) in psi.outer_iter().enumerate() {
            let (fluxes, stretching) =
                (k_operator(grid, &Array2::ones(grid.nodes()), level), stretching(&model, k));
            for ((j, i), flux) in
                fluxes.indexed_iter().filter(|&((j, i), _)| grid.coast(j, i).is_none())
            {
                let error =
                    flux / grid.area(j, i) + stretching[[j, i]] - model.state.q.field.at(k, j, i);
                assert!(
                    error.abs() < 1e-13,
                    "{}, seed {seed}, at {:?}",
                    instructions.name,
                    (k, j, i)
                );
            }
        }
    }
}
