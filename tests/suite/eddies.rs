//! Eddy statistics, the mean PV budget and Lorenz's energy cycle. Run with `--nocapture` to see the
//! measured figures.

use crate::runs::basin;
use crate::support::Sandbox;
use ndarray::{Array1, Array2, Array3, ArrayD, Axis, Ix3, s};
use qgyre::simulation::{Configuration, Observer, Run, Simulation};
use qgyre::{Model, Quantity, Step};
use std::collections::BTreeMap;
use std::ops::Range;

const ON: &str = "--set output.eddy_statistics=true";
const DAY: f64 = 86_400.0;
/// A strong wind, which soon fills the basin of `every_output.toml` with eddies.
const EDDYING: &str = "--set wind.tau_x=-0.4*cos(2*pi*y/ly) --set friction.viscosity=100 \
    --set friction.biharmonic=5e10 --set output.interval=100days \
    --set output.diagnostics_interval=20days --set output.mean_start=60days \
    --set time.duration=120days";
/// The terms that neither that file nor `EDDYING` has.
const MORE_TERMS: &str = "--set friction.quadratic_drag=2e-3 --set friction.bottom_drag=2e-7*x/lx \
    --set friction.smagorinsky=0.1 --set friction.walls={slip_length=3e4} \
    --set stratification.free_surface=true";

const RELAXED: &str =
    "--set relaxation.interface_rate=1e-7 --set relaxation.flow_rate=1e-6*(x>0.9*lx)";

/// The last record of a variable of the means, with zero on land.
fn last(run: &Run, name: &str) -> ArrayD<f64> {
    let means = run.means().unwrap();
    let values = means.record(name, means.records() - 1).unwrap();
    values.mapv_into(|value| if value.is_nan() { 0.0 } else { value })
}

fn maps(run: &Run, name: &str) -> Array3<f64> {
    last(run, name).into_dimensionality::<Ix3>().unwrap()
}

fn rms<'a>(values: impl IntoIterator<Item = &'a f64>) -> f64 {
    let numbers: Vec<f64> = values.into_iter().copied().filter(|value| !value.is_nan()).collect();
    (numbers.iter().map(|value| value * value).sum::<f64>() / numbers.len() as f64).sqrt()
}

#[track_caller]
fn assert_below(name: &str, value: f64, bound: f64) {
    println!("{name}: {value:.2e}");
    assert!(value.abs() <= bound, "{name} is {value:e}, beyond {bound:e}");
}

/// What the budgets of the four reservoirs lack (W).
fn imbalances(cycle: &BTreeMap<String, f64>) -> [f64; 4] {
    let total = |name: &str| cycle.get(name).copied().unwrap_or(0.0);
    let power = |start: &str, moves_mass: bool| -> f64 {
        let acts = |name: &str| {
            name.starts_with(start)
                && (name.ends_with("entrainment") || name.ends_with("restoring")) == moves_mass
        };
        cycle.iter().filter(|(name, _)| acts(name)).map(|(_, power)| power).sum()
    };
    [
        power("mean_power", false) + total("mpe_to_mke")
            - total("mke_to_eke")
            - total("mke_tendency"),
        power("eddy_power", false) + total("epe_to_eke") + total("mke_to_eke")
            - total("eke_tendency"),
        power("mean_power", true)
            - total("mpe_to_mke")
            - total("mpe_to_epe")
            - total("mpe_tendency"),
        power("eddy_power", true) + total("mpe_to_epe")
            - total("epe_to_eke")
            - total("epe_tendency"),
    ]
}

