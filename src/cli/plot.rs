//! `qgyre plot`: pictures of finished or running experiments.

use super::study::as_study;
use super::{Failure, folders, terminal};
use crate::config::Period;
use crate::output::{DAY, FileError, fields};
use crate::plot::{
    Cut, Film, Mappable, Origin, Plotter, ProbeChoice, Region, Slice, Span, Subject, When,
};
use crate::simulation::{Run, State, Table};
use clap::builder::RangedU64ValueParser;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

/// The most members of a sweep whose maps fit on one page.
const MOST_MAPS: usize = 64;

const EXAMPLES: &str = "\
With no --field, it writes summary.png, mass.png, budget.png, a large copy of each of the summary's
maps, and a map of any tracers and particles. With several folders or a sweep, it writes comparison.png
and sweep.png into the first folder.

Examples:
  qgyre plot output/demo
  qgyre plot output/demo --field psi --level 3 --time \"2 years\"
  qgyre plot output/demo --from \"3 years\" --to \"5 years\"
  qgyre plot output/demo --animate
  qgyre plot output/mixing --field particles --animate
  qgyre plot output/demo --field zeta --region x=0:1500e3,y=1200e3:2600e3
  qgyre plot output/demo --probe mooring
  qgyre plot output/demo --energy-cycle
  qgyre plot output/low output/middle output/high
  qgyre plot output/low output/high --difference";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(group = clap::ArgGroup::new("subject").multiple(true).args(["field", "probe", "animate"]))]
#[command(group = clap::ArgGroup::new("one_field").multiple(true).args(["field", "animate"]))]
pub(super) struct Arguments {
    /// A run's output folder, or several runs or a sweep to compare; or a run's blowup.nc
    #[arg(value_name = "DIR", required = true)]
    directories: Vec<PathBuf>,
    /// Draw this field only: psi; transport, zeta, u, v, eta or ssh, which follow from psi if not
    /// stored; q, w, eddy_kinetic_energy, tau_x, tau_y, topography, particles, a tracer's name,
    /// or an eddy statistic such as uv or dqdt_eddy_advection
    #[arg(long, value_parser = field)]
    field: Option<Mappable>,
    /// The field's level, from 1 at the top [default: 1]
    #[arg(long, value_name = "N", requires = "subject", value_parser = from_one())]
    level: Option<usize>,
    /// Draw the field against depth: at x=METRES, y=METRES, lon=DEGREES or lat=DEGREES, through its
    /// peak, or as a zonal mean
    #[arg(long, value_name = "WHERE", requires = "one_field", value_parser = cut)]
    #[arg(conflicts_with = "level")]
    section: Option<Cut>,
    /// The record, from 0, or back from -1 for the last [default: the last]
    #[arg(long, value_name = "N", requires = "field", allow_negative_numbers = true)]
    #[arg(conflicts_with_all = ["time", "from", "to"])]
    record: Option<i64>,
    /// Draw the record nearest to this model time, such as "2 years"
    #[arg(long, value_name = "TIME", value_parser = days, conflicts_with_all = ["from", "to"])]
    time: Option<f64>,
    /// Draw the mean from this model time on; or start an animation here
    #[arg(long, value_name = "TIME", value_parser = days)]
    from: Option<f64>,
    /// Draw the mean up to this model time; or end an animation here
    #[arg(long, value_name = "TIME", value_parser = days)]
    to: Option<f64>,
    /// Draw time means, from means.nc
    #[arg(long)]
    mean: bool,
    /// Where the colours end, in SI units or Sv [default: to suit the field]
    #[arg(long, value_name = "VALUE", requires = "subject", value_parser = limit)]
    limit: Option<f64>,
    /// Zoom the maps to a rectangle, such as x=0:1500e3,y=1e6:2e6 in metres or lon=-80:-50,lat=25:45
    #[arg(long, value_name = "RANGES", conflicts_with = "section")]
    region: Option<Region>,
    /// Map the first of two runs less the second [default field: transport]
    #[arg(long)]
    difference: bool,
    /// Draw this probe: time series at a point or of a box's mean, or a line's Hovmöller diagram
    #[arg(long, value_name = "NAME")]
    #[arg(conflicts_with_all = ["section", "record", "time", "mean", "region", "difference", "animate"])]
    probe: Option<String>,
    /// Draw Lorenz's energy cycle, from the means [default: all that have eddy statistics]
    #[arg(long, conflicts_with_all = ["subject", "mean", "region", "difference"])]
    energy_cycle: bool,
    /// Write a GIF of the field's records [default field: zeta, or u for a section]
    #[arg(long, conflicts_with_all = ["record", "time"])]
    animate: bool,
    /// The most frames in the GIF; records are skipped evenly to keep within it
    #[arg(long, value_name = "N", requires = "animate", default_value_t = 200, value_parser = from_one())]
    frames: usize,
    /// Frames per second in the GIF, from 1 to 50
    #[arg(long, value_name = "N", requires = "animate", default_value_t = 10)]
    #[arg(value_parser = clap::value_parser!(u8).range(1..=50))]
    fps: u8,
    /// Write the pictures to this folder [default: the first DIR]
    #[arg(long, value_name = "FOLDER")]
    output: Option<PathBuf>,
}

