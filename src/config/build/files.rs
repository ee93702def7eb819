//! Where a configuration's input files are: on disk, or in memory.

use super::field_reader::FieldReader;
use crate::config::Config;
use std::path::PathBuf;

impl Config {
    /// Returns the content of a file that is attached to the configuration, or that is bundled with
    /// its example.
    pub fn content_of(&self, path: &str) -> Option<&[u8]> {
        let bundled = || self.example?.data.iter().find(|file| file.0 == path).map(|file| file.1);
        self.attached.get(path).map(|content| &**content).or_else(bundled)
    }

    /// Returns where on disk the file is that the setting `key` names as `path`.
    pub fn locate(&self, key: &str, path: &str) -> PathBuf {
        FieldReader::new(self).locate(key, path)
    }
}
