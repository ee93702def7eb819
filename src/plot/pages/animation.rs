//! A field's records as a looping GIF.

use crate::output::FileError;
use crate::plot::draw::canvas::Canvas;
use crate::plot::draw::colour::{Colour, DIVERGING};
use crate::plot::files::publish;
use crate::plot::panels::maps::Map;
use crate::plot::read::mappable::Slice;
use crate::plot::read::records::Records;
use std::io::{self, Write};
use std::path::Path;

const WIDTH: f32 = 1100.0;
/// The number of frames that are sampled to choose the limit of the colour scale, which all frames
/// share.
const SAMPLES: usize = 12;

/// The length and pace of an animation.
#[derive(Clone, Copy)]
pub(crate) struct Film {
    /// The most frames, at least one. Records are skipped evenly to keep within it.
    pub frames: usize,
    /// Frames per second.
    pub rate: f64,
}

/// Writes an animation of the `chosen` records. The colour scale reaches `limit` if one is given,
/// and is otherwise fitted to the field.
pub(crate) fn write(
    path: &Path,
    file: &Records,
    chosen: &[usize],
    (slice, limit): (Slice, Option<f64>),
    film: Film,
) -> Result<(), FileError> {
    let records: Vec<usize> =
        spread(chosen.len(), film.frames).iter().map(|&n| chosen[n]).collect();
    let mut scale = Map::new(&file.at(records[0]), slice, limit)?.scale;
    for sample in spread(records.len(), SAMPLES) {
        scale = scale.joined(Map::new(&file.at(records[sample]), slice, limit)?.scale);
    }
    // The frames that were not sampled may go beyond the limit.
    if records.len() > SAMPLES {
        scale.range = scale.bar().map(|end| 2.0 * end * scale.limit);
    }
    let page = |record| -> Result<Canvas, FileError> {
        let moment = file.at(record);
        let mut map = Map::new(&moment, slice, Some(scale.limit))?;
        map.scale = scale;
        Ok(super::map(&moment, map, WIDTH))
    };

    let failed = |error: gif::EncodingError| match error {
        gif::EncodingError::Io(error) => FileError::writing(path, error),
        other => FileError::writing(path, other),
    };
    let size = page(records[0])?.page();
    let (width, height) = (size.width as u16, size.height as u16);
    let mut palette = Palette::new();
    publish(path, |file| {
        let colours = palette.colours.as_flattened();
        let mut encoder =
            gif::Encoder::new(io::BufWriter::new(file), width, height, colours).map_err(failed)?;
        encoder.set_repeat(gif::Repeat::Infinite).map_err(failed)?;
        for &record in &records {
            let mut frame =
                gif::Frame::from_indexed_pixels(width, height, palette.index(&page(record)?), None);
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
    fn frames_are_evenly_spaced_and_end_on_the_last_record() {
        assert_eq!(spread(11, 4), [1, 4, 7, 10]);
        assert_eq!(spread(3, 200), [0, 1, 2]);
        assert_eq!(spread(5, 1), [4]);
    }
}
