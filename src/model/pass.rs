//! One pass over memory: tendency, new q, first guess of ψ, and that guess's defect.

use super::integrals::add_scaled;
use super::tendency::{FRICTION, ISLANDS, Physics, Prognostic, Ring, Rolling};
use crate::elliptic::{DefectRows, Inverter, Nodal};
use crate::grid::bands::{for_each_band, keep_threads_awake};
use crate::grid::simd::vectorised;
use crate::grid::{Band, Domain, Field, Rows};
use fearless_simd::Level;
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
                Rolling { zeta, potential, full_pv, source: Rows::new(0..1, layout.stride) };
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
            coasts.iter_mut().zip(&self.physics.psi.coasts).zip(&self.physics.previous_psi.coasts)
        {
            *oldest = now + last * (now - previous) + earlier * (previous - *oldest);
        }
        let edges = domain.workload.thread_edges();
        if edges.len() > 2 {
            keep_threads_awake();
        }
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
        let spare = &mut workspace.bands[0].get_mut().expect("no band has panicked").rolling;
        for j in domain.with_halo(1).filter(|j| !domain.own.contains(j)) {
            for k in 0..domain.levels() {
                self.begin_line(level, (k, j), spare, Some(guess.rows.row_mut(j)), coasts);
            }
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
        let (domain, layout) = (physics.domain, physics.domain.layout);
        for front in rows.start.saturating_sub(2)..rows.end + 2 {
            // Each stage trails the one before by a row, and reaches a row less beyond the band.
            let [far, near, own] = [0, 1, 2].map(|lag| {
                let is_within = |&j: &usize| j + 2 >= rows.start + lag && j + lag < rows.end + 2;
                front.checked_sub(lag).filter(is_within).filter(|&j| j <= domain.last_row())
            });
            let own = own.filter(|&j| domain.is_inner(j));
            for k in 0..layout.levels {
                if let Some(j) = far {
                    self.begin_line(
                        level,
                        (k, j),
                        rolling,
                        rows.contains(&j).then(|| guess.row_mut(j)),
                        coasts,
                    );
                }
                if let Some(j) = near {
                    let old_q = if rows.contains(&j) {
                        q.row(j)
                    } else {
                        q_beyond.row(usize::from(j >= rows.end))
                    };
                    let work = vectorised!(level, simd => physics.potentials(simd, (k, j), layout.line(old_q, k), rolling));
                    if rows.contains(&j) {
                        if k == 0 {
                            sums.row_mut(j).fill(0.0);
                        }
                        add_scaled(&mut sums.row_mut(j)[FRICTION..], 1.0, &work);
                    }
                }
                if let Some(j) = own {
                    let (previous, oldest) = (
                        self.previous_tendency.line(k, j),
                        layout.line_mut(tendency.row_mut(j), k),
                    );
                    let state =
                        Prognostic { q: layout.line_mut(q.row_mut(j), k), previous, oldest };
                    self.advance(level, (k, j), state, rolling, sums.row_mut(j));
                }
            }
            if let Some(j) = own.filter(|&j| rows.start < j && j + 1 < rows.end) {
                defect.record(j, [guess.row(j - 1), guess.row(j), guess.row(j + 1)], q.row(j));
            }
        }
    }

    fn advance(
        &self,
        level: Level,
        line: (usize, usize),
        state: Prognostic,
        rolling: &mut Rolling,
        sums: &mut [f64],
    ) {
        let physics = &self.physics;
        match physics.sources.on_level(line.0).count() {
            0 => {
                vectorised!(level, simd => physics.advance::<_, 0>(simd, line, state, rolling, sums))
            }
            1 => {
                vectorised!(level, simd => physics.advance::<_, 1>(simd, line, state, rolling, sums))
            }
            _ => {
                vectorised!(level, simd => physics.source(simd, line, rolling, sums));
                vectorised!(level, simd => physics.advance::<_, 2>(simd, line, state, rolling, sums));
            }
        }
    }

    /// Computes ζ on a line, and its first guess if given the row of the oldest ψ.
    fn begin_line(
        &self,
        level: Level,
        (k, j): (usize, usize),
        rolling: &mut Rolling,
        oldest: Option<&mut [f64]>,
        coasts: &[f64],
    ) {
        let (physics, domain) = (&self.physics, self.physics.domain);
        let Some(line) = oldest.map(|row| domain.layout.line_mut(row, k)) else {
            return vectorised!(level, simd => physics.vorticity::<_, false>(simd, (k, j), rolling, &mut []));
        };
        vectorised!(level, simd => physics.vorticity::<_, true>(simd, (k, j), rolling, line));
        // The defect reads no further inland, and the correction will fill the rest.
        for node in &physics.shore.row(j).nodes {
            line[node.at] = coasts[node.coast * domain.levels() + k];
        }
    }
}
