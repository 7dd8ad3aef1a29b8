//! A moving obstacle's distance and deformation on the nodes near it, at one time.

use std::array::from_fn;
use std::ops::Range;

use glam::{DVec3, Vec3};

use super::mover::{Mover, with_warp_margin};
use crate::geometry::{BAND_WIDTH, Bounds, RasterGrid, cube_fraction};
use crate::grid::{Grid, Lattice, Site, Window, from_dvec3, to_dvec3};
use crate::solids::Warp;

/// A cell can be cut only if its lowest node is within this many cells of the surface.
const CUT_CELL_REACH: f32 = 1.8;

/// A node that is within [`Warp::REACH`] of the obstacle.
pub(super) struct NearNode<const D: usize> {
    pub point: [usize; D],
    /// In cells.
    pub distance: f32,
}

/// What an obstacle's deformation adds to its rigid velocity at such a node. All are in m/s.
#[derive(Clone, Copy, Default)]
pub(super) struct Deformation {
    pub at_node: Vec3,
    /// The normal velocity on each of the three faces that have the node's index.
    pub on_faces: Vec3,
    /// The rate at which the solid part of the node's cell grows, as a flux.
    pub swelling: f32,
}

pub(super) struct Footprint<const D: usize> {
    /// A box round the nodes.
    pub window: Window<D>,
    pub nodes: Vec<NearNode<D>>,
    /// One for each node, or none at all if the obstacle is rigid.
    pub deformations: Vec<Deformation>,
}

impl<const D: usize> Footprint<D> {
    pub fn new(mover: &Mover<D>, grid: &Grid<D>, lattice: &Lattice, time: f64) -> Self {
        let bounds = with_warp_margin::<D>(mover.bounds(time), lattice);
        let start = from_dvec3(lattice.to_cells(bounds.min)).map(|x| x.floor() as usize);
        let end = from_dvec3(lattice.to_cells(bounds.max)).map(|x| (x + 2.0) as usize);
        let window = Window { start, end }.within(grid.extent(Site::Node));
        if mover.moving().shape().deforms() && !window.is_empty() {
            Self::of_deforming(mover, grid, lattice, window, time)
        } else {
            Self::of_rigid(mover, grid, lattice, window, time)
        }
    }

    /// Takes each row of nodes back to the shape's rest frame, and reads the distance there.
    fn of_rigid(
        mover: &Mover<D>,
        grid: &Grid<D>,
        lattice: &Lattice,
        window: Window<D>,
        time: f64,
    ) -> Self {
        let to_rest = mover.transform(time).inverse();
        let rest_bounds = with_warp_margin::<D>(mover.rest_bounds(), lattice);
        let step = to_rest.transform_vector3(DVec3::X * lattice.cell_size);
        let row_length = window.end[0].saturating_sub(window.start[0]);
        let nodes = grid.collect_rows_in(window, |first| {
            let row_start = lattice.to_scene(to_dvec3(Site::Node.position(first)));
            let rest_start = to_rest.transform_point3(row_start);
            let span = span_within::<D>(rest_bounds, rest_start, step, row_length);
            let mut exact = mover.moving().shape().query_near(rest_start);
            let mut nodes = Vec::with_capacity(span.len());
            for along in span {
                let position = rest_start + step * along as f64;
                let metres = match mover.distance_grid() {
                    Some(sampled) => sampled.distance(position),
                    None => exact.distance(position, f64::INFINITY),
                };
                let distance = (metres / lattice.cell_size) as f32;
                if distance < Warp::<D>::REACH {
                    let mut point = first;
                    point[0] += along;
                    nodes.push(NearNode { point, distance: distance.max(-BAND_WIDTH) });
                }
            }
            nodes
        });
        Self { window, nodes, deformations: Vec::new() }
    }

    /// Rasterises the shape's present pose.
    fn of_deforming(
        mover: &Mover<D>,
        grid: &Grid<D>,
        lattice: &Lattice,
        window: Window<D>,
        time: f64,
    ) -> Self {
        // One more node along each axis gives every node of the window a whole cell.
        let counts =
            from_fn(|axis| if axis < D { window.end[axis] - window.start[axis] + 1 } else { 1 });
        let canvas = RasterGrid {
            origin: lattice.to_scene(to_dvec3(Site::Node.position(window.start))),
            spacing: lattice.cell_size,
            counts,
            reach: Warp::<D>::REACH.into(),
            growth: mover.growth(),
        };
        let samples = mover.moving().shape().rasterise(time, mover.transform(time), &canvas);

        // Bit `a` of a corner's number is its offset along axis `a`. In 2D the corners repeat along z.
        let strides = [1, counts[0], if D == 3 { counts[0] * counts[1] } else { 0 }];
        let corner_offsets: [usize; 8] =
            from_fn(|corner| (0..3).map(|axis| (corner >> axis & 1) * strides[axis]).sum());
        let found = grid.collect_in(window, |point, _| {
            let first: usize =
                (0..D).map(|axis| (point[axis] - window.start[axis]) * strides[axis]).sum();
            let distance = samples[first].distance;
            if distance >= Warp::<D>::REACH {
                return None;
            }
            let corner = |corner: usize| samples[first + corner_offsets[corner]];
            // The mean normal velocity on the cell's lower face (`end` 0) or its upper one.
            let face_velocity = |axis: usize, end: usize| {
                let a = 1 << ((axis + 1) % 3);
                let b = 1 << ((axis + 2) % 3);
                let velocities =
                    [0, a, b, a + b].map(|across| corner(across + (end << axis)).velocity[axis]);
                0.25 * velocities.iter().sum::<f32>()
            };
            let on_faces = Vec3::from(from_fn(|axis| face_velocity(axis, 0)));
            let mut swelling = 0.0;
            if distance.abs() < CUT_CELL_REACH {
                let divergence: f32 =
                    (0..D).map(|axis| face_velocity(axis, 1) - on_faces[axis]).sum();
                swelling = divergence * cube_fraction(from_fn(|n| corner(n).distance));
            }
            let node = NearNode { point, distance: distance.max(-BAND_WIDTH) };
            Some((node, Deformation { at_node: corner(0).velocity, on_faces, swelling }))
        });
        let (nodes, deformations) = found.into_iter().unzip();
        Self { window, nodes, deformations }
    }
}

/// The `n` below `length` for which `start + n · step` lies in a box.
fn span_within<const D: usize>(
    bounds: Bounds,
    start: DVec3,
    step: DVec3,
    length: usize,
) -> Range<usize> {
    let mut first = 0.0;
    let mut last = length as f64 - 1.0;
    for axis in 0..D {
        let at_min = (bounds.min[axis] - start[axis]) / step[axis];
        let at_max = (bounds.max[axis] - start[axis]) / step[axis];
        first = at_min.min(at_max).max(first);
        last = at_min.max(at_max).min(last);
    }
    first.ceil() as usize..(last.floor() + 1.0) as usize
}
