//! A looping GIF of a run's pictures.

use std::io::{self, Write};
use std::ops::Range;
use std::path::PathBuf;

use super::palette::{Histogram, Palette, TRANSPARENT, count_colours};
use crate::grid::parallel::{map_all, over_range};
use crate::output::preview::raster::picture::Picture;

/// The palette is made from this many pictures, spread from the first to the last.
const SAMPLES: usize = 8;
/// Pictures held in memory at once.
const BATCH: usize = 8;
/// The shortest delay, in hundredths of a second. Browsers replace a shorter one by a far longer one.
const MIN_DELAY: u16 = 2;

/// Writes PNG files, made by [`Picture::write_png`], as a GIF that loops for ever. If their size
/// changes, as it may when a run is resumed, the GIF starts after the last change.
///
/// No other picture is dropped, so a rate above 50 pictures a second plays in slow motion.
pub(crate) fn write_gif(
    pngs: &[PathBuf],
    seconds_per_frame: f64,
    out: impl Write,
) -> io::Result<()> {
    let sizes =
        pngs.iter().map(|path| Picture::size_of_png(path)).collect::<io::Result<Vec<_>>>()?;
    let Some(final_sizes) = sizes.chunk_by(|a, b| a == b).next_back() else {
        return Err(io::Error::other("there are no pictures to animate"));
    };
    let pngs = &pngs[pngs.len() - final_sizes.len()..];
    let [width, height] = final_sizes[0];
    if width.max(height) > usize::from(u16::MAX) {
        return Err(io::Error::other(format!("{}: too large for a GIF", pngs[0].display())));
    }
    let palette = choose_palette(pngs)?;
    let mut encoder =
        gif::Encoder::new(out, width as u16, height as u16, &palette.table()).map_err(to_io)?;
    encoder.set_repeat(gif::Repeat::Infinite).map_err(to_io)?;
    let mut last_of_previous_batch = None;
    for (batch, paths) in pngs.chunks(BATCH).enumerate() {
        let read = map_all(paths, 1, |path| Picture::read_png(path));
        let mut pictures = read.into_iter().collect::<io::Result<Vec<_>>>()?;
        let encode = |index: usize| {
            let previous = if index == 0 {
                last_of_previous_batch.as_ref()
            } else {
                Some(&pictures[index - 1])
            };
            let delay = delay(batch * BATCH + index, seconds_per_frame);
            encode_changes(&pictures[index], previous, &palette, delay)
        };
        let frames = over_range(0..pictures.len(), 1, &|range| Vec::from_iter(range.map(encode)));
        for frame in frames {
            encoder.write_lzw_pre_encoded_frame(&frame).map_err(to_io)?;
        }
        last_of_previous_batch = pictures.pop();
    }
    encoder.into_inner().map_err(to_io)?.flush()
}

fn choose_palette(pngs: &[PathBuf]) -> io::Result<Palette> {
    let samples = SAMPLES.min(pngs.len());
    let mut histogram = Histogram::new();
    for sample in 0..samples {
        let path = &pngs[sample * (pngs.len() - 1) / (samples - 1).max(1)];
        count_colours(&Picture::read_png(path)?, &mut histogram);
    }
    Ok(Palette::new(histogram))
}

/// A frame's delay in hundredths of a second, rounded so that errors do not add up.
fn delay(index: usize, seconds_per_frame: f64) -> u16 {
    let start = |index: usize| (100.0 * seconds_per_frame * index as f64).round();
    ((start(index + 1) - start(index)) as u16).max(MIN_DELAY)
}

/// A compressed frame that is transparent wherever the previous picture was the same.
fn encode_changes(
    picture: &Picture,
    previous: Option<&Picture>,
    palette: &Palette,
    delay: u16,
) -> gif::Frame<'static> {
    let before = previous.map_or(&[][..], |previous| previous.rgb.as_chunks().0);
    let pixels = picture.rgb.as_chunks().0;
    let Region { columns, rows } = match previous {
        Some(previous) => changed_region(picture, previous),
        None => Region { columns: 0..picture.width, rows: 0..picture.height },
    };
    let mut indices = Vec::with_capacity(columns.len() * rows.len());
    for y in rows.clone() {
        indices.extend(columns.clone().map(|x| {
            let at = y * picture.width + x;
            let is_same = before.get(at) == Some(&pixels[at]);
            if is_same { TRANSPARENT } else { palette.index(pixels[at], x, y) }
        }));
    }
    let mut frame = gif::Frame {
        left: columns.start as u16,
        top: rows.start as u16,
        width: columns.len() as u16,
        height: rows.len() as u16,
        delay,
        dispose: gif::DisposalMethod::Keep,
        transparent: Some(TRANSPARENT),
        buffer: indices.into(),
        ..gif::Frame::default()
    };
    frame.make_lzw_pre_encoded();
    frame
}

/// A rectangle of pixels.
struct Region {
    columns: Range<usize>,
    rows: Range<usize>,
}

/// The smallest region outside which two pictures are equal, or one pixel if they are identical.
fn changed_region(a: &Picture, b: &Picture) -> Region {
    let mut changed: Option<Region> = None;
    let row_pairs = a.rgb.chunks(3 * a.width).zip(b.rgb.chunks(3 * b.width));
    for (y, (row_a, row_b)) in row_pairs.enumerate() {
        let Some(columns) = changed_columns(row_a, row_b) else {
            continue;
        };
        match &mut changed {
            Some(region) => {
                region.columns.start = region.columns.start.min(columns.start);
                region.columns.end = region.columns.end.max(columns.end);
                region.rows.end = y + 1;
            }
            None => changed = Some(Region { columns, rows: y..y + 1 }),
        }
    }
    changed.unwrap_or(Region { columns: 0..1, rows: 0..1 })
}

/// The columns from the first pixel in which two rows differ to the last.
fn changed_columns(a: &[u8], b: &[u8]) -> Option<Range<usize>> {
    // Comparing whole slices is much faster than searching them.
    if a == b {
        return None;
    }
    let first_byte = a.iter().zip(b).position(|(a, b)| a != b)?;
    let last_byte = a.iter().zip(b).rposition(|(a, b)| a != b)?;
    Some(first_byte / 3..last_byte / 3 + 1)
}

fn to_io(error: gif::EncodingError) -> io::Error {
    match error {
        gif::EncodingError::Io(error) => error,
        other => io::Error::other(other),
    }
}
