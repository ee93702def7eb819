//! What pictures are called, and how they are saved.

use super::draw::canvas::Canvas;
use super::pages::probe::Choice;
use super::read::mappable::{Mappable, Slice};
use crate::output::file::stored::Stored;
use crate::output::{FileError, fields, partial_path, tracers};
use std::fs::{self, File};
use std::io::Write;
use std::path::Path;

pub(crate) const SUMMARY: &str = "summary.png";
pub(super) const MASS: &str = "mass.png";
pub(super) const BUDGET: &str = "budget.png";
/// What the name of the diagram of the energy cycle begins with.
pub(super) const ENERGY_CYCLE: &str = "energy_cycle";
pub(super) const MOMENTUM: &str = "momentum.png";
pub(super) const BLOW_UP: &str = "blowup.png";
pub(super) const COMPARISON: &str = "comparison.png";
pub(super) const SWEEP: &str = "sweep.png";
/// What the name of a map of the difference between two runs begins with.
pub(super) const DIFFERENCE: &str = "difference_";
/// What the name of a map of a region ends with.
pub(super) const ZOOM: &str = "_zoom";

/// The name of a probe's picture, such as "probe_mooring.png" or "probe_mooring-u-level2.png". No
/// probe has a hyphen in its name, so the name of another probe's picture is never the same.
pub(super) fn of_probe(probe: &str, choice: Choice) -> String {
    let field = choice.field.map(|field| format!("-{}", field.name())).unwrap_or_default();
    let level = choice.level.map(|level| format!("-level{}", level + 1)).unwrap_or_default();
    format!("probe_{probe}{field}{level}.png")
}

/// The start of a map's name, such as "psi_level1".
pub(super) fn stem(Slice { field, level }: Slice) -> String {
    match field.has_levels() {
        true => format!("{}_level{}", field.name(), level + 1),
        false => field.name().into(),
    }
}

/// The tracers that a run's snapshots hold, if they can be read.
pub(crate) fn tracers_in(run: &Path) -> Vec<String> {
    Stored::open(&run.join(fields::NAME)).map(|file| tracers::names_in(&file)).unwrap_or_default()
}

/// Whether the file has a name that we give to a picture of a run with these tracers.
pub(crate) fn is_picture(path: &Path, tracers: &[String]) -> bool {
    let name = path.file_name().and_then(|name| name.to_str()).unwrap_or_default();
    let Some((stem, "png" | "gif")) = name.rsplit_once('.') else { return false };
    let of_probe = stem.split('-').next().unwrap_or(stem);
    if of_probe.starts_with("probe_") && path.with_file_name(format!("{of_probe}.nc")).is_file() {
        return true;
    }
    let prefixes = ["comparison_", "blowup_", DIFFERENCE];
    let stem = prefixes.iter().find_map(|prefix| stem.strip_prefix(prefix)).unwrap_or(stem);
    let stem = stem.strip_suffix(ZOOM).unwrap_or(stem);
    let stem = without_number(without_number(stem, "_record"), "_days");
    let stem = stem.strip_suffix("_mean").unwrap_or(stem);
    let numbered = ["_level", "_column", "_row"].into_iter().fold(stem, without_number);
    let field = stem.strip_suffix("_zonal").unwrap_or(numbered);
    let is_known =
        |named: &Mappable| named.is_built_in() || tracers.iter().any(|name| name == field);
    [SUMMARY, MASS, BUDGET, MOMENTUM, BLOW_UP, COMPARISON, SWEEP].contains(&name)
        || stem == ENERGY_CYCLE
        || Mappable::named(field)
            .filter(is_known)
            .is_some_and(|named| named.has_levels() == (field != stem))
}

/// Drops a last part such as "_record7" or "_days30-90.5".
fn without_number<'a>(stem: &'a str, label: &str) -> &'a str {
    let is_number = |text: &str| match text.split_once('-') {
        Some((from, to)) => label == "_days" && from.parse::<f64>().and(to.parse::<f64>()).is_ok(),
        None => label != "_days" && text.parse::<usize>().is_ok(),
    };
    stem.rsplit_once(label).filter(|(_, number)| is_number(number)).map_or(stem, |(rest, _)| rest)
}

pub(super) fn save(path: &Path, page: &Canvas) -> Result<(), FileError> {
    let write = |mut file: File| page.png().and_then(|bytes| file.write_all(&bytes));
    publish(path, |file| write(file).map_err(|cause| FileError::writing(path, cause)))
}

/// Replaces a picture only once the new one is whole.
pub(super) fn publish(
    path: &Path,
    write: impl FnOnce(File) -> Result<(), FileError>,
) -> Result<(), FileError> {
    let partial = partial_path(path);
    let failed = |cause| FileError::writing(path, cause);
    let written = File::create(&partial).map_err(failed).and_then(write);
    let published = written.and_then(|()| fs::rename(&partial, path).map_err(failed));
    published.inspect_err(|_| drop(fs::remove_file(&partial)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn our_pictures_are_told_from_a_users_own() {
        let is_picture = |path: &Path| is_picture(path, &["dye".into()]);
        assert!(is_picture("dye_level2.gif".as_ref()) && !is_picture("salt_level2.gif".as_ref()));
        for field in Mappable::ALL {
            let stem = stem(Slice { field, level: 11 });
            for ending in [".gif", "_mean.png", "_mean_record7.png", "_mean_days30-90.5.png"] {
                assert!(is_picture(format!("run/{stem}{ending}").as_ref()), "{stem}{ending}");
            }
        }
        for name in ["u_zonal.png", "u_column9_record2.png", "comparison_psi_level1.png"] {
            assert!(is_picture(name.as_ref()), "{name}");
        }
        for name in [
            "psi.png",
            "psi_level1_final.png",
            "transport_level1.png",
            "transport_days5.png",
            "comparison_final.png",
            "summary.gif",
            "transport.nc",
        ] {
            assert!(!is_picture(name.as_ref()), "{name}");
        }
    }
}
