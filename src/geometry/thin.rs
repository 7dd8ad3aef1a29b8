//! Finds the parts of a shape that are too thin for a grid, and grows them.
//!
//! The grid knows a solid by its nodes. Fluid passes through any cell that has a fluid node on each
//! side of a wall, so a wall is watertight only if it is thicker than a cell's diagonal.
//! A wall's thickness is measured along its normal, and its surface is moved out by half of what it
//! lacks. Edges and blunt tips are not walls, and stay as they are.

use glam::{DVec3, IVec3, USizeVec3};
use ndarray::{Array3, ShapeBuilder, Zip};

use super::distance::DistanceQuery;
use super::sample::ON_SURFACE;
use super::{Bounds, Shape};
use crate::grid::parallel::each_chunk;

/// The thickness, in cells, that is watertight at any angle: a little over √3.
pub(crate) const WATERTIGHT_THICKNESS: f64 = 1.8;

/// A wall that lacks less than this, in cells, is still thicker than √3.
const SLACK: f64 = 0.02;

/// Two faces make a wall if the cosine between their normals is below this: a wedge of 41°.
const WALL_COSINE: f64 = -0.75;

/// Every point is within √3 / 2 spacings of a node.
const NEAR: f32 = 0.87;

/// How far to either side of a surface to look, in cells.
const PROBE: f64 = 0.02;

/// An offset in cells, along no likely face. It moves a node off a wall's middle plane, where the
/// distance has no gradient.
const NUDGE: DVec3 = DVec3::new(0.0053, 0.0097, 0.0161);

/// A task's query remembers its last point, so tasks must be cut the same for any thread count.
const NODES_PER_TASK: usize = 256;

/// A shape's signed distance at `origin + spacing * [i, j, k]`, as [`Shape::sample`] gives it.
pub(crate) struct Samples {
    pub origin: DVec3,
    pub spacing: f64,
    /// In spacings. One entry deep in 2D.
    pub distance: Array3<f32>,
}

/// A point on the surface of a thin wall.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Wall {
    pub position: DVec3,
    pub thickness: f64,
}

/// The points of a shape's surface that are nearest to the nodes beside it.
pub(crate) struct ThinParts {
    cell_size: f64,
    /// A node, its foot (the nearest point of the surface), and the thickness there if too small.
    feet: Vec<(USizeVec3, DVec3, Option<f64>)>,
}

impl ThinParts {
    /// Looks for walls that are too thin for cells of this size, and have both faces in `domain`.
    pub fn find(shape: &Shape, samples: &Samples, cell_size: f64, domain: Bounds) -> Self {
        let counts: [usize; 3] = samples.distance.dim().into();
        let mut feet = Vec::new();
        for (node, distance) in crate::grid::points(counts).zip(samples.distance.t()) {
            if distance.abs() <= NEAR {
                feet.push((USizeVec3::from(node), DVec3::ZERO, None));
            }
        }
        each_chunk(&mut feet, NODES_PER_TASK, &|_, chunk| {
            let query = DistanceQuery::new(shape, ON_SURFACE * samples.spacing);
            let mut caliper = Caliper { query, cell_size, planar: counts[2] == 1 };
            for (node, foot, thickness) in chunk {
                let (front, normal) =
                    caliper.foot(samples.origin + samples.spacing * node.as_dvec3());
                *foot = front;
                let Some(normal) = normal else { continue };
                let in_domain = |&depth: &f64| {
                    domain.contains(front) && domain.contains(front - depth * normal)
                };
                *thickness = caliper.thickness(front, normal).filter(in_domain);
            }
        });
        Self { cell_size, feet }
    }

    fn walls(&self) -> impl Iterator<Item = Wall> {
        self.feet
            .iter()
            .filter_map(|&(_, position, thickness)| Some(Wall { position, thickness: thickness? }))
    }

    /// The thinnest wall, if any is too thin.
    pub fn thinnest(&self) -> Option<Wall> {
        self.walls().min_by(|a, b| a.thickness.total_cmp(&b.thickness))
    }

    /// Moves the surface of the thin walls outwards. `reach` is where the samples level off.
    pub fn grow(&self, samples: &mut Samples, reach: f32) {
        if self.walls().next().is_none() {
            return;
        }
        let growth = self.growth_beside_surface(samples);
        let old = samples.distance.clone();
        Zip::indexed(&mut samples.distance).par_for_each(|node, distance| {
            if distance.abs() < reach {
                *distance -= growth[descend(&old, node.into()).to_array()];
            }
        });
    }

