//! Little-endian floats in bulk.

use std::io::{self, Write};

use ndarray::Array3;

/// Writes floats with nothing between them.
pub(super) fn write_floats(out: &mut impl Write, values: &[f32]) -> io::Result<()> {
    if cfg!(target_endian = "little") {
        out.write_all(bytemuck::cast_slice(values))
    } else {
        (values.iter()).try_for_each(|value| out.write_all(&value.to_le_bytes()))
    }
}

/// Writes an array with its first index fastest. One that is stored so is not copied.
pub(super) fn write_array(out: &mut impl Write, array: &Array3<f32>) -> io::Result<()> {
    match array.t().to_slice() {
        Some(values) => write_floats(out, values),
        None => write_floats(out, &array.t().iter().copied().collect::<Vec<_>>()),
    }
}

/// The nearest 16-bit float, or the largest.
pub(super) fn to_half(value: f32) -> u16 {
    const LARGEST: f32 = 65504.0;
    const MIN_NORMAL: f32 = 1.0 / (1 << 14) as f32;
    let size = value.abs().min(LARGEST);
    let rounded = if size < MIN_NORMAL {
        (size * (1 << 24) as f32).round_ties_even() as u32
    } else {
        // The exponent's bias goes from 127 to 15.
        let bits = size.to_bits() - (112 << 23);
        (bits + 0xFFF + (bits >> 13 & 1)) >> 13
    };
    rounded as u16 | u16::from(value < 0.0) << 15
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_half_float_is_rounded_once() {
        let least = 2f32.powi(-24);
        let tie = 815.5 * least;
        let values = [0.0, tie.next_down(), tie, 1023.9 * least, 1.0, -2.0, 2049.0, 2051.0, 1e9];
        assert_eq!(
            values.map(to_half),
            [0, 815, 816, 0x400, 0x3C00, 0xC000, 0x6800, 0x6802, 0x7BFF]
        );
    }
}
