//! The tables of Brandt, Israeli, Yavneh and Siegel (2000), measured again.

mod experiments;
mod published;

pub(crate) use experiments::{HISTORY_CAPTION, histories};

use super::Table;
use crate::elliptic::{Error, Method, Prolongation, Smoother, Wall};
use published::{Anisotropy, Experiment};
use rayon::prelude::*;

pub(crate) const PREAMBLE: &str = "\
Brandt, Israeli, Yavneh and Siegel (2000), SIAM J. Sci. Comput. 21(4).
The residual's reduction per cycle on 64³ cells, over cycles 11 to 25 from a random start:
ours, then the published figure in brackets. * marks a difference of more than 20%.";

/// The relative difference beyond which a figure is marked.
const AGREEMENT: f64 = 0.2;

/// Measures Table 1, 2, 3 or 4.
pub(crate) fn table(number: u8) -> Result<Table, Error> {
    let rows = published::table(number);
    Ok(Table {
        caption: format!("Table {number}: {}", published::CAPTIONS[usize::from(number) - 1]),
        headings: headings(&rows[0]),
        rows: rows.par_iter().with_max_len(1).map(cells).collect::<Result<_, _>>()?,
    })
}

/// Measures Algorithm 1 against its analysis.
pub(crate) fn alternating_table() -> Result<Table, Error> {
    Ok(Table {
        caption: "Algorithm 1: the rate for the highest vertical mode".into(),
        headings: vec!["C", "measured", "1 − ⟨u^B⟩", "equation (29), for two walls"],
        rows: [100.0, 1.0, 0.01].into_iter().map(alternating_cells).collect::<Result<_, _>>()?,
    })
}

fn headings(row: &Experiment) -> Vec<&'static str> {
    let particular = match row.method {
        Method::FullCoarsening { .. } => ["smoother", "prolongation", "basic", "constrained"],
        _ => ["basic", "constrained", "Galerkin basic", "Galerkin constrained"],
    };
    [["ν1, ν2", "ν_b, w_b", "C"].as_slice(), &particular].concat()
}

/// Runs one experiment, and returns its row of the table. Those with semicoarsening are also run
/// with our own multigrid.
fn cells(row: &Experiment) -> Result<Vec<String>, Error> {
    let anisotropy = match row.anisotropy {
        Anisotropy::Uniform(c) => c.to_string(),
        Anisotropy::Varying => "0.01 to 100".into(),
    };
    let pair = |(first, second)| format!("{first}, {second}");
    let mut cells = vec![pair(row.sweeps), pair(row.strip), anisotropy];
    if let Method::FullCoarsening { smoother, prolongation } = row.method {
        cells.push(if smoother == Smoother::GaussSeidel { "RBGS" } else { "RBSOR" }.into());
        cells.push(if prolongation == Prolongation::Linear { "linear" } else { "nearest" }.into());
    }
    for (wall, published) in [(Wall::Given, row.basic), (Wall::Constrained, Some(row.constrained))]
    {
        let compare =
            |published| experiments::factor(row, wall).map(|ours| compared(ours, published));
        cells.push(published.map(compare).transpose()?.unwrap_or_default());
    }
    if row.method == Method::FivePoint {
        for wall in [Wall::Given, Wall::Constrained] {
            cells.push(format!(
                "{:.3}",
                experiments::factor(&Experiment { method: Method::Multigrid, ..*row }, wall)?
            ));
        }
    }
    Ok(cells)
}

fn compared(ours: f64, published: f64) -> String {
    let shown = |factor: f64| if factor < 1.0 { format!("{factor:.3}") } else { "diverges".into() };
    let agrees =
        if published < 1.0 { (ours / published - 1.0).abs() <= AGREEMENT } else { ours >= 1.0 };
    format!("{} ({}){}", shown(ours), shown(published), if agrees { "" } else { " *" })
}

fn alternating_cells(c: f64) -> Result<Vec<String>, Error> {
    let rate = experiments::alternating_rate(c)?;
    let rates = [rate.measured, rate.four_walls, rate.two_walls].map(|rate| format!("{rate:.4}"));
    Ok([c.to_string()].into_iter().chain(rates).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_rows_agree(table: u8, rows: &[usize]) {
        for row in rows.iter().map(|&n| published::table(table)[n]) {
            for (wall, published) in
                [(Wall::Given, row.basic), (Wall::Constrained, Some(row.constrained))]
            {
                let Some(published) = published else { continue };
                let ours = experiments::factor(&row, wall).unwrap();
                assert!(
                    (ours / published - 1.0).abs() <= AGREEMENT,
                    "{ours} for {wall:?} in {row:?}"
                );
            }
        }
    }

    #[test]
    fn over_relaxation_matches_table_2_with_both_prolongations() {
        assert_rows_agree(2, &[1, 4, 10]);
    }

    #[test]
    fn anisotropy_slows_full_coarsening_as_in_table_3() {
        assert_rows_agree(3, &[4, 8]);
    }

    #[test]
    fn full_coarsening_diverges_at_small_c_until_the_strip_is_widened() {
        let rows = published::table(3);
        assert!(experiments::factor(&rows[13], Wall::Constrained).unwrap() > 1.0);
        assert_rows_agree(3, &[17, 18]);
    }

    #[test]
    fn five_point_semicoarsening_matches_table_4() {
        assert_rows_agree(4, &[1, 6]);
    }

    #[test]
    fn our_multigrid_meets_table_4_for_every_c() {
        for row in published::table(4) {
            let ours = experiments::factor(
                &Experiment { method: Method::Multigrid, ..row },
                Wall::Constrained,
            );
            let bound = if row.sweeps == (1, 1) { 0.11 } else { 0.08 };
            assert!(ours.as_ref().is_ok_and(|&ours| ours <= bound), "{ours:?} in {row:?}");
        }
    }

    #[test]
    fn algorithm_1_converges_at_the_rate_of_the_analysis() {
        let rate = experiments::alternating_rate(1.0).unwrap();
        assert!(
            (rate.measured - rate.four_walls).abs() < 1e-4,
            "{} {}",
            rate.measured,
            rate.four_walls
        );
        // Four walls close the gap twice as fast as two, but for their corners.
        let gain = (1.0 - rate.four_walls) / (1.0 - rate.two_walls);
        assert!((1.95..2.0).contains(&gain), "{gain}");
    }

    #[test]
    fn a_figure_is_marked_when_it_is_far_from_the_published_one() {
        assert_eq!(compared(0.119, 0.1), "0.119 (0.100)");
        assert_eq!(compared(0.079, 0.1), "0.079 (0.100) *");
        assert_eq!(compared(1.2, f64::INFINITY), "diverges (diverges)");
        assert_eq!(compared(0.5, f64::INFINITY), "0.500 (diverges) *");
    }
}
