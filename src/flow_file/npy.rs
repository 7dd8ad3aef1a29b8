//! NumPy's `.npy`: one array, after a header that is a Python dictionary.

use std::io::{self, Read, Write};

use ndarray::{Array3, ShapeBuilder};

const MAGIC: &[u8] = b"\x93NUMPY";
/// NumPy's own limit on the length of a header.
const LONGEST_HEADER: u32 = 10_000;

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
    pub fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let order = if self.fortran_order { "True" } else { "False" };
        let shape = String::from_iter(self.shape.iter().map(|length| format!("{length}, ")));
        let dtype = &self.dtype;
        let text = format!("{{'descr': '{dtype}', 'fortran_order': {order}, 'shape': ({shape})}}");
        // Spaces and a line break make the data start at a multiple of 64 bytes.
        let width = (text.len() + 11).next_multiple_of(64) - 11;
        out.write_all(MAGIC)?;
        out.write_all(&[1, 0])?;
        out.write_all(&(width as u16 + 1).to_le_bytes())?;
        writeln!(out, "{text:width$}")
    }

    pub fn read(input: &mut impl Read) -> Result<Self, ArrayError> {
        let (mut start, mut length) = ([0; 8], [0; 4]);
        input.read_exact(&mut start)?;
        input.read_exact(&mut length[..if start[6] == 1 { 2 } else { 4 }])?;
        let length = u32::from_le_bytes(length);
        if !start.starts_with(MAGIC) || length > LONGEST_HEADER {
            return Err(ArrayError::NotNumpy);
        }
        let mut text = vec![0; length as usize];
        input.read_exact(&mut text)?;
        Self::parse(&String::from_utf8_lossy(&text)).ok_or(ArrayError::NotNumpy)
    }

    fn parse(text: &str) -> Option<Self> {
        let text = text.replace([' ', '\'', '"'], "");
        let between = |start: &str, end: &[char]| text.split_once(start)?.1.split(end).next();
        let lengths = between("shape:(", &[')'])?.split_terminator(',');
        Some(Self {
            dtype: between("descr:", &[',', '}'])?.to_owned(),
            fortran_order: match between("fortran_order:", &[',', '}'])? {
                "True" => true,
                "False" => false,
                _ => return None,
            },
            shape: lengths.map(|n| n.parse().ok()).collect::<Option<_>>()?,
        })
    }

    /// The number of values, or `usize::MAX` if it is more.
    pub fn count(&self) -> usize {
        (self.shape.iter()).fold(1, |count, &length| count.saturating_mul(length))
    }

    /// Reads the values that follow the header, converted by `narrow`, in the file's order. Memory
    /// grows only as data arrives, so a header that lies costs nothing.
    pub fn read_values<T: Copy + Into<f64>>(
        &self,
        input: &mut impl Read,
        narrow: impl Fn(f64) -> T,
    ) -> Result<Vec<T>, ArrayError> {
        let values = match self.dtype.trim_start_matches(['<', '>', '|']) {
            "f4" => self.decode(input, |bytes| narrow(f32::from_le_bytes(bytes).into())),
            "f8" => self.decode(input, |bytes| narrow(f64::from_le_bytes(bytes))),
            "i4" => self.decode(input, |bytes| narrow(i32::from_le_bytes(bytes).into())),
            "i8" => self.decode(input, |bytes| narrow(i64::from_le_bytes(bytes) as f64)),
            "b1" => self.decode(input, |[byte]| narrow(byte.into())),
            _ => return Err(ArrayError::Type(self.dtype.clone())),
        }?;
        // Reaching the end is also what makes an archive compare its checksum.
        if input.read(&mut [0])? > 0 {
            return Err(ArrayError::TooLong);
        }
        match values.iter().position(|&value| !value.into().is_finite()) {
            None => Ok(values),
            Some(place) => Err(ArrayError::NotFinite {
                value: values[place].into(),
                index: self.index_of(place),
            }),
        }
    }

    /// Reads an array of two or three axes, and stores it with its first index fastest.
    pub fn read_field(&self, input: &mut impl Read) -> Result<Array3<f32>, ArrayError> {
        // A mask is no distance, and would silently be taken for one.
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

    fn decode<const BYTES: usize, T>(
        &self,
        input: &mut impl Read,
        from_le_bytes: impl Fn([u8; BYTES]) -> T,
    ) -> io::Result<Vec<T>> {
        const BATCH: usize = 1 << 11;
        let (mut values, count) = (Vec::new(), self.count());
        let mut buffer = [[0; BYTES]; BATCH];
        while values.len() < count {
            let batch = &mut buffer[..BATCH.min(count - values.len())];
            input.read_exact(batch.as_flattened_mut())?;
            if self.dtype.starts_with('>') {
                batch.iter_mut().for_each(|bytes| bytes.reverse());
            }
            values.extend(batch.iter().map(|&bytes| from_le_bytes(bytes)));
        }
        Ok(values)
    }

    /// The index of the value that is stored at `place`.
    fn index_of(&self, mut place: usize) -> Vec<usize> {
        let axes = self.shape.len();
        let mut index = vec![0; axes];
        for step in 0..axes {
            let axis = if self.fortran_order { step } else { axes - 1 - step };
            index[axis] = place % self.shape[axis];
            place /= self.shape[axis];
        }
        index
    }
}
