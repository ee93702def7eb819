//! What a sweep keeps on disk beside its runs, so that it can resume from its folder alone.
//!
//! The sweep's folder has a list of its members. A member that has not yet started, or that has not
//! yet taken up a change of settings, also has a file of the settings that are pending for it. That
//! file is removed as soon as the member's checkpoint holds those settings.

use crate::config::{Config, examples};
use crate::output::{FileError, partial_path};
use crate::simulation::run::folder::MEMBER_LIST;
use crate::simulation::{Configuration, RunError};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fs;
use std::io::{self, Write};
use std::path::{Component, Path, PathBuf};

const PENDING: &str = "pending_settings.toml";

#[derive(Deserialize, Serialize)]
struct MemberList {
    /// The names of the subfolders, in the sweep's order.
    members: Vec<String>,
}

/// A member's configuration, in a form that holds from any working directory.
#[derive(Deserialize, Serialize)]
struct Pending {
    /// Every setting, as TOML.
    settings: String,
    /// The folder that its relative paths start from.
    folder: PathBuf,
    /// The bundled example whose data it reads, if any.
    example: Option<String>,
    /// Where each input file was found, by the path that the settings give.
    locations: BTreeMap<String, PathBuf>,
}

/// The names of the members of the sweep in `directory`.
pub(super) fn read_members(directory: &Path) -> Result<Vec<String>, FileError> {
    let path = directory.join(MEMBER_LIST);
    let MemberList { members } = read(&path)?;
    // Replacing a sweep clears its members' folders, so none may lie outside it.
    let is_subfolder = |name: &String| {
        matches!(Path::new(name).components().collect::<Vec<_>>()[..], [Component::Normal(_)])
    };
    if members.is_empty() || !members.iter().all(is_subfolder) {
        return Err(FileError::reading(&path, "its members must be the names of subfolders"));
    }
    Ok(members)
}

pub(super) fn write_members(directory: &Path, members: Vec<String>) -> Result<(), FileError> {
    write(&directory.join(MEMBER_LIST), &MemberList { members })
}

pub(super) fn has_pending(member: &Path) -> bool {
    member.join(PENDING).is_file()
}

/// The configuration that is pending for the member in this folder, with some further `overrides`.
pub(super) fn read_pending(member: &Path, overrides: &[String]) -> Result<Configuration, RunError> {
    let pending: Pending = read(&member.join(PENDING))?;
    let mut config = Config::parse(&pending.settings, &pending.folder.join(PENDING), overrides)?;
    config.locations.extend(pending.locations.into_iter().filter(|(_, place)| place.exists()));
    if let Some(example) = pending.example.and_then(|name| examples::find(&name).ok()) {
        config.use_data_of(example);
    }
    let mut configuration = Configuration { config, source: None };
    configuration.set_directory(member);
    Ok(configuration)
}

/// Stores a member's configuration in its output folder, which is made if need be.
pub(super) fn write_pending(configuration: &Configuration) -> Result<(), FileError> {
    let (config, portable) = (&configuration.config, configuration.to_portable());
    let path = configuration.directory().join(PENDING);
    let failed = |cause| FileError::writing(&path, cause);
    let mut locations = portable.locations;
    if let Some((from, (parent, _))) = config.settings.initial.from.as_ref().zip(config.parent()) {
        locations.insert(from.0.clone(), std::path::absolute(parent).map_err(failed)?);
    }
    let is_read = |(name, _): &(&str, &[u8])| portable.attached.contains_key(*name);
    let example = examples::list().iter().find(|example| example.data.iter().any(is_read));
    let pending = Pending {
        settings: portable.toml,
        folder: std::path::absolute(config.folder().join(".")).map_err(failed)?,
        example: example.map(|example| example.name.to_owned()),
        locations,
    };
    fs::create_dir_all(configuration.directory()).map_err(failed)?;
    write(&path, &pending)
}

/// If this fails, the same settings are only taken up once more on resuming, which does no harm.
pub(super) fn remove_pending(member: &Path) {
    let _ = fs::remove_file(member.join(PENDING));
}

fn read<T: DeserializeOwned>(path: &Path) -> Result<T, FileError> {
    let text = fs::read_to_string(path).map_err(|cause| FileError::reading(path, cause))?;
    toml::from_str(&text).map_err(|cause| FileError::reading(path, cause.message()))
}

/// Replaces a file only once its new content is whole on the disk.
fn write(path: &Path, content: &impl Serialize) -> Result<(), FileError> {
    let text = toml::to_string_pretty(content).map_err(|cause| FileError::writing(path, cause))?;
    let partial = partial_path(path);
    let save = || -> io::Result<()> {
        let mut file = fs::File::create(&partial)?;
        file.write_all(text.as_bytes())?;
        file.sync_data()?;
        fs::rename(&partial, path)
    };
    save().map_err(|cause| FileError::writing(path, cause))
}
