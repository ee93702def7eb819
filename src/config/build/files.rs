//! Where a configuration's input files are: on disk, or in memory.

use super::field_reader::FieldReader;
use crate::config::Config;
use std::path::PathBuf;

impl Config {
    /// The content of a file that is attached, or that comes with the example.
    pub fn content_of(&self, path: &str) -> Option<&[u8]> {
        let bundled = || self.example?.data.iter().find(|file| file.0 == path).map(|file| file.1);
        self.attached.get(path).map(|content| &**content).or_else(bundled)
    }

    /// Where on disk the `path` that `key` gives leads.
    pub fn locate(&self, key: &str, path: &str) -> PathBuf {
        FieldReader::new(self).locate(key, path)
    }
}