#[test]
fn the_budgets_of_pv_and_of_all_four_reservoirs_close_at_the_automatic_step() {
    let sandbox = basin();
    // One level settles down under a steady wind, so this wind varies.
    let one_level = "--set wind.tau_x=-0.4*cos(2*pi*y/ly)*(1+sin(t/3e5)) --set basin.topography= \
        --set stratification.thickness=[700] --set stratification.reduced_gravity=[] \
        --set mass.entrainment= --set output.fields=psi";
    let abyss =
        format!("{one_level} --set stratification.abyss=0.03 --set mass.entrainment=1e-6*x/lx");
    for (folder, settings) in [
        ("islands", ""),
        ("terms", MORE_TERMS),
        ("channel", "--set basin.periodic=true"),
        ("relaxed", RELAXED),
        ("flat", one_level),
        ("abyss", &abyss),
    ] {
        let spans = "--set output.mean_interval=60days";
        sandbox.run(folder, &format!("{ON} {EDDYING} {spans} {settings}")).exits(0);
        let run = Run::open(sandbox.path(folder)).unwrap();
        let wind = rms(maps(&run, "dqdt_wind").slice(s![0, 1..48, ..]));
        assert!(rms(&maps(&run, "dqdt_eddy_advection")) > 0.05 * wind, "{folder} has no eddies");
        let mut gap = maps(&run, "dqdt");
        for name in run.means().unwrap().names().iter().filter(|name| name.starts_with("dqdt_")) {
            gap -= &maps(&run, name);
        }
        for level in gap.outer_iter() {
            assert_below(
                &format!("{folder}: PV budget's gap over the wind"),
                rms(level) / wind,
                1e-3,
            );
        }
        let cycle = run.energy_cycle(None, None).unwrap();
        let work = cycle["mean_power_wind"] + cycle["eddy_power_wind"];
        for gap in imbalances(&cycle) {
            assert_below(
                &format!("{folder}: a reservoir's gap over the wind's work"),
                gap / work,
                0.02,
            );
        }
    }
    sandbox.qgyre("plot flat --energy-cycle").exits(0).says("energy_cycle.png");
}

/// Integrates fields of a model by the trapezoidal rule, from its state after every step.
#[derive(Default)]
struct EveryStep {
    last: BTreeMap<String, Array3<f64>>,
    sums: BTreeMap<String, Array3<f64>>,
    elapsed: f64,
}

impl EveryStep {
    fn fields(model: &Model) -> BTreeMap<String, Array3<f64>> {
        use Quantity::{Eta, Psi, Q, Ssh, U, V};
        let [psi, u, v, q, eta, ssh] =
            [Psi, U, V, Q, Eta, Ssh].map(|quantity| model.fields(quantity));
        let below = |field: &Array3<f64>| field.select(Axis(0), &[1, 2, 2]);
        let (u_mid, v_mid) = ((&u + &below(&u)) / 2.0, (&v + &below(&v)) / 2.0);
        let diagnostics = model.diagnostics();
        let by_level =
            |values: Vec<f64>| Array1::from(values).insert_axis(Axis(1)).insert_axis(Axis(2));
        let fields = [
            ("uu", &u * &u),
            ("uv", &u * &v),
            ("vv", &v * &v),
            ("uq", &u * &q),
            ("vq", &v * &q),
            ("u_eta", &u_mid * &eta),
            ("v_eta", &v_mid * &eta),
            ("eta_variance", &eta * &eta),
            ("ssh_variance", &ssh * &ssh),
            ("eta_advection", model.jacobian(psi.view(), eta.view()).unwrap()),
            ("dye", model.tracer("dye").unwrap().to_owned()),
            ("kinetic", by_level(diagnostics.kinetic_energy)),
            ("potential", by_level(vec![diagnostics.potential_energy])),
        ];
        let factors = [
            ("psi", psi),
            ("u", u),
            ("v", v),
            ("q", q),
            ("eta", eta),
            ("ssh", ssh),
            ("u_mid", u_mid),
            ("v_mid", v_mid),
        ];
        let named = fields.into_iter().chain(factors).map(|(name, field)| (name.to_owned(), field));
        named.chain(model.tendencies().unwrap()).collect()
    }

    fn mean(&self, name: &str) -> Array3<f64> {
        &self.sums[name] / self.elapsed
    }
}

impl Observer for EveryStep {
    fn started(&mut self, model: &Model, _: Range<f64>) {
        self.last = Self::fields(model);
    }

    fn stepped(&mut self, model: &Model, step: &Step) {
        for (name, before) in std::mem::replace(&mut self.last, Self::fields(model)) {
            let sum = self.sums.entry(name.clone()).or_insert_with(|| Array3::zeros(before.dim()));
            sum.scaled_add(step.length / 2.0, &(before + &self.last[&name]));
        }
        self.elapsed += step.length;
    }
}

