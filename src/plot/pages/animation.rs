//! A field's maps or sections as a looping GIF.

use crate::output::FileError;
use crate::plot::draw::canvas::Canvas;
use crate::plot::draw::colour::{Colour, DIVERGING};
use crate::plot::files::publish;
use crate::plot::panels::maps::Map;
use crate::plot::panels::scale::Scale;
use crate::plot::panels::section::{Cut, Section};
use crate::plot::read::mappable::Slice;
use crate::plot::read::records::Records;
use std::io::{self, Write};
use std::path::Path;

const WIDTH: f32 = 1100.0;
/// The colours are rescaled once the field has decayed for good to this share of their limit.
const FADED: f64 = 0.5;

/// The length and pace of an animation.
#[derive(Clone, Copy)]
pub(crate) struct Film {
    /// The most frames, at least one. Records are skipped evenly to keep within it.
    pub frames: usize,
    /// Frames per second.
    pub rate: f64,
}

/// Animates some of a file's records as maps, or as sections along a `cut`. The colours reach the
/// limit, or else suit the field.
pub(crate) fn write(
    path: &Path,
    file: &Records,
    chosen: &[usize],
    (slice, cut, limit): (Slice, Option<Cut>, Option<f64>),
    film: Film,
) -> Result<(), FileError> {
    let records: Vec<usize> =
        spread(chosen.len(), film.frames).iter().map(|&n| chosen[n]).collect();
    let own_scale = |&record: &usize| match cut {
        Some(cut) => Ok(Section::new(&file.at(record), slice.field, cut, limit)?.scale),
        None => Ok(Map::new(&file.at(record), slice, limit)?.scale),
    };
    let scales = shared_scales(records.iter().map(own_scale).collect::<Result<_, FileError>>()?);
    let page = |frame: usize| -> Result<Canvas, FileError> {
        let (moment, scale) = (file.at(records[frame]), scales[frame]);
        if let Some(cut) = cut {
            let mut section = Section::new(&moment, slice.field, cut, Some(scale.limit))?;
            section.scale = scale;
            return Ok(super::section(&moment, section));
        }
        let mut map = Map::new(&moment, slice, Some(scale.limit))?;
        map.scale = scale;
        Ok(super::map(&moment, map, WIDTH))
    };

    let failed = |error: gif::EncodingError| match error {
        gif::EncodingError::Io(error) => FileError::writing(path, error),
        other => FileError::writing(path, other),
    };
    let size = page(0)?.page();
    let (width, height) = (size.width as u16, size.height as u16);
    let mut palette = Palette::new();
    publish(path, |file| {
        let colours = palette.colours.as_flattened();
        let mut encoder =
            gif::Encoder::new(io::BufWriter::new(file), width, height, colours).map_err(failed)?;
        encoder.set_repeat(gif::Repeat::Infinite).map_err(failed)?;
        for number in 0..records.len() {
            let mut frame =
                gif::Frame::from_indexed_pixels(width, height, palette.index(&page(number)?), None);
            frame.delay = (100.0 / film.rate).round() as u16;
            encoder.write_frame(&frame).map_err(failed)?;
        }
        encoder
            .into_inner()
            .map_err(failed)?
            .flush()
            .map_err(|error| FileError::writing(path, error))
    })
}

/// The scale for each frame, given the one that would suit it alone.
///
/// Frames share a scale, so that growth can be seen. But a decaying flow would fade to white, so the
/// scale shrinks whenever no later frame needs much of it.
fn shared_scales(mut scales: Vec<Scale>) -> Vec<Scale> {
    for frame in (1..scales.len()).rev() {
        scales[frame - 1] = scales[frame - 1].joined(scales[frame]);
    }
    for frame in 1..scales.len() {
        if scales[frame].limit >= FADED * scales[frame - 1].limit {
            scales[frame] = scales[frame - 1];
        }
    }
    scales
}

/// Returns at most `most` of the numbers below `count`, evenly spaced and ending with the last.
fn spread(count: usize, most: usize) -> Vec<usize> {
    let stride = count.div_ceil(most);
    ((count - 1) % stride..count).step_by(stride).collect()
}

/// The map's own colours, exactly, and greys for land and text.
struct Palette {
    colours: Vec<Colour>,
    /// A cache with an entry for every possible colour. It holds one more than the index of the
    /// nearest colour in the palette, or zero if that is not yet known. Only the pages that are
    /// touched take any memory.
    nearest: Vec<u8>,
}

impl Palette {
    fn new() -> Self {
        let greys =
            (0..=255).step_by(5).chain([crate::plot::draw::colour::LAND[0]]).map(|grey| [grey; 3]);
        Self {
            colours: DIVERGING.iter().copied().chain(greys).collect(),
            nearest: vec![0; 1 << 24],
        }
    }

    fn index(&mut self, canvas: &Canvas) -> Vec<u8> {
        let index = |colour @ [red, green, blue]: Colour| {
            let known = &mut self.nearest[u32::from_be_bytes([0, red, green, blue]) as usize];
            if *known == 0 {
                let distance = |(_, other): &(u8, &Colour)| -> u32 {
                    other.iter().zip(colour).map(|(a, b)| u32::from(a.abs_diff(b)).pow(2)).sum()
                };
                *known = (1..=255).zip(&self.colours).min_by_key(distance).map_or(1, |(n, _)| n);
            }
            *known - 1
        };
        canvas.pixels().map(index).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_scale_holds_while_a_flow_grows_or_varies_and_shrinks_once_it_has_decayed() {
        let own = [1.0, 8.0, 2.0, 7.0, 5.0, 3.0, 2.0, 1.0];
        let scales = shared_scales(own.map(|limit| Scale { limit, range: [0.0, limit] }).into());
        let limits: Vec<f64> = scales.iter().map(|scale| scale.limit).collect();
        assert_eq!(limits, [8.0, 8.0, 8.0, 8.0, 8.0, 3.0, 3.0, 1.0]);
    }

    #[test]
    fn frames_are_evenly_spaced_and_end_on_the_last_record() {
        assert_eq!(spread(11, 4), [1, 4, 7, 10]);
        assert_eq!(spread(3, 200), [0, 1, 2]);
        assert_eq!(spread(5, 1), [4]);
    }
}
