//! Advection that keeps each level's total, and makes no new maximum or minimum.
//!
//! It sweeps along x and y in turn. One sweep alone squeezes the water, so it counts each node's
//! volume as changing, and the other sweep restores it (Easter 1993). The flux is the upwind one plus
//! a third-order correction, limited so that every node stays within its neighbours' range
//! (Leonard 1991). Volumes are in cells.

use super::Stage;
use super::lines::{Line, Strips, Window, for_each_window};
use super::transports::Transports;
use crate::grid::Field;
use crate::parallel::simd::vectorised;
use fearless_simd::prelude::*;

/// The most of a node's water that may enter or leave in one sweep. Bounds hold up to 1.
const MOST_EXCHANGED: f64 = 0.98;

/// The flow of one step.
#[derive(Clone, Copy)]
pub(super) struct Flow<'a> {
    pub transports: &'a Transports,
    /// For each level, the largest share of a node's water that it exchanges per second.
    pub rates: &'a [f64],
    /// Seconds.
    pub length: f64,
}

/// Advects a tracer through one step, which each level divides as finely as its own flow needs.
pub(super) fn step(stage: Stage, tracer: &mut Field, flow: Flow, begins_in_y: bool) {
    let needed = |rate: &f64| (rate * flow.length / MOST_EXCHANGED).ceil() as usize;
    let counts: Vec<usize> = flow.rates.iter().map(needed).collect();
    for done in 0..counts.iter().copied().max().unwrap_or(0) {
        for_each_window(stage.domain, tracer, &|window| {
            let mut scratch = Scratch::new(Strips::new(stage.domain.layout));
            for (level, &count) in counts.iter().enumerate().filter(|&(_, &count)| done < count) {
                let sweeps = Sweeps {
                    stage,
                    strips: Strips::new(stage.domain.layout),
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

/// Padded lines of values on a row of faces, each after its node along the axis.
struct Faces {
    /// The volume that crosses it, along the axis.
    transport: Line,
    /// How much the tracer rises across it. A closed face has no rise.
    rise: Line,
    /// The tracer that crosses it, beyond what the upwind value would give.
    correction: Line,
}

struct Scratch {
    along_x: Faces,
    /// Those to the north of the last three rows, from the south.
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
    stage: Stage<'a>,
    strips: Strips,
    transports: &'a Transports,
    level: usize,
    /// What turns a difference of the transports' centres into a volume.
    scale: f64,
    is_y_first: bool,
}

impl Sweeps<'_> {
    /// Makes both in one pass from south to north. As row `j` is reached, the faces to its south are
    /// measured, those a row further south corrected, and row `j − 2` is updated.
    fn run(self, window: &mut Window, Scratch { along_x, along_y }: &mut Scratch) {
        let (own, held) = (window.own.clone(), window.held.clone());
        let (k, instructions) = (self.level, self.stage.instructions);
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
        let (strips, row, is_second) = (self.strips, self.stage.cells.row(j), self.is_y_first);
        let Faces { transport, rise, correction } = faces;
        vectorised!(self.stage.instructions, simd => {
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

    /// For the faces to the north of row `j`.
    #[inline(always)]
    fn measure_y<S: Simd>(self, simd: S, j: usize, [south, north]: [&[f64]; 2], faces: &mut Faces) {
        let (strips, is_open) = (self.strips, &self.stage.cells.row(j).is_open[1]);
        let centres = self.transports.northward(strips, self.level, j);
        let values = [strips.here(south), strips.here(north)];
        self.measure(simd, centres, values, is_open, [&mut faces.transport, &mut faces.rise]);
    }

    /// For the middle faces, which are to the north of row `j`.
    #[inline(always)]
    fn correct_y<S: Simd>(self, simd: S, j: usize, [south, middle, north]: &mut [Faces; 3]) {
        let (strips, cells) = (self.strips, self.stage.cells);
        let transports = [
            strips.here(&south.transport),
            strips.here(&middle.transport),
            strips.here(&north.transport),
        ];
        let rises = [strips.here(&south.rise), strips.here(&middle.rise), strips.here(&north.rise)];
        let volumes = [strips.here(&cells.row(j).volume), strips.here(&cells.row(j + 1).volume)];
        self.correct(simd, (transports, rises, volumes), !self.is_y_first, &mut middle.correction);
    }

    /// For row `j`, which lies between the first two rows of faces.
    #[inline(always)]
    fn update_y<S: Simd>(self, simd: S, j: usize, faces: &[Faces; 3], line: &mut [f64]) {
        let (strips, volume) = (self.strips, &self.stage.cells.row(j).volume);
        let faces = [faces[0].strips(strips), faces[1].strips(strips)];
        self.update(simd, faces, strips.here(volume), !self.is_y_first, line);
    }

    /// Finds the transport and the rise on a row of faces, from the `values` before and after them.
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

    /// Finds the correction on the middle of three rows of faces, between nodes of two volumes.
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
                // Of the node upwind: what enters by its other face, its rise there, and its volume.
                let inflow = is_forward.select(at.load(transports[0]), -at.load(transports[2]));
                let upwind_rise = is_forward.select(at.load(rises[0]), at.load(rises[2]));
                let at_rest = is_forward.select(at.load(volumes[0]), at.load(volumes[1]));
                let volume = (outflow - inflow).mul_add(at.constant(restored), at_rest);

                let courant = outflow / volume;
                let slope = courant.mul_add(upwind_rise - rise, rise + rise + upwind_rise);
                let third_order = slope
                    * outflow
                    * courant.mul_add(at.constant(-1.0 / 6.0), at.constant(1.0 / 6.0));

                // What leaves may not pass the value downwind, nor what stays the value upwind.
                let staying = volume - outflow + inflow.min(zero);
                let (downwind, upwind) = (outflow * rise, staying * upwind_rise);
                let (least, most) =
                    (downwind.max(upwind).min(zero), downwind.min(upwind).max(zero));
                at.store(correction, third_order.max(least).min(most));
            },
        );
    }

    /// Updates a line from the faces before and after it. In this form a uniform tracer stays
    /// uniform to the last bit.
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
    /// Makes them a wall.
    fn close(&mut self) {
        for line in [&mut self.transport, &mut self.rise, &mut self.correction] {
            line.fill(0.0);
        }
    }

    /// The transport, the rise and the correction.
    #[inline(always)]
    fn strips(&self, strips: Strips) -> [&[f64]; 3] {
        [strips.here(&self.transport), strips.here(&self.rise), strips.here(&self.correction)]
    }
}
