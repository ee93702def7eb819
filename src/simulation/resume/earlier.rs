//! What a folder's checkpoint says of the run that is to be continued.

use super::inputs;
use super::ledger::Ledger;
use crate::config::Config;
use crate::input::Edition;
use crate::output::checkpoint::{self, Checkpoint};
use crate::output::file::stored::Stored;
use crate::output::{CHANGES, LEDGER};
use crate::parallel::Ranks;
use crate::simulation::error::{RunError, agree, on_root};
use crate::simulation::run::stream::Stream;
use std::path::Path;

/// A run as it was at its checkpoint.
pub(crate) struct Earlier {
    pub config: Config,
    pub ledger: Ledger,
    /// The checkpoint's model time (s).
    pub time: f64,
    /// The [fingerprint](super::inputs::fingerprint) of its input files.
    pub inputs: String,
    /// One line for each setting that was changed on resuming it.
    pub changes: String,
}

impl Earlier {
    /// Reads the folder's checkpoint, after the first rank has verified its checksum. Collective.
    pub fn open(directory: &Path, ranks: &Ranks) -> Result<Self, RunError> {
        let path = directory.join(checkpoint::NAME);
        let opened = on_root(ranks, || checkpoint::verify(&path))
            .and_then(|_| agree(ranks, Self::read(&path)));
        opened.map_err(|error| {
            error.and(
                "The output is untouched. To go on from a record of it, set initial.from to its \
                 fields.nc and choose another folder with --output.",
            )
        })
    }

    fn read(path: &Path) -> Result<Self, RunError> {
        let checkpoint = Checkpoint::open(path)?;
        let (mut config, inputs) = (parse(&checkpoint.configuration()?)?, checkpoint.inputs()?);
        let (time, file) = (checkpoint.time()?, checkpoint.into_stored());
        let ledger = match file.attribute::<String>(LEDGER) {
            Ok(text) => Ledger::from_toml(&text).map_err(|cause| file.error(cause))?,
            Err(_) => Ledger::implied(&Stream::all(&config), time),
        };
        config.start_time = ledger.start_time;
        let changes = file.attribute(CHANGES).unwrap_or_default();
        Ok(Self { config, ledger, time, inputs, changes })
    }
}

/// The configuration of the run that wrote a file.
pub(crate) fn stored_config(file: &Stored) -> Result<Config, RunError> {
    parse(&file.configuration()?)
}

fn parse(stored: &str) -> Result<Config, RunError> {
    let mut config = Config::parse(stored, "the stored configuration".as_ref(), &[])?;
    // A run that stored no edition is older than the second edition, and so used the first.
    if !config.is_given("input.edition") && !inputs::files_of(&config).is_empty() {
        config.settings.use_edition(Edition::FIRST);
    }
    Ok(config)
}
