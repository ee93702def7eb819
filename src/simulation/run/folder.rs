//! The output folder. It is locked so that only one run writes to it, and no file in it is replaced
//! by accident.

use crate::output::{self, FileError, checkpoint, diagnostics, fields, means, particles, probes};
use crate::plot;
use crate::simulation::resume::inputs;
use crate::simulation::{RunError, commands};
use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// The file whose lock stands for the folder's, because network file systems cannot lock a folder.
const LOCK: &str = ".qgyre.lock";
/// How long to wait for the lock. A command such as `info` takes it for a moment, to test it.
const LOCK_PATIENCE: Duration = Duration::from_millis(100);
/// The file that lists a sweep's members. A folder that holds it belongs to a sweep, not to a run.
pub(crate) const MEMBER_LIST: &str = "qgyre_sweep.toml";
/// The data files, in the order in which they are removed. The checkpoint is last, so that an
/// interrupted removal never leaves what looks like a run without one.
const DATA_FILES: [&str; 6] = [
    fields::BLOW_UP,
    particles::NAME,
    means::NAME,
    fields::NAME,
    diagnostics::NAME,
    checkpoint::NAME,
];

/// What to do about an earlier run in the folder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Existing {
    Refuse,
    Overwrite,
    Resume,
}

/// An output folder, locked until this is dropped or the process dies.
pub(crate) struct Folder {
    path: PathBuf,
    /// The folders made for it, innermost first.
    made: Vec<PathBuf>,
    lock: Option<File>,
}

impl Folder {
    /// Makes the folder if need be, and locks it.
    pub fn claim(path: &Path, warn: impl FnOnce(&str)) -> Result<Self, RunError> {
        let unwritable = |cause: io::Error| {
            RunError::Failed(format!("cannot write to the folder {}: {cause}", path.display()))
                .and("Choose another with --output or output.directory.")
        };
        let made = path.ancestors().take_while(|folder| !folder.exists()).map(Path::to_owned);
        let mut folder = Self { path: path.into(), made: made.collect(), lock: None };
        fs::create_dir_all(path).map_err(unwritable)?;
        let began = Instant::now();
        loop {
            let lock = File::options()
                .create(true)
                .append(true)
                .open(path.join(LOCK))
                .map_err(unwritable)?;
            match lock.try_lock() {
                // The last holder of the lock may have removed this file just before releasing it,
                // so try again with a new one.
                Ok(()) if !is_at(&lock, &path.join(LOCK)) => continue,
                Ok(()) => {}
                Err(TryLockError::WouldBlock) if began.elapsed() < LOCK_PATIENCE => {
                    std::thread::sleep(LOCK_PATIENCE / 10);
                    continue;
                }
                Err(TryLockError::WouldBlock) => {
                    return Err(RunError::BadInput(format!(
                        "another run is already writing to {}; wait for it, or choose another \
                         folder with --output",
                        path.display()
                    )));
                }
                Err(TryLockError::Error(cause)) => warn(&format!(
                    "{} cannot be locked ({cause}); make sure that no other run writes there",
                    path.display()
                )),
            }
            folder.lock = Some(lock);
            return Ok(folder);
        }
    }

    /// Whether to continue from the folder's checkpoint, or else start afresh. Changes nothing.
    ///
    /// `needed` names the files that the run will write.
    pub fn continues(&self, existing: Existing, needed: &[&str]) -> Result<bool, RunError> {
        let shown = self.path.display();
        if self.holds(MEMBER_LIST) {
            return Err(RunError::BadInput(format!(
                "{shown} holds a sweep; choose another folder with --output, or continue the sweep \
                 with:\n  {}",
                commands::resume(&self.path)
            )));
        }
        if existing == Existing::Resume && self.holds(checkpoint::NAME) {
            return Ok(true);
        }
        let ours = self.earlier_files()?;
        if let Some(name) =
            needed.iter().find(|name| self.holds(name) && !ours.iter().any(|our| our == *name))
        {
            return Err(RunError::BadInput(format!(
                "{shown} holds a {name} that qgyre did not write, or that is damaged; move it, or \
                 choose another folder with --output"
            )));
        }
        match existing {
            _ if ours.is_empty() => Ok(false),
            Existing::Overwrite => Ok(false),
            Existing::Refuse => Err(RunError::BadInput(format!(
                "{shown} already holds a run; continue it with --resume, replace it with \
                 --overwrite, or choose another folder with --output"
            ))),
            Existing::Resume => Err(RunError::BadInput(format!(
                "{shown} holds output but no {}, so it cannot be resumed; replace it with \
                 --overwrite, or start from its {} with initial.from in another folder",
                checkpoint::NAME,
                fields::NAME
            ))),
        }
    }