#[test]
fn the_statistics_match_those_of_a_snapshot_of_every_step() {
    let sandbox = basin();
    sandbox.run("parent", &format!("{EDDYING} {MORE_TERMS} --set time.duration=200days")).exits(0);
    let parent = format!("initial.from={}", sandbox.path("parent").display());
    let mut settings: Vec<&str> =
        [EDDYING, MORE_TERMS, ON].iter().flat_map(|text| text.split_whitespace()).collect();
    settings.retain(|word| *word != "--set" && !word.contains("mean_start"));
    settings.extend([
        &parent,
        "time.duration=100days",
        "output.mean_interval=100days",
        "tracers.dye.initial=y/ly",
    ]);
    let configuration = Configuration::load(sandbox.path("basin.toml"), &settings).unwrap();
    let (model, mut steps) = (configuration.model().unwrap(), EveryStep::default());
    Simulation::new(configuration).output(sandbox.path("run")).run_observed(&mut steps).unwrap();

    let run = Run::open(sandbox.path("run")).unwrap();
    let area = Array2::from_shape_fn(model.parameters().grid.nodes(), |(j, i)| {
        model.parameters().grid.area(j, i)
    });
    // The weights leave out the land, and for the terms of the budget the coasts too.
    let compare = |name: &str, exact: Array3<f64>, bound: f64| {
        let least_area = if name.starts_with("dqdt") {
            0.9 * area.fold(0.0, |a: f64, &b| a.max(b))
        } else {
            0.0
        };
        let weights = area.mapv(|area| f64::from(area > least_area));
        let found = last(&run, name);
        let found = found.to_shape((found.len() / area.len(), area.nrows(), area.ncols())).unwrap();
        let exact = &exact.slice(s![..found.dim().0, .., ..]) * &weights;
        assert_below(name, rms(&(&found * &weights - &exact)) / rms(&exact), bound);
    };
    for (name, a, b) in [
        ("uu", "u", "u"),
        ("uv", "u", "v"),
        ("vv", "v", "v"),
        ("uq", "u", "q"),
        ("vq", "v", "q"),
        ("u_eta", "u_mid", "eta"),
        ("v_eta", "v_mid", "eta"),
        ("eta_variance", "eta", "eta"),
        ("ssh_variance", "ssh", "ssh"),
    ] {
        compare(name, steps.mean(name) - steps.mean(a) * steps.mean(b), 0.02);
    }
    compare("dye", steps.mean("dye"), 1e-12);
    for term in [
        "wind",
        "entrainment",
        "viscosity",
        "smagorinsky",
        "biharmonic",
        "bottom_drag",
        "quadratic_drag",
    ] {
        compare(&format!("dqdt_{term}"), steps.mean(term), 1e-4);
    }
    let by_mean = -model.jacobian(steps.mean("psi").view(), steps.mean("q").view()).unwrap();
    compare(
        "dqdt_eddy_advection",
        steps.mean("advection") + steps.mean("topography") - &by_mean,
        0.02,
    );
    compare("dqdt_mean_advection", by_mean, 2e-3);

    let total = |name: &str| last(&run, name).sum();
    for (kind, mean, eddy) in [("kinetic", "mke", "eke"), ("potential", "mpe", "epe")] {
        assert_below(eddy, (steps.mean(kind).sum() - total(mean)) / total(eddy) - 1.0, 0.01);
    }
    // The mean interfaces lose potential energy at ρ0·g′·∫η·J(ψ, η).
    let losses = steps.mean("eta") * steps.mean("eta_advection") * &area * model.parameters().rho0;
    let loss: f64 =
        losses.outer_iter().zip([0.03, 0.015]).map(|(map, gravity)| gravity * map.sum()).sum();
    assert_below("mpe_to_epe", total("mpe_to_epe") / loss - 1.0, 0.02);
}

#[test]
fn a_steady_flow_has_no_eddies() {
    let sandbox = Sandbox::new();
    let settings = "--set basin.nx=24 --set basin.ny=24 --set friction.bottom_drag=4e-6 \
        --set time.duration=150days --set output.mean_start=100days --set output.mean_interval=50days";
    sandbox.qgyre(&format!("run stommel --output run {ON} {settings}")).exits(0);
    let run = Run::open(sandbox.path("run")).unwrap();
    let cycle = run.energy_cycle(None, None).unwrap();
    assert_below("eke over mke", cycle["eke"] / cycle["mke"], 1e-10);
    for name in ["mke_to_eke", "eddy_power_wind", "eddy_power_bottom_drag"] {
        assert_below(name, cycle[name] / cycle["mean_power_wind"], 1e-5);
    }
    let eddies = rms(&maps(&run, "dqdt_eddy_advection")) / rms(&maps(&run, "dqdt_wind"));
    assert_below("eddy advection over the wind", eddies, 1e-4);
}

