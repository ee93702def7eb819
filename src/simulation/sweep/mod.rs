//! Sweeps: one run for each combination of some settings' values, in subfolders of one folder.
//!
//! Each run, or *member*, is an ordinary [`Simulation`] and writes the bytes that it would alone.
//! This file checks the members and prepares their folders, and `side_by_side.rs` runs them.

mod combinations;
mod side_by_side;
mod stored;

pub(crate) use combinations::Variation;
pub(crate) use side_by_side::{Ending, SweepObserver};

use super::run::folder::{Existing, Folder, MEMBER_LIST};
use super::{Configuration, Observer, Run, RunError, Simulation, branch, commands};
use crate::config::Config;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

pub(crate) struct Sweep {
    pub directory: PathBuf,
    pub members: Vec<Member>,
}

pub(crate) struct Member {
    /// The name of its subfolder.
    pub name: String,
    pub configuration: Configuration,
    /// Whether its folder already holds these very settings.
    is_stored: bool,
}

/// A sweep whose members are all sure to start. Its folder stays locked until this is dropped.
pub(crate) struct Prepared<'a> {
    sweep: &'a Sweep,
    _lock: Folder,
}

impl Sweep {
    /// Whether a folder holds a sweep.
    pub fn is_in(directory: &Path) -> bool {
        directory.join(MEMBER_LIST).is_file()
    }

    /// The folders of the members of the sweep in `directory`, whether or not they have started.
    pub fn folders_in(directory: &Path) -> Result<Vec<PathBuf>, RunError> {
        Ok(stored::read_members(directory)?.iter().map(|name| directory.join(name)).collect())
    }

    /// A sweep over `variations`. `load` gives the configuration with all the `overrides` that it is
    /// handed, and the sweep's folder is the output folder of that configuration.
    ///
    /// Fails if any member's settings are invalid, or if two members have the same settings.
    pub fn over(
        variations: &[Variation],
        overrides: &[String],
        load: impl Fn(&[String]) -> Result<Configuration, RunError>,
    ) -> Result<Self, RunError> {
        let combinations =
            combinations::combine(variations, overrides).map_err(RunError::BadInput)?;
        let mut sweep = Self { directory: PathBuf::new(), members: Vec::new() };
        let mut names_by_settings = BTreeMap::new();
        for combinations::Combination { name, overrides: own } in combinations {
            let configuration = load(&[overrides, &own].concat());
            let mut configuration =
                configuration.map_err(|error| error.about(&about_member(&name)))?;
            if let Some(twin) = names_by_settings.insert(configuration.to_toml(), name.clone()) {
                return Err(RunError::BadInput(format!(
                    "the runs {twin} and {name} would have the same settings; give each value once"
                )));
            }
            sweep.directory = configuration.directory().to_owned();
            configuration.set_directory(&sweep.directory.join(&name));
            sweep.members.push(Member { name, configuration, is_stored: false });
        }
        Ok(sweep)
    }

    /// The sweep in the folder `source`, with `overrides` applied to every member. It is to be run
    /// in `directory`, which may be the same folder.
    pub fn open(source: &Path, overrides: &[String], directory: &Path) -> Result<Self, RunError> {
        let borrowed: Vec<&str> = overrides.iter().map(String::as_str).collect();
        let member = |name: String| {
            let folder = source.join(&name);
            let configuration = if stored::has_pending(&folder) {
                stored::read_pending(&folder, overrides)
            } else if Run::is_in(&folder) {
                Configuration::load(&folder, &borrowed)
            } else {
                Err(RunError::BadInput(format!(
                    "its folder holds no run any more; repeat the sweep's first command with \
                     --resume to make it again, or take it out of {}",
                    source.join(MEMBER_LIST).display()
                )))
            };
            let mut configuration =
                configuration.map_err(|error| error.about(&about_member(&name)))?;
            if configuration.config.is_overridden("output.directory") {
                let message = "output.directory cannot be set for a sweep's folder; use --output";
                return Err(RunError::BadInput(message.into()));
            }
            configuration.set_directory(&directory.join(&name));
            let is_stored = overrides.is_empty() && directory == source;
            Ok(Member { name, configuration, is_stored })
        };
        let members = stored::read_members(source)?.into_iter().map(member);
        Ok(Self { directory: directory.to_owned(), members: members.collect::<Result<_, _>>()? })
    }

