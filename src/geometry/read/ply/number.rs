//! PLY's types of number, and how each is decoded.

#[derive(Clone, Copy)]
pub(super) enum ByteOrder {
    LittleEndian,
    BigEndian,
}

/// A type of number, with its size in bytes.
#[derive(Clone, Copy)]
pub(super) enum NumberType {
    Signed(usize),
    Unsigned(usize),
    Float(usize),
}

impl NumberType {
    pub fn named(name: &str) -> Option<Self> {
        Some(match name {
            "char" | "int8" => Self::Signed(1),
            "short" | "int16" => Self::Signed(2),
            "int" | "int32" => Self::Signed(4),
            "int64" => Self::Signed(8),
            "uchar" | "uint8" | "bool" => Self::Unsigned(1),
            "ushort" | "uint16" => Self::Unsigned(2),
            "uint" | "uint32" => Self::Unsigned(4),
            "uint64" => Self::Unsigned(8),
            "half" | "float16" => Self::Float(2),
            "float" | "float32" => Self::Float(4),
            "double" | "float64" => Self::Float(8),
            _ => return None,
        })
    }

    /// Takes one number off the front of `bytes`. A half float is skipped, and gives NaN.
    #[inline]
    pub fn take(self, bytes: &mut &[u8], order: ByteOrder) -> Option<f64> {
        let (Self::Signed(size) | Self::Unsigned(size) | Self::Float(size)) = self;
        let taken = bytes.split_off(..size)?;
        let append_byte = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits = match order {
            ByteOrder::BigEndian => taken.iter().fold(0, append_byte),
            ByteOrder::LittleEndian => taken.iter().rev().fold(0, append_byte),
        };
        Some(match self {
            Self::Signed(_) => {
                // Shifting up and back down extends the sign.
                let unused_bits = 64 - 8 * size;
                ((bits << unused_bits) as i64 >> unused_bits) as f64
            }
            Self::Unsigned(_) => bits as f64,
            Self::Float(4) => f32::from_bits(bits as u32).into(),
            Self::Float(8) => f64::from_bits(bits),
            Self::Float(_) => f64::NAN,
        })
    }

    /// A word that is not a number gives NaN, which is harmless in a normal and is refused later in
    /// a position.
    pub fn parse(self, word: &str) -> f64 {
        match self {
            Self::Float(4) => word.parse::<f32>().map_or(f64::NAN, f64::from),
            _ => word.parse().unwrap_or(f64::NAN),
        }
    }
}

/// The number as a `u32`, if the conversion is exact.
pub(super) fn exact_u32(number: f64) -> Option<u32> {
    let truncated = number as u32;
    if f64::from(truncated) == number { Some(truncated) } else { None }
}