#[test]
fn baroclinic_instability_takes_mean_potential_energy_through_eddy_potential_to_eddy_kinetic() {
    let sandbox = Sandbox::new();
    let settings = "--set basin.lx=1000e3 --set basin.nx=48 --set basin.ny=48 --set friction.biharmonic=3e10 \
        --set time.duration=200days --set output.mean_interval=200days --set output.interval=200days";
    sandbox.qgyre(&format!("run baroclinic_instability --output run {ON} {settings}")).exits(0);
    let cycle = Run::open(sandbox.path("run")).unwrap().energy_cycle(None, None).unwrap();
    println!("{cycle:?}");
    let released = cycle["mpe_to_epe"];
    assert!(released > 3.0 * cycle["mke_to_eke"].abs() && cycle["mpe_tendency"] < -0.5 * released);
    assert!(cycle["epe_to_eke"] > 0.2 * released && cycle["eke_tendency"] > 0.0);
    for gap in imbalances(&cycle) {
        assert_below("a reservoir's gap over the release of energy", gap / released, 0.02);
    }
}

#[test]
fn several_means_combine_into_what_one_long_mean_holds() {
    let sandbox = basin();
    // Every step lands on a record, so both runs take the same steps and sample them all.
    let steps = "--set time.step=2h --set output.diagnostics_interval=2h --set time.duration=30days \
        --set solver.tolerance=1e-9 --set output.fields=psi --set basin.periodic=true";
    let [short, long] = [8, 30].map(|days| {
        let spans = format!("--set output.mean_interval={days}days");
        sandbox.run(&days.to_string(), &format!("{ON} {MORE_TERMS} {steps} {spans}")).exits(0);
        Run::open(sandbox.path(&days.to_string())).unwrap()
    });
    let [combined, whole] = [&short, &long].map(|run| run.energy_cycle(None, None).unwrap());
    for (name, exact) in &whole {
        let scale = if name.contains('_') { whole["mean_power_wind"] } else { *exact };
        assert_below(name, (combined[name] - exact) / scale, 1e-8);
    }
    let names = "uu uv vv uq vq u_eta v_eta eta_variance ssh_variance dqdt dqdt_mean_advection dqdt_eddy_advection dqdt_viscosity";
    for name in names.split(' ') {
        let [mut combined, mut whole] =
            [&short, &long].map(|run| run.mean(name, None, None).unwrap());
        if name.ends_with("advection") {
            // West of the islands, and between the walls.
            [combined, whole] = [combined, whole].map(|maps| maps.slice_move(s![.., 1..48, 1..11]));
        }
        assert_below(name, rms(&(combined - &whole)) / rms(&whole), 1e-8);
    }
    sandbox
        .qgyre("plot 8 --energy-cycle --from 8days --to 24days")
        .exits(0)
        .says("energy_cycle_days8-24.png");
    sandbox.qgyre("plot 8 --field uv --from 0").exits(0).says("uv_level1_mean_days0-30.png");
    sandbox.run("8", "--overwrite --set time.duration=1day").exits(0);
    assert!(sandbox.list("8").iter().all(|name| !name.contains("days")));
    sandbox.qgyre("plot 8 --energy-cycle").exits(2).says("set output.eddy_statistics");
}

#[test]
fn the_statistics_resume_exactly_and_have_the_same_bits_on_any_number_of_threads() {
    let sandbox = basin();
    // Large enough that the work is really shared.
    let settings = format!(
        "run basin.toml {ON} {MORE_TERMS} --set basin.nx=90 --set basin.ny=100 --set friction.biharmonic=3e9 \
        --set tracers.dye.initial=x/lx --set output.mean_interval=5days --set time.duration=8days"
    );
    sandbox.qgyre(&format!("{settings} --output 1 --threads 1")).exits(0);
    // Each of these takes one step, so that the run also stops between two samples.
    for _ in 0..6 {
        sandbox
            .qgyre(&format!("{settings} --output 3 --threads 2 --resume --wall-time 1e-6"))
            .exits(75);
    }
    sandbox.qgyre(&format!("{settings} --output 3 --threads 3 --resume")).exits(0);
    sandbox.assert_same_bits("1", "3");
}