fn field(name: &str) -> Result<Mappable, &'static str> {
    Mappable::named(name).ok_or("no field or tracer has such a name")
}

/// Returns whether a path has a picture's extension and is not an existing folder.
fn is_named_as_picture(path: &Path) -> bool {
    const PICTURES: [&str; 12] =
        ["png", "gif", "pdf", "svg", "eps", "ps", "jpg", "jpeg", "tif", "tiff", "webp", "mp4"];
    let extension = path.extension().unwrap_or_default();
    PICTURES.iter().any(|known| extension.eq_ignore_ascii_case(known)) && !path.is_dir()
}

fn from_one() -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=u32::MAX.into())
}

fn limit(text: &str) -> Result<f64, &'static str> {
    let number = text.parse().ok().filter(|limit| (1e-30..=1e30).contains(limit));
    number.ok_or("it must be a number from 1e-30 to 1e30")
}

/// A model time in days. Unlike a length of time, it may be zero.
fn days(text: &str) -> Result<f64, String> {
    let number = text.trim().trim_end_matches(char::is_alphabetic).trim();
    if number.parse() == Ok(0.0) { Ok(0.0) } else { Ok(Period::parse(text)?.times(1) / DAY) }
}

fn cut(text: &str) -> Result<Cut, &'static str> {
    let (word, number) = text.split_once('=').unwrap_or((text, ""));
    match (word.trim(), number.trim().parse()) {
        ("peak", _) if number.is_empty() => Ok(Cut::Peak),
        ("zonal", _) if number.is_empty() => Ok(Cut::Zonal),
        ("x", Ok(metres)) => Ok(Cut::X(metres)),
        ("y", Ok(metres)) => Ok(Cut::Y(metres)),
        ("lon", Ok(degrees)) => Ok(Cut::Longitude(degrees)),
        ("lat", Ok(degrees)) => Ok(Cut::Latitude(degrees)),
        _ => Err("it must be peak, zonal, or a place such as x=500e3, y=1e6, lon=-60 or lat=35"),
    }
}

impl Arguments {
    fn when(&self) -> When {
        match (self.record, self.time, Span { from: self.from, to: self.to }) {
            (Some(number), ..) => When::Record(number),
            (_, Some(day), _) => When::Nearest(day),
            (.., span) if span != Span::default() => When::Between(span),
            _ => When::Last,
        }
    }

    fn names_blow_up(&self) -> bool {
        self.directories.iter().any(|path| is_blow_up(path))
    }

    fn subject(&self, field: Mappable) -> Subject {
        let is_averaged = matches!(self.when(), When::Between(_)) && !self.animate;
        let origin = match field {
            _ if self.names_blow_up() => Origin::BlowUp,
            Mappable::Particles => Origin::Particles,
            _ if self.mean => Origin::Means,
            Mappable::EddyEnergy if !is_averaged => Origin::Means,
            _ => Origin::Snapshots,
        };
        let slice = Slice { field, level: self.level.unwrap_or(1) - 1 };
        Subject { slice, origin, when: self.when(), limit: self.limit, region: self.region }
    }

