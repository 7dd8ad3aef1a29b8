//! A looping GIF of a run's pictures.

use std::io::{self, Write};
use std::ops::Range;
use std::path::PathBuf;

use super::palette::{Histogram, Palette, TRANSPARENT, count_colours};
use super::picture::Picture;
use crate::grid::parallel::{map_all, over_range};

/// The palette is made from this many pictures, spread from the first to the last.
const SAMPLES: usize = 8;
/// Pictures held in memory at once.
const BATCH: usize = 8;
/// Hundredths of a second. Browsers show frames with a shorter delay for much longer.
const SHORTEST_DELAY: u16 = 2;

/// Writes PNG files, made by [`Picture::write_png`], as a GIF that loops for ever. If their size
/// changes, as it may when a run is resumed, it starts after the last change.
///
/// No other picture is dropped, so more than 50 a second play in slow motion.
pub(crate) fn write_gif(
    pngs: &[PathBuf],
    seconds_per_frame: f64,
    out: impl Write,
) -> io::Result<()> {
    let sizes =
        pngs.iter().map(|path| Picture::size_of_png(path)).collect::<io::Result<Vec<_>>>()?;
    let alike = sizes.chunk_by(|a, b| a == b).next_back();
    let alike = alike.ok_or_else(|| io::Error::other("there are no pictures to animate"))?;
    let (pngs, [width, height]) = (&pngs[pngs.len() - alike.len()..], alike[0]);
    let (Ok(gif_width), Ok(gif_height)) = (u16::try_from(width), u16::try_from(height)) else {
        return Err(io::Error::other(format!("{}: too large for a GIF", pngs[0].display())));
    };
    let palette = choose_palette(pngs)?;
    let mut encoder =
        gif::Encoder::new(out, gif_width, gif_height, &palette.table()).map_err(to_io)?;
    encoder.set_repeat(gif::Repeat::Infinite).map_err(to_io)?;
    let mut last = None;
    for (batch, paths) in pngs.chunks(BATCH).enumerate() {
        let read = map_all(paths, 1, |path| Picture::read_png(path));
        let mut pictures = read.into_iter().collect::<io::Result<Vec<_>>>()?;
        let encode = |index: usize| {
            let previous = index.checked_sub(1).map_or(last.as_ref(), |index| pictures.get(index));
            let delay = delay(batch * BATCH + index, seconds_per_frame);
            encode_changes(&pictures[index], previous, &palette, delay)
        };
        for frame in over_range(0..pictures.len(), 1, &|range| Vec::from_iter(range.map(encode))) {
            encoder.write_lzw_pre_encoded_frame(&frame).map_err(to_io)?;
        }
        last = pictures.pop();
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
    ((start(index + 1) - start(index)) as u16).max(SHORTEST_DELAY)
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
    let whole = [0..picture.width, 0..picture.height];
    let [columns, rows] = previous.map_or(whole, |previous| changed_window(picture, previous));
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

/// The columns and rows within which two pictures differ, or one pixel if they are the same.
fn changed_window(a: &Picture, b: &Picture) -> [Range<usize>; 2] {
    let rows = a.rgb.chunks(3 * a.width).zip(b.rgb.chunks(3 * b.width));
    let changes = rows.enumerate().filter(|(_, (a, b))| a != b).filter_map(|(y, (a, b))| {
        let differs = |(a, b): (&u8, &u8)| a != b;
        let first = a.iter().zip(b).position(differs)?;
        let last = a.iter().zip(b).rposition(differs)?;
        Some([first / 3..last / 3 + 1, y..y + 1])
    });
    let union = changes.reduce(|a, b| {
        [0, 1].map(|axis| a[axis].start.min(b[axis].start)..a[axis].end.max(b[axis].end))
    });
    union.unwrap_or([0..1, 0..1])
}

fn to_io(error: gif::EncodingError) -> io::Error {
    match error {
        gif::EncodingError::Io(error) => error,
        other => io::Error::other(other),
    }
}
