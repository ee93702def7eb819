//! Identifies a run's input files by their content, and finds them again when the run resumes.

use crate::config::{Change, Config, Input, Setup, examples};
use crate::input::Dataset;
use crate::simulation::RunError;
use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use toml::{Table, Value};

/// The file that lists the folders that a run's relative paths start from. The data files do not
/// name them, so that the same run gives the same bytes anywhere.
pub(crate) const FOLDERS: &str = ".qgyre.inputs";
/// A search covers the run's folder and this many above it, with their subfolders.
const PARENTS_SEARCHED: usize = 3;

/// One line for each input file, which changes when its content does.
pub(crate) fn fingerprint(inputs: &[Input]) -> String {
    let line = |input: &Input| format!("{:016x} {}: {:?}\n", input.hash, input.key, input.path);
    inputs.iter().map(line).collect()
}

fn hash_in(fingerprint: &str, path: &str) -> Option<u64> {
    let line = fingerprint.lines().find(|line| line.ends_with(&format!(": {path:?}")))?;
    u64::from_str_radix(line.split(' ').next()?, 16).ok()
}

/// Removes every `file` from a value, and lists each with its dotted key.
fn take_files(key: &str, value: &mut Value) -> Vec<(String, String)> {
    match value {
        Value::Array(items) => items.iter_mut().flat_map(|item| take_files(key, item)).collect(),
        Value::Table(table) if table.get("file").is_some_and(Value::is_str) => {
            let file = table.remove("file");
            file.iter().flat_map(Value::as_str).map(|path| (key.into(), path.into())).collect()
        }
        Value::Table(table) => {
            let dotted =
                |name: &str| if key.is_empty() { name.into() } else { format!("{key}.{name}") };
            table.iter_mut().flat_map(|(name, value)| take_files(&dotted(name), value)).collect()
        }
        _ => Vec::new(),
    }
}

/// The key and the path of each file that a configuration reads.
pub(crate) fn files_of(config: &Config) -> Vec<(String, String)> {
    let settings: Table = config.resolved().parse().unwrap_or_default();
    take_files("", &mut settings.into())
}

/// Returns whether a setting has changed only in the paths of its files.
pub(crate) fn is_only_a_move(Change { key, old, new }: &Change) -> bool {
    let without_files = |text: &str| {
        let mut value: Value = text.parse().ok()?;
        take_files(key, &mut value);
        Some(if key.ends_with(".file") { Value::from("") } else { value })
    };
    without_files(old).is_some_and(|old| Some(old) == without_files(new))
}

/// Returns a line for each file whose content is not what the `earlier` configuration read in its
/// place. `stored` is the [`fingerprint`] of what that read.
pub(crate) fn altered(
    config: &Config,
    setup: &Setup,
    earlier: &Config,
    stored: &str,
) -> Vec<String> {
    let present = fingerprint(&setup.inputs);
    let compare = |((key, new), (_, old)): ((String, String), (String, String))| {
        (hash_in(&present, &new) != hash_in(stored, &old)).then(|| match new == old {
            true => format!("{key}: the content of {new} has changed"),
            false => format!("{key}: {new} differs from {old}, which the run read"),
        })
    };
    files_of(config).into_iter().zip(files_of(earlier)).filter_map(compare).collect()
}

/// Notes in the run's folder where its relative paths start from, if it has any.
pub(crate) fn remember_folders(config: &Config) -> std::io::Result<()> {
    let directory = &config.output.directory;
    let parent = config.settings.initial.from.iter().map(|from| from.0.clone());
    let paths: Vec<String> =
        files_of(config).into_iter().map(|file| file.1).chain(parent).collect();
    let is_used = |folder: &PathBuf| {
        paths.iter().any(|path| Path::new(path).is_relative() && folder.join(path).exists())
    };
    let mut folders = remembered_folders(directory);
    let known = folders.len();
    for folder in [config.folder().join("."), ".".into()].into_iter().filter(is_used) {
        let folder = folder.canonicalize()?;
        if !folders.contains(&folder) {
            folders.push(folder);
        }
    }
    if folders.len() == known {
        return Ok(());
    }
    let lines: Vec<&[u8]> = folders.iter().map(|folder| folder.as_os_str().as_bytes()).collect();
    fs::write(directory.join(FOLDERS), lines.join(&b'\n'))
}

