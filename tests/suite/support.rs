//! Running the real program in a folder of its own, and reading what it wrote.

use ndarray::ArrayD;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_qgyre");

/// The path of a file in `tests/data`.
pub fn data(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data").join(name)
}

/// A temporary folder that the program runs in.
pub struct Sandbox(tempfile::TempDir);

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap_or_else(|cause| panic!("{name}: {cause}"))
    }

    /// The names in a folder, in order.
    pub fn list(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// `program` with the words of `arguments`, to be run in this folder.
    pub fn command(&self, program: &str, arguments: &str) -> Command {
        let mut command = Command::new(program);
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        command
    }

    /// Runs qgyre with the words of `arguments`.
    pub fn qgyre(&self, arguments: &str) -> Finished {
        self.command(PROGRAM, arguments).output().unwrap().into()
    }

    /// All of a NetCDF variable.
    pub fn variable(&self, file: &str, name: &str) -> ArrayD<f64> {
        let file = netcdf::open(self.path(file)).unwrap();
        let variable = file.variable(name).unwrap_or_else(|| panic!("there is no {name}"));
        let shape: Vec<usize> = variable.dimensions().iter().map(|axis| axis.len()).collect();
        ArrayD::from_shape_vec(shape, variable.get_values(..).unwrap()).unwrap()
    }

    /// A global attribute that is text.
    pub fn attribute(&self, file: &str, name: &str) -> String {
        let file = netcdf::open(self.path(file)).unwrap();
        file.attribute(name).unwrap().value().unwrap().try_into().unwrap()
    }

    /// All of a NetCDF variable, flattened.
    pub fn values(&self, file: &str, name: &str) -> Vec<f64> {
        self.variable(file, name).into_iter().collect()
    }
}

/// A process that has ended.
pub struct Finished {
    /// `None` if a signal killed it.
    pub status: Option<i32>,
    /// Standard output, then standard error.
    pub text: String,
}

impl From<Output> for Finished {
    fn from(output: Output) -> Self {
        let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        Self { status: output.status.code(), text }
    }
}

impl Finished {
    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "{}", self.text);
        self
    }

    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        assert!(self.text.contains(words), "`{words}` is not in:\n{}", self.text);
        self
    }
}
