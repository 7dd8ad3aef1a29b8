//! Pixels, and their PNG files.

use std::fs::File;
use std::io::{self, BufReader, Write};
use std::path::Path;

use glam::{Vec2, Vec3A};

use crate::grid::parallel::each_chunk;

/// Red, green and blue as displayed, from 0 to 1.
pub(crate) type Colour = Vec3A;

/// An 8-bit sRGB image.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Picture {
    /// Pixels in a row.
    pub width: usize,
    /// Rows.
    pub height: usize,
    /// Three bytes a pixel, in rows from the top.
    pub rgb: Vec<u8>,
}

impl Picture {
    /// Writes a PNG file, compressed for speed.
    pub fn write_png(&self, out: impl Write) -> io::Result<()> {
        let mut encoder = png::Encoder::new(out, self.width as u32, self.height as u32);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(png::Compression::Fast);
        encoder.set_filter(png::Filter::Up);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&self.rgb)?;
        Ok(writer.finish()?)
    }

    /// Reads a file made by [`Self::write_png`]. An error names the file.
    pub fn read_png(path: &Path) -> io::Result<Self> {
        read_file(path, Self::decode)
    }

    /// The width and height of a PNG file.
    pub fn size_of_png(path: &Path) -> io::Result<[usize; 2]> {
        read_file(path, |file| {
            let mut decoder = png::Decoder::new(BufReader::new(file));
            let (width, height) = decoder.read_header_info()?.size();
            Ok([width as usize, height as usize])
        })
    }

    fn decode(file: File) -> io::Result<Self> {
        /// More than any preview has, so that a damaged header cannot ask for all memory.
        const MAX_PIXELS: usize = 1 << 28;
        let mut reader = png::Decoder::new(BufReader::new(file)).read_info()?;
        let width = reader.info().width as usize;
        let height = reader.info().height as usize;
        let is_rgb = reader.output_color_type() == (png::ColorType::Rgb, png::BitDepth::Eight);
        if !is_rgb || width.saturating_mul(height) > MAX_PIXELS {
            return Err(io::Error::other("not a preview picture (8-bit RGB)"));
        }
        let mut rgb = vec![0; 3 * width * height];
        reader.next_frame(&mut rgb)?;
        Ok(Self { width, height, rgb })
    }

    /// A picture whose rows are each filled by `paint(y, row)`, in parallel.
    pub fn from_rows(
        [width, height]: [usize; 2],
        paint: &(dyn Fn(usize, &mut [Colour]) + Sync),
    ) -> Self {
        let mut rgb = vec![0; 3 * width * height];
        each_chunk(&mut rgb, 3 * width, &|y, bytes| {
            let mut row = vec![Colour::ZERO; width];
            paint(y, &mut row);
            for (pixel, colour) in bytes.as_chunks_mut().0.iter_mut().zip(row) {
                *pixel = to_bytes(colour);
            }
        });
        Self { width, height, rgb }
    }

    /// Lays a colour over one pixel. Outside the picture nothing happens.
    pub fn blend(&mut self, [x, y]: [usize; 2], colour: Colour, opacity: f32) {
        if x < self.width && y < self.height {
            let pixel = &mut self.rgb.as_chunks_mut().0[y * self.width + x];
            *pixel = to_bytes(from_bytes(*pixel).lerp(colour, opacity));
        }
    }

    /// Draws an antialiased line one pixel wide.
    pub fn line(&mut self, from: Vec2, to: Vec2, colour: Colour, opacity: f32) {
        // Wu's algorithm: each step along the longer axis is split between two pixels across it.
        let along = (to - from).abs().max_position();
        let first = from[along].min(to[along]);
        let last = from[along].max(to[along]);
        for step in first.round() as usize..last.round() as usize {
            let t = (step as f32 + 0.5 - from[along]) / (to[along] - from[along]);
            let across = from.lerp(to, t)[1 - along] - 0.5;
            for (offset, weight) in [(0, 1.0 - across.fract()), (1, across.fract())] {
                let mut pixel = [across as usize + offset; 2];
                pixel[along] = step;
                self.blend(pixel, colour, opacity * weight);
            }
        }
    }

    /// Copies in a picture that fits, with its top left corner at a pixel.
    pub fn paste(&mut self, [left, top]: [usize; 2], part: &Self) {
        for (y, row) in part.rgb.chunks(3 * part.width).enumerate() {
            let start = 3 * ((top + y) * self.width + left);
            self.rgb[start..start + row.len()].copy_from_slice(row);
        }
    }
}

/// The middle of a pixel, in pixels from the picture's top left corner.
pub(crate) fn pixel_centre(x: usize, y: usize) -> Vec2 {
    Vec2::new(x as f32 + 0.5, y as f32 + 0.5)
}

/// A colour from its three bytes.
pub(crate) fn from_bytes(bytes: [u8; 3]) -> Colour {
    Colour::from_array(bytes.map(f32::from)) * (1.0 / 255.0)
}

fn to_bytes(colour: Colour) -> [u8; 3] {
    // Adding 2²³ rounds to a whole number in the lowest bits, which is quicker than three casts.
    let shifted = colour.max(Colour::ZERO).min(Colour::ONE) * 255.0 + 8_388_608.0;
    shifted.to_array().map(|channel| channel.to_bits() as u8)
}

/// Opens and reads a file, and adds its path to any error.
fn read_file<T>(path: &Path, read: impl FnOnce(File) -> io::Result<T>) -> io::Result<T> {
    File::open(path)
        .and_then(read)
        .map_err(|error| io::Error::new(error.kind(), format!("{}: {error}", path.display())))
}