fn remembered_folders(directory: &Path) -> Vec<PathBuf> {
    let text = fs::read(directory.join(FOLDERS)).unwrap_or_default();
    let lines = text.split(|&byte| byte == b'\n').filter(|line| !line.is_empty());
    lines.map(|line| OsStr::from_bytes(line).into()).collect()
}

/// Tells `config`, which was stored in `directory`, where the files that its run read are now.
/// `stored` is their [`fingerprint`].
pub(crate) fn find_again(
    config: &mut Config,
    directory: &Path,
    stored: &str,
) -> Result<(), RunError> {
    let mut folders = None;
    for (key, path) in files_of(config) {
        let is_relative = Path::new(&path).is_relative() && !path.starts_with("~/");
        let Some(hash) = hash_in(stored, &path).filter(|_| is_relative) else { continue };
        let is_bundled = |&(name, content): &(&str, &[u8])| {
            name == path && Dataset::bundled(content).is_ok_and(|file| file.hash == hash)
        };
        if let Some(example) = examples::list().iter().find(|one| one.data.iter().any(is_bundled)) {
            config.use_data_of(example);
            continue;
        }
        let folders = folders.get_or_insert_with(|| likely_folders(directory));
        let Some(location) = search(&remembered_folders(directory), folders, &path, hash) else {
            return Err(not_found(&key, &path, directory, folders));
        };
        config.locations.insert(path, location);
    }
    Ok(())
}

/// The error for an input whose content is in none of the `folders` near the run's `directory`.
fn not_found(key: &str, path: &str, directory: &Path, folders: &[PathBuf]) -> RunError {
    let namesake = folders.iter().map(|folder| folder.join(path)).find(|file| file.is_file());
    let fault = match namesake {
        Some(file) => format!(
            "but the content of {} has changed since, or it is another file of that name. Restore \
             it, or give the original's place with --set {key}.file=PATH",
            file.canonicalize().unwrap_or(file).display()
        ),
        None => format!(
            "and no file of that name is near that folder or this one; give its place with --set \
             {key}.file=PATH, or run this command in the folder of the run's configuration"
        ),
    };
    RunError::BadInput(format!("{key}: the run in {} read {path}, {fault}", directory.display()))
}

/// Tells `config`, which was stored in `directory`, where the run that it branched from is.
pub(crate) fn find_parent(config: &mut Config, directory: &Path) {
    let Some(from) = config.settings.initial.from.clone() else { return };
    let mut places = remembered_folders(directory).into_iter().map(|folder| folder.join(&from.0));
    if let Some(place) = places.find(|place| place.exists())
        && !config.is_overridden("initial.from")
    {
        config.locations.insert(from.0, place);
    }
}

/// Returns the file whose content has this hash. Failing that, returns the file at the path where
/// the run read it, which resuming will then refuse.
fn search(remembered: &[PathBuf], nearby: &[PathBuf], path: &str, hash: u64) -> Option<PathBuf> {
    let file_in = |folder: &PathBuf| folder.join(path).canonicalize().ok().filter(|f| f.is_file());
    let in_place = remembered.iter().find_map(file_in);
    let mut found: Vec<PathBuf> = Vec::new();
    for file in remembered.iter().chain(nearby).filter_map(file_in) {
        if !found.contains(&file) {
            found.push(file);
        }
    }
    // A large file is slow to hash. If the only candidate is at the remembered path, take it, since
    // the run will check it anyway.
    if found.len() == 1 && in_place.is_some() {
        return in_place;
    }
    found
        .into_iter()
        .find(|file| Dataset::open(file).is_ok_and(|file| file.hash == hash))
        .or(in_place)
}

/// Where a configuration is likely to have been, likeliest first.
fn likely_folders(directory: &Path) -> Vec<PathBuf> {
    let run = directory.canonicalize().unwrap_or_else(|_| directory.to_owned());
    let mut near = vec![PathBuf::from(".")];
    near.extend(run.ancestors().take(1 + PARENTS_SEARCHED).map(Path::to_owned));
    let entries = near.iter().flat_map(fs::read_dir).flatten().flatten();
    let mut below: Vec<PathBuf> = entries.map(|entry| entry.path()).collect();
    below.sort();
    [near, below].concat()
}
