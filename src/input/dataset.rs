//! A data file on disk, or bundled with an example.

use super::FileField;
use super::wording::{excerpt, suggestion};
use netcdf::{AttributeValue, Variable};
use std::hash::Hasher;
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};

pub(crate) struct Dataset {
    pub(super) path: PathBuf,
    /// Of the whole content.
    pub hash: u64,
    /// `None` for any other kind of file.
    pub(super) netcdf: Option<netcdf::File>,
    _unpacked: Option<tempfile::NamedTempFile>,
}

impl Dataset {
    pub fn open(path: &Path) -> Result<Self, String> {
        let unreadable = |error| format!("cannot be read at {}: {error}", path.display());
        // An absolute path also keeps the library from taking the name for an address.
        let path = path.canonicalize().map_err(unreadable)?;
        if !path.is_file() {
            return Err("is not a file".into());
        }
        let (hash, length, start) = scan(&path).map_err(unreadable)?;
        let classic = matches!(start.as_slice(), [b'C', b'D', b'F', 1 | 2 | 5, ..]);
        let netcdf = (classic || start.starts_with(b"\x89HDF")).then(|| netcdf::open(&path));
        let netcdf =
            netcdf.transpose().map_err(|error| format!("is damaged or in use: {error}"))?;
        // The library reads zeros past the end of a classic file.
        if classic
            && netcdf.as_ref().is_some_and(|file| (length as f64) < classic_length(file, start[3]))
        {
            return Err("is cut short: it is smaller than the variables that it lists".into());
        }
        Ok(Self { path, hash, netcdf, _unpacked: None })
    }

    /// Goes through a temporary file, since not every build of the library can read from memory.
    pub fn bundled(content: &[u8]) -> Result<Self, String> {
        let unpack = || {
            let mut file = tempfile::NamedTempFile::new()?;
            file.write_all(content).map(|()| file)
        };
        let file = unpack().map_err(|error| format!("cannot be unpacked into TMPDIR: {error}"))?;
        let dataset = Self::open(file.path())?;
        Ok(Self { _unpacked: Some(file), ..dataset })
    }

    pub(super) fn file(&self) -> Result<&netcdf::File, String> {
        self.netcdf.as_ref().ok_or_else(|| "is not a NetCDF file".into())
    }

    pub(super) fn variable(&self, source: &FileField) -> Result<Variable<'_>, String> {
        let file = self.file()?;
        let names = || file.variables().map(|variable| variable.name()).collect::<Vec<_>>();
        let Some(name) = &source.variable else {
            return Err(format!("needs variable = \"…\", one of {}", excerpt(&names().join(", "))));
        };
        file.variable(name).ok_or_else(|| {
            let names = names();
            let advice = suggestion(name, names.iter().map(String::as_str));
            format!("has no variable {}; {advice}", excerpt(name))
        })
    }
}

/// A file's hash, its length and its first bytes.
fn scan(path: &Path) -> std::io::Result<(u64, u64, Vec<u8>)> {
    let mut reader = BufReader::with_capacity(1 << 18, std::fs::File::open(path)?);
    let start = reader.fill_buf()?.iter().copied().take(4).collect();
    let (mut hasher, mut length) = (twox_hash::XxHash64::with_seed(0), 0);
    while let bytes @ [_, ..] = reader.fill_buf()? {
        let count = bytes.len();
        hasher.write(bytes);
        length += count as u64;
        reader.consume(count);
    }
    Ok((hasher.finish(), length, start))
}

/// The fewest bytes that a classic file with this header can have.
fn classic_length(file: &netcdf::File, version: u8) -> f64 {
    let entry = if version == 1 { 24 } else { 28 };
    let name = |name: &str| 4 + name.len().next_multiple_of(4);
    let attribute = |attribute: netcdf::Attribute| {
        let content = match attribute.value() {
            Ok(AttributeValue::Str(text)) if text.is_ascii() => text.len().next_multiple_of(4),
            Ok(AttributeValue::Double(_)) => 8,
            Ok(AttributeValue::Float(_) | AttributeValue::Int(_) | AttributeValue::Short(_)) => 4,
            _ => 0,
        };
        name(attribute.name()) + 8 + content
    };
    let variable = |variable: Variable| {
        let attributes: usize = variable.attributes().map(attribute).sum();
        let header = name(&variable.name()) + entry + 4 * variable.dimensions().len() + attributes;
        let values: f64 = variable.dimensions().iter().map(|d| d.len() as f64).product();
        header as f64 + values * variable.vartype().size() as f64
    };
    let dimensions: usize = file.dimensions().map(|dimension| name(&dimension.name()) + 4).sum();
    let header = 32 + dimensions + file.attributes().map(attribute).sum::<usize>();
    header as f64 + file.variables().map(variable).sum::<f64>()
}

/// An attribute's text, unless it is blank.
pub(super) fn text_of(variable: &Variable, name: &str) -> Option<String> {
    let text = match variable.attribute_value(name)?.ok()? {
        AttributeValue::Str(text) => text,
        AttributeValue::Strs(texts) => texts.join(" "),
        _ => return None,
    };
    Some(text.trim_matches([' ', '\0']).to_owned()).filter(|text| !text.is_empty())
}
