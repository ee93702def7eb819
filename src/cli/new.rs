//! `qgyre new`: a copy of a bundled example to edit.

use super::{Failure, terminal};
use crate::config::examples;
use std::fs::{self, File};
use std::io::Write;
use std::path::Path;
use std::process::ExitCode;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The example to copy into this folder; leave it out to list them
    example: Option<String>,
}

pub(super) fn new(arguments: Arguments) -> Result<ExitCode, Failure> {
    let Some(name) = arguments.example else {
        let show = |example: &examples::Example| {
            terminal::say(format_args!("{:<24}{}", example.name, example.summary()));
        };
        examples::list().iter().for_each(show);
        terminal::say(
            "\nThese read real atlases, which `sudo apt install ferret-datasets` provides:",
        );
        examples::WITH_ATLASES.iter().for_each(show);
        terminal::say(
            "\nCopy one with `qgyre new NAME`, or run it as it is with `qgyre run NAME`.",
        );
        return Ok(ExitCode::SUCCESS);
    };
    let example =
        examples::find(&name).map_err(|why| Failure::BadInput(format!("{name}: {why}")))?;
    let config = format!("{name}.toml");
    let mut files = vec![(config.as_str(), example.text.as_bytes())];
    // A data file that is already here with the same content, as from an earlier copy, is left as
    // it is.
    let is_absent =
        |(name, content): &&(&str, &[u8])| !fs::read(name).is_ok_and(|found| found == *content);
    files.extend(example.data.iter().filter(is_absent));
    if let Some((name, _)) =
        files.iter().find(|(name, _)| Path::new(name).symlink_metadata().is_ok())
    {
        return Err(Failure::BadInput(format!("{name} already exists; move it away first")));
    }
    for (name, content) in files {
        let written = File::create_new(name).and_then(|mut file| {
            file.write_all(content).inspect_err(|_| drop(fs::remove_file(name)))
        });
        written.map_err(|cause| Failure::Failed(format!("cannot write {name}: {cause}")))?;
        terminal::say(format_args!("Wrote {name}"));
    }
    terminal::say(format_args!("Edit it, then: qgyre run {config}"));
    Ok(ExitCode::SUCCESS)
}
