//! Expands the `~` at the start of a path that no shell has expanded.

use std::path::{Path, PathBuf};

/// Returns `path` with the home folder in place of a leading `~`.
///
/// If the file exists only in a folder that is really named `~`, the path is left as it is.
pub(crate) fn expand_home<P: AsRef<Path>>(path: P) -> PathBuf {
    let path = path.as_ref();
    let expanded =
        path.strip_prefix("~").ok().and_then(|rest| Some(std::env::home_dir()?.join(rest)));
    expanded.filter(|expanded| expanded.exists() || !path.exists()).unwrap_or(path.to_owned())
}
