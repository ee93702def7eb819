//! What a program can do with a model besides stepping it.

use super::*;
use qgyre::{CustomTerm, GridError, ModelError, Quantity, TimeStep};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Three levels with an island and a seamount, some weeks from rest.
fn gyre() -> Model {
    let grid = basin([900e3, 800e3], [30, 28], |x, y| (x - 300e3).hypot(y - 450e3) > 70e3);
    let mut parameters = stirred(&grid);
    parameters.topography =
        Some(on_nodes(&grid, |x, y| 200.0 * (-((x - 6e5).hypot(y - 3e5) / 1e5).powi(2)).exp()));
    parameters.tolerance = 1e-5;
    spun_up(parameters, 20.0 * DAY)
}

fn after(mut model: Model, days: f64) -> Model {
    model.run_until(model.time() + days * DAY).unwrap();
    model
}

/// −r·ζ on the bottom level, which fails when it is asked for the `fails_at`th time.
struct Drag {
    rate: f64,
    asked: AtomicUsize,
    fails_at: usize,
}

fn drag(rate: f64, fails_at: usize) -> Arc<dyn CustomTerm> {
    Arc::new(Drag { rate, asked: AtomicUsize::new(0), fails_at })
}

impl CustomTerm for Drag {
    fn name(&self) -> &str {
        "drag"
    }

    fn tendency(&self, model: &Model) -> Result<Array3<f64>, String> {
        if self.asked.fetch_add(1, Relaxed) + 1 == self.fails_at {
            return Err("no closure today".into());
        }
        let mut tendency = model.fields(Quantity::Zeta) * -self.rate;
        tendency.slice_mut(ndarray::s![..-1, .., ..]).fill(0.0);
        Ok(tendency)
    }
}

#[test]
fn a_clone_and_a_model_given_the_state_go_on_with_the_same_bits() {
    let mut model = gyre();
    model.start_averaging();
    (0..3).for_each(|_| _ = model.step_towards(40.0 * DAY).unwrap());
    let mut restored = Model::new(model.parameters().clone()).unwrap();
    restored.set_state(&model.state()).unwrap();
    let [clone, restored, model] =
        [model.clone(), restored, model].map(|model| after(model, 5.0).state());
    assert!(clone == model && restored == model);
}

#[test]
fn a_state_without_a_terms_entries_is_taken_up_and_one_without_psi_changes_nothing() {
    let (mut state, mut model) = (gyre().state(), after(gyre(), 1.0));
    model.add_term(drag(1e-7, 0)).unwrap();
    model = after(model, 1.0);
    model.set_state(&state).unwrap();
    assert_eq!((model.time(), model.diagnostics().budget.other), (20.0 * DAY, 0.0));

    let before = after(model.clone(), 1.0);
    state.remove("psi");
    model = before.clone();
    assert!(model.set_state(&state).unwrap_err().to_string().contains("lacks psi"));
    assert!(model.state() == before.state());
}

#[test]
fn q_round_trips_and_inverts_to_psi() {
    let mut model = gyre();
    let (untouched, q, psi) = (model.clone(), model.q(), model.psi().to_owned());
    model.set_q(q.view()).unwrap();
    assert_below("inverted q", relative_error(model.invert(q.view()).unwrap().view(), &psi), 1e-6);

    let mut eddy = q.clone();
    eddy[[0, 8, 20]] += 1e-5;
    let inverted = model.invert(eddy.view()).unwrap();
    assert!(
        after(model.clone(), 2.0).state() == after(untouched, 2.0).state(),
        "nothing has changed"
    );
    let mass = model.diagnostics().mass_target;
    model.set_q(eddy.view()).unwrap();
    assert_eq!((model.psi(), model.diagnostics().mass_target), (inverted.view(), mass));
    assert_below("the eddy's q", model.q()[[0, 8, 20]] / eddy[[0, 8, 20]] - 1.0, 1e-14);
    assert!(model.psi()[[0, 8, 20]] < psi[[0, 8, 20]], "a cyclone is a low");
}

#[test]
fn the_tendency_is_the_rate_at_which_a_short_step_changes_q() {
    let mut model = gyre();
    let (before, tendency) = (model.q(), model.tendency().unwrap());
    model.run_until(model.time() + 1.0).unwrap();
    let mut change = model.q() - before;
    let grid = &model.parameters().grid;
    change
        .indexed_iter_mut()
        .filter(|((_, j, i), _)| grid.coast(*j, *i).is_some())
        .for_each(|(_, change)| *change = 0.0);
    assert_below("tendency", relative_error(tendency.view(), &change), 1e-4);
}

