//! Advection that keeps each level's total, and makes no new maximum or minimum.
//!
//! The scheme is split into a sweep along x and a sweep along y. The flow of one sweep alone is
//! divergent, so the first sweep changes each node's volume, and the second restores it (Easter
//! 1993). The flux through a face is the upwind flux plus a third-order correction. The correction
//! is limited so that every node stays within the range of its neighbours (Leonard 1991).
//!
//! Volumes are in units of one cell. A *rise* is the tracer's value after a face, less its value
//! before it.

use super::Context;
use super::lines::{Line, Strips, Window, for_each_window};
use super::transports::Transports;
use crate::grid::Field;
use crate::parallel::simd::vectorised;
use fearless_simd::prelude::*;

/// The largest share of a node's water that may enter or leave it in one sweep. The scheme keeps a
/// tracer's bounds up to a share of 1.
const MOST_EXCHANGED: f64 = 0.98;

/// The flow of one step.
#[derive(Clone, Copy)]
pub(super) struct Flow<'a> {
    pub transports: &'a Transports,
    /// For each level, the largest share of a node's water that it exchanges per second.
    pub rates: &'a [f64],
    /// The length of the step (s).
    pub length: f64,
}

/// Advects a tracer through one step. Each level takes as many substeps as its own flow needs.
pub(super) fn step(context: Context, tracer: &mut Field, flow: Flow, begins_in_y: bool) {
    let needed = |rate: &f64| (rate * flow.length / MOST_EXCHANGED).ceil() as usize;
    let counts: Vec<usize> = flow.rates.iter().map(needed).collect();
    for done in 0..counts.iter().copied().max().unwrap_or(0) {
        for_each_window(context.domain, tracer, &|window| {
            let mut scratch = Scratch::new(Strips::new(context.domain.layout));
            for (level, &count) in counts.iter().enumerate().filter(|&(_, &count)| done < count) {
                let sweeps = Sweeps {
                    context,
                    strips: Strips::new(context.domain.layout),
                    transports: flow.transports,
                    level,
                    scale: flow.transports.scale * flow.length / count as f64,
                    is_y_first: begins_in_y == done.is_multiple_of(2),
                };
                sweeps.run(window, &mut scratch);
            }
        });
    }
}

/// The values on one row of faces. Each is stored at the index of the node before it, which is to
/// its west or south.
struct Faces {
    /// The volume that crosses each face, positive eastward or northward.
    transport: Line,
    /// The rise of the tracer across each face, which is zero if land closes the face.
    rise: Line,
    /// The amount of tracer that crosses each face, beyond the upwind flux.
    correction: Line,
}

struct Scratch {
    along_x: Faces,
    /// The faces to the north of each of the last three rows, ordered from south to north.
    along_y: [Faces; 3],
}

impl Scratch {
    fn new(strips: Strips) -> Self {
        let faces =
            || Faces { transport: strips.line(), rise: strips.line(), correction: strips.line() };
        Self { along_x: faces(), along_y: [faces(), faces(), faces()] }
    }
}

/// The two sweeps of one level.
#[derive(Clone, Copy)]
struct Sweeps<'a> {
    context: Context<'a>,
    strips: Strips,
    transports: &'a Transports,
    level: usize,
    /// The factor that turns a difference of two of [`Transports`]' values into the volume that
    /// crosses in one substep.
    scale: f64,
    is_y_first: bool,
}