    /// Returns a message if the options contradict each other.
    fn contradiction(&self) -> Option<String> {
        let (is_several, name) =
            (self.directories.len() > 1, self.field.as_ref().map_or("", Mappable::name));
        let is_single_map = self.field.is_some_and(|field| !field.has_levels());
        let chooses_time = self.when() != When::Last || self.animate || self.mean;
        let needs_a_field = self.section.is_some() || self.limit.is_some() || self.mean;
        Some(
            if self.field == Some(Mappable::Particles) && (needs_a_field || self.names_blow_up()) {
                format!(
                    "particles are drawn from their own records, without --section, --limit, --mean or {}",
                    fields::BLOW_UP
                )
            } else if self.field == Some(Mappable::Particles)
                && (self.region.is_some() || self.difference)
            {
                "particles are drawn for the whole of one run, without --region or --difference"
                    .into()
            } else if self.difference && self.directories.len() != 2 {
                "--difference needs exactly two runs, and maps the first less the second".into()
            } else if self.probe.is_some() && (is_several || self.names_blow_up()) {
                "--probe draws from one run's folder".into()
            } else if self.energy_cycle && (is_several || self.names_blow_up()) {
                "--energy-cycle draws from one run's folder".into()
            } else if self.region.is_some() && self.names_blow_up() && self.field.is_none() {
                format!("--region needs a --field to draw from {}", fields::BLOW_UP)
            } else if self.level.is_some() && is_single_map {
                format!("--level has no effect: {name} is a single map")
            } else if self.section.is_some() && (is_single_map || self.field == Some(Mappable::Eta))
            {
                format!("--section needs a field that every level has, and {name} is not one")
            } else if self.field == Some(Mappable::Topography) && chooses_time {
                "choosing a time has no effect: topography never changes".into()
            } else if self.names_blow_up() && (is_several || chooses_time) {
                format!("{} holds one state: draw it alone, and choose no time", fields::BLOW_UP)
            } else if is_several && (self.animate || self.section.is_some()) {
                "--animate and --section draw one run at a time".into()
            } else if self.output.as_deref().is_some_and(is_named_as_picture) {
                "--output names a folder, not a picture. Pictures are PNG or GIF files, which are \
                 named for what they show"
                    .into()
            } else if self.from.zip(self.to).is_some_and(|(from, to)| from >= to) {
                "--from must be before --to".into()
            } else {
                return None;
            },
        )
    }
}

fn is_blow_up(path: &Path) -> bool {
    path.ends_with(fields::BLOW_UP) && !path.is_dir()
}

/// Returns the run's folder for an argument, which may name the folder or its `blowup.nc`.
fn folder(path: &Path) -> &Path {
    match path.parent().filter(|_| is_blow_up(path)) {
        Some(parent) if parent.as_os_str().is_empty() => Path::new("."),
        parent => parent.unwrap_or(path),
    }
}

/// If a run did not finish, prints how it ended, and returns the same words for its pictures.
fn tell_ending(directory: &Path) -> Option<String> {
    let status = Run::open(directory).and_then(|run| run.status()).ok()?;
    (status.state != State::Finished).then(|| {
        terminal::tell(format_args!("The run in {} {status}.", directory.display()));
        status.to_string()
    })
}

fn announce(written: Result<PathBuf, FileError>) -> Result<(), FileError> {
    written.map(|path| terminal::say(path.display()))
}

