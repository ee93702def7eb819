//! `qgyre plot`: pictures of a finished or running experiment.

use super::{Failure, terminal};
use crate::output::FileError;
use crate::plot::{Film, MAPPABLES, Mappable, Studio, Subject};
use clap::builder::{PossibleValuesParser, RangedU64ValueParser, TypedValueParser};
use std::path::PathBuf;
use std::process::ExitCode;

const EXAMPLES: &str = "\
With no --field, it writes summary.png, budget.png and a large copy of each of the summary's maps.

Examples:
  qgyre plot output/demo
  qgyre plot output/demo --field psi --level 3 --record 12
  qgyre plot output/demo --field zeta --animate";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    /// The run's output folder
    #[arg(value_name = "DIR")]
    directory: PathBuf,
    /// Draw this field only; transport, zeta, u and v follow from psi if they are not stored
    #[arg(long, value_parser = field_parser())]
    field: Option<&'static Mappable>,
    /// The field's level, from 1 at the top [default: 1]
    #[arg(long, value_name = "N", requires = "field", value_parser = from_one())]
    level: Option<usize>,
    /// The record, from 0, or back from -1 for the last [default: the last]
    #[arg(long, value_name = "N", requires = "field", allow_negative_numbers = true)]
    record: Option<i64>,
    /// Draw time means, from means.nc
    #[arg(long, requires = "field")]
    mean: bool,
    /// Where the colours end, in SI units or Sv [default: to suit the field]
    #[arg(long, value_name = "VALUE", requires = "field", value_parser = limit)]
    limit: Option<f64>,
    /// Write a GIF of the field's records
    #[arg(long, requires = "field", conflicts_with = "record")]
    animate: bool,
    /// The most frames in the GIF; records are skipped evenly to keep within it
    #[arg(long, value_name = "N", requires = "animate", default_value_t = 200, value_parser = from_one())]
    frames: usize,
    /// Frames per second in the GIF, from 1 to 50
    #[arg(long, value_name = "N", requires = "animate", default_value_t = 10)]
    #[arg(value_parser = clap::value_parser!(u8).range(1..=50))]
    fps: u8,
    /// Write the pictures to this folder [default: DIR]
    #[arg(long, value_name = "FOLDER")]
    output: Option<PathBuf>,
}

fn field_parser() -> impl TypedValueParser<Value = &'static Mappable> {
    let names = PossibleValuesParser::new(MAPPABLES.iter().map(|field| field.name));
    names.try_map(|name| Mappable::named(&name).ok_or("no such field"))
}

fn from_one() -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=u32::MAX.into())
}

fn limit(text: &str) -> Result<f64, &'static str> {
    let number = text.parse().ok().filter(|limit| (1e-30..=1e30).contains(limit));
    number.ok_or("it must be a number from 1e-30 to 1e30")
}

pub(super) fn plot(arguments: &Arguments) -> Result<ExitCode, Failure> {
    let Arguments { directory, field, level, record, mean, limit, animate, frames, fps, output } =
        arguments;
    let studio = Studio { run: directory, output: output.as_ref().unwrap_or(directory) };
    let announce =
        |written: Result<PathBuf, FileError>| written.map(|path| terminal::say(path.display()));
    let Some(field) = *field else {
        announce(studio.summary())?;
        announce(studio.budget())?;
        for subject in Subject::headlines() {
            announce(studio.map(subject, None))?;
        }
        return Ok(ExitCode::SUCCESS);
    };
    if level.is_some() && !field.has_levels() {
        return Err(Failure::BadInput(format!(
            "--level has no effect: {} is a single map",
            field.name
        )));
    }
    let subject = Subject {
        field,
        level: level.unwrap_or(1) - 1,
        mean: *mean || field.is_a_mean(),
        limit: *limit,
    };
    announce(match animate {
        true => studio.animation(subject, Film { frames: *frames, rate: f64::from(*fps) }),
        false => studio.map(subject, *record),
    })?;
    Ok(ExitCode::SUCCESS)
}
