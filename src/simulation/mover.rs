//! An obstacle that moves, and its distance on the nodes near it.

use glam::{DAffine3, DVec3};

use crate::geometry::{Bounds, Keyframe, Motion, REACH, Samples, Shape, ThinParts};
use crate::grid::simd::Scalar;
use crate::grid::spline::Corners;
use crate::grid::{Field, Grid, Lattice, Site, Window, from_dvec3, points, to_dvec3};
use crate::particles::Warp;
use crate::scene::Obstacle;

/// The most samples that a moving mesh's distance may have at twice the grid's resolution.
const FINE_SAMPLES: f64 = 3e7;

pub(super) struct Mover<const D: usize> {
    /// Its place among the scene's obstacles.
    pub number: usize,
    shape: Shape,
    bounds: Bounds,
    /// A shape that has a mesh in it, or that grows, is sampled once, and read from there.
    sampled: Option<(Lattice, Grid<D>, Field)>,
    pub motion: Motion,
    pub no_slip: bool,
}

impl<const D: usize> Mover<D> {
    /// `grows` says that it has thin walls to thicken.
    pub fn new(
        number: usize,
        obstacle: &Obstacle,
        shape: Shape,
        grows: bool,
        lattice: &Lattice,
    ) -> Self {
        let keyframes =
            obstacle.motion.iter().flat_map(|motion| &motion.keyframes).map(|keyframe| Keyframe {
                time: keyframe.time,
                translation: keyframe.translate.to_dvec3(),
                angles: keyframe.rotate.degrees().map(f64::to_radians),
            });
        let motion = Motion { centre: centre::<D>(&shape), keyframes: keyframes.collect() };
        let bounds =
            shape.bounds().grown(DVec3::splat(f64::from(Warp::<D>::REACH) * lattice.cell_size));
        let sampled = (grows || shape.any(|part| matches!(part, Shape::Mesh(_)))).then(|| {
            // However it turns, no part that is further from its centre can reach the domain.
            let middle = lattice.origin + 0.5 * lattice.size();
            let away = motion
                .keyframes
                .iter()
                .map(|keyframe| middle.distance(motion.centre + keyframe.translation));
            let radius = away.fold(0.0, f64::max) + 0.5 * lattice.size().length();
            sample(
                &shape,
                bounds.intersection(Bounds::around([motion.centre]).grown(DVec3::splat(radius))),
                grows,
                lattice,
            )
        });
        Self { number, shape, bounds, sampled, motion, no_slip: obstacle.no_slip }
    }

    /// A box of nodes that holds all those within reach.
    pub fn window(&self, grid: &Grid<D>, lattice: &Lattice, pose: DAffine3) -> Window<D> {
        let nodes = grid.extent(Site::Node);
        let corner = |ends: [usize; D]| {
            let ends =
                std::array::from_fn(|axis| [self.bounds.min, self.bounds.max][ends[axis]][axis]);
            lattice.to_cells(pose.transform_point3(to_dvec3::<D>(ends)))
        };
        if !points([2; D]).all(|ends| corner(ends).is_finite()) {
            return Window::whole(nodes);
        }
        let bounds = Bounds::around(points([2; D]).map(corner));
        let start = from_dvec3(bounds.min).map(|x| x.floor() as usize);
        let end = from_dvec3(bounds.max).map(|x| (x + 2.0) as usize);
        Window { start, end }.within(nodes)
    }

    /// The nodes within reach, each with its distance in cells.
    pub fn nodes(
        &self,
        grid: &Grid<D>,
        lattice: &Lattice,
        pose: DAffine3,
    ) -> Vec<([usize; D], f32)> {
        let into_body = pose.inverse();
        grid.collect_in(self.window(grid, lattice, pose), |point, _| {
            let x =
                into_body.transform_point3(lattice.to_scene(to_dvec3(Site::Node.position(point))));
            if (0..D).any(|axis| x[axis] < self.bounds.min[axis] || x[axis] > self.bounds.max[axis])
            {
                return None;
            }
            let metres = match &self.sampled {
                None => self.shape.distance(x),
                Some((own, grid, field)) => {
                    let x = grid.confine(Scalar::point(from_dvec3(own.to_cells(x))));
                    Corners::new(Site::Node, x).value(grid, field).0 * own.cell_size
                }
            };
            let cells = (metres / lattice.cell_size) as f32;
            (cells < Warp::<D>::REACH).then_some((point, cells.max(-REACH)))
        })
    }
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

/// What a shape turns about: the middle of its bounding box, where it has one.
pub(super) fn centre<const D: usize>(shape: &Shape) -> DVec3 {
    to_dvec3::<D>(from_dvec3(middle(shape)))
}

fn middle(shape: &Shape) -> DVec3 {
    match shape {
        Shape::Invert(inner) => middle(inner),
        Shape::HalfSpace { point, .. } => *point,
        Shape::Transform { shape, scale, rotation, translation } => {
            *rotation * (middle(shape) * *scale) + *translation
        }
        _ => shape.bounds().center().map(|x| if x.is_finite() { x } else { 0.0 }),
    }
}
