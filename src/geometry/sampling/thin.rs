//! Finds the parts of a shape that are too thin for a grid, and grows them.
//!
//! The grid knows a solid only by its nodes. Fluid passes through any cell that has a fluid node on
//! each side of a wall, so a wall is watertight only if it is thicker than a cell's diagonal.
//! A wall's thickness is measured along its normal, and each of its faces moves out by half of the
//! missing thickness. Edges and blunt tips are not walls, and stay as they are.

use glam::{DVec3, IVec3, USizeVec3};
use ndarray::{Array3, ShapeBuilder, Zip};

use super::caliper::{Caliper, WATERTIGHT_THICKNESS};
use super::sample::{ON_SURFACE, Samples};
use crate::geometry::Bounds;
use crate::geometry::shape::{DistanceQuery, Shape};
use crate::grid::parallel::each_chunk;
use crate::grid::{offsets, points};

/// A surface node is at most this many spacings from the surface. Every point is within √3 / 2
/// spacings of a node, so every part of the surface has such a node.
const SURFACE_NODE_DISTANCE: f32 = 0.87;

/// A task's query remembers its last point, so the tasks must be the same for any thread count.
const NODES_PER_TASK: usize = 256;

/// A point on the surface of a thin wall.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Wall {
    pub position: DVec3,
    pub thickness: f64,
}

/// The thickness of a shape, measured at every node beside its surface.
pub(crate) struct ThinParts {
    cell_size: f64,
    surface_nodes: Vec<SurfaceNode>,
}

/// A node beside the surface.
struct SurfaceNode {
    index: USizeVec3,
    /// The nearest point of the surface, or the node's own position if no such point was found.
    closest: DVec3,
    /// The thickness at `closest`, if a wall is too thin there.
    thickness: Option<f64>,
}

impl SurfaceNode {
    /// Moves `closest` from the node to the surface, and measures the wall there.
    fn measure(&mut self, caliper: &mut Caliper, domain: Bounds) {
        let Some(front) = caliper.project(self.closest) else { return };
        self.closest = front.position;
        let Some(thickness) = caliper.thin_wall_thickness(&front) else { return };
        let back = front.position - thickness * front.normal;
        if domain.contains(front.position) && domain.contains(back) {
            self.thickness = Some(thickness);
        }
    }
}

impl ThinParts {
    /// Finds the walls that are too thin for cells of this size, and have both faces in `domain`.
    pub fn find(shape: &Shape, samples: &Samples, cell_size: f64, domain: Bounds) -> Self {
        let counts: [usize; 3] = samples.distance.dim().into();
        let mut surface_nodes = Vec::new();
        for (index, distance) in points(counts).zip(samples.distance.t()) {
            if distance.abs() <= SURFACE_NODE_DISTANCE {
                let index = USizeVec3::from(index);
                let position = samples.origin + samples.spacing * index.as_dvec3();
                surface_nodes.push(SurfaceNode { index, closest: position, thickness: None });
            }
        }
        let is_planar = counts[2] == 1;
        each_chunk(&mut surface_nodes, NODES_PER_TASK, &|_, chunk| {
            let query = DistanceQuery::new(shape, ON_SURFACE * samples.spacing);
            let mut caliper = Caliper::new(query, cell_size, is_planar);
            for node in chunk {
                node.measure(&mut caliper, domain);
            }
        });
        Self { cell_size, surface_nodes }
    }

    fn walls(&self) -> impl Iterator<Item = Wall> {
        self.surface_nodes.iter().filter_map(|node| {
            node.thickness.map(|thickness| Wall { position: node.closest, thickness })
        })
    }

    /// The thinnest wall, if any is too thin.
    pub fn thinnest(&self) -> Option<Wall> {
        self.walls().min_by(|a, b| a.thickness.total_cmp(&b.thickness))
    }

    /// Moves the surface of the thin walls outwards. The samples are clamped to `±band_width`.
    pub fn grow(&self, samples: &mut Samples, band_width: f32) {
        if self.walls().next().is_none() {
            return;
        }
        let growth = self.growth_at_surface_nodes(samples);
        let original = samples.distance.clone();
        Zip::indexed(&mut samples.distance).par_for_each(|index, distance| {
            if distance.abs() < band_width {
                let surface_node = descend_to_surface(&original, index.into());
                *distance -= growth[surface_node.to_array()];
            }
        });
    }

    /// The growth, in spacings, at each surface node.
    ///
    /// A wall's rims and corners measure as thick. So a wall's growth extends over a plateau on the
    /// surface around each measured point, and then tapers off at 45°.
    fn growth_at_surface_nodes(&self, samples: &Samples) -> Array3<f32> {
        const NOT_A_SURFACE_NODE: u32 = u32::MAX;
        let layout = samples.distance.raw_dim().f();
        let mut surface_node_at = Array3::from_elem(layout, NOT_A_SURFACE_NODE);
        for (number, node) in self.surface_nodes.iter().enumerate() {
            surface_node_at[node.index.to_array()] = number as u32;
        }

        let last_node = USizeVec3::from(samples.distance.dim()).as_dvec3() - 1.0;
        let mut growth = Array3::<f32>::zeros(layout);
        for Wall { position, thickness } in self.walls() {
            let full_growth = 0.5 * (WATERTIGHT_THICKNESS * self.cell_size - thickness);
            let plateau_radius = thickness + self.cell_size;

            // The box of nodes that the plateau and the taper can affect.
            let center = (position - samples.origin) / samples.spacing;
            let radius =
                (plateau_radius + full_growth) / samples.spacing + f64::from(SURFACE_NODE_DISTANCE);
            let low = (center - radius).ceil().max(DVec3::ZERO).as_usizevec3();
            let high = (center + radius).floor().clamp(DVec3::ZERO, last_node).as_usizevec3();
            let counts = (high + 1).saturating_sub(low);

            for offset in points(counts.to_array()) {
                let index = (low + USizeVec3::from(offset)).to_array();
                let number = surface_node_at[index];
                if number == NOT_A_SURFACE_NODE {
                    continue;
                }
                let closest = self.surface_nodes[number as usize].closest;
                let beyond_plateau = (closest.distance(position) - plateau_radius).max(0.0);
                let tapered = (full_growth - beyond_plateau) / samples.spacing;
                growth[index] = growth[index].max(tapered as f32);
            }
        }
        growth
    }
}

/// The surface node that steepest descent of `|distance|` leads to, or a local minimum before it.
fn descend_to_surface(distance: &Array3<f32>, mut node: USizeVec3) -> USizeVec3 {
    while distance[node.to_array()].abs() > SURFACE_NODE_DISTANCE {
        let Some(next) = steepest_neighbour(distance, node) else { break };
        node = next;
    }
    node
}

/// The neighbour towards which `|distance|` falls most steeply. The last neighbour wins a tie.
fn steepest_neighbour(distance: &Array3<f32>, node: USizeVec3) -> Option<USizeVec3> {
    let here = distance[node.to_array()].abs();
    let mut steepest = None;
    let mut max_slope = 0.0;
    for offset in offsets::<3>(1) {
        let offset = IVec3::from(offset.map(|component| component as i32));
        // An index of -1 wraps around, and so is out of bounds too.
        let neighbour = (node.as_ivec3() + offset).as_usizevec3();
        let Some(there) = distance.get(neighbour.to_array()) else { continue };
        let fall = here - there.abs();
        if fall > 0.0 {
            let slope = fall / offset.as_vec3().length();
            if slope >= max_slope {
                max_slope = slope;
                steepest = Some(neighbour);
            }
        }
    }
    steepest
}
