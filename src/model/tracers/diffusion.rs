//! Diffusion along a level, by forward steps that are short enough to keep a tracer's bounds.

use super::lines::{Strips, Window, for_each_window};
use super::{Context, Tracer};
use crate::grid::stencils::Spacing;
use crate::grid::{Domain, Field, Grid};
use crate::model::ModelError;
use crate::parallel::simd::vectorised;
use fearless_simd::prelude::*;

/// The largest share of a node's tracer that one substep may pass to its neighbours. The bounds
/// would hold up to a share of 1, but the two-cell wave would then not decay.
const MOST_SHARED: f64 = 0.75;
/// A diffusivity that needs more substeps than this is surely a mistake, and the run would seem to
/// hang.
const MOST_SUBSTEPS: f64 = 1e5;

impl Tracer {
    /// Returns the number of substeps that this tracer's diffusion needs in a step of `length`
    /// seconds.
    pub(crate) fn diffusion_substeps(&self, grid: &Grid, length: f64) -> f64 {
        let shared = self.diffusivity * length * Spacing::of(grid).finest_curvature() / 2.0;
        (shared / MOST_SHARED).ceil()
    }
}

/// Fails if a step of `length` seconds would need too many substeps.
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

/// Diffuses a tracer through a step of `length` seconds.
pub(super) fn step(context: Context, values: &mut Field, tracer: &Tracer, length: f64) {
    let (domain, count) = (context.domain, tracer.diffusion_substeps(&context.domain.grid, length));
    let spread = tracer.diffusivity * length / count;
    let shares = domain.spacing.inverse_squares.map(|per_square| spread * per_square);
    for _ in 0..count as usize {
        for_each_window(domain, values, &|window| {
            for k in 0..domain.levels() {
                vectorised!(context.instructions, simd => diffuse(simd, context, window, k, shares));
            }
        });
    }
}

/// Takes one substep on level `k`. `shares` are κ·dt/dx² and κ·dt/dy².
#[inline(always)]
fn diffuse<S: Simd>(simd: S, context: Context, window: &mut Window, k: usize, shares: [f64; 2]) {
    let (strips, own) = (Strips::new(context.domain.layout), window.own.clone());
    // For each node: what it gains from its eastern neighbour, what it gains from its northern one,
    // and what its southern neighbour gains from it.
    let (mut from_east, mut from_north, mut to_south) =
        (strips.line(), strips.line(), strips.line());
    for j in own.start.saturating_sub(1)..own.end {
        let (row, line) = (context.cells.row(j), window.line(k, j));
        let north = strips.here(window.line(k, context.domain.rows_around(j)[2]));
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

/// Sets `line` to the amount that the node before each face gains from the node after it.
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
