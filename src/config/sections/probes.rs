//! `[probes.NAME]`: fields at a point, along a line or in a box, at an interval of their own.

use super::Settings;
use super::output::FIELDS;
use crate::Grid;
use crate::config::Period;
use crate::config::error::{Checked, Fault, refuse_if};
use crate::config::values::types::{Levels, Real};
use crate::grid::operators::Window;
use crate::input::Plane;
use crate::input::limits::RECORDS;
use crate::input::text::wording::{closest, excerpt};
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// A place that is this close to a node, in cells, is on it. That allows for round-off.
const ON_A_NODE: f64 = 1e-6;

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default)]
pub(crate) struct Probe {
    pub fields: Vec<String>,
    pub x: Option<Extent>,
    pub y: Option<Extent>,
    pub lon: Option<Extent>,
    pub lat: Option<Extent>,
    pub levels: Option<Vec<Levels>>,
    pub interval: Period,
}

impl Default for Probe {
    fn default() -> Self {
        let (fields, interval) = (vec!["psi".into()], Period::days(1.0));
        Self { fields, x: None, y: None, lon: None, lat: None, levels: None, interval }
    }
}

/// Where a probe lies along one direction.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
#[serde(try_from = "Vec<Real>", untagged)]
pub(crate) enum Extent {
    /// The node nearest to this place.
    Nearest(f64),
    /// The nodes from one place to another, both included.
    Between([f64; 2]),
}

impl TryFrom<Vec<Real>> for Extent {
    type Error = &'static str;

    fn try_from(given: Vec<Real>) -> Result<Self, Self::Error> {
        match given[..] {
            [Real(place)] => Ok(Self::Nearest(place)),
            [Real(from), Real(to)] => Ok(Self::Between([from, to])),
            _ => Err("must be one number for the nearest node, or [from, to] for a range"),
        }
    }
}

impl Probe {
    pub(super) fn check(&self, name: &str, settings: &Settings) -> Checked {
        let section = &format!("probes.{name}");
        let key = |part: &str| format!("{section}.{part}");
        let message = format!(
            "invalid probe name \"{}\": use a letter followed by up to 63 letters, digits or \
             underscores",
            excerpt(name)
        );
        refuse_if(!crate::Tracer::is_valid_name(name), section, message)?;

        let count = settings.stratification.level_count();
        let levels = self.levels(count);
        refuse_if(levels.is_empty(), &key("levels"), "names no level")?;
        if let Some(level) = levels.last().filter(|&&level| level >= count) {
            let message = format!("there is no level {}: the last is {count}", level + 1);
            return Err(Fault::new(&key("levels"), message));
        }
        let is_repeated = levels.windows(2).any(|pair| pair[0] == pair[1]);
        refuse_if(is_repeated, &key("levels"), "names a level twice")?;

        self.check_fields(settings, levels[0]).map_err(|why| Fault::new(&key("fields"), why))?;
        let has_levels = |field: &String| {
            settings.tracers.contains_key(field)
                || ["psi", "q", "u", "v", "zeta", "eta", "w"].contains(&field.as_str())
        };
        let is_stray = self.levels.is_some() && !self.field_names(settings).iter().any(has_levels);
        refuse_if(is_stray, &key("levels"), "has no effect, since each field is a single map")?;
        self.window(&settings.basin.plane()).map_err(|(part, why)| Fault::new(&key(part), why))?;
        settings.time.check_count(&key("interval"), self.interval, RECORDS as f64, "records")
    }

    fn check_fields(&self, settings: &Settings, top_level: usize) -> Result<(), String> {
        let tracers = settings.tracers.keys().map(String::as_str);
        let known: Vec<&str> = FIELDS.iter().copied().chain(tracers).collect();
        let names = self.field_names(settings);
        for name in &names {
            if !known.contains(&name.as_str()) {
                let guess = closest(name, &known);
                let guess = guess.map(|guess| format!("; did you mean \"{guess}\"?"));
                return Err(format!(
                    "\"{}\" is not one of {}{}",
                    excerpt(name),
                    known.join(", "),
                    guess.unwrap_or_default()
                ));
            }
            let is_on_interfaces =
                ["eta", "w"].contains(&name.as_str()) && !settings.tracers.contains_key(name);
            if is_on_interfaces && top_level >= settings.stratification.interface_count() {
                let level = top_level + 1;
                return Err(format!(
                    "\"{name}\" needs an interface, and level {level} has none below it"
                ));
            }
        }
        match names.iter().any(|name| name != "topography") {
            true => Ok(()),
            false => Err("names no field that changes with time".into()),
        }
    }

    /// Its distinct fields and tracers. They may have been given as one text with commas, and a
    /// field in any case.
    pub fn field_names(&self, settings: &Settings) -> Vec<String> {
        let mut names = Vec::new();
        for word in self.fields.iter().flat_map(|text| text.split(',')).map(str::trim) {
            let is_tracer = settings.tracers.contains_key(word);
            let name = if is_tracer { word.to_owned() } else { word.to_lowercase() };
            if !names.contains(&name) {
                names.push(name);
            }
        }
        names
    }

