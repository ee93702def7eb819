//! One classical Runge-Kutta step of the whole equation, on the marked nodes.
//!
//! Each of its four stages needs ψ, and an inversion for each would cost more than the long step
//! saves. The long waves of ψ change slowly, so the parabola of the first guess serves for them.
//! The short waves depend only on the q nearby, so a few sweeps of relaxation find them.

use super::marks::Marks;
use super::patches::Patches;
use super::surroundings::{self, END, MIDDLE, START, Surroundings};
use crate::elliptic::{Changes, DefectRows, Nodal};
use crate::grid::vectors::{VectorIndex, around_node};
use crate::grid::{AnyField, Field};
use crate::model::equation::Form;
use crate::model::equation::pass::{AnyTerm, Evaluated, Places, Scattered};
use crate::model::setup::geometry::Geometry;
use crate::model::state::clock::Clock;
use crate::parallel::Band;
use crate::parallel::real::{Real, Vector};
use crate::parallel::simd::{Lanes, vectorised};
use fearless_simd::{Level, Simd};
use std::f64::consts::PI;
use std::sync::Arc;

/// The sweeps of relaxation before each stage but the first.
const SWEEPS: usize = 5;
/// The sweeps damp the error of every wave whose curvature is above this share of the two-cell
/// wave's. Along an axis, that is every wave shorter than thirteen cells.
const LEAST_CURVATURE: f64 = 0.03;

/// One stage of the method.
#[derive(Clone, Copy)]
struct Stage {
    /// The time within the step at which the tendency is evaluated.
    time: usize,
    /// The weight of that tendency in the step.
    weight: f64,
}

const STAGES: [Stage; 4] = [
    Stage { time: START, weight: 1.0 / 6.0 },
    Stage { time: MIDDLE, weight: 1.0 / 3.0 },
    Stage { time: MIDDLE, weight: 1.0 / 3.0 },
    Stage { time: END, weight: 1.0 / 6.0 },
];

/// A step that Adams-Bashforth has just taken for q, before ψ has changed.
pub(crate) struct LongStep<'a> {
    pub geometry: &'a Geometry,
    pub instructions: Level,
    /// The clock at the step's start.
    pub clock: Clock,
    pub length: f64,
    /// The terms with their forcing at the step's start, middle and end.
    pub terms: [&'a [Arc<dyn AnyTerm>]; 3],
    /// ψ at the step's start, and its last two changes.
    pub psi: &'a Nodal,
    pub changes: &'a Changes,
    /// The tendencies at the start of this step and of the last.
    pub tendencies: [&'a AnyField; 2],
    /// What Adams-Bashforth added to q.
    pub gain_of_q: &'a AnyField,
}

/// Memory that is kept from step to step, and holds nothing that the next step needs.
#[derive(Default)]
pub(crate) struct FastWater {
    patches: Patches,
    surroundings: surroundings::Memory,
    stages: [Vec<Lanes>; 8],
}

impl FastWater {
    /// Replaces the Adams-Bashforth step of `q` by a Runge-Kutta step, on the fast nodes and their
    /// neighbours. The first guess's `defect` is changed to match, and so is the integral of
    /// advection in any mean `budget`. Collective.
    pub fn step<T: Evaluated>(
        &mut self,
        step: &LongStep,
        marks: &mut Marks,
        q: &mut Field,
        (defect, budget): (DefectRows, Option<Band<f64>>),
    ) {
        marks.surround(&step.geometry.domain);
        let width = vectorised!(step.instructions, simd => nodes_per_vector(simd));
        self.patches.arrange(step.geometry, marks, width);
        let patches = &self.patches;
        let known = Surroundings::<T>::gather(step, q, (patches, marks), &mut self.surroundings);
        let [psi, spare_psi, stage_q, zeta, potential, drag, tendency, gain] =
            self.stages.each_mut().map(|memory| patches.array(memory));
        let mut stages = Stages {
            step,
            patches,
            known,
            psi,
            spare_psi,
            q: stage_q,
            zeta,
            potential,
            drag,
            tendency,
            gain,
        };

        let mut previous = None;
        for stage in STAGES {
            stages.advance_to(stage, previous);
            if previous.is_some() {
                stages.relax_psi(stage.time);
            }
            stages.find_vorticity(stage.time);
            stages.find_tendency(stage.time);
            previous = Some(stage);
        }
        stages.correct(STAGES[3], q, defect, budget);
    }
}

fn nodes_per_vector<S: Simd>(_: S) -> usize {
    VectorIndex::<S>::LEN
}

/// The compact arrays of the stage in hand.
struct Stages<'a, T> {
    step: &'a LongStep<'a>,
    patches: &'a Patches,
    known: Surroundings<'a, T>,
    psi: &'a mut [T],
    /// A sweep of relaxation reads `psi` and writes this, and then the two swap.
    spare_psi: &'a mut [T],
    q: &'a mut [T],
    zeta: &'a mut [T],
    potential: &'a mut [T],
    drag: &'a mut [T],
    tendency: &'a mut [T],
    /// What the stages so far have added to q.
    gain: &'a mut [T],
}

