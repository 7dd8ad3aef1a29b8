//! One layer's part of the smooth ramp: its depth `N` and its local potential `r`.

use serde::{Deserialize, Serialize};

use super::band::Band;
use super::elements::{Element, faces_around, index_steps};
use super::split::LayerShape;
use super::throat::Throats;
use crate::curl_flow::edges::{Edges, components};
use crate::grid::{Faces, Field, Grid, Site, Window, offsets};
use crate::solids::open_length;

/// The minimum weight of an edge that holds any fluid. Smaller weights only slow the solve.
const MIN_WEIGHT: f32 = 0.02;

/// How far the layer's fields reach from its solid nodes, in cells: 1 to a node whose stencil holds
/// a solid node, and 2 more to the edges of the faces that the spline reads there.
const MARGIN: usize = 3;

/// The tightest tolerance of a solve, relative to the largest flux. Single precision reaches no less.
const MIN_TOLERANCE: f32 = 3e-6;

/// The loosest tolerance of a solve, relative to the largest flux. The limit keeps the large
/// divergence beside a liquid's air from spoiling the rest of the band.
const MAX_TOLERANCE: f32 = 1e-3;

/// A solve has failed if its residual exceeds its tolerance by this factor. The divergence of several
/// cells can add up on one face, so a smaller factor would find holes where there are none.
const FAILURE_FACTOR: f32 = 8.0;

/// How a layer treats holes through its own solids that are so narrow that the band spans them.
///
/// A potential that is zero in the solid has no flux through such a hole, so the solve fails. The
/// layer then moves on to the next variant.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Holes {
    /// There are no narrow holes, or nothing flows through them.
    Absent,
    /// The faces along the middle of each hole leave the band: see [`Throats`].
    #[serde(rename = "Threaded")]
    NarrowSpline,
    /// Holes that the band still spans without those faces are closed. Their flux goes round the solid.
    Closed,
}

impl Holes {
    /// The treatment to try after this one has failed.
    pub(super) fn fallback(self) -> Option<Self> {
        match self {
            Self::Absent => Some(Self::NarrowSpline),
            Self::NarrowSpline => Some(Self::Closed),
            Self::Closed => None,
        }
    }
}

pub(super) struct Layer<const D: usize> {
    depth: Edges,
    potential: Edges,
    throats: Option<Throats<D>>,
    holes: Holes,
    band: Band,
    /// For [`Holes::Closed`]: a band of the same faces in which the solid's edges are unknowns too.
    /// The bypass takes the flux that `band` leaves.
    bypass: Option<Band>,
}

impl<const D: usize> Layer<D> {
    /// Builds a layer, and sets `support` to 1 on the nodes around which its ramp is not zero.
    pub fn new(grid: &Grid<D>, shape: &LayerShape<D>, holes: Holes, support: &mut Field) -> Self {
        let distance = &shape.distance;
        let window = grid.window_around(distance, MARGIN);
        let depth = edge_depths(grid, window, distance);

        let mut surface_nodes = Vec::new();
        for node in support_nodes(grid, window, distance) {
            support[grid.index(node.point)] = 1.0;
            if node.meets_surface {
                surface_nodes.push(node.point);
            }
        }
        let mut faces = faces_around(grid, window, &surface_nodes);
        let mut throats = None;
        if holes != Holes::Absent {
            throats = Some(Throats::take(grid, distance, &mut faces));
        }

        let is_near_wall = grid.wall_directions().any(|wall| {
            let span = window.start[wall.axis()]..window.end[wall.axis()];
            span.contains(&grid.side_coordinate(wall))
        });
        // The potential stays zero in a wall that the layer touches, so that no flux crosses the wall.
        let wall_weight =
            |edge| if is_near_wall && lies_in_wall(grid, shape, edge) { 0.0 } else { 1.0 };
        let mut bypass = None;
        if holes == Holes::Closed {
            bypass = Some(Band::new(grid, window, &faces, wall_weight));
        }
        let band = Band::new(grid, window, &faces, |edge| {
            wall_weight(edge) * height_weight(end_distances(grid, distance, edge))
        });
        Self { depth, potential: grid.edges_in(distance.support()), throats, holes, band, bypass }
    }