pub(super) fn plot(mut arguments: Arguments) -> Result<ExitCode, Failure> {
    if arguments.animate && arguments.field.is_none() {
        arguments.field =
            Some(if arguments.section.is_some() { Mappable::U } else { Mappable::Zeta });
    }
    let output = arguments.output.clone().unwrap_or(folder(&arguments.directories[0]).into());
    let named = arguments.directories.len();
    arguments.directories = folders::started_runs(&arguments.directories)?;
    let is_too_many = arguments.directories.len() > named.max(MOST_MAPS);
    let (arguments, output) = (&arguments, output.as_path());
    if let Some(contradiction) = arguments.contradiction() {
        return Err(Failure::BadInput(contradiction));
    }
    let runs: Vec<&Path> = arguments.directories.iter().map(|path| folder(path)).collect();
    if let Some(stray) = runs.iter().find(|run| !run.is_dir()) {
        return Err(Failure::BadInput(format!("{} is not a run's output folder", stray.display())));
    }
    let plotters: Vec<Plotter> =
        runs.iter().map(|run| Plotter { run, output, ending: tell_ending(run) }).collect();
    match (&plotters[..], arguments.field) {
        ([plotter], _) if arguments.energy_cycle => {
            announce(plotter.energy_cycle(arguments.when()))?
        }
        ([plotter], field) if arguments.probe.is_some() => {
            let (level, span) =
                (arguments.level.map(|n| n - 1), Span { from: arguments.from, to: arguments.to });
            let choice = ProbeChoice { field, level, span, limit: arguments.limit };
            announce(plotter.probe(arguments.probe.as_deref().unwrap_or_default(), choice))?;
        }
        ([first, second], field) if arguments.difference => {
            let subject = arguments.subject(field.unwrap_or(Mappable::Transport));
            announce(first.difference(second, subject))?;
        }
        ([plotter], None) => draw_headlines(plotter, arguments)?,
        ([plotter], Some(field)) => announce(draw_field(plotter, arguments, field))?,
        (_, field) => {
            let subject = arguments.subject(field.unwrap_or(Mappable::Transport));
            let too_many = format!(
                "a sweep of over {MOST_MAPS} runs has too many maps for one page; name the runs to compare"
            );
            match (is_too_many, field) {
                (false, _) => announce(Plotter::compare(&plotters, subject, field.is_none()))?,
                (true, None) => terminal::tell(format_args!("note: {too_many}")),
                (true, Some(_)) => return Err(Failure::BadInput(too_many)),
            }
            if field.is_none() {
                let span = Span { from: arguments.from, to: arguments.to };
                let table = Table::of(&arguments.directories, span.from, span.to)?;
                plotters[0].study(&as_study(&table, span)).map_or(Ok(()), announce)?;
            }
        }
    }
    Ok(ExitCode::SUCCESS)
}

fn draw_field(
    plotter: &Plotter,
    arguments: &Arguments,
    field: Mappable,
) -> Result<PathBuf, FileError> {
    let subject = arguments.subject(field);
    let film = Film { frames: arguments.frames, rate: arguments.fps.into() };
    match arguments.section {
        cut if arguments.animate => plotter.animation(subject, cut, film),
        Some(cut) => plotter.section(subject, cut),
        None => plotter.map(subject),
    }
}

/// The pages on the whole run, unless a time or a region was chosen; then the summary's maps, enlarged.
fn draw_headlines(plotter: &Plotter, arguments: &Arguments) -> Result<(), FileError> {
    if arguments.names_blow_up() {
        return announce(plotter.blow_up());
    }
    if arguments.when() == When::Last && !arguments.mean && arguments.region.is_none() {
        announce(plotter.summary())?;
        announce(plotter.budget())?;
        announce(plotter.mass())?;
        if plotter.has_blown_up() {
            announce(plotter.blow_up())?;
        }
    }
    for slice in Slice::HEADLINES {
        announce(plotter.map(arguments.subject(slice.field)))?;
    }
    if arguments.region.is_some() {
        return Ok(());
    }
    for slice in if arguments.mean { Vec::new() } else { plotter.tracers_and_particles()? } {
        announce(plotter.map(Subject { slice, ..arguments.subject(slice.field) }))?;
    }
    let section = |cut| announce(plotter.section(arguments.subject(Mappable::U), cut));
    plotter.headline_cut()?.map_or(Ok(()), section)
}