    /// The growth, in spacings, at the nodes beside the surface. A wall's rims and corners measure
    /// as thick, so its growth carries over to the surface around it, and then tapers off at 45°.
    fn growth_beside_surface(&self, samples: &Samples) -> Array3<f32> {
        let shape = samples.distance.raw_dim().f();
        let mut growth = Array3::<f32>::zeros(shape);
        let mut feet = Array3::from_elem(shape, u32::MAX);
        for (number, (node, ..)) in self.feet.iter().enumerate() {
            feet[node.to_array()] = number as u32;
        }
        let last = USizeVec3::from(samples.distance.dim()).as_dvec3() - 1.0;
        for Wall { position, thickness } in self.walls() {
            let amount = 0.5 * (WATERTIGHT_THICKNESS * self.cell_size - thickness);
            let plateau = thickness + self.cell_size;
            let centre = (position - samples.origin) / samples.spacing;
            let radius = (plateau + amount) / samples.spacing + f64::from(NEAR);
            let low = (centre - radius).ceil().max(DVec3::ZERO).as_usizevec3();
            let high = (centre + radius).floor().clamp(DVec3::ZERO, last).as_usizevec3();
            for offset in crate::grid::points((high + 1).saturating_sub(low).to_array()) {
                let node = (low + USizeVec3::from(offset)).to_array();
                if let Some((_, foot, _)) = self.feet.get(feet[node] as usize) {
                    let here = amount - (foot.distance(position) - plateau).max(0.0);
                    growth[node] = growth[node].max((here / samples.spacing) as f32);
                }
            }
        }
        growth
    }
}

/// The node beside the surface that steepest descent of `|distance|` leads to.
fn descend(distance: &Array3<f32>, mut node: USizeVec3) -> USizeVec3 {
    while distance[node.to_array()].abs() > NEAR {
        let here = distance[node.to_array()].abs();
        let falls = crate::grid::offsets::<3>(1).filter_map(|offset| {
            let offset = IVec3::from(offset.map(|x| x as i32));
            let next = (node.as_ivec3() + offset).as_usizevec3();
            let fall = here - distance.get(next.to_array())?.abs();
            (fall > 0.0).then(|| (next, fall / offset.as_vec3().length()))
        });
        let Some((next, _)) = falls.max_by(|a, b| a.1.total_cmp(&b.1)) else { break };
        node = next;
    }
    node
}

/// Measures a shape in scene units.
struct Caliper<'a> {
    query: DistanceQuery<'a>,
    cell_size: f64,
    planar: bool,
}

impl Caliper<'_> {
    fn distance(&mut self, point: DVec3) -> f64 {
        self.query.distance(point, 2.0 * self.cell_size)
    }

    /// The distance and its gradient, in the plane for a 2D scene.
    fn slope(&mut self, point: DVec3) -> (f64, DVec3) {
        let here = self.distance(point);
        let step = 0.1 * PROBE * self.cell_size;
        let mut gradient = DVec3::ZERO;
        for axis in 0..if self.planar { 2 } else { 3 } {
            gradient[axis] = (self.distance(point + step * DVec3::AXES[axis]) - here) / step;
        }
        (here, gradient)
    }

    /// The nearest point of the surface, by Newton's method, with the outward normal if it is found.
    fn foot(&mut self, node: DVec3) -> (DVec3, Option<DVec3>) {
        let nudge = if self.planar { NUDGE.with_z(0.0) } else { NUDGE };
        let mut point = node + nudge * self.cell_size;
        let probe = PROBE * self.cell_size;
        for _ in 0..4 {
            let (distance, gradient) = self.slope(point);
            let Some(normal) = gradient.try_normalize() else { break };
            point -= normal * (distance / gradient.length()).clamp(-self.cell_size, self.cell_size);
            // Inside overlapping parts the distance leads to buried faces. One probe outside a true
            // surface, it reads about one probe.
            let about_one_probe = 0.5 * probe..1.1 * probe;
            if about_one_probe.contains(&self.distance(point + probe * normal)) {
                return (point, Some(normal));
            }
        }
        (node, None)
    }

    /// The distance from a foot along `-normal` to the far side of a wall, if that is too short.
    fn thickness(&mut self, foot: DVec3, normal: DVec3) -> Option<f64> {
        let enough = (WATERTIGHT_THICKNESS - SLACK) * self.cell_size;
        let probe = PROBE * self.cell_size;
        let radius = 0.5 * WATERTIGHT_THICKNESS * self.cell_size;
        if self.distance(foot - radius * normal) <= -0.5 * enough {
            return None;
        }
        let mut depth = probe;
        while depth < enough + probe {
            let distance = self.distance(foot - depth * normal);
            if distance > 0.0 {
                let (_, gradient) = self.slope(foot - depth * normal);
                let cosine = gradient.normalize_or_zero().dot(normal);
                let thickness = (depth + distance / gradient.dot(normal)).max(0.0);
                return (cosine < WALL_COSINE && thickness < enough).then_some(thickness);
            }
            depth += (-distance).max(probe);
        }
        None
    }
}