    /// The samples of `N`: the mean of `max(-φ, 0)` along each edge.
    #[inline(always)]
    pub fn depth(&self) -> &Edges {
        &self.depth
    }

    /// The samples of `r`.
    #[inline(always)]
    pub fn potential(&self) -> &Edges {
        &self.potential
    }

    #[inline(always)]
    pub fn throats(&self) -> Option<&Throats<D>> {
        self.throats.as_ref()
    }

    pub fn holes(&self) -> Holes {
        self.holes
    }

    /// Solves for the potential of the flux relative to the solids. Returns whether the solve
    /// converged as far as the flux's own divergence allows.
    pub fn update(
        &mut self,
        grid: &Grid<D>,
        flux: &Faces<D>,
        solid_velocity: Option<&Faces<D>>,
    ) -> bool {
        let relative_flux = |face| relative_flux(flux, solid_velocity, face);
        let mut max_flux = 0.0f32;
        let mut max_divergence = 0.0f32;
        for &face in self.band.faces() {
            max_flux = max_flux.max(flux[face.axis][face.index].abs());
            max_flux = max_flux.max(relative_flux(face).abs());
            // A face has the index of the cell above it.
            let cell = face.index;
            let divergence = grid.divergence(flux, cell)
                - solid_velocity.map_or(0.0, |solid| grid.divergence(solid, cell));
            max_divergence = max_divergence.max(divergence.abs());
        }
        // A curl has no divergence, so no potential fits the flux better than that.
        let tolerance = max_divergence.clamp(MIN_TOLERANCE * max_flux, MAX_TOLERANCE * max_flux);

        self.bypass.as_ref().unwrap_or(&self.band).clear(&mut self.potential);
        let mut residual =
            self.band.solve(|face, _| relative_flux(face), tolerance, &mut self.potential);
        grid.mirror_edges(&mut self.potential);
        if let Some(bypass) = &mut self.bypass {
            let remaining_flux = |face: Element, potential: &Edges| {
                relative_flux(face) - grid.circulation(potential, face.axis, face.index)
            };
            // The tolerance is tighter because the bypass's rows are scaled by a half, and the narrow
            // spline magnifies a residual up to 6 times.
            residual = bypass.solve(remaining_flux, 0.1 * tolerance, &mut self.potential);
            grid.mirror_edges(&mut self.potential);
        }
        if let Some(throats) = &mut self.throats {
            throats.update(grid, relative_flux, &self.potential);
        }
        residual <= FAILURE_FACTOR * tolerance.max(max_divergence)
    }

    /// The cell above the face whose flux the last [`Self::update`] has fitted worst.
    pub fn worst_cell(
        &self,
        grid: &Grid<D>,
        flux: &Faces<D>,
        solid_velocity: Option<&Faces<D>>,
    ) -> Option<usize> {
        let error = |&&face: &&Element| {
            let fitted = grid.circulation(&self.potential, face.axis, face.index);
            (relative_flux(flux, solid_velocity, face) - fitted).abs()
        };
        let worst = self.band.faces().iter().max_by(|a, b| error(a).total_cmp(&error(b)));
        worst.map(|face| face.index)
    }
}

fn relative_flux<const D: usize>(
    flux: &Faces<D>,
    solid_velocity: Option<&Faces<D>>,
    Element { axis, index }: Element,
) -> f32 {
    flux[axis][index] - solid_velocity.map_or(0.0, |solid| solid[axis][index])
}

