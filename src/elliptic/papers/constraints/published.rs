//! The convergence factors that Brandt, Israeli, Yavneh and Siegel (2000) published.

use crate::elliptic::Method;
use crate::elliptic::Prolongation::{self, Linear, Nearest};
use crate::elliptic::Smoother::{self, GaussSeidel, OverRelaxed};

/// C = g·h_x²/h_z², which is g itself in their cube.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Anisotropy {
    Uniform(f64),
    /// 50 + 49.99·sin(2πz/D).
    Varying,
}

/// One experiment, which is a row of a table.
#[derive(Clone, Copy, Debug)]
pub(super) struct Experiment {
    pub method: Method,
    pub anisotropy: Anisotropy,
    /// ν1 and ν2.
    pub sweeps: (usize, usize),
    /// ν_b and w_b.
    pub strip: (usize, usize),
    /// The convergence factor with the wall's value given. The rows that the paper prints in
    /// brackets have none.
    pub basic: Option<f64>,
    pub constrained: f64,
}

pub(super) const CAPTIONS: [&str; 4] = [
    "full coarsening, isotropic",
    "the same, over-relaxed",
    "full coarsening, anisotropic",
    "semicoarsening with column relaxation",
];

const DIVERGES: f64 = f64::INFINITY;
const SWEEPS: [(usize, usize); 4] = [(1, 1), (2, 0), (2, 1), (2, 2)];
const USUAL_STRIP: (usize, usize) = (2, 1);

/// The rows of Table 1, 2, 3 or 4.
#[rustfmt::skip]
pub(super) fn table(number: u8) -> Vec<Experiment> {
    use Anisotropy::{Uniform, Varying};
    let blocks = match number {
        1 => vec![
            points(GaussSeidel, Nearest, 1.0, [(0.558, 0.480), (0.415, 0.367), (0.166, 0.153), (0.098, 0.091)]),
            points(GaussSeidel, Linear, 1.0, [(0.218, 0.212), (0.239, 0.227), (0.131, 0.131), (0.102, 0.102)]),
        ],
        2 => {
            let nearest = points(OverRelaxed, Nearest, 1.0, [(0.187, 0.185), (0.206, 0.184), (0.091, 0.117), (0.063, 0.097)]);
            let linear = points(OverRelaxed, Linear, 1.0, [(0.111, 0.111), (0.173, 0.176), (0.078, 0.114), (0.060, 0.097)]);
            let more = [again(&nearest[2..], (3, 1), &[0.077, 0.059]), again(&linear[2..], (3, 1), &[0.075, 0.059])];
            [nearest, linear].into_iter().chain(more).collect()
        }
        3 => {
            let failing = points(OverRelaxed, Linear, 0.2, [(0.355, 0.510), (0.364, 0.754), (0.179, DIVERGES), (0.085, 0.931)]);
            let cured = again(&failing, (3, 3), &[0.331, 0.344, 0.145, 0.236]);
            vec![
                points(GaussSeidel, Linear, 10.0, [(0.671, 0.671), (0.671, 0.671), (0.564, 0.564), (0.474, 0.474)]),
                points(OverRelaxed, Linear, 10.0, [(0.393, 0.392), (0.391, 0.391), (0.211, 0.210), (0.112, 0.109)]),
                points(GaussSeidel, Linear, 0.2, [(0.648, 0.647), (0.648, 0.646), (0.535, 0.533), (0.443, 0.440)]),
                failing,
                cured,
            ]
        }
        _ => vec![
            columns(Uniform(100.0), [(0.104, 0.086), (0.077, 0.079)]),
            columns(Uniform(1.0), [(0.102, 0.088), (0.077, 0.079)]),
            columns(Uniform(0.01), [(0.100, 0.092), (0.077, 0.079)]),
            columns(Varying, [(0.103, 0.088), (0.077, 0.079)]),
        ],
    };
    blocks.concat()
}

fn points(
    smoother: Smoother,
    prolongation: Prolongation,
    c: f64,
    figures: [(f64, f64); 4],
) -> Vec<Experiment> {
    rows(
        Method::FullCoarsening { smoother, prolongation },
        Anisotropy::Uniform(c),
        &SWEEPS,
        &figures,
    )
}

fn columns(anisotropy: Anisotropy, figures: [(f64, f64); 2]) -> Vec<Experiment> {
    rows(Method::FivePoint, anisotropy, &[(1, 1), (2, 1)], &figures)
}

fn rows(
    method: Method,
    anisotropy: Anisotropy,
    sweeps: &[(usize, usize)],
    figures: &[(f64, f64)],
) -> Vec<Experiment> {
    let row = |(&sweeps, &(basic, constrained))| Experiment {
        method,
        anisotropy,
        sweeps,
        strip: USUAL_STRIP,
        basic: Some(basic),
        constrained,
    };
    sweeps.iter().zip(figures).map(row).collect()
}

/// Returns the same experiments with more relaxation beside the wall, and their own published
/// factors.
fn again(rows: &[Experiment], strip: (usize, usize), figures: &[f64]) -> Vec<Experiment> {
    let row = |(&row, &constrained)| Experiment { strip, basic: None, constrained, ..row };
    rows.iter().zip(figures).map(row).collect()
}
