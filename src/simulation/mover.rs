//! An obstacle that moves, and its distance on the nodes near it.

use std::array::from_fn;
use std::ops::Range;

use glam::{DAffine3, DVec3, Vec3};

use super::body::Body;
use crate::geometry::{
    Bounds, Canvas, Growth, Moving, REACH, Samples, Shape, ThinParts, Twist, cube_fraction,
};
use crate::grid::simd::Scalar;
use crate::grid::spline::Corners;
use crate::grid::{Field, Grid, Lattice, Site, Window, from_dvec3, to_dvec3};
use crate::scene::Obstacle;
use crate::solids::Warp;

/// The most samples that a moving mesh's distance may have at twice the grid's resolution.
const FINE_SAMPLES: f64 = 3e7;

/// A cell is cut only if its lowest node is within this many cells of the surface.
const CUT: f32 = 1.8;

pub(super) struct Mover<const D: usize> {
    /// Its place among the scene's obstacles.
    pub number: usize,
    pub moving: Moving,
    /// Before any motion.
    bounds: Bounds,
    /// A rigid shape that has a mesh in it, that grows or that is free is sampled once, and read from there.
    sampled: Option<(Lattice, Grid<D>, Field)>,
    /// For a deforming shape whose thin parts grow.
    growth: Option<Growth>,
    /// If the fluid moves it, and not keyframes.
    pub body: Option<Body>,
    pub no_slip: bool,
}

/// A node within reach of a mover.
pub(super) struct Near<const D: usize> {
    pub point: [usize; D],
    /// In cells.
    pub distance: f32,
}

/// What a mover's deformation adds at such a node.
#[derive(Clone, Copy, Default)]
pub(super) struct Deformation {
    /// In m/s: on the node, and through each of its faces.
    pub at_node: Vec3,
    pub on_faces: Vec3,
    /// The rate at which the solid part of its cell swells, as a flux.
    pub swelling: f32,
}

/// A mover on the grid at one time.
pub(super) struct Footprint<const D: usize> {
    pub window: Window<D>,
    pub nodes: Vec<Near<D>>,
    /// One for each node, or none if it is rigid.
    pub deformation: Vec<Deformation>,
}

impl<const D: usize> Mover<D> {
    /// `grows` says that it has thin walls to thicken.
    pub fn new(
        number: usize,
        moving: Moving,
        obstacle: &Obstacle,
        grows: bool,
        lattice: &Lattice,
    ) -> Self {
        let (is_free, no_slip) = (obstacle.density.is_some(), obstacle.no_slip);
        let (Moving { shape, motion, .. }, bounds) = (&moving, moving.shape.bounds());
        let is_sampled = !shape.deforms()
            && (grows || is_free || shape.any(|part| matches!(part, Shape::Mesh(_))));
        let sampled = is_sampled.then(|| {
            // However it turns, no part that is further from its centre can reach the domain.
            let middle = lattice.origin + 0.5 * lattice.size();
            let away = motion
                .keyframes
                .iter()
                .map(|keyframe| middle.distance(motion.centre + keyframe.translation));
            let radius = if is_free {
                f64::INFINITY
            } else {
                away.fold(0.0, f64::max) + 0.5 * lattice.size().length()
            };
            let reachable = Bounds::around([motion.centre]).grown(DVec3::splat(radius));
            sample(
                shape,
                within_reach::<D>(bounds, lattice).intersection(reachable),
                grows,
                lattice,
            )
        });
        let growth = grows.then(Growth::default);
        Self { number, moving, bounds, sampled, growth, body: None, no_slip }
    }

    /// Its distance on a grid of its own, in that grid's cells.
    pub fn samples(&self) -> Option<&(Lattice, Grid<D>, Field)> {
        self.sampled.as_ref()
    }

    /// Where it is at a time, and how it moves from then on. A free body knows only the present.
    pub fn pose(&self, time: f64) -> (DAffine3, Twist) {
        self.body.as_ref().map_or_else(|| self.moving.motion.at(time), Body::pose)
    }

    /// A box that holds it at a time.
    pub fn bounds(&self, time: f64) -> Bounds {
        let shape = &self.moving.shape;
        (if shape.deforms() { shape.bounds_at(time) } else { self.bounds })
            .mapped(self.pose(time).0)
    }

    /// The distance in metres to a rigid shape, from a point in its own frame.
    pub fn distance(&self, x: DVec3) -> f64 {
        let Some((own, grid, field)) = &self.sampled else { return self.moving.shape.distance(x) };
        let x = grid.confine(Scalar::point(from_dvec3(own.to_cells(x))));
        Corners::new(Site::Node, x).value(grid, field).0 * own.cell_size
    }

    pub fn footprint(&self, grid: &Grid<D>, lattice: &Lattice, time: f64) -> Footprint<D> {
        let (pose, bounds) = (self.pose(time).0, within_reach::<D>(self.bounds(time), lattice));
        let start = from_dvec3(lattice.to_cells(bounds.min)).map(|x| x.floor() as usize);
        let end = from_dvec3(lattice.to_cells(bounds.max)).map(|x| (x + 2.0) as usize);
        let window = Window { start, end }.within(grid.extent(Site::Node));
        if self.moving.shape.deforms() && !window.is_empty() {
            return self.deformed(grid, lattice, window, time);
        }
        let (into_body, bounds) = (pose.inverse(), within_reach::<D>(self.bounds, lattice));
        let (step, length) = (
            into_body.transform_vector3(DVec3::X * lattice.cell_size),
            window.end[0].saturating_sub(window.start[0]),
        );
        let nodes = grid.collect_rows_in(window, |first| {
            let start =
                into_body.transform_point3(lattice.to_scene(to_dvec3(Site::Node.position(first))));
            let (span, mut query) = (
                span_within::<D>(bounds, start, step, length),
                self.moving.shape.query_near(start),
            );
            let mut nodes = Vec::with_capacity(span.len());
            for along in span {
                let (x, mut point) = (start + step * along as f64, first);
                point[0] += along;
                let metres = if self.sampled.is_some() {
                    self.distance(x)
                } else {
                    query.distance(x, f64::INFINITY)
                };
                let cells = (metres / lattice.cell_size) as f32;
                if cells < Warp::<D>::REACH {
                    nodes.push(Near { point, distance: cells.max(-REACH) });
                }
            }
            nodes
        });
        Footprint { window, nodes, deformation: Vec::new() }
    }

