//! One pass over memory: tendency, new q, first guess of ψ, and that guess's defect.

use super::tendency::{ISLANDS, Physics, Prognostic, Ring, Rolling, record_friction};
use crate::elliptic::{DefectRows, Inverter, Nodal};
use crate::grid::bands::for_each_band;
use crate::grid::simd::{for_wet_octets, load, octets, octets_mut, vectorised};
use crate::grid::{Band, Domain, Field, MARGIN, Rows, Upcoming};
use fearless_simd::{Level, prelude::*};
use std::ops::Range;
use std::sync::Mutex;

/// What a band keeps from step to step.
struct BandSpace {
    rolling: Rolling,
    /// q on the rows just beyond the band, as it was before their owners stepped it.
    q_beyond: Rows<f64>,
}

pub(super) struct Workspace {
    bands: Vec<Mutex<BandSpace>>,
    /// Each row's sums, as [`super::tendency`] lays them out.
    pub sums: Rows<f64>,
}

impl Workspace {
    pub fn new(domain: &Domain, islands_in_a_row: usize) -> Self {
        Self {
            bands: Vec::new(),
            sums: Rows::new(domain.own.clone(), ISLANDS + islands_in_a_row * domain.levels()),
        }
    }

    fn prepare(&mut self, edges: &[usize], q: &Field) {
        let layout = q.layout;
        self.bands.resize_with(edges.len() - 1, || {
            let [zeta, potential, full_pv] = [(); 3].map(|()| Ring::new(layout));
            let rolling =
                Rolling { zeta, potential, full_pv, source: Rows::new(0..2, layout.stride) };
            Mutex::new(BandSpace { rolling, q_beyond: Rows::new(0..2, layout.width()) })
        });
        for (band, rows) in self.bands.iter_mut().zip(edges.windows(2)) {
            let band = band.get_mut().expect("no band has panicked");
            for (side, j) in [rows[0].wrapping_sub(1), rows[1]].into_iter().enumerate() {
                if q.rows.range().contains(&j) {
                    band.q_beyond.row_mut(side).copy_from_slice(q.rows.row(j));
                }
            }
        }
    }
}

/// The past, which the pass only reads.
pub(super) struct Pass<'a> {
    pub physics: Physics<'a>,
    pub previous_psi: &'a Nodal,
    pub previous_tendency: &'a Field,
}

/// What the pass overwrites.
pub(super) struct Outputs<'a> {
    pub q: &'a mut Field,
    /// The oldest tendency, which becomes the newest.
    pub tendency: &'a mut Field,
    /// The oldest ψ, which becomes the first guess.
    pub guess: &'a mut Nodal,
}

type Bands<'a> = ((Band<'a, f64>, Band<'a, f64>), ((Band<'a, f64>, Band<'a, f64>), DefectRows<'a>));

