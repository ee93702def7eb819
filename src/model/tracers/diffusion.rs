//! Diffusion along a level, by forward steps that are short enough to keep a tracer's bounds.

use super::lines::{Strips, Window, for_each_window};
use super::{Stage, Tracer};
use crate::grid::stencils::Spacing;
use crate::grid::{Domain, Field, Grid};
use crate::model::ModelError;
use crate::parallel::simd::vectorised;
use fearless_simd::prelude::*;

/// The most of a node's tracer that one substep may share with its neighbours. Bounds hold up to 1,
/// but the two-cell wave then does not decay.
const MOST_SHARED: f64 = 0.75;
/// More substeps than this come from a slip, and would seem to hang the run.
const MOST_SUBSTEPS: f64 = 1e5;

impl Tracer {
    /// Into how many parts its diffusion divides a step of `length` (s).
    pub(crate) fn diffusion_substeps(&self, grid: &Grid, length: f64) -> f64 {
        let shared = self.diffusivity * length * Spacing::of(grid).finest_curvature() / 2.0;
        (shared / MOST_SHARED).ceil()
    }
}

pub(super) fn check_step(tracer: &Tracer, domain: &Domain, length: f64) -> Result<(), ModelError> {
    let (name, count) = (&tracer.name, tracer.diffusion_substeps(&domain.grid, length));
    if count <= MOST_SUBSTEPS {
        return Ok(());
    }
    let message = format!(
        "the diffusivity of {name} needs {count:.1e} substeps in a step of {length:.0} s, past the \
         limit of {MOST_SUBSTEPS:e}; lower it, or shorten the step"
    );
    Err(ModelError::Invalid(message))
}

pub(super) fn step(stage: Stage, values: &mut Field, tracer: &Tracer, length: f64) {
    let (domain, count) = (stage.domain, tracer.diffusion_substeps(&stage.domain.grid, length));
    let spread = tracer.diffusivity * length / count;
    let shares = domain.spacing.inverse_squares.map(|per_square| spread * per_square);
    for _ in 0..count as usize {
        for_each_window(domain, values, &|window| {
            for k in 0..domain.levels() {
                vectorised!(stage.instructions, simd => diffuse(simd, stage, window, k, shares));
            }
        });
    }
}

/// One substep of level `k`. `shares` are κ·dt/dx² and κ·dt/dy².
#[inline(always)]
fn diffuse<S: Simd>(simd: S, stage: Stage, window: &mut Window, k: usize, shares: [f64; 2]) {
    let (strips, own) = (Strips::new(stage.domain.layout), window.own.clone());
    // What each node gains from the next to its east, what it gains from the north, and what the
    // node to its south gains from it.
    let (mut from_east, mut from_north, mut to_south) =
        (strips.line(), strips.line(), strips.line());
    for j in own.start.saturating_sub(1)..own.end {
        let (row, line) = (stage.cells.row(j), window.line(k, j));
        let north = strips.here(window.line(k, stage.domain.rows_around(j)[2]));
        std::mem::swap(&mut from_north, &mut to_south);
        let values = [strips.here(line), north];
        flux(simd, strips, values, (&row.face_lengths[1], shares[1]), &mut from_north);
        if j < own.start {
            continue;
        }
        let values = [strips.here(line), strips.east(line)];
        flux(simd, strips, values, (&row.face_lengths[0], shares[0]), &mut from_east);

        let (west, east) = (strips.west(&from_east), strips.here(&from_east));
        let (south, north) = (strips.here(&to_south), strips.here(&from_north));
        let (inverse_area, line) = (strips.here(&row.inverse_area), window.line_mut(k, j));
        let values = strips.here_mut(line);
        strips.for_each(
            simd,
            #[inline(always)]
            |at| {
                let gain = (at.load(east) - at.load(west)) + (at.load(north) - at.load(south));
                at.store(values, gain.mul_add(at.load(inverse_area), at.load(values)));
            },
        );
        strips.finish(line);
    }
}

/// What the node before each face gains from the node after it.
#[inline(always)]
fn flux<S: Simd>(
    simd: S,
    strips: Strips,
    [before, after]: [&[f64]; 2],
    (face_lengths, share): (&[f64], f64),
    line: &mut [f64],
) {
    let (face_lengths, gains) = (strips.here(face_lengths), strips.here_mut(line));
    strips.for_each(
        simd,
        #[inline(always)]
        |at| at.store(gains, (at.load(after) - at.load(before)) * at.load(face_lengths) * share),
    );
    strips.finish(line);
}