    fn deformed(
        &self,
        grid: &Grid<D>,
        lattice: &Lattice,
        window: Window<D>,
        time: f64,
    ) -> Footprint<D> {
        // One more node along each axis gives every node of the window a whole cell.
        let counts =
            from_fn(|axis| if axis < D { window.end[axis] - window.start[axis] + 1 } else { 1 });
        let origin = lattice.to_scene(to_dvec3(Site::Node.position(window.start)));
        let canvas = Canvas {
            origin,
            spacing: lattice.cell_size,
            counts,
            reach: Warp::<D>::REACH.into(),
            growth: self.growth.as_ref(),
        };
        let samples = self.moving.shape.rasterise(time, self.pose(time).0, &canvas);
        let strides = [1, counts[0], if D == 3 { counts[0] * counts[1] } else { 0 }];
        let steps: [usize; 8] =
            from_fn(|corner| (0..3).map(|axis| (corner >> axis & 1) * strides[axis]).sum());
        let found = grid.collect_in(window, |point, _| {
            let first: usize =
                (0..D).map(|axis| (point[axis] - window.start[axis]) * strides[axis]).sum();
            let (corner, distance) =
                (|corner: usize| samples[first + steps[corner]], samples[first].distance);
            if distance >= Warp::<D>::REACH {
                return None;
            }
            let through = |axis: usize, end: usize| {
                let [a, b] = [1, 2].map(|step| 1 << ((axis + step) % 3));
                0.25 * [0, a, b, a + b]
                    .map(|other| corner(other + (end << axis)).velocity[axis])
                    .iter()
                    .sum::<f32>()
            };
            let on_faces = Vec3::from(from_fn(|axis| through(axis, 0)));
            let mut swelling = 0.0;
            if distance.abs() < CUT {
                let divergence: f32 = (0..D).map(|axis| through(axis, 1) - on_faces[axis]).sum();
                swelling = divergence * cube_fraction(from_fn(|n| corner(n).distance));
            }
            Some((
                Near { point, distance: distance.max(-REACH) },
                Deformation { at_node: corner(0).velocity, on_faces, swelling },
            ))
        });
        let (nodes, deformation) = found.into_iter().unzip();
        Footprint { window, nodes, deformation }
    }
}

/// The movers that are free, each with its body.
pub(super) fn bodies<const D: usize>(
    movers: &[Mover<D>],
) -> impl Iterator<Item = (&Mover<D>, &Body)> {
    movers.iter().filter_map(|mover| Some((mover, mover.body.as_ref()?)))
}

fn within_reach<const D: usize>(bounds: Bounds, lattice: &Lattice) -> Bounds {
    bounds.grown(DVec3::splat(f64::from(Warp::<D>::REACH) * lattice.cell_size))
}

/// The `n` below `length` for which `start + n step` lies in a box.
fn span_within<const D: usize>(
    bounds: Bounds,
    start: DVec3,
    step: DVec3,
    length: usize,
) -> Range<usize> {
    let (mut first, mut last) = (0.0, length as f64 - 1.0);
    for axis in 0..D {
        let [a, b] =
            [bounds.min, bounds.max].map(|corner| (corner[axis] - start[axis]) / step[axis]);
        (first, last) = (a.min(b).max(first), a.max(b).min(last));
    }
    first.ceil() as usize..(last.floor() + 1.0) as usize
}

/// A shape's distance on a grid of its own that covers `bounds`.
fn sample<const D: usize>(
    shape: &Shape,
    bounds: Bounds,
    grows: bool,
    lattice: &Lattice,
) -> (Lattice, Grid<D>, Field) {
    let size: [f64; D] = from_dvec3(bounds.size().max(DVec3::ZERO));
    let fine = (FINE_SAMPLES / size.iter().product::<f64>()).powf(-1.0 / D as f64);
    let cell_size = fine.max(0.5 * lattice.cell_size);
    let grid = Grid::closed(size.map(|side| (side / cell_size).ceil().max(1.0) as usize));
    let cells = [0, 1, 2].map(|axis| *grid.cells.get(axis).unwrap_or(&1));
    let own =
        Lattice { dimension: D, cells, origin: to_dvec3::<D>(from_dvec3(bounds.min)), cell_size };
    let reach = f64::from(REACH) * lattice.cell_size / cell_size;
    let distance = shape.sample(own.origin, cell_size, own.nodes(), reach);
    let mut samples = Samples { origin: own.origin, spacing: cell_size, distance };
    if grows {
        ThinParts::find(shape, &samples, lattice.cell_size, Bounds::EVERYWHERE)
            .grow(&mut samples, reach as f32);
    }
    (own, grid, grid.import(Site::Node, samples.distance.view()))
}
