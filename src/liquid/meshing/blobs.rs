//! The particles that shape the fine surface, each as the kernel `(1 - r²/R²)³`.

use std::ops::Range;

use glam::Vec3;

use crate::grid::parallel::over_range;
use crate::grid::simd::Scalar;
use crate::grid::spline::Corners;
use crate::grid::{Direction, Field, Grid, Site, to_dvec3};
use crate::particles::{Particles, State};

/// The kernel's radius `R` for the particles' density, in cells. Across a flat surface that density
/// then falls by 1 per cell. No other kernel is wider.
pub(super) const KERNEL_RADIUS: f32 = 1.25;

/// Particles that are deeper than this in the liquid, in cells, are left out.
const MAX_DEPTH: f32 = 2.6;

/// The height above the grid's surface, in cells, at which a particle starts to grow into a drop.
const DROP_START_HEIGHT: f32 = 0.3;

/// The height above the grid's surface, in cells, from which a particle is a whole drop.
pub(super) const DROP_FULL_HEIGHT: f32 = 0.7;

const PARTICLES_PER_TASK: usize = 1 << 12;

/// A particle near the surface, or its image behind a side of the domain.
pub(super) struct Blob {
    /// In cells.
    pub position: Vec3,
    /// From 0 for a particle in the body of the liquid to 1 for a drop.
    pub drop_weight: f32,
    /// The particle's index.
    pub particle: u32,
}

/// One plane of the fine grid's nodes, at constant z.
#[derive(Clone, Copy)]
pub(super) struct Plane {
    /// The plane's index along z.
    pub k: usize,
    /// The number of nodes along x and along y.
    pub counts: [usize; 2],
    /// The number of fine cells along a cell of the simulation's grid.
    pub refinement: usize,
}

/// The blobs, sorted by increasing z.
pub(super) struct Blobs(Vec<Blob>);

impl Blobs {
    /// `distance` is the signed distance to the grid's surface, with its ghosts set.
    pub fn new<const D: usize>(grid: &Grid<D>, distance: &Field, particles: &Particles<D>) -> Self {
        let mut blobs = over_range(0..particles.len(), PARTICLES_PER_TASK, &|range| {
            let mut blobs = Vec::new();
            for n in range.filter(|&n| particles.state[n] != State::Gone) {
                let x = particles.at(n).map(f64::from);
                let height = height_above_surface(grid, distance, Scalar::point(x));
                if height > -MAX_DEPTH {
                    let growth =
                        (height - DROP_START_HEIGHT) / (DROP_FULL_HEIGHT - DROP_START_HEIGHT);
                    blobs.push(Blob {
                        position: to_dvec3(x).as_vec3(),
                        drop_weight: growth.clamp(0.0, 1.0),
                        particle: n as u32,
                    });
                }
            }
            blobs
        });
        // Later sides also copy the images of earlier ones, which fills the domain's edges and corners.
        for direction in Direction::all::<D>() {
            let images = images_behind(grid, direction, &blobs);
            blobs.extend(images);
        }
        blobs.sort_by(|a, b| a.position.z.total_cmp(&b.position.z));
        Self(blobs)
    }

    pub fn iter(&self) -> impl Iterator<Item = &Blob> {
        self.0.iter()
    }

    /// Adds each blob's kernel, times its weight, to the nodes of a plane. `radius` is in cells.
    pub fn splat(
        &self,
        plane: Plane,
        radius: f32,
        weight: impl Fn(&Blob) -> f32,
        nodes: &mut [f32],
    ) {
        let [width, height] = plane.counts;
        let refinement = plane.refinement as f32;
        let z = plane.k as f32 / refinement;
        let first = self.0.partition_point(|blob| blob.position.z < z - radius);
        let end = self.0.partition_point(|blob| blob.position.z < z + radius);
        // From here on, lengths are in fine cells.
        let radius = radius * refinement;
        for blob in self.0[first..end].iter().filter(|blob| weight(blob) > 0.0) {
            let centre = blob.position * refinement;
            for j in nodes_within(centre.y, radius, height) {
                let yz_squared =
                    (j as f32 - centre.y).powi(2) + (plane.k as f32 - centre.z).powi(2);
                for i in nodes_within(centre.x, radius, width) {
                    let r_squared = yz_squared + (i as f32 - centre.x).powi(2);
                    let kernel = (1.0 - r_squared / (radius * radius)).max(0.0).powi(3);
                    nodes[j * width + i] += weight(blob) * kernel;
                }
            }
        }
    }
}

/// The grid's signed distance, interpolated at `x`. Both are in cells.
#[inline]
pub(super) fn height_above_surface<const D: usize>(
    grid: &Grid<D>,
    distance: &Field,
    x: [Scalar; D],
) -> f32 {
    Corners::new(Site::Cell, x).value(grid, distance).0 as f32
}

/// The images of the blobs whose kernels reach a side: their reflections in that side or, if it is
/// periodic, their copies behind the opposite side.
fn images_behind<const D: usize>(
    grid: &Grid<D>,
    direction: Direction,
    blobs: &[Blob],
) -> Vec<Blob> {
    let axis = direction.axis();
    let length = grid.length(axis);
    let side = grid.side_coordinate(direction) as f32;
    let mut images = Vec::new();
    for blob in blobs {
        let x = blob.position[axis];
        let distance_to_side = (x - side) * f32::from(direction.inward_sign());
        if (0.0..KERNEL_RADIUS).contains(&distance_to_side) && (0.0..=length).contains(&x) {
            let mut position = blob.position;
            position[axis] =
                if grid.periodic(axis) { x + length - 2.0 * side } else { 2.0 * side - x };
            images.push(Blob { position, ..*blob });
        }
    }
    images
}

/// Of `count` nodes along an axis, those within `radius` of `centre`.
#[inline]
fn nodes_within(centre: f32, radius: f32, count: usize) -> Range<usize> {
    let first = (centre - radius).ceil() as usize;
    let end = (centre + radius + 1.0) as usize;
    first..end.min(count)
}
