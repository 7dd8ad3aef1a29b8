//! Little-endian floats in bulk.

use std::io::{self, Write};

use half::f16;
use ndarray::ArrayView3;

/// Writes floats with nothing between them.
pub(super) fn write_floats(out: &mut impl Write, values: &[f32]) -> io::Result<()> {
    if cfg!(target_endian = "little") {
        out.write_all(bytemuck::cast_slice(values))
    } else {
        for value in values {
            out.write_all(&value.to_le_bytes())?;
        }
        Ok(())
    }
}

/// Writes an array in Fortran order. An array that is stored in that order is not copied.
pub(super) fn write_array(out: &mut impl Write, array: ArrayView3<f32>) -> io::Result<()> {
    match array.t().to_slice() {
        Some(values) => write_floats(out, values),
        None => write_floats(out, &array.t().iter().copied().collect::<Vec<_>>()),
    }
}

/// The bits of the nearest finite 16-bit float, with ties to even.
///
/// Unlike the IEEE conversion, this one saturates, so that no file holds an infinity or a NaN:
/// magnitudes above 65504 become 65504, as does NaN. Negative zero becomes zero.
pub(super) fn to_half(value: f32) -> u16 {
    let magnitude = f16::from_f32(value.abs().min(f16::MAX.to_f32_const()));
    let half = if value < 0.0 { -magnitude } else { magnitude };
    half.to_bits()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_half_float_is_rounded_once() {
        let min_subnormal = 2f32.powi(-24);
        let tie = 815.5 * min_subnormal;
        let values =
            [0.0, tie.next_down(), tie, 1023.9 * min_subnormal, 1.0, -2.0, 2049.0, 2051.0, 1e9];
        assert_eq!(
            values.map(to_half),
            [0, 815, 816, 0x400, 0x3C00, 0xC000, 0x6800, 0x6802, 0x7BFF]
        );
    }

    #[test]
    fn a_half_float_is_always_finite() {
        let values = [f32::INFINITY, f32::NEG_INFINITY, f32::NAN, -0.0];
        assert_eq!(values.map(to_half), [0x7BFF, 0xFBFF, 0x7BFF, 0]);
    }
}
