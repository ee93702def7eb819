//! One pass over memory: tendency, new q, first guess of ψ, and that guess's defect.

use super::integrals::add_scaled;
use super::physics::{FASTEST, FRICTION, ISLANDS, Physics};
use super::rolling::Rolling;
use super::tendency::Prognostic;
use crate::elliptic::{DefectRows, Inverter, Nodal};
use crate::grid::lines::Spot;
use crate::grid::{Domain, Field, STACK};
use crate::parallel::bands::{for_each_band, keep_threads_awake};
use crate::parallel::simd::vectorised;
use crate::parallel::{Band, Rows};
use fearless_simd::Simd;
use std::ops::Range;
use std::sync::Mutex;

pub(super) struct Workspace {
    bands: Vec<Mutex<Rolling>>,
    /// Each row's sums, as [`super::physics`] lays them out.
    pub sums: Rows<f64>,
}

impl Workspace {
    pub fn new(domain: &Domain, islands_in_a_row: usize) -> Self {
        Self {
            bands: Vec::new(),
            sums: Rows::new(domain.own.clone(), ISLANDS + islands_in_a_row * domain.levels()),
        }
    }

    fn prepare(&mut self, domain: &Domain, edges: &[usize], q: &Field) {
        self.bands.resize_with(edges.len() - 1, || Mutex::new(Rolling::new(q.layout)));
        for (band, rows) in self.bands.iter_mut().zip(edges.windows(2)) {
            band.get_mut().expect("no band has panicked").begin(q, inner(domain, rows[0]..rows[1]));
        }
        self.sums.rows_mut(self.sums.range()).fill(0.0);
    }
}

fn common(a: Range<usize>, b: &Range<usize>) -> Range<usize> {
    a.start.max(b.start)..a.end.min(b.end)
}

/// Those of the rows that lie between the southern and northern walls.
fn inner(domain: &Domain, rows: Range<usize>) -> Range<usize> {
    common(rows, &(1..domain.last_row()))
}

/// What the pass overwrites.
pub(super) struct Outputs<'a> {
    pub q: &'a mut Field,
    /// The oldest tendency, which becomes the newest.
    pub tendency: &'a mut Field,
    /// The oldest ψ, which becomes the first guess.
    pub guess: &'a mut Nodal,
}

pub(super) fn run_pass(
    physics: &Physics,
    outputs: Outputs,
    workspace: &mut Workspace,
    inverter: &mut Inverter,
) {
    let Outputs { q, tendency, guess: Nodal { field: guess, coasts } } = outputs;
    let (domain, level) = (physics.domain, inverter.instructions.level);
    let [last, earlier] = physics.weights.changes;
    let extrapolate = |oldest: &mut [f64], previous: &[f64], now: &[f64]| {
        for ((oldest, previous), now) in oldest.iter_mut().zip(previous).zip(now) {
            *oldest = now + last * (now - previous) + earlier * (previous - *oldest);
        }
    };
    extrapolate(coasts, &physics.previous_psi.coasts, &physics.psi.coasts);
    let edges = domain.workload.thread_edges();
    if edges.len() > 2 {
        keep_threads_awake();
    }
    workspace.prepare(domain, &edges, q);
    let bands = (
        (q.band(), tendency.band()),
        ((guess.band(), workspace.sums.band()), inverter.defect_rows()),
    );
    for_each_band(&edges, bands, &|rows, ((q, tendency), ((guess, sums), defect))| {
        let rolling = &workspace.bands[edges.partition_point(|&edge| edge < rows.start)];
        let rolling = &mut rolling.lock().expect("no band has panicked");
        vectorised!(level, simd => BandPass { physics, simd, rows, coasts, rolling, q, tendency, guess, sums }.run(defect));
    });
    for j in domain.with_halo(1).filter(|j| !domain.own.contains(j)) {
        let [previous, now] = [physics.previous_psi, physics.psi].map(|psi| psi.field.rows.row(j));
        extrapolate(guess.rows.row_mut(j), previous, now);
    }
    // The rows at each band's ends had to wait for their neighbours' guesses.
    let mut defect = inverter.defect_rows();
    for j in edges.windows(2).flat_map(|rows| [rows[0], rows[1] - 1]) {
        if domain.is_inner(j) {
            defect.record(j, guess.rows.around(j), q.rows.row(j));
        }
    }
}

/// Calls a stage on all the rows at once if they make a stack, and otherwise on each.
macro_rules! stacked {
    ($pass:ident.$stage:ident($k:expr, $rows:expr)) => {
        match $rows {
            rows if rows.len() == R => $pass.$stage::<R>($k, rows.start),
            rows => rows.for_each(|j| $pass.$stage::<1>($k, j)),
        }
    };
}

/// Compiles a call as a function of its own, for the pass's instruction set.
macro_rules! kernel {
    ($pass:ident, $call:expr) => {
        $pass.simd.vectorize(
            #[inline(always)]
            || $call,
        )
    };
}

/// One thread's part.
struct BandPass<'a, S> {
    physics: &'a Physics<'a>,
    simd: S,
    rows: Range<usize>,
    /// The first guess on the coasts.
    coasts: &'a [f64],
    rolling: &'a mut Rolling,
    q: Band<'a, f64>,
    tendency: Band<'a, f64>,
    guess: Band<'a, f64>,
    sums: Band<'a, f64>,
}

