//! A liquid's surface on a grid that is two or three times as fine, for rendering. It is in 3D only.
//!
//! The particles' density shows every splash, but also their noise. The grid's distance, once it is
//! smoothed, shows neither, and is exactly flat on calm water. So the level set of the liquid's body is the
//! smoothed distance, plus the part of its difference from the particles' level set that exceeds the noise.
//! Particles outside the body become drops, which merge where they meet.

use std::array::from_fn;
use std::f32::consts::PI;

use glam::{DVec3, Vec4};

use super::blobs::{Blobs, DROP_FULL_HEIGHT, KERNEL_RADIUS, Plane, height_above_surface};
use crate::fluid::Flip;
use crate::geometry::{Mesh, contour_closed};
use crate::grid::simd::Scalar;
use crate::grid::spline::{Corners, Spline};
use crate::grid::{ArrayPlane, Field, Grid, Marks, Site, SparseArray, from_dvec3, to_dvec3};
use crate::liquid::surface::blur;
use crate::solids::Solids;

/// The noise of the particles' level set, in cells.
const NOISE: f32 = 0.2;

/// The particles' detail counts in full where smoothing moves the grid's surface by this many cells.
/// It does not count at all where that surface is flat, and smoothing leaves it in place.
const FULL_DETAIL_SHIFT: f32 = 0.15;

/// The particles' detail fades to zero at this many cells from the grid's surface.
const DETAIL_BAND: f32 = 1.5;

/// The level set is clamped to this many cells from 0, so that a ray which steps by it finds the drops.
const MAX_DISTANCE: f32 = 0.8;

/// The radius of a drop's kernel, over the radius of the drop.
const DROP_KERNEL_RATIO: f32 = 2.2;

/// The smallest radius of a drop that the fine grid always resolves, in fine cells.
const MIN_DROP_RADIUS: f32 = 0.9;

/// The relative error that the mesh's volume may have. The body is offset to remove any more, but only
/// where it is curved. A flat surface is exact already.
const VOLUME_TOLERANCE: f64 = 0.005;

/// The largest offset of the body's surface, in cells.
const MAX_OFFSET: f32 = 0.4;

/// How many times the mesh may be contoured in search of the right volume.
const MAX_VOLUME_ITERATIONS: usize = 3;

pub(crate) struct FineSurface<'a, const D: usize> {
    solids: &'a Solids<D>,
    /// The grid's signed distance, on cells.
    distance: &'a Field,
    /// The grid's signed distance after smoothing, on nodes.
    smoothed: Field,
    /// On cells: 0 where the grid's surface is flat, and up to 1 where it is curved.
    roughness: Field,
    flip: &'a Flip<D>,
    /// The number of fine cells along a cell of the grid.
    refinement: usize,
    blobs: Blobs,
}

impl<'a, const D: usize> FineSurface<'a, D> {
    /// The ghosts of `distance` must be set.
    pub fn new(
        solids: &'a Solids<D>,
        distance: &'a Field,
        flip: &'a Flip<D>,
        refinement: usize,
    ) -> Self {
        let grid = solids.grid();
        let mut blurred = distance.clone();
        let mut roughness = grid.field();
        blur(solids, 1, &mut blurred, &mut grid.field_of(distance.background()));
        grid.update(distance.active(grid.cells()), &mut roughness, |_, cell, _| {
            detail_weight(blurred[cell] - distance[cell])
        });
        grid.mirror(Site::Cell, &mut roughness);
        let smoothed = average_to_nodes(grid, &blurred);
        let blobs = Blobs::new(solids.grid(), distance, flip.particles());
        Self { solids, distance, smoothed, roughness, flip, refinement, blobs }
    }