/// The mean of `max(-φ, 0)` along each edge, with ghosts.
fn edge_depths<const D: usize>(grid: &Grid<D>, window: Window<D>, distance: &Field) -> Edges {
    let mut depth = grid.edges_in(distance.support());
    for axis in components::<D>() {
        let site = Site::Edge(axis);
        let in_solid = grid.collect_in(window.within(grid.distinct(site)), |_, index| {
            let [a, b] = end_distances(grid, distance, Element { axis, index });
            if a.min(b) < 0.0 { Some((index, mean_positive(-a, -b))) } else { None }
        });
        for (index, mean) in in_solid {
            depth[axis][index] = mean;
        }
        grid.mirror(site, &mut depth[axis]);
    }
    depth
}

/// A node whose stencil of `3^D` nodes holds a solid node. The ramp is not zero around it.
struct SupportNode<const D: usize> {
    point: [usize; D],
    /// Whether the surface may pass through the points to which this node is the nearest.
    meets_surface: bool,
}

fn support_nodes<const D: usize>(
    grid: &Grid<D>,
    window: Window<D>,
    distance: &Field,
) -> Vec<SupportNode<D>> {
    let stencil: Vec<_> = offsets::<D>(1).collect();
    let steps = index_steps(grid, &stencil);
    grid.collect_in(window.within(grid.distinct(Site::Node)), |point, node| {
        if distance[node] >= MARGIN as f32 {
            return None;
        }
        // The distances around the node, x fastest.
        let mut values = [0.0; 27];
        let values = &mut values[..3usize.pow(D as u32)];
        for (value, &step) in values.iter_mut().zip(&steps) {
            *value = distance[node.wrapping_add(step)];
        }
        if !has_sign(values, -1.0) {
            return None;
        }
        let meets_surface = has_sign(values, 1.0) && spline_may_vanish::<D>(values);
        Some(SupportNode { point, meets_surface })
    })
}

/// The distance at an edge's two ends. In 2D the edge is a node, so both ends are the same.
fn end_distances<const D: usize>(grid: &Grid<D>, distance: &Field, edge: Element) -> [f32; 2] {
    let step = if edge.axis < D { grid.stride(edge.axis) } else { 0 };
    [distance[edge.index], distance[edge.index + step]]
}

/// The mean of `max(x, 0)` as `x` goes from `a` to `b`.
fn mean_positive(a: f32, b: f32) -> f32 {
    open_length(a, b) * 0.5 * (a.max(0.0) + b.max(0.0))
}

/// An edge's weight: its mean height above the surface, given the distance at its ends.
///
/// The exact potential of a uniform flow along a plane is proportional to that height, so with these
/// weights the solve finds the exact potential.
fn height_weight([a, b]: [f32; 2]) -> f32 {
    if a.max(b) > 0.0 { mean_positive(a, b).max(MIN_WEIGHT) } else { 0.0 }
}

/// Whether an edge lies in a wall that the layer does not avoid.
fn lies_in_wall<const D: usize>(grid: &Grid<D>, shape: &LayerShape<D>, edge: Element) -> bool {
    let point = grid.point(edge.index);
    grid.wall_directions().any(|wall| {
        wall.axis() != edge.axis
            && point[wall.axis()] == grid.side_coordinate(wall)
            && !shape.avoided_walls.contains(&wall)
    })
}

/// Whether any value is zero or has this sign. The loop has no early exit, so that it vectorises.
fn has_sign(values: &[f32], sign: f32) -> bool {
    values.iter().fold(false, |found, &value| found | (value * sign >= 0.0))
}

/// Whether the spline of `3^D` nodal values may be zero at a point that is nearest to the middle node.
///
/// There the spline lies between the extremes of its Bézier coefficients, which are means of
/// neighbouring nodes. The coefficients overwrite `values`.
fn spline_may_vanish<const D: usize>(values: &mut [f32]) -> bool {
    for stride in [1, 3, 9].into_iter().take(D) {
        for block in values.chunks_exact_mut(3 * stride) {
            for n in 0..stride {
                let middle = block[stride + n];
                block[n] = 0.5 * (block[n] + middle);
                block[2 * stride + n] = 0.5 * (block[2 * stride + n] + middle);
            }
        }
    }
    has_sign(values, -1.0) && has_sign(values, 1.0)
}