impl<T: Evaluated> Stages<'_, T> {
    /// Sets q for a stage, and guesses its ψ. On the marked nodes, q follows the tendency of the
    /// `previous` stage, and ψ keeps whatever relaxation has added to the parabola.
    fn advance_to(&mut self, stage: Stage, previous: Option<Stage>) {
        let Self { step, patches, known, .. } = self;
        let (time, elapsed) = (stage.time, step.length * stage.time as f64 / 2.0);
        let arrays = [&mut *self.psi, self.spare_psi, self.q, self.gain];
        let tendency = &*self.tendency;
        patches.share_out(arrays.map(|array| patches.part(array)), &|rows, mut parts| {
            let [psi, spare_psi, q, gain] = &mut parts;
            let offsets = patches.values_on(rows.clone());
            if previous.is_none_or(|previous| previous.time != time) {
                spare_psi.on(&rows).copy_from_slice(&known.psi[time][offsets.clone()]);
                q.on(&rows).copy_from_slice(&known.q[time][offsets.clone()]);
            }
            let Some(previous) = previous else {
                psi.on(&rows).copy_from_slice(spare_psi.on(&rows));
                return gain.on(&rows).fill(T::rounded(0.0));
            };
            vectorised!(step.instructions, simd => for &place in patches.marked.on(&rows) {
                let (at, marked) = (place.offset(), place.load(simd, known.marked));
                let rate = place.load(simd, tendency);
                let so_far = T::Vector::load(simd, gain.from(at));
                rate.scaled_plus(previous.weight * step.length, so_far).store(gain.from(at));

                let extrapolated = place.load(simd, known.q[time]);
                let stepped = rate.scaled_plus(elapsed, place.load(simd, known.q[START]));
                marked.times_plus(stepped - extrapolated, extrapolated).store(q.from(at));

                let relaxed = T::Vector::load(simd, psi.from(at));
                let beyond_parabola = relaxed - place.load(simd, known.psi[previous.time]);
                (place.load(simd, known.psi[time]) + beyond_parabola).store(spare_psi.from(at));
            });
            psi.on(&rows).copy_from_slice(spare_psi.on(&rows));
        });
        patches.fill_halos(&step.geometry.domain, &mut [self.psi]);
    }

    /// Brings the short waves of ψ on the marked nodes into agreement with q, level by level.
    ///
    /// The sweeps are Jacobi's, with Chebyshev's factors. No node's result depends on the order in
    /// which the nodes are visited, so it is the same on any number of threads.
    fn relax_psi(&mut self, time: usize) {
        let Self { step, patches, known, .. } = self;
        let (domain, vertical) = (&step.geometry.domain, &step.geometry.vertical);
        for sweep in 0..SWEEPS {
            // Each sweep removes the waves of one curvature, and together they damp a range of them.
            let phase = PI * (sweep as f64 + 0.5) / SWEEPS as f64;
            let share = (1.0 + LEAST_CURVATURE + (1.0 - LEAST_CURVATURE) * phase.cos()) / 2.0;
            let curvature = share * domain.spacing.finest_curvature();
            let coefficients: Vec<[f64; 2]> = (0..domain.levels())
                .map(|k| vertical.above(k) + vertical.below(k))
                .map(|coupling| [coupling, 1.0 / (curvature + coupling)])
                .collect();
            let (psi, q, spacing) = (&*self.psi, &*self.q, domain.spacing);
            let (marked, from_other_levels) = (known.marked, known.from_other_levels[time]);
            patches.share_out(patches.part(self.spare_psi), &|rows, mut relaxed| {
                if let Some(couplings) = known.coupling {
                    return vectorised!(step.instructions, simd => for &place in patches.marked.on(&rows) {
                        let (psi, coupling) = (place.around(simd, psi), place.load(simd, couplings));
                        let stretching = psi.here.times_plus(-coupling, place.load(simd, from_other_levels));
                        let defect = psi.laplacian(spacing) + (stretching - place.load(simd, q));
                        let factor = place.load(simd, marked) * (coupling + coupling.like(curvature)).recip();
                        defect.times_plus(factor, psi.here).store(relaxed.from(place.offset()));
                    });
                }
                vectorised!(step.instructions, simd => for &place in patches.marked.on(&rows) {
                    let [coupling, factor] = coefficients[place.level as usize];
                    let psi = place.around(simd, psi);
                    let stretching = psi.here.scaled_plus(-coupling, place.load(simd, from_other_levels));
                    let defect = psi.laplacian(spacing) + (stretching - place.load(simd, q));
                    let factor = place.load(simd, marked) * factor;
                    defect.times_plus(factor, psi.here).store(relaxed.from(place.offset()));
                });
            });
            std::mem::swap(&mut self.psi, &mut self.spare_psi);
            patches.fill_halos(domain, &mut [self.psi]);
        }
    }

    /// Sets ζ = q − Zψ in open water. On a coast ζ comes from the slip condition, and q from ζ.
    fn find_vorticity(&mut self, time: usize) {
        let Self { step, patches, known, .. } = self;
        let (psi, from_other_levels) = (&*self.psi, known.from_other_levels[time]);
        let vertical = &step.geometry.vertical;
        let coupling: Vec<f64> =
            (0..vertical.levels()).map(|k| vertical.above(k) + vertical.below(k)).collect();
        let parts = (patches.part(self.q), patches.part(self.zeta));
        patches.share_out(parts, &|rows, (mut q, mut zeta)| {
            match known.coupling {
                None => vectorised!(step.instructions, simd => for &place in patches.held.on(&rows) {
                    let (psi, coupling) = (place.load(simd, psi), coupling[place.level as usize]);
                    let stretching = psi.scaled_plus(-coupling, place.load(simd, from_other_levels));
                    let q = T::Vector::load(simd, q.from(place.offset()));
                    (q - stretching).store(zeta.from(place.offset()));
                }),
                Some(coupling) => vectorised!(step.instructions, simd => for &place in patches.held.on(&rows) {
                    let (psi, coupling) = (place.load(simd, psi), place.load(simd, coupling));
                    let stretching = psi.times_plus(-coupling, place.load(simd, from_other_levels));
                    let q = T::Vector::load(simd, q.from(place.offset()));
                    (q - stretching).store(zeta.from(place.offset()));
                }),
            }
            for place in patches.coastal.on(&rows) {
                let (node, at) = place.node(step.geometry);
                let vorticity = node.laplacian(around_node(place.lines(psi), node.column));
                let coupling = known.coupling.map_or(coupling[place.vector.level as usize], |varying| varying[at].into());
                let stretching = from_other_levels[at].into() - coupling * psi[at].into();
                zeta.from(at)[0] = T::rounded(vorticity);
                q.from(at)[0] = T::rounded(vorticity + stretching);
            }
        });
        patches.fill_halos(&step.geometry.domain, &mut [self.q, self.zeta]);
    }

    /// Evaluates every term of the equation on the marked nodes.
    fn find_tendency(&mut self, time: usize) {
        let (step, patches, terms) = (self.step, self.patches, self.step.terms[time]);
        let flow = Scattered {
            geometry: step.geometry,
            instructions: step.instructions,
            places: Places { vectors: &[], coastal: &[] },
            psi: &*self.psi,
            q: self.q,
            zeta: self.zeta,
            // Only a source may ask for these two, so any array can stand in until they are known.
            potential: self.zeta,
            drag: self.zeta,
        };
        for (form, sums) in [(Form::Potential, &mut *self.potential), (Form::Drag, self.drag)] {
            if terms.iter().any(|term| term.form() == form) {
                patches.share_out(patches.part(sums), &|rows, mut sums| {
                    sums.on(&rows).fill(T::rounded(0.0));
                    let flow = Scattered { places: patches.for_fluxes(&rows), ..flow };
                    flow.add_terms(terms, form, (sums.values, sums.first));
                });
                patches.fill_halos(&step.geometry.domain, &mut [sums]);
            }
        }
        let flow = Scattered { potential: self.potential, drag: self.drag, ..flow };
        patches.share_out(patches.part(self.tendency), &|rows, mut tendency| {
            tendency.on(&rows).fill(T::rounded(0.0));
            let flow = Scattered { places: patches.for_tendency(&rows), ..flow };
            flow.add_tendency(terms, (tendency.values, tendency.first));
        });
    }

    /// Gives the model's `q` the difference between the two methods' steps, on the marked nodes.
    fn correct(&self, last: Stage, q: &mut Field, defect: DefectRows, budget: Option<Band<f64>>) {
        let Self { step, patches, known, .. } = self;
        let (layout, gain_of_q) = (q.layout, step.gain_of_q.typed::<T>());
        patches.share_out((q.band(), (defect, budget)), &|rows, (mut q, (mut defect, mut budget))| {
            vectorised!(step.instructions, simd => for &place in patches.marked.on(&rows) {
                let ((k, j), at) = (place.line(), place.in_line(simd));
                let so_far = place.load(simd, self.gain);
                let runge_kutta = place.load(simd, self.tendency).scaled_plus(last.weight * step.length, so_far);
                let adams_bashforth = at.load(gain_of_q.line(k, j));
                let change = (place.load(simd, known.marked) * (runge_kutta - adams_bashforth)).widen();
                let line = layout.line_mut(q.row_mut(j), k);
                at.store(line, at.load(line) + change);
                defect.add_to_source((k, j), at, change);
                if let Some(budget) = &mut budget {
                    let line = layout.line_mut(budget.row_mut(j), k);
                    at.store(line, at.load(line) + change);
                }
            });
        });
    }
}