    /// Checks every member as far as its first step, and only then changes the folder.
    ///
    /// `observer` hears what each member would say as it starts. Fails, with the folder as it was,
    /// if any member cannot start.
    pub fn prepare(
        &self,
        existing: Existing,
        observer: &dyn SweepObserver,
    ) -> Result<Prepared<'_>, RunError> {
        let lock = Folder::claim(&self.directory, |text| observer.warning(None, text))?;
        let is_there = Self::is_in(&self.directory);
        let mut listed = if is_there { stored::read_members(&self.directory)? } else { Vec::new() };
        self.refuse_occupied_folder(existing)?;
        for (index, member) in self.members.iter().enumerate() {
            let simulation = Simulation::new(member.configuration.clone()).if_existing(existing);
            let rehearsal = simulation.rehearse(&mut Rehearsal { index, observer });
            rehearsal.map_err(|error| error.about(&about_member(&member.name)))?;
        }

        for member in &self.members {
            if !listed.contains(&member.name) {
                listed.push(member.name.clone());
            }
        }
        if existing == Existing::Overwrite {
            self.clear(&lock, &listed)?;
            listed = self.members.iter().map(|member| member.name.clone()).collect();
        }
        for member in
            self.members.iter().filter(|member| !member.is_stored || existing != Existing::Resume)
        {
            stored::write_pending(&member.configuration)?;
        }
        stored::write_members(&self.directory, listed)?;
        Ok(Prepared { sweep: self, _lock: lock })
    }

    fn refuse_occupied_folder(&self, existing: Existing) -> Result<(), RunError> {
        let shown = self.directory.display();
        match existing {
            Existing::Overwrite => Ok(()),
            _ if Run::is_in(&self.directory) => Err(RunError::BadInput(format!(
                "{shown} holds a single run; choose another folder for the sweep with --output, or \
                 replace the run with --overwrite"
            ))),
            Existing::Refuse if Self::is_in(&self.directory) => Err(RunError::BadInput(format!(
                "{shown} already holds a sweep; continue it with --resume, replace it with \
                 --overwrite, or choose another folder with --output"
            ))),
            _ => Ok(()),
        }
    }

    /// Removes any earlier runs from the sweep's own folder, and from its subfolders of these `names`.
    ///
    /// This is done before any member starts, so that after a kill no earlier run can be taken for
    /// a finished member.
    fn clear(&self, own_folder: &Folder, names: &[String]) -> Result<(), RunError> {
        let parents = self.members.iter().filter_map(|member| member.configuration.config.parent());
        let parents: Vec<PathBuf> =
            parents.map(|(path, record)| branch::file_in(&path, record)).collect();
        let subfolders: Vec<PathBuf> = names.iter().map(|name| self.directory.join(name)).collect();
        let holds_a_parent = |folder: &Folder| parents.iter().any(|file| folder.would_remove(file));
        let mut is_parent_doomed = holds_a_parent(own_folder);
        for path in &subfolders {
            is_parent_doomed |= holds_a_parent(&Folder::claim(path, |_| ())?);
        }
        if is_parent_doomed {
            return Err(RunError::BadInput(
                "initial.from is in a folder that would be overwritten; choose another with --output".into(),
            ));
        }
        for path in &subfolders {
            Folder::claim(path, |_| ())?.clear()?;
            stored::remove_pending(path);
            // This fails, as it should, if the folder still holds any file of the user's.
            let _ = std::fs::remove_dir(path);
        }
        own_folder.clear()
    }

    /// The command that continues this sweep.
    pub fn resume_command(&self) -> String {
        commands::resume(&self.directory)
    }
}

/// The settings of a member that has not started yet. Fails if `folder` holds no such member.
pub(super) fn waiting_config(folder: &Path) -> Result<Config, RunError> {
    if !stored::has_pending(folder) {
        Run::open(folder)?;
    }
    Ok(stored::read_pending(folder, &[])?.config)
}

fn about_member(name: &str) -> String {
    format!("in the run {name}")
}

/// Passes on what one member says while it is checked.
struct Rehearsal<'a> {
    index: usize,
    observer: &'a dyn SweepObserver,
}

impl Observer for Rehearsal<'_> {
    fn notice(&mut self, text: &str) {
        self.observer.notice(self.index, text);
    }

    fn warning(&mut self, text: &str) {
        self.observer.warning(Some(self.index), text);
    }
}
