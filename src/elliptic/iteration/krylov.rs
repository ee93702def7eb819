//! Flexible conjugate gradients, preconditioned by the cycle.
//!
//! Every direction has zero mean, so the constraint holds throughout. Each is made conjugate to
//! all the earlier ones, since the cycle is not symmetric, and nor is the constrained problem when
//! g varies horizontally.

use super::defect::RightHandSide;
use super::inverter::Inverter;
use crate::elliptic::{Nodal, Operator};
use crate::grid::MARGIN;

/// The directions kept before starting afresh.
const MEMORY: usize = 30;

struct Direction {
    step: Nodal,
    /// The operator applied to the step.
    image: Nodal,
    /// Their inner product.
    energy: f64,
}

#[derive(Default)]
pub(crate) struct Krylov {
    directions: Vec<Direction>,
}

impl Krylov {
    /// One iteration. `u` must already have the right mean.
    pub fn improve(&mut self, inverter: &mut Inverter, u: &mut Nodal, source: &Nodal) {
        let domain = inverter.operator.domain.clone();
        let [mut step, mut image, mut residual] = [(); 3].map(|()| Nodal::zeros(&domain, 0));
        inverter.operator.apply(u, &mut image);
        residual.add_scaled(1.0, source);
        residual.add_scaled(-1.0, &image);
        let defect = inverter.measure(
            &step,
            RightHandSide { source: &residual, target: &vec![0.0; domain.levels()] },
        );
        inverter.improve(&mut step, None, &residual, &defect);
        let operator = &inverter.operator;
        operator.apply(&step, &mut image);
        for earlier in &self.directions {
            let overlap = inner_product(operator, &earlier.step, &image) / earlier.energy;
            step.add_scaled(-overlap, &earlier.step);
            image.add_scaled(-overlap, &earlier.image);
        }
        let energy = inner_product(operator, &step, &image);
        if energy != 0.0 {
            u.add_scaled(inner_product(operator, &step, &residual) / energy, &step);
            if self.directions.len() == MEMORY {
                self.directions.clear();
            }
            self.directions.push(Direction { step, image, energy });
        }
    }
}

/// The volume integral of (u − U)·f. The mainland has no equation, and drops out.
fn inner_product(operator: &Operator, u: &Nodal, f: &Nodal) -> f64 {
    let (nz, columns) = (operator.domain.levels(), operator.domain.grid.columns());
    let on_level = |k: usize| {
        let wall = u.coasts[k];
        let mut sums = [0.0; 8];
        for j in operator.domain.own.clone() {
            let [u, f] = [u, f].map(|of| &of.field.line(k, j)[MARGIN..][..columns]);
            let ((u, u_rest), (f, f_rest)) = (u.as_chunks::<8>(), f.as_chunks::<8>());
            for (u, f) in u.iter().zip(f) {
                sums = std::array::from_fn(|lane| sums[lane] + (u[lane] - wall) * f[lane]);
            }
            sums[0] += u_rest.iter().zip(f_rest).map(|(u, f)| (u - wall) * f).sum::<f64>();
        }
        let islands =
            u.coasts.iter().zip(&f.coasts).skip(k).step_by(nz).map(|(u, f)| (u - wall) * f);
        operator.vertical.thickness[k] * (sums.iter().sum::<f64>() + islands.sum::<f64>())
    };
    (0..nz).map(on_level).sum()
}