impl Sweeps<'_> {
    /// Makes both sweeps in one pass from south to north.
    ///
    /// On reaching row `j`, it finds the transport and rise on the faces just south of that row.
    /// That completes the correction on the faces one row further south, and so row `j − 2` can be
    /// updated.
    fn run(self, window: &mut Window, Scratch { along_x, along_y }: &mut Scratch) {
        let (own, held) = (window.own.clone(), window.held.clone());
        let (k, instructions) = (self.level, self.context.instructions);
        along_y.iter_mut().for_each(Faces::close);
        for j in held.start..own.end + 2 {
            if !self.is_y_first && j < held.end {
                self.sweep_x(j, window.line_mut(k, j), along_x);
            }
            along_y.rotate_left(1);
            vectorised!(instructions, simd => {
                if held.start < j && j < held.end {
                    let rows = [window.line(k, j - 1), window.line(k, j)];
                    self.measure_y(simd, j - 1, rows, &mut along_y[2]);
                } else {
                    along_y[2].close();
                }
                if j >= 2 && j > own.start && j - 1 < held.end {
                    self.correct_y(simd, j - 2, along_y);
                }
                if j >= own.start + 2 {
                    self.update_y(simd, j - 2, along_y, window.line_mut(k, j - 2));
                }
            });
            if self.is_y_first && j >= own.start + 2 {
                self.sweep_x(j - 2, window.line_mut(k, j - 2), along_x);
            }
        }
    }

    fn sweep_x(self, j: usize, line: &mut [f64], faces: &mut Faces) {
        let (strips, row, is_second) = (self.strips, self.context.cells.row(j), self.is_y_first);
        let Faces { transport, rise, correction } = faces;
        vectorised!(self.context.instructions, simd => {
            let centres = self.transports.eastward(strips, self.level, j);
            let values = [strips.here(line), strips.east(line)];
            self.measure(simd, centres, values, &row.is_open[0], [transport, rise]);
            strips.finish(transport);
            strips.finish(rise);

            let transports = [strips.west(transport), strips.here(transport), strips.east(transport)];
            let rises = [strips.west(rise), strips.here(rise), strips.east(rise)];
            let volumes = [strips.here(&row.volume), strips.east(&row.volume)];
            self.correct(simd, (transports, rises, volumes), is_second, correction);
            strips.finish(correction);

            let faces = [
                [transports[0], rises[0], strips.west(correction)],
                [transports[1], rises[1], strips.here(correction)],
            ];
            self.update(simd, faces, volumes[0], is_second, line);
        });
    }

    /// Finds the transport and the rise on the faces to the north of row `j`.
    #[inline(always)]
    fn measure_y<S: Simd>(self, simd: S, j: usize, [south, north]: [&[f64]; 2], faces: &mut Faces) {
        let (strips, is_open) = (self.strips, &self.context.cells.row(j).is_open[1]);
        let centres = self.transports.northward(strips, self.level, j);
        let values = [strips.here(south), strips.here(north)];
        self.measure(simd, centres, values, is_open, [&mut faces.transport, &mut faces.rise]);
    }

    /// Finds the correction on the middle row of faces, which lies to the north of row `j`.
    #[inline(always)]
    fn correct_y<S: Simd>(self, simd: S, j: usize, [south, middle, north]: &mut [Faces; 3]) {
        let (strips, cells) = (self.strips, self.context.cells);
        let transports = [
            strips.here(&south.transport),
            strips.here(&middle.transport),
            strips.here(&north.transport),
        ];
        let rises = [strips.here(&south.rise), strips.here(&middle.rise), strips.here(&north.rise)];
        let volumes = [strips.here(&cells.row(j).volume), strips.here(&cells.row(j + 1).volume)];
        self.correct(simd, (transports, rises, volumes), !self.is_y_first, &mut middle.correction);
    }

    /// Updates row `j`, which lies between the first two rows of faces.
    #[inline(always)]
    fn update_y<S: Simd>(self, simd: S, j: usize, faces: &[Faces; 3], line: &mut [f64]) {
        let (strips, volume) = (self.strips, &self.context.cells.row(j).volume);
        let faces = [faces[0].strips(strips), faces[1].strips(strips)];
        self.update(simd, faces, strips.here(volume), !self.is_y_first, line);
    }

    /// Finds the transport and the rise on a row of faces, from the tracer at the nodes `before`
    /// and `after` them.
    #[inline(always)]
    fn measure<S: Simd>(
        self,
        simd: S,
        centres: [&[f64]; 2],
        [before, after]: [&[f64]; 2],
        is_open: &[f64],
        [transport, rise]: [&mut [f64]; 2],
    ) {
        let (strips, scale) = (self.strips, self.scale);
        let (is_open, transport, rise) =
            (strips.here(is_open), strips.here_mut(transport), strips.here_mut(rise));
        strips.for_each(
            simd,
            #[inline(always)]
            |at| {
                at.store(transport, (at.load(centres[0]) - at.load(centres[1])) * scale);
                at.store(rise, (at.load(after) - at.load(before)) * at.load(is_open));
            },
        );
    }

    /// Finds the limited correction on a row of faces.
    ///
    /// `transports` and `rises` are for the faces before these, these faces, and the faces after
    /// them. `volumes` are those of the nodes before and after these faces.
    #[inline(always)]
    #[allow(clippy::type_complexity)]
    fn correct<S: Simd>(
        self,
        simd: S,
        (transports, rises, volumes): ([&[f64]; 3], [&[f64]; 3], [&[f64]; 2]),
        is_second_sweep: bool,
        correction: &mut [f64],
    ) {
        let (correction, restored) = (self.strips.here_mut(correction), f64::from(is_second_sweep));
        self.strips.for_each(
            simd,
            #[inline(always)]
            |at| {
                let (transport, rise, zero) =
                    (at.load(transports[1]), at.load(rises[1]), at.constant(0.0));
                let (is_forward, outflow) = (transport.simd_gt(zero), transport.abs());
                // For the node upwind of the face: the volume that enters by its other face, the
                // rise there, and its own volume. In the second sweep that volume has been changed
                // by the first.
                let inflow = is_forward.select(at.load(transports[0]), -at.load(transports[2]));
                let upwind_rise = is_forward.select(at.load(rises[0]), at.load(rises[2]));
                let at_rest = is_forward.select(at.load(volumes[0]), at.load(volumes[1]));
                let volume = (outflow - inflow).mul_add(at.constant(restored), at_rest);

                let courant = outflow / volume;
                let slope = courant.mul_add(upwind_rise - rise, rise + rise + upwind_rise);
                let third_order = slope
                    * outflow
                    * courant.mul_add(at.constant(-1.0 / 6.0), at.constant(1.0 / 6.0));

                // The water that leaves may not pass the value of the node downwind, and the water
                // that stays may not pass the value of the node upwind.
                let staying = volume - outflow + inflow.min(zero);
                let (downwind, upwind) = (outflow * rise, staying * upwind_rise);
                let (least, most) =
                    (downwind.max(upwind).min(zero), downwind.min(upwind).max(zero));
                at.store(correction, third_order.max(least).min(most));
            },
        );
    }

    /// Updates a line of nodes from the faces before and after each. The change is written in terms
    /// of rises, so a uniform tracer stays uniform to the last bit.
    #[inline(always)]
    fn update<S: Simd>(
        self,
        simd: S,
        [before, after]: [[&[f64]; 3]; 2],
        at_rest: &[f64],
        is_second_sweep: bool,
        line: &mut [f64],
    ) {
        let (values, squeezed) = (self.strips.here_mut(line), f64::from(!is_second_sweep));
        self.strips.for_each(
            simd,
            #[inline(always)]
            |at| {
                let (entering, leaving, zero) =
                    (at.load(before[0]), at.load(after[0]), at.constant(0.0));
                let upwind = entering
                    .max(zero)
                    .mul_add(at.load(before[1]), leaving.min(zero) * at.load(after[1]));
                let gain = (at.load(before[2]) - at.load(after[2])) - upwind;
                let volume = (entering - leaving).mul_add(at.constant(squeezed), at.load(at_rest));
                at.store(values, at.load(values) + gain / volume);
            },
        );
        self.strips.finish(line);
    }
}

impl Faces {
    /// Sets every value to zero, as on a wall.
    fn close(&mut self) {
        for line in [&mut self.transport, &mut self.rise, &mut self.correction] {
            line.fill(0.0);
        }
    }

    /// Returns the strips of the transport, the rise and the correction.
    #[inline(always)]
    fn strips(&self, strips: Strips) -> [&[f64]; 3] {
        [strips.here(&self.transport), strips.here(&self.rise), strips.here(&self.correction)]
    }
}
