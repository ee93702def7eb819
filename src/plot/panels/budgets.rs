//! The panels that show a run's budgets of mass and energy.

use super::chart::{Chart, Line, Measure, Style, level_lines};
use super::history::History;
use crate::output::FileError;
use crate::output::mass::{DOUBLE_BOUND, MassHistory, MassReport};
use crate::plot::draw::colour::{self, INK, WARNING};
use crate::plot::panels::scale::NEGLIGIBLE;
use crate::plot::read::moment::largest;
use ndarray::Array1;

pub(crate) const MASS_ERROR: Measure = Measure::Logarithmic("Relative error");

/// Returns the line that marks the bound on the mass error, over a span of time.
pub(crate) fn mass_bound(times: [f64; 2]) -> Line {
    Line::new("bound", WARNING, &times, [DOUBLE_BOUND; 2]).styled(Style::Dashed)
}

/// A run's history of mass, and what is wrong with it, if anything.
pub(crate) struct Mass<'a> {
    history: &'a History,
    mass: MassHistory,
    pub fault: Option<String>,
}

impl<'a> Mass<'a> {
    pub fn of(history: &'a History) -> Result<Self, FileError> {
        let mass = MassHistory::recorded(&history.file)?;
        Ok(Self { history, fault: MassReport::recorded(&history.file, &mass)?.fault(), mass })
    }

    /// Returns a sentence that says whether mass was conserved.
    pub fn verdict(&self) -> String {
        match &self.fault {
            Some(fault) => format!("FAILED: {fault}"),
            None => format!(
                "Every level kept its mass: the largest error is {:.0e}, against a bound of \
                 {DOUBLE_BOUND:.0e}",
                largest(&self.mass.mass_errors())
            ),
        }
    }

    /// The largest error of any level, at each time.
    pub fn worst_errors(&self) -> Vec<f64> {
        self.mass.mass_errors().outer_iter().map(largest).collect()
    }

    /// Each level's error in ⟨ψ⟩, beside the bound.
    pub fn errors(&self, caption: &str) -> Chart {
        let levels = level_lines(&self.history.times, &self.mass.mass_errors());
        let mut lines: Vec<Line> =
            levels.into_iter().map(|line| line.styled(Style::Dots)).collect();
        lines.push(mass_bound(self.history.axis.ends));
        self.history.chart(caption, MASS_ERROR, lines)
    }

    /// Each level's gain in volume, beside what entrainment brought it.
    pub fn volumes(&self) -> Chart {
        let (history, mass) = (self.history, &self.mass);
        let mut lines = level_lines(&history.times, &mass.volume_gains());
        let measure = Measure::linear(history.units.name("m³"));
        let displaced = |level| mass.displaced_volume(level, largest(&mass.sizes));
        let displaced = (0..mass.depths.len()).map(displaced).fold(0.0, f64::max);
        if !mass.entrains() {
            // Scale the axis by the volume that the flow itself displaces. A real leak would be a
            // visible share of that, while round-off stays flat.
            let caption = "Volume gained by each level, which should be none";
            return history.chart(caption, measure.spanning(0.01 * displaced), lines);
        }
        for mut line in level_lines(&history.times, &mass.entrained_gains()) {
            (line.name, line.colour) = (String::new(), colour::pale(line.colour));
            lines.push(line.styled(Style::Broad));
        }
        lines
            .push(Line::new("entrained", colour::pale(colour::LAND), &[], []).styled(Style::Broad));
        let caption = "Volume gained by each level, and the volume entrained";
        history.chart(caption, measure.spanning(NEGLIGIBLE * displaced), lines)
    }
}

/// Returns a chart of the energy that each term has added since the first record, and of the change
/// in energy.
pub(crate) fn energy(history: &History) -> Result<Chart, FileError> {
    let term = |variable: String| {
        let gain = variable.strip_suffix("_work").map(|stem| (stem, 1.0));
        let (stem, sign) = gain.or(variable.strip_suffix("_loss").map(|stem| (stem, -1.0)))?;
        let name = match stem {
            "viscous" => "viscosity".into(),
            "biharmonic" => "biharmonic friction".into(),
            _ => stem.replace('_', " "),
        };
        Some(change(history, &variable).map(|change| (name, change * sign)))
    };
    let terms = history.file.names().into_iter().filter_map(term).collect::<Result<_, _>>()?;
    let lines = account(history, ("change in energy", change(history, "energy")?), terms);
    let least = NEGLIGIBLE * largest(&history.total("energy")?);
    let measure = Measure::linear(history.units.name("J")).spanning(least);
    Ok(history.chart("Energy added since the start", measure, lines))
}

/// Returns the change in a variable's total since the first record. A missing value counts as zero,
/// since a term that was not yet stored had added nothing.
fn change(history: &History, name: &str) -> Result<Array1<f64>, FileError> {
    let totals = history.total(name)?.mapv_into(|total| if total.is_nan() { 0.0 } else { total });
    Ok(&totals - totals[0])
}

/// Returns a line for a quantity's change, one for each term that contributed to it, and one for
/// the remainder.
fn account(
    history: &History,
    (name, change): (&str, Array1<f64>),
    mut terms: Vec<(String, Array1<f64>)>,
) -> Vec<Line> {
    terms.retain(|(_, added)| added.iter().any(|&added| added != 0.0));
    let unexplained = terms.iter().fold(change.clone(), |rest, (_, added)| rest - added);
    let mut lines = vec![Line::new(name, INK, &history.times, change)];
    for (n, (name, added)) in terms.iter().enumerate() {
        lines.push(Line::new(name, colour::series(n, terms.len()), &history.times, added.to_vec()));
    }
    lines.push(Line::new("unexplained", colour::LAND, &history.times, unexplained));
    lines
}
