//! NumPy's `.npy`: one array, after a header that is a Python dictionary.
//!
//! The crates `npyz` (0.9) and `ndarray-npy` (0.11) are not used, for two reasons:
//!
//! - Both parse the header with `py_literal`. That crate brings a parser generator, big integers and
//!   a build script that needs a C compiler: 14 more crates to build, for a dictionary of three keys.
//! - Both allocate whatever header length a file claims, up to 4 GiB. `ndarray-npy` also allocates
//!   the whole claimed array before it reads any data. This reader limits the header, and allocates
//!   only as data arrives.

use std::io::{self, Read, Write};

use ndarray::{Array3, ShapeBuilder};

const MAGIC: &[u8] = b"\x93NUMPY";

/// The bytes before the text of a version 1 header: the magic string, the version and the length.
const PREFIX_LENGTH: usize = MAGIC.len() + 2 + 2;

/// The data starts at a multiple of this many bytes.
const ALIGNMENT: usize = 64;

/// NumPy's own limit on the length of a header.
const MAX_HEADER_LENGTH: u32 = 10_000;

/// Why an array cannot be read. Each message continues "the array `u` ...".
#[derive(Debug, thiserror::Error)]
pub(crate) enum ArrayError {
    #[error("is not in NumPy's format")]
    NotNumpy,
    #[error("has the type {0:?}; save it as float32 or float64")]
    Type(String),
    #[error("holds {value} at {index:?}; every value must be finite")]
    NotFinite { value: f64, index: Vec<usize> },
    #[error("holds more data than its shape has room for")]
    TooLong,
    #[error("is damaged or cut short: {0}")]
    Damaged(#[from] io::Error),
}

/// The type and layout of an array.
#[derive(Clone, Debug)]
pub(crate) struct Header {
    /// NumPy's code, such as `<f4`.
    pub dtype: String,
    /// Whether the first index is the fastest.
    pub fortran_order: bool,
    pub shape: Vec<usize>,
}

impl Header {
    /// Writes the header in version 1.0 of the format.
    pub fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let order = if self.fortran_order { "True" } else { "False" };
        let shape = String::from_iter(self.shape.iter().map(|length| format!("{length}, ")));
        let dtype = &self.dtype;
        let text = format!("{{'descr': '{dtype}', 'fortran_order': {order}, 'shape': ({shape})}}");
        // Spaces and a line break pad the text, so that the data is aligned.
        let overhead = PREFIX_LENGTH + 1;
        let width = (text.len() + overhead).next_multiple_of(ALIGNMENT) - overhead;
        out.write_all(MAGIC)?;
        out.write_all(&[1, 0])?;
        out.write_all(&(width as u16 + 1).to_le_bytes())?;
        writeln!(out, "{text:width$}")
    }

    pub fn read(input: &mut impl Read) -> Result<Self, ArrayError> {
        let mut start = [0; MAGIC.len() + 2];
        input.read_exact(&mut start)?;
        let major_version = start[MAGIC.len()];
        let length_bytes = if major_version == 1 { 2 } else { 4 };
        let mut length = [0; 4];
        input.read_exact(&mut length[..length_bytes])?;
        let length = u32::from_le_bytes(length);
        if !start.starts_with(MAGIC) || length > MAX_HEADER_LENGTH {
            return Err(ArrayError::NotNumpy);
        }
        let mut text = vec![0; length as usize];
        input.read_exact(&mut text)?;
        Self::parse(&String::from_utf8_lossy(&text)).ok_or(ArrayError::NotNumpy)
    }

    /// Parses text such as `{'descr': '<f4', 'fortran_order': False, 'shape': (3, 2), }`.
    fn parse(text: &str) -> Option<Self> {
        let text = text.replace([' ', '\'', '"'], "");
        let dtype = text_between(&text, "descr:", &[',', '}'])?.to_owned();
        let fortran_order = match text_between(&text, "fortran_order:", &[',', '}'])? {
            "True" => true,
            "False" => false,
            _ => return None,
        };
        let lengths = text_between(&text, "shape:(", &[')'])?.split_terminator(',');
        let shape = lengths.map(|length| length.parse().ok()).collect::<Option<_>>()?;
        Some(Self { dtype, fortran_order, shape })
    }