impl Pass<'_> {
    pub fn run(&self, outputs: Outputs, workspace: &mut Workspace, inverter: &mut Inverter) {
        let Outputs { q, tendency, guess: Nodal { field: guess, coasts } } = outputs;
        let (domain, level) = (self.physics.domain, inverter.instructions.level);
        let [last, earlier] = self.physics.weights.changes;
        for ((oldest, now), previous) in
            coasts.iter_mut().zip(&self.physics.psi.coasts).zip(&self.previous_psi.coasts)
        {
            *oldest = now + last * (now - previous) + earlier * (previous - *oldest);
        }
        let edges = domain.workload.thread_edges();
        workspace.prepare(&edges, q);
        let bands = (
            (q.band(), tendency.band()),
            ((guess.band(), workspace.sums.band()), inverter.defect_rows()),
        );
        for_each_band(&edges, bands, &|rows, bands| {
            let space = &workspace.bands[edges.partition_point(|&edge| edge < rows.start)];
            self.run_band(
                level,
                rows,
                bands,
                coasts,
                &mut space.lock().expect("no band has panicked"),
            );
        });
        for j in domain.with_halo(1).filter(|j| !domain.own.contains(j)) {
            vectorised!(level, simd => self.extrapolate(simd, j, guess.rows.row_mut(j), coasts));
        }
        // The rows at each band's ends had to wait for their neighbours' guesses.
        let mut defect = inverter.defect_rows();
        for j in
            edges.windows(2).flat_map(|rows| [rows[0], rows[1] - 1]).filter(|&j| domain.is_inner(j))
        {
            defect.record(j, guess.rows.around(j), q.rows.row(j));
        }
    }

    fn run_band(
        &self,
        level: Level,
        rows: Range<usize>,
        bands: Bands,
        coasts: &[f64],
        space: &mut BandSpace,
    ) {
        let ((mut q, mut tendency), ((mut guess, mut sums), mut defect)) = bands;
        let (physics, BandSpace { rolling, q_beyond }) = (&self.physics, space);
        let last = physics.domain.grid.ny();
        // Row `front − lag`, if it is within `reach` of the band.
        let behind = |front: usize, lag: usize, reach: usize| {
            front
                .checked_sub(lag)
                .filter(|&j| j + reach >= rows.start && j < rows.end + reach && j <= last)
        };
        for front in rows.start.saturating_sub(2)..rows.end + 2 {
            if let Some(j) = behind(front, 0, 2) {
                vectorised!(level, simd => physics.vorticity(simd, j, rolling));
            }
            if let Some(j) = behind(front, 1, 1) {
                let old_q = if rows.contains(&j) {
                    q.row(j)
                } else {
                    q_beyond.row(usize::from(j >= rows.end))
                };
                let work = vectorised!(level, simd => physics.potential(simd, j, rolling, Upcoming::after(old_q, 1)));
                vectorised!(level, simd => physics.full_pv(simd, j, old_q, rolling));
                if rows.contains(&j) {
                    sums.row_mut(j).fill(0.0);
                    record_friction(sums.row_mut(j), work);
                    vectorised!(level, simd => self.extrapolate(simd, j, guess.row_mut(j), coasts));
                }
            }
            if let Some(j) = behind(front, 2, 0).filter(|&j| physics.domain.is_inner(j)) {
                let previous = self.previous_tendency.rows.row(j);
                let soon = [
                    (previous, 1),
                    (tendency.row(j), 1),
                    (self.previous_psi.field.rows.row(j), 2),
                    (guess.row(j), 2),
                ];
                let upcoming = soon.map(|(row, ahead)| Upcoming::after(row, ahead));
                let state =
                    Prognostic { q: q.row_mut(j), previous, oldest: tendency.row_mut(j), upcoming };
                vectorised!(level, simd => physics.advance(simd, j, state, rolling, sums.row_mut(j)));
                if rows.start < j && j + 1 < rows.end {
                    defect.record(j, [guess.row(j - 1), guess.row(j), guess.row(j + 1)], q.row(j));
                }
            }
        }
    }

    /// Replaces the oldest ψ on row `j` by the first guess.
    #[inline(always)]
    fn extrapolate<S: Simd>(&self, simd: S, j: usize, oldest: &mut [f64], coasts: &[f64]) {
        let (domain, [last, earlier]) = (self.physics.domain, self.physics.weights.changes);
        let (layout, wet) = (domain.layout, &domain.outline(j).wet_octets);
        for k in 0..layout.levels {
            let (count, line) = (wet.len(), layout.line_mut(oldest, k));
            let now = octets(self.physics.psi.field.line(k, j), MARGIN, count);
            let previous = octets(self.previous_psi.field.line(k, j), MARGIN, count);
            let values = octets_mut(line, MARGIN, count);
            for_wet_octets(
                simd,
                wet,
                count,
                #[inline(always)]
                |n, wet| {
                    let (now, previous) = (load(simd, &now[n]), load(simd, &previous[n]));
                    let change = (now - previous)
                        .mul_add(last, (previous - load(simd, &values[n])) * earlier);
                    wet.keep(now + change).store_array(&mut values[n]);
                },
            );
            domain.fill_coasts(j, line, |coast| coasts[coast * layout.levels + k]);
        }
    }
}
