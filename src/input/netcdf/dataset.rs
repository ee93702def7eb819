//! A data file on disk, or bundled with an example.

use crate::input::text::wording::{excerpt, suggestion};
use crate::netcdf_library::NetcdfFile;
use netcdf::{AttributeValue, Variable};
use rustix::fs::{FlockOperation, flock};
use std::hash::Hasher;
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

/// A function that is told how many parts of a file have been read, and how many there are.
pub(crate) type Progress<'a> = &'a dyn Fn(usize, usize);

pub(crate) struct Dataset {
    pub(crate) path: PathBuf,
    /// A hash of the file's whole content.
    pub hash: u64,
    /// The open NetCDF file, or `None` for any other kind of file.
    pub(crate) netcdf: Option<NetcdfFile>,
    contents: Contents,
    /// The temporary file that is read in its place, if any.
    _copy: Option<NamedTempFile>,
}

impl Dataset {
    pub fn open(path: &Path) -> Result<Self, String> {
        Self::open_observed(path, &|_, _| ())
    }

    /// Tells `progress` of the bytes that have been hashed.
    pub fn open_observed(path: &Path, progress: Progress) -> Result<Self, String> {
        let unreadable = |error| format!("cannot be read at {}: {error}", path.display());
        // An absolute path also keeps the library from taking the name for a URL.
        let path = path.canonicalize().map_err(unreadable)?;
        if !path.is_file() {
            return Err("is not a file".into());
        }
        let (hash, length, start) = scan(&path, progress).map_err(unreadable)?;
        let classic = matches!(start.as_slice(), [b'C', b'D', b'F', 1 | 2 | 5, ..]);
        let is_netcdf = classic || start.starts_with(b"\x89HDF");
        let (netcdf, copy) = is_netcdf.then(|| open_netcdf(&path)).transpose()?.unzip();
        // The library reads zeros past the end of a classic file.
        if classic
            && netcdf.as_ref().is_some_and(|file| (length as f64) < classic_length(file, start[3]))
        {
            return Err("is cut short: it is smaller than the variables that it lists".into());
        }
        let contents = netcdf.as_deref().map(Contents::of).unwrap_or_default();
        Ok(Self { path, hash, netcdf, contents, _copy: copy.flatten() })
    }

    /// Opens a file's content from memory. It goes through a temporary file, since not every build
    /// of the library can read from memory.
    pub fn bundled(content: &[u8]) -> Result<Self, String> {
        let unpack = || {
            let mut file = NamedTempFile::new()?;
            file.write_all(content).map(|()| file)
        };
        let file = unpack().map_err(|error| format!("cannot be unpacked into TMPDIR: {error}"))?;
        let dataset = Self::open(file.path())?;
        Ok(Self { _copy: Some(file), ..dataset })
    }

    pub(crate) fn file(&self) -> Result<&netcdf::File, String> {
        self.netcdf.as_deref().ok_or_else(|| "is not a NetCDF file".into())
    }

    /// The path of the variable that the user names, such as `tau` or `surface/tau`.
    pub(crate) fn find(&self, name: Option<&str>) -> Result<String, String> {
        self.file()?;
        let paths = || self.contents.variables.iter().map(String::as_str);
        let Some(name) = name else {
            let all = paths().collect::<Vec<_>>().join(", ");
            return Err(format!("needs variable = \"…\", one of {}", excerpt(&all)));
        };
        let path = name.trim_start_matches('/');
        if paths().any(|other| other == path) {
            return Ok(path.to_owned());
        }
        let advice = match paths().find(|other| split(other).1 == split(path).1) {
            Some(elsewhere) => format!("did you mean {}?", excerpt(elsewhere)),
            None => suggestion(name, paths()),
        };
        Err(format!("has no variable {}; {advice}", excerpt(name)))
    }