#[test]
fn a_custom_drag_gives_the_flow_and_the_work_of_the_built_in_one() {
    let mut parameters = stirred(&Grid::rectangle(900e3, 800e3, 30, 28).unwrap());
    (parameters.friction.bottom_drag, parameters.step) = (2e-6, TimeStep::Fixed(2.0 * HOUR));
    let built_in = spun_up(parameters.clone(), 20.0 * DAY);
    parameters.friction.bottom_drag = 0.0;
    parameters.custom_terms.push(drag(2e-6, 0));
    let mut custom = spun_up(parameters, 20.0 * DAY);
    assert_below("custom drag", relative_error(custom.psi(), &built_in.psi().to_owned()), 1e-6);

    assert!(custom.remove_term("drag").is_some() && custom.remove_term("drag").is_none());
    let entry = after(custom, 1.0).diagnostics().budget_entries.pop().unwrap();
    assert_eq!(entry.name, "drag_work");
    // The time scheme still uses the term's last two rates of work, in the two steps after it was
    // removed.
    assert_below("its work", entry.energy / built_in.diagnostics().budget.bottom_drag - 1.0, 1e-2);
}

#[test]
fn a_term_that_fails_leaves_the_model_as_it_was() {
    // The second failure falls in the middle of the first step.
    for fails_at in [1, 2, 5] {
        let [mut failing, mut sound] = [fails_at, 0].map(|fails_at| {
            let mut model = gyre();
            let psi = model.psi().to_owned();
            model.set_psi(psi.view()).unwrap();
            model.add_term(drag(1e-7, fails_at)).unwrap();
            model
        });
        let error = failing.run_until(25.0 * DAY).unwrap_err();
        assert_eq!(error, ModelError::Input("no closure today".into()));
        for model in [&mut failing, &mut sound] {
            model.run_until(25.0 * DAY).unwrap();
        }
        assert_below(
            "after a failure",
            relative_error(failing.psi(), &sound.psi().to_owned()),
            1e-13,
        );
        assert_eq!(failing.steps(), sound.steps());
    }
}

#[test]
fn a_blown_up_model_keeps_its_time_and_steps_again_only_when_its_flow_is_set() {
    let mut parameters = gyre().parameters().clone();
    parameters.step = TimeStep::Fixed(5.0 * DAY);
    let (mut model, mut time) = (Model::new(parameters).unwrap(), 0.0);
    let error = loop {
        match model.step_towards(5000.0 * DAY) {
            Ok(_) => time = model.time(),
            Err(error) => break error,
        }
    };
    assert!(matches!(error, ModelError::BlowUp { .. }), "{error}");
    assert_eq!((model.step_towards(5000.0 * DAY), model.time()), (Err(error), time));

    model.set_psi(Array3::zeros(model.psi().dim()).view()).unwrap();
    model.run_until(time + HOUR).unwrap();
    let fresh = spun_up(model.parameters().clone(), HOUR);
    assert_below("set anew", relative_error(model.psi(), &fresh.psi().to_owned()), 1e-9);
}

#[test]
fn misshapen_forcing_a_missing_level_and_an_impossible_size_are_errors() {
    let mut model = gyre();
    let mut parameters = model.parameters().clone();
    parameters.tau_x = Some(Arc::new(Array2::zeros((30, 31))));
    assert!(Model::new(parameters).err().unwrap().to_string().contains("tau_x has shape (30, 31)"));

    assert!(model.try_field(Quantity::U, 3).unwrap_err().to_string().contains("no level 3"));
    model.start_averaging();
    let model = after(model, 1.0);
    assert!(model.mean_field(Quantity::Psi, 3).is_none() && model.eddy_kinetic_energy(3).is_none());

    let levels = 3_000_000;
    let layers = Layers::new(&vec![1.0; levels], &vec![0.01; levels - 1]);
    let vast = Parameters::new(Grid::rectangle(1e6, 1e6, 1500, 1500).unwrap(), layers, F0);
    assert!(matches!(Model::new(vast), Err(ModelError::Memory { .. })));
    assert_eq!(
        Grid::rectangle(1.0, 1.0, 1 << 16, 1 << 16).err(),
        Some(GridError::Size(1 << 16, 1 << 16))
    );
}

#[test]
fn single_precision_tendencies_stay_within_1e_5_of_double_and_keep_the_mass() {
    let mut parameters = gyre().parameters().clone();
    parameters.step = TimeStep::Fixed(HOUR);
    let [single, double] = [1e-5, 1e-12].map(|tolerance| {
        parameters.tolerance = tolerance;
        spun_up(parameters.clone(), 90.0 * DAY)
    });
    assert_below(
        "single against double",
        relative_error(single.psi(), &double.psi().to_owned()),
        1e-5,
    );
    let grid = &parameters.grid;
    for level in single.psi().outer_iter() {
        assert_below("mass", integral(grid, level) / grid.total_area() / largest(level), 1e-12);
    }
}