    /// The closed mesh in cell units, which encloses about `volume` cells, and its level set.
    pub fn mesh(&self, volume: f64) -> (Mesh, SparseArray) {
        let counts = self.node_counts();
        let nodes = self.solids.grid().extent(Site::Node);
        let refined = |corner: [usize; D], _| from_fn(|axis| corner[axis % D] * self.refinement);
        let support = self.distance.support().mapped(nodes, Marks::in_array(counts, 0), refined);
        let body =
            SparseArray::new(counts, 0.0, support.clone(), &|nodes| self.body_level_set(nodes));
        let drops = SparseArray::new(counts, 0.0, support, &|nodes| self.drops_level_set(nodes));

        let area = self.surface_area();
        let mut offset = 0.0f32;
        let mut iterations = 0;
        loop {
            let level_set = self.combine(&body, offset, &drops);
            let mut mesh = contour_closed(&level_set);
            for vertex in &mut mesh.vertices {
                *vertex /= self.refinement as f64;
            }
            let error = mesh.volume() - volume;
            let tolerance = VOLUME_TOLERANCE * volume;
            let excess = error - error.clamp(-tolerance, tolerance);
            iterations += 1;
            if excess == 0.0 || area == 0.0 || iterations == MAX_VOLUME_ITERATIONS {
                return (mesh, level_set);
            }
            offset = (offset + (excess / area) as f32).clamp(-MAX_OFFSET, MAX_OFFSET);
        }
    }

    /// Gives the vertices of drops their particles' velocity, which the grid does not have.
    pub fn carry_drops(&self, mesh: &Mesh, vertex_velocities: &mut [[f32; 3]]) {
        let grid = self.solids.grid();
        let particles = self.flip.particles();
        // On each node of the grid, `Σ w v` in x, y and z, and `Σ w` in w.
        let mut sums = bytemuck::zeroed_vec::<Vec4>(grid.len());
        for blob in self.blobs.iter().filter(|blob| blob.drop_weight > 0.0) {
            let particle = blob.particle as usize;
            let velocity = to_dvec3::<D>(from_fn(|axis| particles.velocity[axis][particle].into()));
            for (node, weight) in node_weights(grid, blob.position.as_dvec3()) {
                sums[node] += weight * velocity.as_vec3().extend(1.0);
            }
        }
        for (&vertex, velocity) in mesh.vertices.iter().zip(vertex_velocities) {
            let sum: Vec4 =
                node_weights(grid, vertex).map(|(node, weight)| weight * sums[node]).sum();
            let x = Scalar::point(from_dvec3(vertex));
            if sum.w > 0.0 && height_above_surface(grid, self.distance, x) > DROP_FULL_HEIGHT {
                *velocity = (sum.truncate() / sum.w).into();
            }
        }
    }

    /// The number of fine nodes along each axis.
    fn node_counts(&self) -> [usize; 3] {
        let mut counts = [1; 3];
        for axis in 0..D {
            counts[axis] = self.solids.grid().cells()[axis] * self.refinement + 1;
        }
        counts
    }

    fn plane(&self, k: usize) -> Plane {
        let [width, height, _] = self.node_counts();
        Plane { k, counts: [width, height], refinement: self.refinement }
    }

    /// The position of a fine node, in cells.
    fn position(&self, node: [usize; 3]) -> [Scalar; D] {
        from_fn(|axis| Scalar(node[axis] as f64 / self.refinement as f64))
    }

    /// Estimates the area of the curved surface, in cells², by counting the cells within half a cell of it.
    fn surface_area(&self) -> f64 {
        let grid = self.solids.grid();
        grid.total(self.distance.active(grid.cells()), |_, cell| {
            let is_at_surface = self.distance[cell].abs() < 0.5 && self.solids.holds_fluid(cell);
            if is_at_surface { self.roughness[cell].into() } else { 0.0 }
        })
    }

    /// The union of the drops and of the body shrunk by `offset`, less the solids.
    fn combine(&self, body: &SparseArray, offset: f32, drops: &SparseArray) -> SparseArray {
        SparseArray::from_fn(body.shape(), MAX_DISTANCE, body.support().clone(), |node| {
            let mut shrunk = body[node];
            if offset != 0.0 && shrunk.abs() < MAX_DISTANCE + MAX_OFFSET {
                let corners = Corners::new(Site::Cell, self.position(node));
                shrunk += offset * corners.value(self.solids.grid(), &self.roughness).0 as f32;
            }
            let union = shrunk.min(drops[node]).clamp(-MAX_DISTANCE, MAX_DISTANCE);
            if self.solids.any() && union < MAX_DISTANCE {
                union.max(-self.solids.distance_at(self.position(node)).value.0 as f32)
            } else {
                union
            }
        })
    }