impl<S: Simd> BandPass<'_, S> {
    fn run(&mut self, defect: DefectRows) {
        // Only AVX-512 has the registers for the tallest stack.
        if const { Spot::<S>::PARTS == 1 } {
            self.run_stacks::<STACK>(defect)
        } else {
            self.run_stacks::<2>(defect)
        }
    }

    fn run_stacks<const R: usize>(&mut self, mut defect: DefectRows) {
        let (domain, own) = (self.physics.domain, self.rows.clone());
        let stepped = inner(domain, own.clone());
        let reach = |rows: usize| {
            stepped.start.saturating_sub(rows)..(stepped.end + rows).min(domain.last_row() + 1)
        };
        // The first stage starts two rows before the band, and each later one trails by a row.
        for front in (stepped.start..stepped.end + 4).step_by(R) {
            let [far, near, last] = [2, 1, 0].map(|lead| {
                let rows = (front + lead).saturating_sub(4)..(front + lead + R).saturating_sub(4);
                common(rows, &reach(lead))
            });
            for k in 0..domain.levels() {
                stacked!(self.vorticity(k, far.clone()));
                stacked!(self.potential_and_guess(k, common(near.clone(), &own)));
                near.clone().filter(|j| !own.contains(j)).for_each(|j| self.potential(k, j));
                near.clone().for_each(|j| self.lend_shore_q(k, j));
                stacked!(self.advance(k, last.clone()));
            }
            for j in common(last, &(own.start + 1..own.end - 1)) {
                defect.record(j, [j - 1, j, j + 1].map(|j| self.guess.row(j)), self.q.row(j));
            }
        }
    }

    fn vorticity<const R: usize>(&mut self, k: usize, j: usize) {
        let zeta = &mut self.rolling.zeta;
        let rate = kernel!(self, self.physics.vorticity::<_, R>(self.simd, (k, j), zeta));
        let fastest = &mut self.sums.row_mut(self.rows.start)[FASTEST];
        *fastest = fastest.max(rate);
    }

    fn potential(&mut self, k: usize, j: usize) {
        kernel!(
            self,
            self.physics.potential::<_, 1, false, true>(self.simd, (k, j), self.rolling, [&mut []])
        );
    }

    fn potential_and_guess<const R: usize>(&mut self, k: usize, j: usize) {
        let (physics, layout) = (self.physics, self.physics.domain.layout);
        let guess = layout.lines_mut::<R>(self.guess.rows_mut(j..j + R), k);
        let work = match physics.is_bottom(k) {
            true => {
                kernel!(
                    self,
                    physics.potential::<_, R, true, true>(self.simd, (k, j), self.rolling, guess)
                )
            }
            false => {
                kernel!(
                    self,
                    physics.potential::<_, R, true, false>(self.simd, (k, j), self.rolling, guess)
                )
            }
        };
        for (j, work) in (j..).zip(work) {
            add_scaled(&mut self.sums.row_mut(j)[FRICTION..], physics.vertical.thickness[k], &work);
            // The defect reads no further inland, and the correction will fill the rest.
            let guess = layout.line_mut(self.guess.row_mut(j), k);
            for node in &physics.shore.row(j).nodes {
                guess[node.at] = self.coasts[node.coast * layout.levels + k];
            }
        }
    }

    fn lend_shore_q(&mut self, k: usize, j: usize) {
        let (domain, Rolling { zeta, old_q, .. }) = (self.physics.domain, &mut *self.rolling);
        let stepped = inner(domain, self.rows.clone());
        let q = match stepped.contains(&j) {
            true => domain.layout.line_mut(self.q.row_mut(j), k),
            false => old_q[usize::from(j >= stepped.end)].row_mut(k),
        };
        self.physics.set_shore_q((k, j), zeta.line(k, j), q);
    }

    fn advance<const R: usize>(&mut self, k: usize, j: usize) {
        let (physics, layout) = (self.physics, self.physics.domain.layout);
        let Rolling { potential, old_q: [south, beyond], .. } = &mut *self.rolling;
        let end = (j + R + 1).min(inner(physics.domain, self.rows.clone()).end);
        let (q, next) = self.q.rows_mut(j..end).split_at_mut(R * layout.width());
        let mut state = Prognostic::<R> {
            q: layout.lines_mut(q, k),
            q_south: south.row_mut(k),
            q_north: if next.is_empty() { beyond.row_mut(k) } else { layout.line_mut(next, k) },
            tendency: layout.lines_mut(self.tendency.rows_mut(j..j + R), k),
        };
        for row in (0..R).filter(|row| !physics.shore.row(j + row).islands.is_empty()) {
            let south = if row == 0 { &*state.q_south } else { &*state.q[row - 1] };
            let north = state.q.get(row + 1).unwrap_or(&state.q_north);
            let potential = [0, 1, 2].map(|n| potential.line(k, j + row + n - 1));
            let sums = self.sums.row_mut(j + row);
            physics.island_tendencies((k, j + row), [south, state.q[row], north], potential, sums);
        }
        match physics.topography_on(k) {
            Some(_) => {
                kernel!(
                    self,
                    physics.advance::<_, R, true>(self.simd, (k, j), &mut state, potential)
                )
            }
            None => {
                kernel!(
                    self,
                    physics.advance::<_, R, false>(self.simd, (k, j), &mut state, potential)
                )
            }
        };
        for source in physics.sources.on_level(k) {
            let work = kernel!(self, physics.force::<_, R>(self.simd, (source, j), &mut state));
            for (j, work) in (j..).zip(work) {
                self.sums.row_mut(j)[source.cause.work_slot()] += work;
            }
        }
        for node in &physics.shore.row(j + R - 1).nodes {
            state.q_south[node.at] = state.q[R - 1][node.at];
        }
        for (j, q) in (j..).zip(state.q) {
            physics.shore.row(j).nodes.iter().for_each(|node| q[node.at] = 0.0);
        }
    }
}
