//! Decodes the arrays of numbers that a glTF's accessors describe.

use super::document::{Accessor, Sparse, View};

const UNREADABLE: &str = "it reaches past its buffer, or has no known component type";

/// The shape of each element of an accessor.
#[derive(Clone, Copy)]
pub(super) enum ElementType {
    Scalar,
    Vec3,
    Vec4,
    Mat4,
}

impl ElementType {
    /// The name that the document uses.
    pub fn name(self) -> &'static str {
        match self {
            Self::Scalar => "SCALAR",
            Self::Vec3 => "VEC3",
            Self::Vec4 => "VEC4",
            Self::Mat4 => "MAT4",
        }
    }

    pub fn components(self) -> usize {
        match self {
            Self::Scalar => 1,
            Self::Vec3 => 3,
            Self::Vec4 => 4,
            Self::Mat4 => 16,
        }
    }
}

/// How each number of an array is stored.
struct ComponentType {
    bytes: usize,
    decode: fn(&[u8]) -> f64,
    /// The stored value that means 1 in a normalised array.
    unit: f64,
}

impl ComponentType {
    /// Looks up OpenGL's code for a type of number.
    fn from_code(code: u32) -> Option<Self> {
        const BYTE: u32 = 5120;
        const UNSIGNED_BYTE: u32 = 5121;
        const SHORT: u32 = 5122;
        const UNSIGNED_SHORT: u32 = 5123;
        const UNSIGNED_INT: u32 = 5125;
        const FLOAT: u32 = 5126;
        Some(match code {
            BYTE => Self { bytes: 1, decode: |b| (b[0] as i8).into(), unit: i8::MAX.into() },
            UNSIGNED_BYTE => Self { bytes: 1, decode: |b| b[0].into(), unit: u8::MAX.into() },
            SHORT => Self {
                bytes: 2,
                decode: |b| i16::from_le_bytes([b[0], b[1]]).into(),
                unit: i16::MAX.into(),
            },
            UNSIGNED_SHORT => Self {
                bytes: 2,
                decode: |b| u16::from_le_bytes([b[0], b[1]]).into(),
                unit: u16::MAX.into(),
            },
            UNSIGNED_INT => Self {
                bytes: 4,
                decode: |b| u32::from_le_bytes([b[0], b[1], b[2], b[3]]).into(),
                unit: u32::MAX.into(),
            },
            FLOAT => Self {
                bytes: 4,
                decode: |b| f32::from_le_bytes([b[0], b[1], b[2], b[3]]).into(),
                unit: 1.0,
            },
            _ => return None,
        })
    }
}

/// Where an array is in the buffers, and how it is stored.
struct Array {
    view: usize,
    /// The offset from the start of the view.
    byte_offset: usize,
    /// The number of elements.
    count: usize,
    element_type: ElementType,
    /// OpenGL's code for the type of number.
    component_type: u32,
    /// Whether integers stand for fractions from -1 or 0 to 1.
    is_normalised: bool,
}

/// A file's binary data.
pub(super) struct Buffers<'a> {
    pub views: &'a [View],
    pub bytes: &'a [Vec<u8>],
}

impl Buffers<'_> {
    /// An accessor's numbers, one element after another, or the reason why they cannot be read.
    pub fn decode(
        &self,
        accessor: &Accessor,
        element_type: ElementType,
    ) -> Result<Vec<f64>, &'static str> {
        let mut numbers = match accessor.buffer_view {
            Some(view) => {
                let array = Array {
                    view,
                    byte_offset: accessor.byte_offset,
                    count: accessor.count,
                    element_type,
                    component_type: accessor.component_type,
                    is_normalised: accessor.normalized,
                };
                self.read(&array).ok_or(UNREADABLE)?
            }
            None => vec![0.0; accessor.count * element_type.components()],
        };
        if let Some(sparse) = &accessor.sparse {
            self.apply_sparse(accessor, sparse, element_type, &mut numbers)?;
        }
        if !numbers.iter().all(|number| number.is_finite()) {
            return Err("it holds a number that is not finite");
        }
        Ok(numbers)
    }

    /// Overwrites the elements that a sparse accessor lists.
    fn apply_sparse(
        &self,
        accessor: &Accessor,
        sparse: &Sparse,
        element_type: ElementType,
        numbers: &mut [f64],
    ) -> Result<(), &'static str> {
        let count = sparse.count.min(accessor.count);
        let indices = Array {
            view: sparse.indices.buffer_view,
            byte_offset: sparse.indices.byte_offset,
            count,
            element_type: ElementType::Scalar,
            component_type: sparse.indices.component_type,
            is_normalised: false,
        };
        let values = Array {
            view: sparse.values.buffer_view,
            byte_offset: sparse.values.byte_offset,
            count,
            element_type,
            component_type: accessor.component_type,
            is_normalised: accessor.normalized,
        };
        let indices = self.read(&indices).ok_or(UNREADABLE)?;
        let values = self.read(&values).ok_or(UNREADABLE)?;

        let components = element_type.components();
        for (&index, value) in indices.iter().zip(values.chunks(components)) {
            let Some(element) = numbers.chunks_mut(components).nth(index as usize) else {
                return Err("a sparse index is past its end");
            };
            element.copy_from_slice(value);
        }
        Ok(())
    }

    /// Returns `None` if the array is out of bounds, or its component type is unknown.
    fn read(&self, array: &Array) -> Option<Vec<f64>> {
        let view = self.views.get(array.view)?;
        let buffer = self.bytes.get(view.buffer)?;
        let view_bytes = buffer.get(view.byte_offset..)?.get(..view.byte_length)?;
        let array_bytes = view_bytes.get(array.byte_offset..)?;

        let component = ComponentType::from_code(array.component_type)?;
        let element_size = component.bytes * array.element_type.components();
        let stride = view.byte_stride.unwrap_or(0).max(element_size);
        let mut numbers = Vec::new();
        for element in 0..array.count {
            let start = element.checked_mul(stride)?;
            let element_bytes = array_bytes.get(start..)?.get(..element_size)?;
            for bytes in element_bytes.chunks(component.bytes) {
                let mut number = (component.decode)(bytes);
                if array.is_normalised {
                    number = (number / component.unit).max(-1.0);
                }
                numbers.push(number);
            }
        }
        Some(numbers)
    }
}
