//! The arguments that name a configuration, which `run` and `info` share.

use crate::parallel::Ranks;
use crate::simulation::sweep::Sweep;
use crate::simulation::{Configuration, Run, RunError, as_folder, names_a_run, root_says};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub(super) struct Source {
    /// A TOML file, the name of a bundled example (`qgyre new` lists them), or the folder of a run
    /// or a sweep
    pub config: PathBuf,
    /// Write to this folder, in place of output.directory
    #[arg(long, value_name = "DIR")]
    pub output: Option<PathBuf>,
    /// Change one setting, as in --set basin.nx=256; may be repeated
    #[arg(long, value_name = "SECTION.KEY=VALUE")]
    pub set: Vec<String>,
}

impl Source {
    /// The folder that it names, if that holds a run.
    pub fn run(&self) -> Option<Run> {
        Run::open(&self.config).ok().filter(|_| names_a_run(&self.config))
    }

    /// The folder that it names, if that holds a sweep and is not named like a bundled example.
    pub fn sweep(&self) -> Option<&Path> {
        (Sweep::is_in(&self.config) && as_folder(&self.config) == self.config)
            .then_some(&self.config)
    }

    /// Whether it changes any setting.
    pub fn has_changes(&self) -> bool {
        !self.set.is_empty() || self.output.is_some()
    }

    /// The folder of a run that has a bundled example's name, so that the name alone means the example.
    pub fn hidden_run(&self) -> Option<PathBuf> {
        (Run::is_in(&self.config) && !names_a_run(&self.config)).then(|| as_folder(&self.config))
    }

    /// Reads the configuration, with the changes that the options ask for. All ranks must call this.
    pub fn load(&self, ranks: &Ranks, is_resuming: bool) -> Result<Configuration, RunError> {
        self.load_with(&self.set, ranks, is_resuming)
    }

    /// As [`load`](Self::load), with these `overrides` in place of those after `--set`.
    pub fn load_with(
        &self,
        overrides: &[String],
        ranks: &Ranks,
        is_resuming: bool,
    ) -> Result<Configuration, RunError> {
        let overrides: Vec<&str> = overrides.iter().map(String::as_str).collect();
        let mut configuration = Configuration::load_on(ranks, &self.config, &overrides)?;
        // If a run's folder has the same name as an example, resume that run and do not start the
        // example afresh.
        let is_new = self.output.is_none() && !Run::is_in(configuration.directory());
        let is_placed = configuration.config.is_overridden("output.directory");
        if root_says(ranks, is_resuming && is_new && !is_placed && self.hidden_run().is_some()) {
            return Configuration::load_on(ranks, &as_folder(&self.config), &overrides);
        }
        if let Some(directory) = &self.output {
            let sets_it =
                |set: &String| set.split('=').next().map(str::trim) == Some("output.directory");
            if self.set.iter().any(sets_it) {
                let message = "--set output.directory has no effect beside --output; give only one";
                return Err(RunError::BadInput(message.into()));
            }
            configuration.set_directory(directory);
        }
        Ok(configuration)
    }
}
