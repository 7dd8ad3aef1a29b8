//! One layer's share of the smooth ramp: its depth and its local potential.

use serde::{Deserialize, Serialize};

use super::band::{Band, Element, faces_around};
use super::split::LayerShape;
use super::throat::Throats;
use crate::curl_flow::edges::{Edges, components};
use crate::grid::{Faces, Field, Ghost, Grid, Site, Window, offsets};
use crate::solids::open_length;

/// The least weight of an edge that holds any fluid. Smaller ones only slow the solve.
const MIN_WEIGHT: f32 = 0.02;

/// How far the layer's fields reach from its solid nodes, in cells: 1 to a node whose stencil holds
/// one, and 2 more to the edges of the faces that are read there.
const MARGIN: usize = 3;

/// The least and the most residual that a solve may leave, as fractions of the fastest flux. The least
/// is what single precision reaches. Between them the flux's own divergence sets the limit. The most
/// keeps the large divergence beside a liquid's air from spoiling the rest of the band.
const MIN_TOLERANCE: f32 = 3e-6;
const MAX_TOLERANCE: f32 = 1e-3;

/// A solve has failed if its residual is this many times its target. The divergence of several cells
/// can add up on one face, so a smaller factor would see holes where there are none.
const FAILURE: f32 = 8.0;

/// How a layer treats holes through its own solids that are so narrow that the band spans them.
/// No potential that is zero in the solid has a flux through such a hole, so a layer moves down
/// this list whenever its solve fails.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Holes {
    /// There are none, or nothing flows through them.
    Absent,
    /// The faces along their middle leave the band: see [`Throats`].
    #[serde(rename = "Threaded")]
    NarrowSpline,
    /// Even that leaves some spanned. Those are closed, and their flux goes round the solid.
    Closed,
}

pub(super) struct Layer<const D: usize> {
    /// The mean of `max(-distance, 0)` along each edge.
    pub depth: Edges,
    pub potential: Edges,
    pub throats: Option<Throats<D>>,
    pub holes: Holes,
    /// Outside it `depth` and `potential` are zero, and take no memory.
    window: Window<D>,
    band: Band,
    /// For [`Holes::Closed`], the same faces with the solid's edges free too. It takes what `band` leaves.
    bypass: Option<Band>,
}

impl<const D: usize> Layer<D> {
    /// Also sets `ramped` to 1 on the nodes around which the layer's ramp is not zero.
    pub fn new(grid: &Grid<D>, shape: &LayerShape<D>, holes: Holes, ramped: &mut Field) -> Self {
        let distance = &shape.distance;
        let window = grid.window_around(distance, MARGIN);
        let mut depth = grid.edges();
        for c in components::<D>() {
            let site = Site::Edge(c);
            let solid = grid.collect_in(window.within(grid.distinct(site)), |_, edge| {
                let [a, b] = ends(grid, distance, (c, edge));
                (a.min(b) < 0.0).then(|| (edge, mean_positive(-a, -b)))
            });
            solid.into_iter().for_each(|(edge, mean)| depth[c][edge] = mean);
            grid.fill_ghosts_near(window, site, &mut depth[c], |_| Ghost::Even);
        }
        let steps: Vec<_> = offsets::<D>(1)
            .map(|offset| grid.ghost_index(offset).wrapping_sub(grid.index([0; D])))
            .collect();
        let near = grid.collect_in(window.within(grid.distinct(Site::Node)), |point, node| {
            if distance[node] >= MARGIN as f32 {
                return None;
            }
            // The values around the node, x fastest.
            let mut values = [0.0; 27];
            let values = &mut values[..3usize.pow(D as u32)];
            for (value, &step) in values.iter_mut().zip(&steps) {
                *value = distance[node.wrapping_add(step)];
            }
            has_sign(values, -1.0)
                .then(|| (point, has_sign(values, 1.0) && meets_surface::<D>(values)))
        });
        near.iter().for_each(|&(point, _)| ramped[grid.index(point)] = 1.0);

        let surface: Vec<_> =
            near.iter().filter(|(_, meets)| *meets).map(|&(point, _)| point).collect();
        let mut faces = faces_around(grid, window, &surface);
        let throats = (holes != Holes::Absent).then(|| Throats::take(grid, distance, &mut faces));
        let is_by_wall = grid.walls().any(|(axis, end)| {
            (window.start[axis]..window.end[axis]).contains(&(end * grid.cells[axis]))
        });
        let free = |edge| f32::from(!(is_by_wall && along_wall(grid, shape, edge)));
        let bypass = (holes == Holes::Closed).then(|| Band::new(grid, window, &faces, free));
        let band = Band::new(grid, window, &faces, |edge| {
            free(edge) * mean_height(ends(grid, distance, edge))
        });
        Self { depth, potential: grid.edges(), throats, holes, window, band, bypass }
    }

