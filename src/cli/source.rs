//! The arguments that name a configuration, which `run` and `info` share.

use crate::simulation::{Configuration, RunError};
use std::path::PathBuf;

#[derive(clap::Args)]
pub(super) struct Source {
    /// A TOML file, or the name of a bundled example (`qgyre new` lists them)
    config: PathBuf,
    /// Write to this folder, in place of output.directory
    #[arg(long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Change one setting, as in --set basin.nx=256; may be repeated
    #[arg(long, value_name = "SECTION.KEY=VALUE")]
    set: Vec<String>,
}

impl Source {
    pub fn load(&self) -> Result<Configuration, RunError> {
        let overrides: Vec<&str> = self.set.iter().map(String::as_str).collect();
        let mut configuration = Configuration::load(&self.config, &overrides)?;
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