    /// Removes an earlier run, and nothing else.
    pub fn clear(&self) -> Result<(), RunError> {
        let ours = self.earlier_files()?;
        let mut doomed: Vec<PathBuf> = self
            .data_files()
            .iter()
            .map(|name| output::partial_path(&self.path.join(name)))
            .collect();
        doomed.push(self.path.join(inputs::FOLDERS));
        if !ours.is_empty() {
            let entries =
                fs::read_dir(&self.path).map_err(|e| FileError::reading(&self.path, e))?;
            let tracers = plot::tracers_in(&self.path);
            doomed.extend(
                entries
                    .flatten()
                    .map(|entry| entry.path())
                    .filter(|path| plot::is_picture(path, &tracers)),
            );
        }
        doomed.extend(ours.iter().map(|name| self.path.join(name)));
        doomed.iter().try_for_each(|path| remove(path))
    }

    /// Removes the half-written files that a killed run left. `streams` names its files of records.
    pub fn remove_partial_files(&self, streams: &[&str]) -> Result<(), RunError> {
        let mut names = streams.iter().chain(&DATA_FILES).chain(&[plot::SUMMARY]);
        names.try_for_each(|name| remove(&output::partial_path(&self.path.join(name))))
    }

    /// Removes the state in which the run failed, since it now goes on from an earlier one.
    pub fn forget_blow_up(&self) -> Result<(), RunError> {
        let path = self.path.join(fields::BLOW_UP);
        if output::is_ours(&path).unwrap_or(false) { remove(&path) } else { Ok(()) }
    }

    /// Whether clearing the folder would remove `file`.
    pub fn would_remove(&self, file: &Path) -> bool {
        let file = File::open(file);
        file.is_ok_and(|file| DATA_FILES.iter().any(|name| is_at(&file, &self.path.join(name))))
    }

    /// Whether the summary is missing, or older than the checkpoint.
    pub fn lacks_summary(&self) -> bool {
        let modified = |name| self.path.join(name).metadata().and_then(|file| file.modified()).ok();
        modified(plot::SUMMARY) < modified(checkpoint::NAME)
    }

    fn holds(&self, name: &str) -> bool {
        self.path.join(name).symlink_metadata().is_ok()
    }

    /// The names that a run's data files may have here, with the checkpoint last.
    fn data_files(&self) -> Vec<String> {
        let file_of = |probe: String| probes::file_name(&probe).as_str().to_owned();
        let of_probes = probes::names_in(&self.path).into_iter().map(file_of);
        of_probes.chain(DATA_FILES.map(str::to_owned)).collect()
    }

    /// The data files here that qgyre wrote.
    fn earlier_files(&self) -> Result<Vec<String>, FileError> {
        let mut ours = Vec::new();
        for name in self.data_files().into_iter().filter(|name| self.path.join(name).is_file()) {
            let path = self.path.join(&name);
            // A checkpoint may be too damaged to recognise, so any that lies beside our other files
            // counts as ours.
            let beside_ours = name == checkpoint::NAME && !ours.is_empty();
            if beside_ours || output::is_ours(&path).map_err(|e| FileError::reading(&path, e))? {
                ours.push(name);
            }
        }
        Ok(ours)
    }
}

impl Drop for Folder {
    /// Releases the lock, and removes any folders that were made for the run and are still empty, so
    /// that a run which was refused leaves no trace.
    fn drop(&mut self) {
        if self.lock.is_some() {
            let _ = fs::remove_file(self.path.join(LOCK));
        }
        self.made.iter().for_each(|folder| drop(fs::remove_dir(folder)));
    }
}

fn remove(path: &Path) -> Result<(), RunError> {
    match fs::remove_file(path) {
        Err(cause) if cause.kind() != ErrorKind::NotFound => {
            Err(FileError::writing(path, cause).into())
        }
        _ => Ok(()),
    }
}

/// Whether a run is writing to the folder now.
pub(crate) fn is_in_use(folder: &Path) -> bool {
    let lock = File::open(folder.join(LOCK));
    lock.is_ok_and(|lock| matches!(lock.try_lock_shared(), Err(TryLockError::WouldBlock)))
}

fn is_at(file: &File, path: &Path) -> bool {
    let identity = |metadata: fs::Metadata| (metadata.dev(), metadata.ino());
    let (open, named) = (file.metadata().map(identity), path.metadata().map(identity));
    matches!((open, named), (Ok(open), Ok(named)) if open == named)
}
