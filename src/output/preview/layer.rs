//! Antialiased images of one surface, which keep only the pixels that it covers.

use glam::{Vec2, Vec3A};

use super::camera::{Bounds, Camera, Ray};
use super::picture::{Colour, pixel_centre};
use crate::grid::parallel::each_chunk;

/// Offsets from a pixel's centre, no two in one row or column.
const SUBPIXELS: [[f32; 2]; 5] = [[0.0, 0.0], [-0.4, -0.2], [0.2, -0.4], [0.4, 0.2], [-0.2, 0.4]];
/// Neighbours whose colours differ by more than this have an edge between them.
const CONTRAST: f32 = 0.09;

/// What a ray sees.
#[derive(Clone, Copy)]
pub(super) struct Hit {
    pub point: Vec3A,
    pub normal: Vec3A,
    /// The colour in full shadow.
    pub shaded: Colour,
    /// What the sun adds.
    pub sunlit: Colour,
}

impl Hit {
    /// A point that takes no shadows.
    pub(super) fn emissive(point: Vec3A, colour: Colour) -> Self {
        Self { point, normal: Vec3A::ZERO, shaded: colour, sunlit: Colour::ZERO }
    }

    /// The colour under a share of the sun's light.
    pub(super) fn colour(&self, light: f32) -> Colour {
        self.shaded + light * self.sunlit
    }
}

/// A fragment: a pixel that a surface covers, at least in part.
pub(super) struct Patch {
    pub x: usize,
    pub coverage: f32,
    pub hit: Hit,
}

/// The patches in each row of the picture, from left to right.
pub(super) struct Layer {
    pub rows: Vec<Vec<Patch>>,
}

impl Layer {
    /// A layer that covers nothing.
    pub(super) fn empty(camera: &Camera) -> Self {
        Self { rows: (0..camera.size[1]).map(|_| Vec::new()).collect() }
    }

    /// Traces a surface that lies within a box: one ray a pixel, and more along edges.
    pub(super) fn trace(
        camera: &Camera,
        bounds: Bounds,
        see: impl Fn(Ray) -> Option<Hit> + Sync,
    ) -> Self {
        let [columns, rows] = camera.window(bounds);
        let look = |pixel: Vec2| see(camera.ray(pixel));
        let mut centres: Vec<Vec<Option<Hit>>> = vec![Vec::new(); rows.len()];
        each_chunk(&mut centres, 1, &|j, row| {
            row[0].extend(columns.clone().map(|x| look(pixel_centre(x, rows.start + j))));
        });
        let patch = |i: usize, j: usize| {
            let (x, y) = (columns.start + i, rows.start + j);
            if is_edge(&centres, i, j) {
                average(x, SUBPIXELS.map(|offset| look(pixel_centre(x, y) + Vec2::from(offset))))
            } else {
                centres[j][i].map(|hit| Patch { x, coverage: 1.0, hit })
            }
        };
        let mut layer = Self::empty(camera);
        each_chunk(&mut layer.rows[rows.clone()], 1, &|j, row| {
            row[0].extend((0..columns.len()).filter_map(|i| patch(i, j)));
        });
        layer
    }

    /// The patch at a pixel.
    pub(super) fn at(&self, [x, y]: [usize; 2]) -> Option<&Patch> {
        let row = self.rows.get(y)?;
        row.binary_search_by_key(&x, |patch| patch.x).ok().map(|index| &row[index])
    }
}

fn is_edge(hits: &[Vec<Option<Hit>>], i: usize, j: usize) -> bool {
    let neighbours = [(i.wrapping_sub(1), j), (i + 1, j), (i, j.wrapping_sub(1)), (i, j + 1)];
    let mut others = neighbours.into_iter().filter_map(|(i, j)| hits.get(j)?.get(i));
    others.any(|other| match (&hits[j][i], other) {
        (Some(a), Some(b)) => (a.colour(1.0) - b.colour(1.0)).abs().max_element() > CONTRAST,
        (a, b) => a.is_some() != b.is_some(),
    })
}

/// The mean colour of the samples that hit, at the place of the first.
fn average(x: usize, samples: [Option<Hit>; SUBPIXELS.len()]) -> Option<Patch> {
    let hits = || samples.iter().flatten();
    let count = hits().count() as f32;
    let hit = Hit {
        shaded: hits().map(|hit| hit.shaded).sum::<Colour>() / count,
        sunlit: hits().map(|hit| hit.sunlit).sum::<Colour>() / count,
        ..*hits().next()?
    };
    Some(Patch { x, coverage: count / samples.len() as f32, hit })
}