#[test]
fn the_statistics_can_be_switched_on_and_off_on_resuming_and_change_no_step() {
    let sandbox = basin();
    sandbox.run("plain", "--set time.duration=80days").exits(0);
    sandbox.run("run", "--set time.duration=20days").exits(0);
    sandbox.run("run", &format!("--resume {ON}")).exits(0);
    sandbox.run("run", "--resume --set time.duration=80days").exits(0);
    assert_eq!(sandbox.values("run/fields.nc", "psi"), sandbox.values("plain/fields.nc", "psi"));
    let ends = sandbox.variable("run/means.nc", "time_bnds").index_axis_move(Axis(1), 1);
    assert_eq!(ends.iter().copied().collect::<Vec<_>>(), [20.0, 25.0, 50.0, 60.0, 75.0, 80.0]);
    let energies = sandbox.variable("run/means.nc", "eke").index_axis_move(Axis(1), 0);
    let is_held: Vec<bool> = energies.iter().map(|&energy| energy < 1e36).collect();
    assert_eq!(is_held, [false, true, true, true, false, false]);

    let run = Run::open(sandbox.path("run")).unwrap();
    let chosen = run.energy_cycle(Some(20.0 * DAY), Some(60.0 * DAY)).unwrap();
    assert_eq!(run.energy_cycle(None, None).unwrap(), chosen);
    sandbox
        .qgyre("plot run --energy-cycle --from 0")
        .exits(2)
        .says("days 0 to 20 was taken without");
    sandbox.run("bad", &format!("{ON} --set output.mean_interval=")).exits(2).says("has no effect");
    sandbox
        .run("bad", &format!("{ON} --set tracers.uv.initial=1"))
        .exits(2)
        .says("rename the tracer");
}

#[test]
fn w_gives_the_stretching_in_each_levels_vorticity_equation() {
    let settings = ["time.step=1h", "solver.tolerance=1e-10"];
    let configuration =
        Configuration::load(crate::support::data("every_output.toml"), &settings).unwrap();
    let (mut model, hour) = (configuration.model().unwrap(), 3600.0);
    model.run_until(20.0 * DAY).unwrap();
    let before = model.fields(Quantity::Zeta);
    model.run_until(20.0 * DAY + hour).unwrap();
    let (w, psi) = (model.vertical_velocity().unwrap(), model.psi().to_owned());
    let (zeta, terms) = (model.fields(Quantity::Zeta), model.tendencies().unwrap());
    model.run_until(20.0 * DAY + 2.0 * hour).unwrap();

    // ∂ζ/∂t + J(ψ, ζ + βy) − the other terms = f0·(w above − w below)/H.
    let parameters = model.parameters();
    let planetary = Array3::from_shape_fn(psi.dim(), |(_, j, _)| {
        parameters.beta * parameters.grid.dy() * j as f64
    });
    let mut implied = (model.fields(Quantity::Zeta) - before) / (2.0 * hour)
        + model.jacobian(psi.view(), (zeta + planetary).view()).unwrap();
    for (_, tendency) in
        terms.iter().filter(|(name, _)| !["advection", "entrainment"].contains(&&**name))
    {
        implied -= tendency;
    }
    let is_wet = Array2::from_shape_fn(parameters.grid.nodes(), |(j, i)| {
        f64::from(parameters.grid.area(j, i) > 0.9 * parameters.grid.dx() * parameters.grid.dy())
    });
    for (k, thickness) in parameters.layers.thickness.iter().enumerate() {
        let at = |interface: usize, j, i| w.get([interface, j, i]).copied().unwrap_or(0.0);
        let stretching = Array2::from_shape_fn(is_wet.dim(), |(j, i)| {
            parameters.f0 * (at(k.wrapping_sub(1), j, i) - at(k, j, i)) / thickness
        }) * &is_wet;
        let error = &implied.index_axis(Axis(0), k) * &is_wet - &stretching;
        assert_below("error of the stretching", rms(&error) / rms(&stretching), 1e-3);
    }
}