    /// Solves for the potential of `flux` less the solid's own. Returns whether that succeeded as
    /// far as the flux's divergence allows.
    pub fn update(
        &mut self,
        grid: &Grid<D>,
        flux: &Faces<D>,
        solid_velocity: Option<&Faces<D>>,
    ) -> bool {
        let relative = |(normal, face): Element| {
            flux[normal][face] - solid_velocity.map_or(0.0, |solid| solid[normal][face])
        };
        let (mut fastest, mut divergence) = (0.0f32, 0.0f32);
        for &(normal, face) in &self.band.faces {
            fastest = fastest.max(flux[normal][face].abs()).max(relative((normal, face)).abs());
            let net = grid.divergence(flux, face)
                - solid_velocity.map_or(0.0, |solid| grid.divergence(solid, face));
            divergence = divergence.max(net.abs());
        }
        let target = divergence.clamp(MIN_TOLERANCE * fastest, MAX_TOLERANCE * fastest);
        self.bypass.as_ref().unwrap_or(&self.band).clear(&mut self.potential);
        let mut residual = self.band.solve(|face, _| relative(face), target, &mut self.potential);
        grid.mirror_edges(self.window, &mut self.potential);
        if let Some(bypass) = &mut self.bypass {
            let left = |face: Element, potential: &Edges| {
                relative(face) - grid.circulation(potential, face.0, face.1)
            };
            // Its rows are scaled by a half, and the narrow spline magnifies a residual up to 6 times.
            residual = bypass.solve(left, 0.1 * target, &mut self.potential);
            grid.mirror_edges(self.window, &mut self.potential);
        }
        if let Some(throats) = &mut self.throats {
            throats.update(grid, relative, &self.potential);
        }
        residual <= FAILURE * target.max(divergence)
    }
}

/// The distance at an edge's ends. In 2D the edge is a node.
fn ends<const D: usize>(grid: &Grid<D>, distance: &Field, (c, edge): Element) -> [f32; 2] {
    [distance[edge], distance[edge + grid.strides().get(c).unwrap_or(&0)]]
}

/// The mean of `max(x, 0)` as `x` goes from `a` to `b`.
fn mean_positive(a: f32, b: f32) -> f32 {
    open_length(a, b) * 0.5 * (a.max(0.0) + b.max(0.0))
}

/// An edge's weight is its mean height above the surface. In a uniform flow along a plane the
/// potential is proportional to just that, so it is the one that the solve finds.
fn mean_height([a, b]: [f32; 2]) -> f32 {
    if a.max(b) > 0.0 { mean_positive(a, b).max(MIN_WEIGHT) } else { 0.0 }
}

/// Whether an edge lies in a wall that the layer touches. A zero potential there keeps the wall tight.
fn along_wall<const D: usize>(grid: &Grid<D>, shape: &LayerShape<D>, (c, edge): Element) -> bool {
    let point = grid.point(edge);
    grid.walls().any(|(axis, end)| {
        axis != c && point[axis] == end * grid.cells[axis] && !shape.avoids[axis][end]
    })
}

/// Whether any value is zero or has this sign.
fn has_sign(values: &[f32], sign: f32) -> bool {
    values.iter().fold(false, |found, &value| found | (value * sign >= 0.0))
}

/// Whether the distance's spline may be zero where the middle one of `3^D` nodes is the nearest. The spline
/// lies between its Bézier coefficients there, which are means of neighbouring nodes, and replace their values.
fn meets_surface<const D: usize>(values: &mut [f32]) -> bool {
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
