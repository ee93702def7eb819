//! Reduced gravities from N²(z).

use crate::input::formula::Expr;

/// N² (1/s²) against depth (m).
pub(super) enum Profile {
    Formula(Expr),
    /// Depths in increasing order and their values, joined by straight lines.
    Samples(Vec<(f64, f64)>),
}

impl Profile {
    /// The integral of N² from each level's centre to the next.
    pub fn reduced_gravity(&self, centres: &[f64], bottom: f64) -> Result<Vec<f64>, String> {
        if let (Self::Samples(samples), [first, .., last]) = (self, centres) {
            let (top, end) = (samples[0].0, samples[samples.len() - 1].0);
            if top > first * (1.0 + 1e-6) || end < last * (1.0 - 1e-6) {
                return Err(format!(
                    "the profile does not cover the levels: it runs from {top:.1} m to {end:.1} m, \
                     and their centres from {first:.1} m to {last:.1} m"
                ));
            }
        }
        let ends: Vec<f64> = [&[0.0], centres, &[bottom]].concat();
        let integrals = ends.windows(2).map(|pair| self.integral(pair[0], pair[1]));
        // The half levels at the top and the bottom are integrated only to check them.
        let mut integrals = integrals.collect::<Result<Vec<f64>, String>>()?.split_off(1);
        integrals.pop();
        match integrals.iter().position(|&gravity| !(gravity > 0.0 && gravity.is_finite())) {
            None => Ok(integrals),
            Some(k) => Err(format!(
                "N² is zero between the levels at depths of {:.1} m and {:.1} m; it must be positive",
                centres[k],
                centres[k + 1]
            )),
        }
    }

    fn integral(&self, top: f64, bottom: f64) -> Result<f64, String> {
        match self {
            Self::Formula(formula) => {
                // Two-point Gauss quadrature, on pieces of a metre or less in any real ocean.
                let pieces = (bottom - top).ceil().clamp(64.0, 4096.0);
                let length = (bottom - top) / pieces;
                let offsets = [0.5 - 0.5 / 3f64.sqrt(), 0.5 + 0.5 / 3f64.sqrt()];
                let depths = (0..pieces as u32)
                    .flat_map(|n| offsets.map(|o| top + (f64::from(n) + o) * length));
                depths.map(|depth| Ok(stable(depth, formula.at(depth))? * length / 2.0)).sum()
            }
            Self::Samples(samples) => {
                let mut sum = 0.0;
                for &[(upper, above), (lower, below)] in
                    samples.windows(2).flat_map(<&[_; 2]>::try_from)
                {
                    let (start, end) = (upper.max(top), lower.min(bottom));
                    if start < end {
                        let (above, below) = (stable(upper, above)?, stable(lower, below)?);
                        let share = ((start + end) / 2.0 - upper) / (lower - upper);
                        sum += (end - start) * (above + share * (below - above));
                    }
                }
                Ok(sum)
            }
        }
    }
}

fn stable(depth: f64, n2: f64) -> Result<f64, String> {
    if !n2.is_finite() {
        Err(format!("N² is not finite at a depth of {depth:.0} m"))
    } else if n2 < 0.0 {
        Err(format!("the profile is unstable at a depth of {depth:.0} m, where N² = {n2:.2e} /s²"))
    } else {
        Ok(n2)
    }
}