    pub(crate) fn variable(&self, path: &str) -> Result<Variable<'_>, String> {
        self.file()?.variable(path).ok_or_else(|| format!("has no variable {}", excerpt(path)))
    }

    /// The paths of the variables that the one at `path` can refer to, the nearest first: those of
    /// its group, and then of each group above it. Along a `dimension`, the search turns back at the
    /// group that defines it, and goes on through the groups below that one.
    pub(crate) fn in_scope(&self, path: &str, dimension: Option<&str>) -> Vec<&str> {
        let Contents { variables, dimensions } = &self.contents;
        let owner = |path: &'_ str| {
            let defines = |group: &&str| {
                dimensions
                    .iter()
                    .any(|own| Some(split(own).1) == dimension && split(own).0 == *group)
            };
            groups_above(path).find(defines).map(str::to_owned)
        };
        let paths = || variables.iter().map(String::as_str);
        let above =
            groups_above(path).flat_map(|group| paths().filter(move |v| split(v).0 == group));
        let beside = paths().filter(|_| dimension.is_some());
        let home = owner(path);
        above.chain(beside).filter(|other| owner(other) == home).collect()
    }

    /// The variable that an attribute of the one at `path` names.
    pub(crate) fn referred_to(&self, path: &str, name: &str) -> Option<Variable<'_>> {
        let is_named =
            |other: &&str| split(other).1 == name || *other == name.trim_start_matches('/');
        let everywhere = self.contents.variables.iter().map(String::as_str);
        let by_path = everywhere.filter(|_| name.contains('/'));
        self.variable(self.in_scope(path, None).into_iter().chain(by_path).find(is_named)?).ok()
    }
}

/// The path of every variable and dimension in a file.
#[derive(Default)]
struct Contents {
    variables: Vec<String>,
    dimensions: Vec<String>,
}

impl Contents {
    fn of(file: &netcdf::File) -> Self {
        let mut contents = Self {
            variables: file.variables().map(|variable| variable.name()).collect(),
            dimensions: file.dimensions().map(|dimension| dimension.name()).collect(),
        };
        // A classic file has no groups to list.
        file.groups().into_iter().flatten().for_each(|group| contents.add(&group, ""));
        contents
    }

    fn add(&mut self, group: &netcdf::Group, parent: &str) {
        let prefix = format!("{parent}{}/", group.name());
        self.variables.extend(group.variables().map(|found| prefix.clone() + &found.name()));
        self.dimensions.extend(group.dimensions().map(|found| prefix.clone() + &found.name()));
        group.groups().for_each(|child| self.add(&child, &prefix));
    }
}

/// A path's group, which is empty for the root, and its name there.
pub(super) fn split(path: &str) -> (&str, &str) {
    path.rsplit_once('/').unwrap_or(("", path))
}

fn groups_above(path: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(split(path).0), |group| (!group.is_empty()).then(|| split(group).0))
}

/// HDF5 locks each file that it opens, and fails on a file system that has no locks. Such a file is
/// read from a copy, unless the program has switched locking off.
fn open_netcdf(path: &Path) -> Result<(NetcdfFile, Option<NamedTempFile>), String> {
    let damaged = |error| format!("is damaged: {error}");
    let error = match NetcdfFile::open(path) {
        Ok(file) => return Ok((file, None)),
        Err(error) => error,
    };
    let lock = |file| flock(file, FlockOperation::NonBlockingLockShared);
    if !std::fs::File::open(path).is_ok_and(|file| lock(file).is_err()) {
        return Err(damaged(error));
    }
    let copy = NamedTempFile::new().and_then(|copy| std::fs::copy(path, &copy).map(|_| copy));
    let copy =
        copy.map_err(|error| format!("cannot be locked, nor copied into TMPDIR: {error}"))?;
    Ok((NetcdfFile::open(&copy).map_err(damaged)?, Some(copy)))
}

/// A file's hash, its length and its first bytes.
fn scan(path: &Path, progress: Progress) -> std::io::Result<(u64, u64, Vec<u8>)> {
    let mut reader = BufReader::with_capacity(1 << 18, std::fs::File::open(path)?);
    let size = path.metadata()?.len() as usize;
    let start = reader.fill_buf()?.iter().copied().take(4).collect();
    let (mut hasher, mut length) = (twox_hash::XxHash64::with_seed(0), 0);
    while let bytes @ [_, ..] = reader.fill_buf()? {
        let count = bytes.len();
        hasher.write(bytes);
        length += count as u64;
        reader.consume(count);
        progress(length as usize, size);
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
