//! Draws particles on a map, each with its path so far.

use crate::output::FileError;
use crate::plot::draw::canvas::{Area, Canvas, Point};
use crate::plot::draw::colour::{Colour, diverging};
use crate::plot::read::moment::Moment;
use crate::plot::read::records::Records;

/// A picture of a single record shows each particle's path over this many earlier records.
const TAIL: usize = 8;
/// The most points in all the paths together. Beyond that, paths are drawn for only some of the
/// particles.
const MOST_PLACES: usize = 200_000;

pub(crate) struct Tracks(Vec<Track>);

struct Track {
    /// The particle's positions, oldest first, as fractions of the basin's width and height. In a
    /// channel the path is continuous across the seam, and is shifted so that it ends within the
    /// basin.
    path: Vec<[f64; 2]>,
    /// Where the particle was released, from −1 for the southernmost to 1 for the northernmost.
    origin: f64,
}

impl Records {
    /// The level of each particle in a file of them, from 0 at the top.
    pub fn particle_levels(&self) -> Result<Vec<usize>, FileError> {
        let levels = self.file.values("level", &[])?;
        Ok(levels.into_iter().map(|level| (level as usize).saturating_sub(1)).collect())
    }
}

impl Tracks {
    /// Reads the paths of the particles on one level. They cover all of the moment's records, or if
    /// it has only one, the last [`TAIL`] before it.
    pub fn new(moment: &Moment, level: usize) -> Result<Self, FileError> {
        let (records, levels) = (moment.records, moment.records.particle_levels()?);
        let chosen: Vec<usize> = (0..levels.len()).filter(|&n| levels[n] == level).collect();
        if chosen.is_empty() {
            let used: std::collections::BTreeSet<usize> =
                levels.iter().map(|level| level + 1).collect();
            let absent = format!(
                "it has no particles on level {}; choose a --level among {used:?}",
                level + 1
            );
            return Err(records.file.error(absent));
        }
        let read = |name: &str, record: usize| match records.file.values(name, &[record])? {
            values if values.len() == levels.len() => Ok(values),
            _ => Err(records.file.error(format!("its `{name}` is not given for each particle"))),
        };
        let released = read("y", 0)?;
        let (south, north) = chosen.iter().fold((f64::MAX, f64::MIN), |(south, north), &n| {
            (south.min(released[n]), north.max(released[n]))
        });
        let origin =
            |n: usize| (2.0 * released[n] - south - north) / (north - south).max(f64::MIN_POSITIVE);
        let mut tracks: Vec<Track> =
            chosen.iter().map(|&n| Track { path: Vec::new(), origin: origin(n) }).collect();

        let [first, last] = moment.ends();
        let first = if first == last { last.saturating_sub(TAIL) } else { first };
        let stride = ((last + 1 - first) * chosen.len()).div_ceil(MOST_PLACES);
        let laps = |record| match records.basin.is_periodic {
            true => read("laps", record),
            false => Ok(vec![0.0; levels.len()]),
        };
        let (last_laps, [lx, ly]) =
            (laps(last)?, [records.basin.x.length(), records.basin.y.length()]);
        for record in first..=last {
            let (x, y, laps) = (read("x", record)?, read("y", record)?, laps(record)?);
            for (track, &n) in
                tracks.iter_mut().zip(&chosen).step_by(if record < last { stride } else { 1 })
            {
                track.path.push([x[n] / lx + laps[n] - last_laps[n], y[n] / ly]);
            }
        }
        Ok(Self(tracks))
    }

    /// Draws them in a map's frame.
    pub fn draw(&self, canvas: &mut Canvas, frame: Area) {
        let point = |[across, up]: [f64; 2]| -> Point {
            (frame.left + across as f32 * frame.width, frame.bottom() - up as f32 * frame.height)
        };
        for track in &self.0 {
            for piece in pieces_within_basin(&track.path) {
                let points: Vec<Point> = piece.into_iter().map(point).collect();
                canvas.line(&points, 1.0, track.colour(0.5));
            }
        }
        let room_each = (frame.width * frame.height / self.0.len() as f32).sqrt();
        let radius = (room_each / 8.0).clamp(1.0, 4.0);
        for track in &self.0 {
            track
                .path
                .last()
                .into_iter()
                .for_each(|&end| canvas.dot(point(end), radius, track.colour(1.0)));
        }
    }
}

impl Track {
    /// Returns blue for a particle from the south and red for one from the north. No colour is so
    /// pale as to vanish.
    fn colour(&self, strength: f64) -> Colour {
        diverging(strength * (0.45 + 0.5 * self.origin.abs()).copysign(self.origin))
    }
}

/// Cuts a path wherever it crosses a channel's seam, and moves each piece into the basin.
fn pieces_within_basin(path: &[[f64; 2]]) -> Vec<Vec<[f64; 2]>> {
    let mut pieces: Vec<Vec<[f64; 2]>> = Vec::new();
    for (n, &[across, up]) in path.iter().enumerate() {
        let (lap, [last_across, last_up]) = (across.floor(), path[n.saturating_sub(1)]);
        let (last_lap, place) = (last_across.floor(), [across - lap, up]);
        match pieces.last_mut() {
            Some(piece) if lap == last_lap => piece.push(place),
            Some(piece) if (lap - last_lap).abs() == 1.0 => {
                let seam = lap.max(last_lap);
                let height =
                    last_up + (up - last_up) * (seam - last_across) / (across - last_across);
                piece.push([seam - last_lap, height]);
                pieces.push(vec![[seam - lap, height], place]);
            }
            _ => pieces.push(vec![place]),
        }
    }
    pieces
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_leaves_by_one_end_of_a_channel_and_comes_back_by_the_other() {
        let pieces = pieces_within_basin(&[[-0.5, 0.0], [-0.25, 0.25], [0.25, 0.75]]);
        assert_eq!(
            pieces,
            [vec![[0.5, 0.0], [0.75, 0.25], [1.0, 0.5]], vec![[0.0, 0.5], [0.25, 0.75]]]
        );
    }
}
