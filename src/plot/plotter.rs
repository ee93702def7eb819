//! Which file a picture is drawn from, and where it goes.

use super::draw::canvas::Canvas;
use super::files::{self, BLOW_UP, BUDGET, COMPARISON, MASS, SUMMARY};
use super::pages;
use super::pages::animation::{self, Film};
use super::pages::comparison::{self, Entrant};
use super::panels::budgets;
use super::panels::history::History;
use super::panels::maps::Map;
use super::panels::section::{Cut, Section};
use super::read::basin::Basin;
use super::read::mappable::{Mappable, Slice};
use super::read::moment::{Span, When};
use super::read::records::Records;
use crate::output::file::stored::Stored;
use crate::output::{FileError, checkpoint, diagnostics, fields, means, particles};
use std::fs;
use std::path::{Path, PathBuf};

const MAP_WIDTH: f32 = 1600.0;

/// The file that maps are drawn from.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Origin {
    Snapshots,
    Means,
    Particles,
    BlowUp,
}

/// What a map shows.
#[derive(Clone, Copy)]
pub(crate) struct Subject {
    pub slice: Slice,
    pub origin: Origin,
    pub when: When,
    /// Where the colours end, in the field's unit. By default they suit its values.
    pub limit: Option<f64>,
}

impl Subject {
    /// The name of its picture, given the part that says what and the part that says when.
    fn name(&self, what: &str, when: &str, extension: &str) -> String {
        let prefix = if self.origin == Origin::BlowUp { "blowup_" } else { "" };
        let is_mean = self.origin == Origin::Means
            || matches!(self.when, When::Between(_))
                && extension == "png"
                && self.origin != Origin::Particles;
        format!("{prefix}{what}{}{when}.{extension}", if is_mean { "_mean" } else { "" })
    }
}

/// Draws the run in one folder into another, or the same. Each method returns what it wrote.
pub(crate) struct Plotter<'a> {
    pub run: &'a Path,
    pub output: &'a Path,
    /// How the run ended, to follow "The run", unless it simply finished.
    pub ending: Option<String>,
}

