//! The part of a basin that a picture zooms to.

use super::basin::{Basin, Side};
use crate::grid::operators::Window;
use ndarray::s;
use std::ops::Range;
use std::str::FromStr;

/// A rectangle. A direction that is not given is shown whole.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Region {
    eastward: Option<Limits>,
    northward: Option<Limits>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Limits {
    ends: [f64; 2],
    /// Whether the ends are longitudes or latitudes, and not metres.
    is_in_degrees: bool,
}

impl FromStr for Region {
    type Err = &'static str;

    /// Reads text such as `x=0:1500e3,y=1e6:2e6` or `lon=-80:-50`.
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const FORM: &str = "it must be ranges such as x=0:1500e3,y=1e6:2e6 in metres, or \
                            lon=-80:-50,lat=25:45 in degrees";
        let mut region = Self::default();
        for part in text.split(',') {
            let (key, range) = part.split_once('=').ok_or(FORM)?;
            let (from, to) = range.split_once(':').ok_or(FORM)?;
            let number = |text: &str| text.trim().parse().ok().filter(|end: &f64| end.is_finite());
            let ends = [number(from).ok_or(FORM)?, number(to).ok_or(FORM)?];
            let (direction, is_in_degrees) = match key.trim() {
                "x" => (&mut region.eastward, false),
                "y" => (&mut region.northward, false),
                "lon" => (&mut region.eastward, true),
                "lat" => (&mut region.northward, true),
                _ => return Err(FORM),
            };
            if direction.replace(Limits { ends, is_in_degrees }).is_some() {
                return Err("it gives one direction twice");
            }
        }
        Ok(region)
    }
}

impl Region {
    /// Returns the region's nodes, and the region as a basin of its own; or why it does not fit.
    pub fn within(self, basin: &Basin) -> Result<(Window, Basin), String> {
        let across = cells_within(self.eastward, &basin.x)?;
        let up = cells_within(self.northward, &basin.y)?;
        let part = Basin {
            x: basin.x.part(across.clone(), basin.units),
            y: basin.y.part(up.clone(), basin.units),
            is_periodic: basin.is_periodic && across.len() == basin.x.cells,
            water: basin.water.slice(s![up.clone(), across.clone()]).to_owned(),
            ..basin.clone()
        };
        Ok((Window { rows: up.start..up.end + 1, columns: across.start..across.end + 1 }, part))
    }
}

/// The cells between the nodes that are nearest to the limits.
fn cells_within(limits: Option<Limits>, side: &Side) -> Result<Range<usize>, String> {
    let Some(Limits { ends, is_in_degrees }) = limits else { return Ok(0..side.cells) };
    let [first, last] = ends.map(|end| side.nearest_node(end, is_in_degrees));
    let cells = first?..last?;
    if cells.len() < 2 {
        let unit = if is_in_degrees { "degrees" } else { "metres" };
        return Err(format!(
            "the region from {} to {} {unit} holds fewer than two cells; give the western or \
             southern end first",
            ends[0], ends[1]
        ));
    }
    Ok(cells)
}
