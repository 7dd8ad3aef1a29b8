//! The bytes of one array of a VTK image, plane by plane.

use std::io::{self, Write};

use flate2::Compression;
use flate2::write::ZlibEncoder;
use ndarray::{ArrayView3, Axis};

use crate::grid::SparseArray;
use crate::grid::parallel::over_range;
use crate::output::formats::binary::write_floats;

const FLOAT_BYTES: usize = 4;

/// The values on a frame's own cells.
pub(super) enum Values<'a> {
    Scalars(ArrayView3<'a, f32>),
    Vectors(&'a (dyn Fn([usize; 3]) -> [f32; 3] + Sync)),
}

/// Where a frame's own cells lie in the image.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    pub image: [usize; 3],
    pub corner: [usize; 3],
    pub window: [usize; 3],
}

pub(super) struct CellArray<'a> {
    pub name: &'a str,
    pub values: Values<'a>,
    /// The scalars outside the window, if they are not zero.
    pub backdrop: Option<&'a SparseArray>,
    pub layout: Layout,
}

impl CellArray<'_> {
    pub fn components(&self) -> usize {
        match self.values {
            Values::Scalars(_) => 1,
            Values::Vectors(_) => 3,
        }
    }

    fn floats_in_plane(&self) -> usize {
        self.components() * self.layout.image[0] * self.layout.image[1]
    }

    /// The uncompressed size.
    pub fn bytes(&self) -> u64 {
        (FLOAT_BYTES * self.floats_in_plane()) as u64 * self.layout.image[2] as u64
    }

    /// The window's cells with its own index `k` along z.
    fn window_plane(&self, k: usize) -> Vec<f32> {
        let [nx, ny, _] = self.layout.window;
        match &self.values {
            Values::Scalars(array) => plane_of(array.view(), k),
            Values::Vectors(value) => {
                (0..ny).flat_map(|j| (0..nx).flat_map(move |i| value([i, j, k]))).collect()
            }
        }
    }

    /// The image's cells with index `k` along z.
    fn plane(&self, k: usize) -> Vec<f32> {
        let Layout { image, corner, window } = self.layout;
        if window == image {
            return self.window_plane(k);
        }
        let mut plane = match self.backdrop {
            Some(backdrop) => plane_of(backdrop.view(), k),
            None => vec![0.0; self.floats_in_plane()],
        };
        if (corner[2]..corner[2] + window[2]).contains(&k) {
            let rows = self.window_plane(k - corner[2]);
            for (j, row) in rows.chunks(self.components() * window[0]).enumerate() {
                let start = self.components() * ((corner[1] + j) * image[0] + corner[0]);
                plane[start..][..row.len()].copy_from_slice(row);
            }
        }
        plane
    }

    /// Writes the size in 8 bytes, and then the values.
    pub fn write_uncompressed(&self, out: &mut impl Write) -> io::Result<()> {
        out.write_all(&self.bytes().to_le_bytes())?;
        (0..self.layout.image[2]).try_for_each(|k| write_floats(out, &self.plane(k)))
    }

    /// The header and the blocks of VTK's compressed layout, with one plane to a block. The header has
    /// the number of blocks, their uncompressed size, the size of a shorter last block (0 for none), and
    /// each block's compressed size.
    pub fn compressed(&self) -> io::Result<[Vec<u8>; 2]> {
        let Layout { image, corner, window } = self.layout;
        let compress = |k: usize| {
            let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
            write_floats(&mut encoder, &self.plane(k))?;
            encoder.finish()
        };
        // The planes that miss the window are all alike, and are compressed once.
        let is_blank =
            |k| self.backdrop.is_none() && !(corner[2]..corner[2] + window[2]).contains(&k);
        let blank = (0..image[2]).find(|&k| is_blank(k)).map(compress).transpose()?;
        let block = |k| match &blank {
            Some(blank) if is_blank(k) => Ok(blank.clone()),
            _ => compress(k),
        };
        let blocks = over_range(0..image[2], 1, &|planes| Vec::from_iter(planes.map(block)));
        let blocks = blocks.into_iter().collect::<io::Result<Vec<_>>>()?;

        let mut header = vec![image[2], FLOAT_BYTES * self.floats_in_plane(), 0];
        header.extend(blocks.iter().map(Vec::len));
        let header = header.into_iter().flat_map(|number| (number as u64).to_le_bytes());
        Ok([header.collect(), blocks.concat()])
    }
}

fn plane_of(array: ArrayView3<f32>, k: usize) -> Vec<f32> {
    let plane = array.index_axis(Axis(2), k).reversed_axes();
    plane.as_slice().map_or_else(|| plane.iter().copied().collect(), <[f32]>::to_vec)
}
