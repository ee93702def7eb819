//! The flow at a time within the last step, so that a probe need not shorten the steps.

use crate::grid::operators::Window;
use crate::grid::{AnyField, MARGIN};
use crate::model::Model;

impl Model {
    /// Calls `read` with the clock set back to a `time` within the last step, and with ψ as it then
    /// was on the nodes in and beside a `window` of this rank's. Afterwards the model is as before.
    ///
    /// That ψ is from the parabola through its last three values. Nothing else is set back, so
    /// `read` must use neither q nor the tracers.
    pub(crate) fn looking_back<T>(
        &mut self,
        time: f64,
        window: &Window,
        read: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let (domain, state) = (self.geometry.domain.clone(), &mut self.state);
        let weights = state.clock.weights(time - state.clock.time).changes;
        let held = domain.with_halo(1);
        let rows = window.rows.start.saturating_sub(1).max(held.start)
            ..(window.rows.end + 1).min(held.end);
        let lines = || rows.clone().flat_map(|j| (0..domain.levels()).map(move |k| (k, j)));
        let places = MARGIN + window.columns.start - 1..MARGIN + window.columns.end + 1;

        let (now, coasts_now) =
            (std::mem::replace(&mut state.clock.time, time), state.psi.coasts.clone());
        let mut psi_now = Vec::new();
        for (k, j) in lines() {
            let change = |age: usize, place: usize| match &state.psi_changes.fields[age] {
                AnyField::Single(field) => f64::from(field.line(k, j)[place]),
                AnyField::Double(field) => field.line(k, j)[place],
            };
            let line = state.psi.field.line_mut(k, j);
            psi_now.extend_from_slice(&line[places.clone()]);
            for place in places.clone() {
                line[place] += weights[0] * change(0, place) + weights[1] * change(1, place);
            }
        }
        for (psi, change) in
            state.psi.coasts.iter_mut().zip(state.psi_changes.guess_on_coasts(weights))
        {
            *psi += change;
        }

        let result = read(self);
        for ((k, j), values) in lines().zip(psi_now.chunks(places.len())) {
            self.state.psi.field.line_mut(k, j)[places.clone()].copy_from_slice(values);
        }
        (self.state.clock.time, self.state.psi.coasts) = (now, coasts_now);
        result
    }
}
