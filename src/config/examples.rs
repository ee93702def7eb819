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

macro_rules! atlas_example {
    ($name:literal) => {
        Example {
            name: concat!("atlas_", $name),
            text: include_str!(concat!("../../examples/atlases/", $name, ".toml")),
            data: &[],
        }
    };
}

/// These read the atlases of Debian's package ferret-datasets, which are too large to build in.
pub(crate) const WITH_ATLASES: &[Example] = &[
    atlas_example!("north_atlantic"),
    atlas_example!("gulf_stream"),
    atlas_example!("south_atlantic"),
    atlas_example!("black_sea"),
];

impl Example {
    /// Returns what the example shows, which is the first line of its file.
    pub fn summary(&self) -> &'static str {
        self.text.lines().next().unwrap_or_default().trim_start_matches("# ")
    }
}

/// The examples that need nothing but the program.
pub(crate) fn list() -> &'static [Example] {
    EXAMPLES
}

/// Returns the example of this name. The error lists the examples, and suggests the nearest.
pub(crate) fn find(name: &str) -> Result<&'static Example, String> {
    let all = || EXAMPLES.iter().chain(WITH_ATLASES);
    all().find(|example| example.name == name).ok_or_else(|| {
        let names: Vec<&str> = all().map(|example| example.name).collect();
        let guess = closest(name, &names).map(|name| format!("did you mean {name}? There"));
        let opening = guess.unwrap_or("there".into());
        format!("no example has this name; {opening} are {}", names.join(", "))
    })
}