    /// Computes the body's level set on a plane of nodes, which must start as zeros.
    fn body_level_set(&self, nodes: ArrayPlane) {
        let grid = self.solids.grid();
        // The kernel's integral is `64 π R³ / 315`.
        let per_cell = self.flip.pattern().per_cell() as f32;
        let full_density = per_cell * 64.0 / 315.0 * PI * KERNEL_RADIUS.powi(3);
        self.blobs.splat(self.plane(nodes.k), KERNEL_RADIUS, |_| 1.0, nodes.values);
        nodes.update(|node, density| {
            let cell = from_fn(|axis| (node[axis] / self.refinement).min(grid.cells()[axis] - 1));
            let cell_distance = self.distance[grid.index(cell)];
            if cell_distance.abs() > DETAIL_BAND + 1.0 {
                cell_distance
            } else {
                self.body_near_surface(self.position(node), density / full_density)
            }
        });
    }

    /// The body's level set at `x`, where the particles have `density` as a fraction of the full one.
    #[inline]
    fn body_near_surface(&self, x: [Scalar; D], density: f32) -> f32 {
        let grid = self.solids.grid();
        let unsmoothed = height_above_surface(grid, self.distance, x);
        let spline = Spline::quadratic(x);
        let smoothed =
            spline.gather(grid, |at| spline.value(at, Site::Node, &self.smoothed)).0 as f32;

        // The density gives a distance only within half a cell of the surface.
        let from_particles = (0.5 - density).max(-0.5);
        let difference = from_particles - smoothed.clamp(-0.5, 0.5);
        let above_noise = difference - difference.clamp(-NOISE, NOISE);
        let band_weight = (DETAIL_BAND - unsmoothed.abs()).clamp(0.0, 1.0);
        let curvature_weight = detail_weight(smoothed - unsmoothed);
        let detailed = smoothed + above_noise * band_weight * curvature_weight;

        // Beside a solid the kernel lacks particles and the blur is lopsided, so the grid's distance is kept.
        let clearance =
            if self.solids.any() { self.solids.distance_at(x).value.0 as f32 } else { f32::MAX };
        let clearance_weight = (clearance - 2.0 * KERNEL_RADIUS).clamp(0.0, 1.0);
        unsmoothed + (detailed - unsmoothed) * clearance_weight
    }

    /// Computes the drops' level set on a plane of nodes, which must start as zeros.
    fn drops_level_set(&self, nodes: ArrayPlane) {
        // The radius of a ball with one particle's volume.
        let particle_radius = (0.75 / PI / self.flip.pattern().per_cell() as f32).cbrt();
        let radius = particle_radius
            .max(MIN_DROP_RADIUS / self.refinement as f32)
            .min(KERNEL_RADIUS / DROP_KERNEL_RATIO);
        let plane = self.plane(nodes.k);
        self.blobs.splat(plane, DROP_KERNEL_RATIO * radius, |blob| blob.drop_weight, nodes.values);
        nodes.update(|_, value| {
            if value > 0.0 {
                // Inverting the kernel for `r / R` gives the exact distance to a single drop.
                let relative_distance = (1.0 - value.cbrt()).max(0.0).sqrt();
                radius * (DROP_KERNEL_RATIO * relative_distance - 1.0)
            } else {
                MAX_DISTANCE
            }
        });
    }
}

/// How much the particles' detail counts where smoothing moves the grid's surface by `shift` cells.
fn detail_weight(shift: f32) -> f32 {
    (shift / FULL_DETAIL_SHIFT).powi(2).min(1.0)
}

/// Averages a field on cells onto the nodes, ghosts included.
fn average_to_nodes<const D: usize>(grid: &Grid<D>, field: &Field) -> Field {
    let mut nodes = grid.field_of(field.background());
    grid.update(field.active(grid.extent(Site::Node)), &mut nodes, |_, node, _| {
        let sum: f32 = (0..1 << D).map(|corner| field[node - grid.corner(corner)]).sum();
        sum / (1 << D) as f32
    });
    grid.mirror(Site::Node, &mut nodes);
    nodes
}

/// The index and the multilinear weight of each corner of the cell that is nearest to `x`.
fn node_weights<const D: usize>(grid: &Grid<D>, x: DVec3) -> impl Iterator<Item = (usize, f32)> {
    let cell: [usize; D] = from_fn(|axis| (x[axis] as usize).min(grid.cells()[axis] - 1));
    (0..1 << D).map(move |corner: usize| {
        let mut weight = 1.0;
        for axis in 0..D {
            let node = cell[axis] + ((corner >> axis) & 1);
            weight *= (1.0 - (x[axis] - node as f64).abs()).max(0.0) as f32;
        }
        (grid.index(cell) + grid.corner(corner), weight)
    })
}
