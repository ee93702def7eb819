//! The examples that are built into the program.

use crate::input::text::wording::closest;

/// A commented configuration and the data that it reads.
pub(crate) struct Example {
    pub name: &'static str,
    pub text: &'static str,
    /// Each data file's name beside the configuration, and its content.
    pub data: &'static [(&'static str, &'static [u8])],
}

macro_rules! example {
    ($name:literal $(, $file:literal)*) => {
        Example {
            name: $name,
            text: include_str!(concat!("../../configs/", $name, ".toml")),
            data: &[$(($file, include_bytes!(concat!("../../configs/", $file)))),*],
        }
    };
}

const EXAMPLES: &[Example] = &[
    example!("demo"),
    example!("stommel"),
    example!("munk"),
    example!("double_gyre"),
    example!("stratified"),
    example!("north_atlantic", "north_atlantic.nc"),
    example!("island"),
    example!("ridge"),
    example!("seasonal"),
    example!("southern_ocean"),
    example!("pitchfork"),
    example!("four_gyres"),
    example!("mixing"),
    example!("vortex"),
    example!("baroclinic_instability"),
    example!("turbulence"),
];

impl Example {
    /// Returns what the example shows, which is the first line of its file.
    pub fn summary(&self) -> &'static str {
        self.text.lines().next().unwrap_or_default().trim_start_matches("# ")
    }
}

pub(crate) fn list() -> &'static [Example] {
    EXAMPLES
}

/// Returns the example of this name. The error lists the examples, and suggests the nearest.
pub(crate) fn find(name: &str) -> Result<&'static Example, String> {
    EXAMPLES.iter().find(|example| example.name == name).ok_or_else(|| {
        let names: Vec<&str> = EXAMPLES.iter().map(|example| example.name).collect();
        let guess = closest(name, &names).map(|name| format!("did you mean {name}? There"));
        let opening = guess.unwrap_or("there".into());
        format!("no example has this name; {opening} are {}", names.join(", "))
    })
}
