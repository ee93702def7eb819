//! Chooses the file that a picture is drawn from, and the file that it is written to.

use super::draw::canvas::Canvas;
use super::files::{self, BLOW_UP, BUDGET, COMPARISON, MASS, SUMMARY};
use super::pages;
use super::pages::animation::{self, Film};
use super::pages::comparison::{self, Entrant};
use super::pages::probe::Choice as ProbeChoice;
use super::pages::study::Study;
use super::panels::budgets;
use super::panels::history::History;
use super::panels::maps::Map;
use super::panels::section::{Cut, Section};
use super::read::basin::Basin;
use super::read::mappable::{Mappable, Slice};
use super::read::moment::{Span, When};
use super::read::records::Records;
use super::read::region::Region;
use crate::output::file::stored::Stored;
use crate::output::{FileError, checkpoint, diagnostics, fields, means, particles, probes};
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
    /// The value at which the colour scale ends, in the field's unit. By default the scale is
    /// fitted to the values.
    pub limit: Option<f64>,
    /// The part of the basin to show, unless it is all of it.
    pub region: Option<Region>,
}

impl Subject {
    /// Returns the picture's file name, from a part that names the field and a part that names the
    /// time.
    fn name(&self, what: &str, when: &str, extension: &str) -> String {
        let prefix = if self.origin == Origin::BlowUp { "blowup_" } else { "" };
        let is_mean = self.origin == Origin::Means
            || matches!(self.when, When::Between(_))
                && extension == "png"
                && self.origin != Origin::Particles;
        let mean = if is_mean { "_mean" } else { "" };
        let zoom = if self.region.is_some() { files::ZOOM } else { "" };
        format!("{prefix}{what}{mean}{when}{zoom}.{extension}")
    }
}

/// Draws the run in the folder `run`, and writes the pictures to `output`. Each method returns the
/// path that it wrote.
pub(crate) struct Plotter<'a> {
    pub run: &'a Path,
    pub output: &'a Path,
    /// How the run ended, as words that follow "The run". It is `None` for a run that finished.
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

    /// Each tracer on the top level, and the particles on the highest level that has any.
    pub fn tracers_and_particles(&self) -> Result<Vec<Slice>, FileError> {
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

    /// Animates the records within the subject's span, or all of them, as maps or along a `cut`.
    pub fn animation(
        &self,
        subject: Subject,
        mut cut: Option<Cut>,
        film: Film,
    ) -> Result<PathBuf, FileError> {
        let records = self.open(self.origin_of(subject))?.zoomed(subject.region)?;
        let span = if let When::Between(span) = subject.when { span } else { Span::default() };
        let frames = records.within(span)?;
        records.check(subject.slice, false)?;
        let (field, mut stem) = (subject.slice.field, files::stem(subject.slice));
        if let (Some(place), Some(&last)) = (cut, frames.last()) {
            // The peak may wander, so every frame is cut where the last one is.
            let section = Section::new(&records.at(last), field, place, None)?;
            cut = section.column().map(Cut::Column).or(cut);
            stem = format!("{}{}", field.name(), section.suffix);
        }
        let path = self.destination(&subject.name(&stem, "", "gif"))?;
        animation::write(&path, &records, &frames, (subject.slice, cut, subject.limit), film)?;
        Ok(path)
    }

    /// Draws several runs' results against their settings, unless none of those is a number.
    pub fn study(&self, study: &Study) -> Option<Result<PathBuf, FileError>> {
        study.page().map(|page| self.save(files::SWEEP, &page))
    }

    /// Maps each run on one scale, into the first one's output. `overlay` adds their histories.
    pub fn compare(
        plotters: &[Self],
        subject: Subject,
        overlay: bool,
    ) -> Result<PathBuf, FileError> {
        let open = |plotter: &Self| Ok((plotter.history()?, plotter.records(subject)?));
        let files = plotters.iter().map(open).collect::<Result<Vec<_>, FileError>>()?;
        let mut runs = Vec::new();
        for (plotter, (history, records)) in plotters.iter().zip(&files) {
            let (name, ending) = (plotter.run.display().to_string(), plotter.ending.as_deref());
            runs.push(Entrant { name, ending, history, moment: records.moment(subject.when)? });
        }
        let what = format!("comparison_{}", files::stem(subject.slice));
        let name = if overlay {
            COMPARISON.into()
        } else {
            subject.name(&what, &runs[0].moment.suffix, "png")
        };
        plotters[0].save(&name, &comparison::page(&runs, subject.slice, subject.limit, overlay)?)
    }

    /// Maps a field in this run less the same field in `other`.
    pub fn difference(&self, other: &Self, subject: Subject) -> Result<PathBuf, FileError> {
        let (ours, theirs) = (self.records(subject)?, other.records(subject)?);
        let (first, second) = (ours.moment(subject.when)?, theirs.moment(subject.when)?);
        let map = Map::of_difference([&first, &second], subject.slice, subject.limit)?;
        let mut title = format!("{} − {}", self.run.display(), other.run.display());
        if second.label != first.label {
            title += &format!(" ({})", second.label);
        }
        let what = format!("{}{}", files::DIFFERENCE, files::stem(subject.slice));
        let page = pages::titled_map(&title, &first, map, MAP_WIDTH);
        self.save(&subject.name(&what, &first.suffix, "png"), &page)
    }

    /// Draws Lorenz's energy cycle of some of the means. By default it is of all that have one.
    pub fn energy_cycle(&self, when: When) -> Result<PathBuf, FileError> {
        if !self.run.join(means::NAME).exists() {
            let advice = "an energy cycle needs output.mean_interval and output.eddy_statistics";
            return Err(FileError::reading(self.run, advice));
        }
        let records = self.open(Origin::Means)?;
        let moment = records.with_eddy_statistics(when)?;
        let page =
            pages::energy_cycle::page(&moment, &moment.energy_cycle()?, self.ending.as_deref());
        self.save(&format!("{}{}.png", files::ENERGY_CYCLE, moment.suffix), &page)
    }

    /// Draws a probe's time series, or its Hovmöller diagrams if it is a line.
    pub fn probe(&self, name: &str, choice: ProbeChoice) -> Result<PathBuf, FileError> {
        let path = probes::path_in(self.run, name)?;
        let page = pages::probe::page(&path, choice, self.ending.as_deref())?;
        self.save(&files::of_probe(name, choice), &page)
    }

    /// The file that a subject asks for, or the means for a statistic that only they can hold.
    fn origin_of(&self, Subject { slice: Slice { field, .. }, origin, .. }: Subject) -> Origin {
        let is_held =
            |name| Stored::open(&self.run.join(name)).is_ok_and(|file| file.has(field.name()));
        let is_statistic = matches!(field, Mappable::Named(_)) && field.is_built_in();
        match origin {
            Origin::Snapshots if is_statistic && !is_held(fields::NAME) && is_held(means::NAME) => {
                Origin::Means
            }
            _ => origin,
        }
    }

    /// The best file for a subject, zoomed to its region.
    fn records(&self, subject: Subject) -> Result<Records, FileError> {
        let field = subject.slice.field;
        let records = match (self.origin_of(subject), subject.when) {
            (Origin::Snapshots, When::Last)
                if field == Mappable::Psi || field.follows_from_psi() =>
            {
                self.latest()
            }
            // If the stored time means cover exactly this span, use them. They include every step,
            // unlike a mean of snapshots.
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
        };
        records?.zoomed(subject.region)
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