impl Plotter<'_> {
    pub fn summary(&self) -> Result<PathBuf, FileError> {
        let (records, ending) = (self.latest()?, self.ending.as_deref());
        self.save(SUMMARY, &pages::summary(&records.moment(When::Last)?, &self.history()?, ending)?)
    }

    pub fn mass(&self) -> Result<PathBuf, FileError> {
        self.save(MASS, &pages::mass(&self.history()?, self.ending.as_deref())?)
    }

    pub fn budget(&self) -> Result<PathBuf, FileError> {
        let history = self.history()?;
        let chart = budgets::energy(&history)?;
        self.save(BUDGET, &pages::chart(&history, &chart, self.ending.as_deref()))
    }

    pub fn has_blown_up(&self) -> bool {
        self.run.join(fields::BLOW_UP).is_file()
    }

    pub fn blow_up(&self) -> Result<PathBuf, FileError> {
        let records = Records::open(&self.run.join(fields::BLOW_UP))?;
        self.save(BLOW_UP, &pages::blow_up(&records.moment(When::Last)?)?)
    }

    /// The section that shows a run's vertical structure, if it has levels enough for one.
    pub fn headline_cut(&self) -> Result<Option<Cut>, FileError> {
        let basin = self.latest()?.basin;
        let cut = if basin.is_periodic { Cut::Zonal } else { Cut::Peak };
        Ok((basin.levels() >= pages::MANY_LEVELS).then_some(cut))
    }

    /// What the flow carries: each tracer on the top level, and the highest particles.
    pub fn passengers(&self) -> Result<Vec<Slice>, FileError> {
        let mut slices: Vec<Slice> = self.latest()?.tracers().into_iter().map(Slice::top).collect();
        if self.run.join(particles::NAME).exists() {
            let level = self.open(Origin::Particles)?.particle_levels()?.into_iter().min();
            slices.extend(level.map(|level| Slice { field: Mappable::Particles, level }));
        }
        Ok(slices)
    }

    pub fn map(&self, subject: Subject) -> Result<PathBuf, FileError> {
        let records = self.records(subject)?;
        let moment = records.moment(subject.when)?;
        let page = pages::map(&moment, Map::new(&moment, subject.slice, subject.limit)?, MAP_WIDTH);
        self.save(&subject.name(&files::stem(subject.slice), &moment.suffix, "png"), &page)
    }

    pub fn section(&self, subject: Subject, cut: Cut) -> Result<PathBuf, FileError> {
        let (records, field) = (self.records(subject)?, subject.slice.field);
        let moment = records.moment(subject.when)?;
        let section = Section::new(&moment, field, cut, subject.limit)?;
        let name =
            subject.name(&format!("{}{}", field.name(), section.suffix), &moment.suffix, "png");
        self.save(&name, &pages::section(&moment, section))
    }

    /// Animates the records within the subject's span, or all of them.
    pub fn animation(&self, subject: Subject, film: Film) -> Result<PathBuf, FileError> {
        let records = self.open(subject.origin)?;
        let span = if let When::Between(span) = subject.when { span } else { Span::default() };
        let frames = records.within(span)?;
        records.check(subject.slice, false)?;
        let path = self.destination(&subject.name(&files::stem(subject.slice), "", "gif"))?;
        animation::write(&path, &records, &frames, (subject.slice, subject.limit), film)?;
        Ok(path)
    }

    /// Maps each run on one scale, into the first one's output. `overlay` adds their histories.
    pub fn compare(
        studios: &[Self],
        subject: Subject,
        overlay: bool,
    ) -> Result<PathBuf, FileError> {
        let open = |plotter: &Self| Ok((plotter.history()?, plotter.records(subject)?));
        let files = studios.iter().map(open).collect::<Result<Vec<_>, FileError>>()?;
        let mut runs = Vec::new();
        for (plotter, (history, records)) in studios.iter().zip(&files) {
            let (name, ending) = (plotter.run.display().to_string(), plotter.ending.as_deref());
            runs.push(Entrant { name, ending, history, moment: records.moment(subject.when)? });
        }
        let what = format!("comparison_{}", files::stem(subject.slice));
        let name = if overlay {
            COMPARISON.into()
        } else {
            subject.name(&what, &runs[0].moment.suffix, "png")
        };
        studios[0].save(&name, &comparison::page(&runs, subject.slice, subject.limit, overlay)?)
    }

    /// The best file for a subject.
    fn records(&self, subject: Subject) -> Result<Records, FileError> {
        let field = subject.slice.field;
        match (subject.origin, subject.when) {
            (Origin::Snapshots, When::Last)
                if field == Mappable::Psi || field.follows_from_psi() =>
            {
                self.latest()
            }
            // Means over every step are better than a mean of snapshots, where they fit the span.
            (Origin::Snapshots, When::Between(Span { from, to })) => {
                let days = self.history()?.days;
                let ends = [from.unwrap_or(days[0]), to.unwrap_or(days[days.len() - 1])];
                let fits = |means: &Records| means.can_show(field) && means.tile(ends);
                self.open(Origin::Means)
                    .ok()
                    .filter(fits)
                    .map_or_else(|| self.open(subject.origin), Ok)
            }
            (origin, _) => self.open(origin),
        }
    }

    /// The snapshots, or the checkpoint of a run that has not yet reached its `output.start`.
    fn latest(&self) -> Result<Records, FileError> {
        let (snapshots, state) = (self.run.join(fields::NAME), self.run.join(checkpoint::NAME));
        let is_early =
            Stored::open(&snapshots)?.days()?.is_empty() && checkpoint::verify(&state).is_ok();
        Records::open(if is_early { &state } else { &snapshots })
    }

    fn open(&self, origin: Origin) -> Result<Records, FileError> {
        let path = self.run.join(match origin {
            Origin::Snapshots => fields::NAME,
            Origin::Means => means::NAME,
            Origin::BlowUp => fields::BLOW_UP,
            Origin::Particles => particles::NAME,
        });
        if origin == Origin::Means && !path.exists() {
            let advice = "the run has no means; set output.mean_interval, or average its snapshots \
                with --from and --to";
            return Err(FileError::reading(&path, advice));
        }
        if origin != Origin::Particles {
            return Records::open(&path);
        }
        if !path.exists() {
            return Err(FileError::reading(&path, "the run has no [particles]"));
        }
        let basin = Basin::read(&Stored::open(&self.run.join(fields::NAME))?)?;
        Records::in_basin(Stored::open(&path)?, basin)
    }

    fn history(&self) -> Result<History, FileError> {
        History::open(&self.run.join(diagnostics::NAME))
    }

    fn destination(&self, name: &str) -> Result<PathBuf, FileError> {
        fs::create_dir_all(self.output).map_err(|cause| FileError::writing(self.output, cause))?;
        Ok(self.output.join(name))
    }

    fn save(&self, name: &str, page: &Canvas) -> Result<PathBuf, FileError> {
        let path = self.destination(name)?;
        files::save(&path, page)?;
        Ok(path)
    }
}
