//! The paper's two versions of a cycle's *first leg*, which takes the problem from the grid `top`
//! down to the coarsest. Each needs only one exchange between the processors.

use super::processors::{Processor, Traffic};
use super::square::{NodeValues, Square, cells, full_weighting, inject};
use ndarray::s;
use std::ops::Range;

/// The right-hand sides beside the border depend on this many lines on each side of it.
const REACH: usize = 4;

/// Section 5.3: the processors exchange the lines near the border, for all the grids at once.
pub(super) fn once_per_cycle(processors: &mut [Processor; 2], top: usize, traffic: &mut Traffic) {
    let widths = processors[0].overlaps.clone();
    let sent = |k: usize, field: &NodeValues| near_border(field, widths[k].max(REACH));
    let shares = processors.each_mut().map(|p| {
        for k in (0..top).rev() {
            p.grids[k] = p.equation.coarsen(&p.grids[k + 1]);
        }
        let share = |(k, Square { u, f }): (usize, &Square)| {
            let [u, f] = [u, f].map(|field| {
                let mut message = NodeValues::from_elem(field.dim(), f64::NAN);
                copy_lines(&mut message, &p.share(field), sent(k, field));
                message
            });
            Square { u, f }
        };
        p.grids[..=top].iter().enumerate().map(share).collect()
    });
    let received = traffic.exchange(shares);
    for p in processors {
        for (k, Square { u, f }) in received.iter().enumerate().rev() {
            copy_known(&mut p.grids[k].u, u);
            copy_known(&mut p.grids[k].f, f);
            if k < top {
                // Neither processor had the genuine values for these three lines until now.
                let completed = p.equation.coarsen(&p.grids[k + 1]).f;
                copy_lines(&mut p.grids[k].f, &completed, near_border(f, 1));
            }
        }
        (1..=top).for_each(|k| p.forget_the_rest(k));
        p.equation.solve(&mut p.grids[0]);
    }
}

/// Section 6: segmental refinement, in which they share nothing but the coarsest grid.
pub(super) fn segmental(processors: &mut [Processor; 2], top: usize, traffic: &mut Traffic) {
    let shares = processors.each_mut().map(|p| {
        for k in (1..top).rev() {
            // Where the finer grid does not reach, the coarser keeps its own problem.
            let Square { u, f } = p.equation.coarsen(&p.grids[k + 1]);
            copy_known(&mut p.grids[k].u, &u);
            copy_known(&mut p.grids[k].f, &f);
        }
        // Equations (6.5) and (6.6).
        let residual = p.equation.residual(&p.grids[1]);
        vec![Square { u: inject(&p.share(&p.grids[1].u)), f: full_weighting(&p.share(&residual)) }]
    });
    let Square { u, f: residual } = traffic.exchange(shares).remove(0);
    for p in processors {
        p.grids[0] = Square { f: p.equation.apply(&u) + &residual, u: u.clone() };
        p.equation.solve(&mut p.grids[0]);
    }
}

fn near_border(field: &NodeValues, width: usize) -> Range<usize> {
    let border = cells(field) / 2;
    border.saturating_sub(width)..(border + width + 1).min(field.nrows())
}

fn copy_lines(to: &mut NodeValues, from: &NodeValues, lines: Range<usize>) {
    to.slice_mut(s![lines.clone(), ..]).assign(&from.slice(s![lines, ..]));
}

fn copy_known(to: &mut NodeValues, from: &NodeValues) {
    to.zip_mut_with(from, |to, &from| *to = if from.is_nan() { *to } else { from });
}
