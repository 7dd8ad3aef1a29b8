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
    // Scaling by 2⁻¹¹² gives the exponent the bias that it needs, and makes what is too small subnormal.
    let bits = (value.abs().min(LARGEST) * f32::from_bits(15 << 23)).to_bits();
    let rounded = (bits + 0xFFF + (bits >> 13 & 1)) >> 13;
    rounded as u16 | u16::from(value < 0.0) << 15
}