    /// The number of values, or `usize::MAX` if it is more.
    pub fn count(&self) -> usize {
        self.shape.iter().fold(1, |count, &length| count.saturating_mul(length))
    }

    /// Reads the values that follow the header, converted by `convert`, in the file's order. Memory
    /// grows only as data arrives, so a header with a false shape costs nothing.
    pub fn read_values<T: Copy + Into<f64>>(
        &self,
        input: &mut impl Read,
        convert: impl Fn(f64) -> T,
    ) -> Result<Vec<T>, ArrayError> {
        let values = match self.dtype.trim_start_matches(['<', '>', '|']) {
            "f4" => self.decode(input, |bytes| convert(f32::from_le_bytes(bytes).into())),
            "f8" => self.decode(input, |bytes| convert(f64::from_le_bytes(bytes))),
            "i4" => self.decode(input, |bytes| convert(i32::from_le_bytes(bytes).into())),
            "i8" => self.decode(input, |bytes| convert(i64::from_le_bytes(bytes) as f64)),
            "b1" => self.decode(input, |[byte]| convert(byte.into())),
            _ => return Err(ArrayError::Type(self.dtype.clone())),
        }?;
        // Reaching the end is also what makes an archive compare its checksum.
        if input.read(&mut [0])? > 0 {
            return Err(ArrayError::TooLong);
        }
        match values.iter().position(|&value| !value.into().is_finite()) {
            None => Ok(values),
            Some(position) => Err(ArrayError::NotFinite {
                value: values[position].into(),
                index: self.index_of(position),
            }),
        }
    }

    /// Reads an array of two or three axes, and stores it with its first index fastest.
    pub fn read_field(&self, input: &mut impl Read) -> Result<Array3<f32>, ArrayError> {
        // A boolean mask would silently be taken for a distance.
        if self.dtype.ends_with("b1") {
            return Err(ArrayError::Type("bool".to_owned()));
        }
        let values = self.read_values(input, |value| value as f32)?;
        let shape: [usize; 3] = std::array::from_fn(|axis| *self.shape.get(axis).unwrap_or(&1));
        let stored = Array3::from_shape_vec(shape.set_f(self.fortran_order), values)
            .map_err(|_| ArrayError::NotNumpy)?;
        if self.fortran_order {
            return Ok(stored);
        }
        let mut field = Array3::zeros(shape.f());
        field.assign(&stored);
        Ok(field)
    }

    /// Reads as many values of `BYTES` bytes as the shape has, in either byte order.
    fn decode<const BYTES: usize, T>(
        &self,
        input: &mut impl Read,
        from_le_bytes: impl Fn([u8; BYTES]) -> T,
    ) -> io::Result<Vec<T>> {
        const BATCH: usize = 1 << 11;
        let count = self.count();
        let is_big_endian = self.dtype.starts_with('>');
        let mut values = Vec::new();
        let mut buffer = [[0; BYTES]; BATCH];
        while values.len() < count {
            let batch = &mut buffer[..BATCH.min(count - values.len())];
            input.read_exact(batch.as_flattened_mut())?;
            if is_big_endian {
                for bytes in batch.iter_mut() {
                    bytes.reverse();
                }
            }
            values.extend(batch.iter().map(|&bytes| from_le_bytes(bytes)));
        }
        Ok(values)
    }

    /// The index of the value that is stored at `position`.
    fn index_of(&self, mut position: usize) -> Vec<usize> {
        let axes = self.shape.len();
        let mut index = vec![0; axes];
        for step in 0..axes {
            let axis = if self.fortran_order { step } else { axes - 1 - step };
            index[axis] = position % self.shape[axis];
            position /= self.shape[axis];
        }
        index
    }
}

/// The text after the first `start`, up to the first of the `ends`.
fn text_between<'a>(text: &'a str, start: &str, ends: &[char]) -> Option<&'a str> {
    let (_, rest) = text.split_once(start)?;
    rest.split(ends).next()
}
