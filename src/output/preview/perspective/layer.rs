//! Antialiased images of one surface, which keep only the pixels that it covers.

use glam::{Vec2, Vec3A};

use super::camera::{Camera, Window};
use crate::grid::parallel::each_chunk;
use crate::output::preview::raster::picture::{Colour, pixel_centre};
use crate::output::preview::sampling::ray::{Bounds, Ray};

/// Offsets from a pixel's centre, no two in one row or column.
const SUBPIXELS: [[f32; 2]; 5] = [[0.0, 0.0], [-0.4, -0.2], [0.2, -0.4], [0.4, 0.2], [-0.2, 0.4]];
/// Neighbours whose colours differ by more than this have an edge between them.
const CONTRAST: f32 = 0.09;

/// The point at which a ray meets a surface, and the surface's colour there.
#[derive(Clone, Copy)]
pub(super) struct Hit {
    pub point: Vec3A,
    pub normal: Vec3A,
    /// The colour in full shadow.
    pub shaded: Colour,
    /// The colour that full sunlight adds.
    pub sunlit: Colour,
}

impl Hit {
    /// A hit whose colour does not depend on the sunlight.
    pub fn emissive(point: Vec3A, colour: Colour) -> Self {
        Self { point, normal: Vec3A::ZERO, shaded: colour, sunlit: Colour::ZERO }
    }

    /// The colour under a fraction `light` of full sunlight.
    pub fn colour(&self, light: f32) -> Colour {
        self.shaded + light * self.sunlit
    }
}

/// A pixel that a surface covers, at least in part.
pub(super) struct Fragment {
    pub x: usize,
    /// The fraction of the pixel that the surface covers.
    pub coverage: f32,
    pub hit: Hit,
}

/// The fragments in each row of the picture, from left to right.
pub(super) struct Layer {
    rows: Vec<Vec<Fragment>>,
}

impl Layer {
    /// A layer that covers nothing.
    pub fn empty(camera: &Camera) -> Self {
        Self { rows: (0..camera.size()[1]).map(|_| Vec::new()).collect() }
    }

    /// Traces a surface that lies within a box: one ray a pixel, and more along edges.
    pub fn trace(
        camera: &Camera,
        bounds: Bounds,
        intersect: impl Fn(Ray) -> Option<Hit> + Sync,
    ) -> Self {
        let Window { columns, rows } = camera.window(bounds);
        let sample = |pixel: Vec2| intersect(camera.ray(pixel));
        let mut centres: Vec<Vec<Option<Hit>>> = vec![Vec::new(); rows.len()];
        each_chunk(&mut centres, 1, &|j, row| {
            row[0].extend(columns.clone().map(|x| sample(pixel_centre(x, rows.start + j))));
        });
        let fragment = |i: usize, j: usize| {
            let x = columns.start + i;
            let y = rows.start + j;
            if is_edge(&centres, i, j) {
                average(x, SUBPIXELS.map(|offset| sample(pixel_centre(x, y) + Vec2::from(offset))))
            } else {
                centres[j][i].map(|hit| Fragment { x, coverage: 1.0, hit })
            }
        };
        let mut layer = Self::empty(camera);
        each_chunk(&mut layer.rows[rows.clone()], 1, &|j, row| {
            row[0].extend((0..columns.len()).filter_map(|i| fragment(i, j)));
        });
        layer
    }

    pub fn row(&self, y: usize) -> &[Fragment] {
        &self.rows[y]
    }

    pub fn fragments(&self) -> impl Iterator<Item = &Fragment> {
        self.rows.iter().flatten()
    }

    /// Multiplies each fragment's coverage by the opacity of the surface there.
    pub fn apply_opacity(&mut self, opacity: impl Fn(&Hit) -> f32) {
        for fragment in self.rows.iter_mut().flatten() {
            fragment.coverage *= opacity(&fragment.hit);
        }
    }

    /// The fragment at a pixel.
    pub fn at(&self, [x, y]: [usize; 2]) -> Option<&Fragment> {
        let row = self.rows.get(y)?;
        let index = row.binary_search_by_key(&x, |fragment| fragment.x).ok()?;
        Some(&row[index])
    }
}

/// Whether a pixel differs from one of its four neighbours, in being hit or in colour.
fn is_edge(hits: &[Vec<Option<Hit>>], i: usize, j: usize) -> bool {
    let neighbours = [(i.wrapping_sub(1), j), (i + 1, j), (i, j.wrapping_sub(1)), (i, j + 1)];
    let mut others = neighbours.into_iter().filter_map(|(i, j)| hits.get(j)?.get(i));
    others.any(|other| match (&hits[j][i], other) {
        (Some(a), Some(b)) => (a.colour(1.0) - b.colour(1.0)).abs().max_element() > CONTRAST,
        (a, b) => a.is_some() != b.is_some(),
    })
}

/// A fragment with the mean colour of the samples that hit, and the point of the first of them.
fn average(x: usize, samples: [Option<Hit>; SUBPIXELS.len()]) -> Option<Fragment> {
    let hits = || samples.iter().flatten();
    let count = hits().count() as f32;
    let hit = Hit {
        shaded: hits().map(|hit| hit.shaded).sum::<Colour>() / count,
        sunlit: hits().map(|hit| hit.sunlit).sum::<Colour>() / count,
        ..*hits().next()?
    };
    Some(Fragment { x, coverage: count / samples.len() as f32, hit })
}