    /// Whether its records can be interpolated between steps, as ψ and the forcing can be.
    pub fn is_interpolated(&self, settings: &Settings) -> bool {
        let needs_a_step =
            |name: &String| name == "q" || name == "w" || settings.tracers.contains_key(name);
        !self.field_names(settings).iter().any(needs_a_step)
    }

    /// Its levels in order, from 0 at the top, in a model that has `count` of them.
    fn levels(&self, count: usize) -> Vec<usize> {
        let Some(given) = &self.levels else { return (0..count).collect() };
        let mut levels: Vec<usize> = given.iter().map(|level| level.0 as usize - 1).collect();
        levels.sort_unstable();
        levels
    }

    /// Returns its nodes, or else the key that is at fault and why.
    fn window(&self, plane: &Plane) -> Result<Window, (&'static str, String)> {
        let [longitudes, latitudes] = plane.edges.map_or([None; 2], |edges| edges.map(Some));
        let eastward = Side {
            keys: ["x", "lon"],
            given: [self.x, self.lon],
            length: plane.lx,
            degrees: longitudes,
            cells: plane.nx,
            is_periodic: plane.is_periodic,
        };
        let northward = Side {
            keys: ["y", "lat"],
            given: [self.y, self.lat],
            length: plane.ly,
            degrees: latitudes,
            cells: plane.ny,
            is_periodic: false,
        };
        Ok(Window { columns: eastward.nodes()?, rows: northward.nodes()? })
    }

    /// Returns the nodes and the levels that it records, once the `settings` have been checked.
    pub fn place(&self, settings: &Settings) -> (Window, Vec<usize>) {
        let window = self.window(&settings.basin.plane()).expect("the settings have been checked");
        (window, self.levels(settings.stratification.level_count()))
    }

    /// Whether any of its nodes touches water.
    pub(super) fn reaches_water(&self, plane: &Plane, grid: &Grid) -> bool {
        self.window(plane).is_ok_and(|Window { mut rows, columns }| {
            rows.any(|j| columns.clone().any(|i| grid.area(j, i) > 0.0))
        })
    }
}

/// One horizontal direction of the basin, and what a probe says about it.
struct Side {
    /// The keys for a distance and for an angle, with their values in `given`.
    keys: [&'static str; 2],
    given: [Option<Extent>; 2],
    length: f64,
    /// The longitudes or latitudes of its ends.
    degrees: Option<[f64; 2]>,
    cells: usize,
    is_periodic: bool,
}

impl Side {
    fn nodes(&self) -> Result<Range<usize>, (&'static str, String)> {
        let ([distance, angle], count) = (self.keys, self.cells + usize::from(!self.is_periodic));
        let (key, extent, ends) = match (self.given, self.degrees) {
            ([None, None], _) => return Ok(0..count),
            ([Some(extent), None], _) => (distance, extent, [0.0, self.length]),
            ([None, Some(extent)], Some(ends)) => (angle, extent, ends),
            ([None, Some(_)], None) => {
                return Err((angle, format!("needs basin.lon and basin.lat; give {distance}")));
            }
            ([Some(_), Some(_)], _) => {
                return Err((angle, format!("has no effect beside {distance}; give only one")));
            }
        };
        let cells_along = |place: f64| self.cells_along(key, place, ends).map_err(|why| (key, why));
        let unit = if key == distance { "metres" } else { "degrees" };
        let spacing = (ends[1] - ends[0]) / self.cells as f64;
        match extent {
            Extent::Nearest(place) => {
                let cells = cells_along(place)?;
                // A distance in kilometres would otherwise be taken for one beside the wall.
                if key == distance && cells > ON_A_NODE && cells < 0.5 {
                    let why = format!("is in metres, and {place} m is nearest to the node at 0");
                    return Err((key, why));
                }
                let node = cells.round() as usize % count;
                Ok(node..node + 1)
            }
            Extent::Between([from, to]) => {
                let (first, last) = (cells_along(from)?, cells_along(to)?);
                if first > last {
                    let seam =
                        if self.is_periodic { ", and cannot cross a channel's seam" } else { "" };
                    return Err((
                        key,
                        format!("must run from the lower value to the higher{seam}"),
                    ));
                }
                let end = count.min((last + ON_A_NODE) as usize + 1);
                let nodes = (first - ON_A_NODE).ceil() as usize..end;
                let why = format!("holds no node: it is in {unit}, and nodes are {spacing} apart");
                if nodes.is_empty() { Err((key, why)) } else { Ok(nodes) }
            }
        }
    }

    /// How many cells from the first node a place lies, on a side with these `ends`.
    fn cells_along(&self, key: &str, place: f64, [first, last]: [f64; 2]) -> Result<f64, String> {
        let turns: &[f64] = if key == "lon" { &[0.0, 360.0, -360.0] } else { &[0.0] };
        let cells = |turn: &f64| (place + turn - first) / (last - first) * self.cells as f64;
        let inside = -ON_A_NODE..=self.cells as f64 + ON_A_NODE;
        let found = turns.iter().map(cells).find(|cells| inside.contains(cells));
        found.ok_or_else(|| format!("{place} is outside the basin, which spans {first} to {last}"))
    }
}
