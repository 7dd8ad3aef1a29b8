//! A liquid's surface on a grid that is two or three times as fine, for rendering. It is in 3D only.
//!
//! The particles' own density shows every splash, but also their noise. The grid's distance, once it is
//! smoothed, has neither, and is exactly flat on calm water. So the level set is the smooth one, plus as much of
//! its difference from the particles' as stands out of the noise. Particles outside that body are drops, which
//! merge where they meet.

use std::array::from_fn;
use std::f32::consts::PI;

use glam::{DVec3, Vec3};
use ndarray::{Array3, ShapeBuilder};

use crate::fluid::Flip;
use crate::geometry::{Mesh, contour_closed};
use crate::grid::parallel::{each_chunk, over_range};
use crate::grid::simd::Scalar;
use crate::grid::spline::{Corners, Spline};
use crate::grid::{Field, Site, from_dvec3, points, to_dvec3};
use crate::liquid::surface::blur;
use crate::particles::State;
use crate::solids::Solids;

/// The radius of the kernel `(1 - r²/R²)³`, in cells. Across a flat surface the density then falls by 1 a cell.
const RADIUS: f32 = 1.25;

/// The noise of the particles' level set, in cells.
const NOISE: f32 = 0.2;

/// Their level set counts in full where smoothing moves the grid's by this many cells, and not at all
/// where that is flat.
const CURVED: f32 = 0.15;

/// Particles count up to this depth, and for nodes that are this near to the grid's surface. Both are in cells.
const DEEPEST: f32 = 2.6;
const BAND: f32 = 1.5;

/// The level set is kept within this many cells of 0, so that a ray which steps by it finds the drops.
const FARTHEST: f32 = 0.8;

/// A particle grows into a drop between these heights above the body, in cells.
const DROP_HEIGHTS: [f32; 2] = [0.3, 0.7];

/// A drop's kernel, over its radius; and the least radius that the fine grid always finds, in its own cells.
const DROP_REACH: f32 = 2.2;
const SMALLEST_DROP: f32 = 0.9;

/// The share of the volume that may be wrong. For the rest the body is moved, by up to this many cells.
const LEEWAY: f64 = 0.005;
const LONGEST_SHIFT: f32 = 0.4;

pub(crate) struct FineSurface<'a, const D: usize> {
    solids: &'a Solids<D>,
    /// The grid's distance on cells, and smoothed on nodes.
    distance: &'a Field,
    smooth: Field,
    flip: &'a Flip<D>,
    detail: usize,
    /// The particles near the surface and their images behind the sides, by rising z.
    blobs: Vec<Blob>,
}

struct Blob {
    position: Vec3,
    /// How far it is a drop, from 0 to 1.
    drop: f32,
    particle: u32,
}

impl<'a, const D: usize> FineSurface<'a, D> {
    /// `distance` has its ghosts.
    pub fn new(
        solids: &'a Solids<D>,
        distance: &'a Field,
        flip: &'a Flip<D>,
        detail: usize,
    ) -> Self {
        let (grid, particles) = (&solids.grid, &flip.particles);
        let (mut blurred, mut smooth) = (distance.clone(), grid.field());
        blur(solids, 1, &mut blurred, &mut smooth);
        grid.update(grid.extent(Site::Node), &mut smooth, |_, node, _| {
            (0..1 << D).map(|corner| blurred[node - grid.corner(corner)]).sum::<f32>()
                / (1 << D) as f32
        });
        grid.mirror(Site::Node, &mut smooth);
        let mut blobs = over_range(0..particles.len(), 1 << 12, &|range| {
            let mut blobs = Vec::new();
            for n in range.filter(|&n| particles.state[n] != State::Gone) {
                let x = particles.at(n).map(f64::from);
                let height =
                    Corners::new(Site::Cell, Scalar::point(x)).value(grid, distance).0 as f32;
                if height > -DEEPEST {
                    let drop = ((height - DROP_HEIGHTS[0]) / (DROP_HEIGHTS[1] - DROP_HEIGHTS[0]))
                        .clamp(0.0, 1.0);
                    blobs.push(Blob { position: to_dvec3(x).as_vec3(), drop, particle: n as u32 });
                }
            }
            blobs
        });
        for (axis, end, _) in grid.each_side() {
            let (side, length) = (end as f32 * grid.length(axis), grid.length(axis));
            let near = blobs.iter().filter(|blob| {
                (0.0..RADIUS).contains(&((blob.position[axis] - side) * [1.0, -1.0][end]))
            });
            let images = Vec::from_iter(
                near.filter(|blob| (0.0..=length).contains(&blob.position[axis])).map(|blob| {
                    let mut position = blob.position;
                    position[axis] = if grid.periodic(axis) {
                        position[axis] + length - 2.0 * side
                    } else {
                        2.0 * side - position[axis]
                    };
                    Blob { position, ..*blob }
                }),
            );
            blobs.extend(images);
        }
        blobs.sort_by(|a, b| a.position.z.total_cmp(&b.position.z));
        Self { solids, distance, smooth, flip, detail, blobs }
    }

    /// The closed mesh in cell units, which encloses about `volume` cells, and its level set.
    pub fn mesh(&self, volume: f64) -> (Mesh, Array3<f32>) {
        let counts = self.counts();
        let (mut body, mut level) = (Array3::zeros(counts.f()), Array3::zeros(counts.f()));
        let (mut drops, plane) = (body.clone(), counts[0] * counts[1]);
        each_chunk(in_memory(&mut body), plane, &|k, nodes| self.body(k, nodes));
        each_chunk(in_memory(&mut drops), plane, &|k, nodes| self.drops(k, nodes));
        let (body, drops) = (&*in_memory(&mut body), &*in_memory(&mut drops));
        let grid = &self.solids.grid;
        let area: f64 = grid.total(grid.cells, |_, cell| {
            f64::from(self.distance[cell].abs() < 0.5 && self.solids.holds_fluid(cell))
        });
        let (mut shift, mut mesh) = (0.0f32, Mesh::default());
        for _ in 0..3 {
            each_chunk(in_memory(&mut level), plane, &|k, nodes| {
                for (n, ([i, j], node)) in points([counts[0], counts[1]]).zip(nodes).enumerate() {
                    *node = (body[k * plane + n] + shift)
                        .min(drops[k * plane + n])
                        .clamp(-FARTHEST, FARTHEST);
                    if self.solids.any && *node < FARTHEST {
                        *node = node
                            .max(-self.solids.distance_at(self.place([i, j, k])).value.0 as f32);
                    }
                }
            });
            mesh = contour_closed(level.view());
            mesh.vertices.iter_mut().for_each(|vertex| *vertex /= self.detail as f64);
            let excess = mesh.volume() - volume;
            let wrong = excess - excess.clamp(-LEEWAY * volume, LEEWAY * volume);
            if wrong == 0.0 || area == 0.0 {
                break;
            }
            shift = (shift + (wrong / area) as f32).clamp(-LONGEST_SHIFT, LONGEST_SHIFT);
        }
        (mesh, level)
    }

    /// Gives the vertices of drops their particles' velocity, which the grid does not have.
    pub fn carry_drops(&self, mesh: &Mesh, velocity: &mut [[f32; 3]]) {
        let grid = &self.solids.grid;
        let corners = |x: DVec3| {
            let low: [usize; D] = from_fn(|axis| (x[axis] as usize).min(grid.cells[axis] - 1));
            (0..1 << D).map(move |corner: usize| {
                let hat = |axis: usize| {
                    (1.0 - (x[axis] - (low[axis] + (corner >> axis & 1)) as f64).abs()).max(0.0)
                        as f32
                };
                (grid.index(low) + grid.corner(corner), (0..D).map(hat).product::<f32>())
            })
        };
        let mut sums = vec![glam::Vec4::ZERO; grid.len()];
        for blob in self.blobs.iter().filter(|blob| blob.drop > 0.0) {
            let own = to_dvec3::<D>(from_fn(|axis| {
                self.flip.particles.velocity[axis][blob.particle as usize].into()
            }));
            corners(blob.position.as_dvec3())
                .for_each(|(node, weight)| sums[node] += weight * own.as_vec3().extend(1.0));
        }
        for (&vertex, velocity) in mesh.vertices.iter().zip(velocity) {
            let sum: glam::Vec4 = corners(vertex).map(|(node, weight)| weight * sums[node]).sum();
            if sum.w > 0.0 && self.height(Scalar::point(from_dvec3(vertex))) > DROP_HEIGHTS[1] {
                *velocity = (sum.truncate() / sum.w).into();
            }
        }
    }

    fn counts(&self) -> [usize; 3] {
        from_fn(|axis| self.solids.grid.cells.get(axis).map_or(1, |cells| cells * self.detail + 1))
    }

    fn place(&self, node: [usize; 3]) -> [Scalar; D] {
        from_fn(|axis| Scalar(node[axis] as f64 / self.detail as f64))
    }

    fn height(&self, x: [Scalar; D]) -> f32 {
        Corners::new(Site::Cell, x).value(&self.solids.grid, self.distance).0 as f32
    }

    /// Adds up the kernels of a `radius` on plane `k` of the fine nodes.
    fn splat(&self, k: usize, radius: f32, weight: impl Fn(&Blob) -> f32, nodes: &mut [f32]) {
        let ([width, height, _], detail) = (self.counts(), self.detail as f32);
        let [first, last] = [-radius, radius].map(|off| {
            self.blobs.partition_point(|blob| blob.position.z < k as f32 / detail + off)
        });
        for blob in self.blobs[first..last].iter().filter(|blob| weight(blob) > 0.0) {
            let (centre, reach) = (blob.position * detail, radius * detail);
            let span = |x: f32, count: usize| {
                (x - reach).ceil() as usize..((x + reach + 1.0) as usize).min(count)
            };
            for j in span(centre.y, height) {
                let across = (j as f32 - centre.y).powi(2) + (k as f32 - centre.z).powi(2);
                for i in span(centre.x, width) {
                    let closeness =
                        (1.0 - (across + (i as f32 - centre.x).powi(2)) / (reach * reach)).max(0.0);
                    nodes[j * width + i] += weight(blob) * closeness.powi(3);
                }
            }
        }
    }

    fn body(&self, k: usize, nodes: &mut [f32]) {
        let (grid, [width, height, _]) = (&self.solids.grid, self.counts());
        let full = self.flip.pattern.per_cell() as f32 * 64.0 / 315.0 * PI * RADIUS.powi(3);
        self.splat(k, RADIUS, |_| 1.0, nodes);
        for ([i, j], node) in points([width, height]).zip(nodes) {
            let cell = grid
                .index(from_fn(|axis| ([i, j, k][axis] / self.detail).min(grid.cells[axis] - 1)));
            if self.distance[cell].abs() > BAND + 1.0 {
                *node = self.distance[cell];
                continue;
            }
            let x = self.place([i, j, k]);
            let (rough, spline) = (self.height(x), Spline::quadratic(x));
            let smooth =
                spline.gather(grid, |at| spline.value(at, Site::Node, &self.smooth)).0 as f32;
            let difference = (0.5 - *node / full).max(-0.5) - smooth.clamp(-0.5, 0.5);
            let detail = (difference - difference.clamp(-NOISE, NOISE))
                * (BAND - rough.abs()).clamp(0.0, 1.0)
                * ((smooth - rough) / CURVED).powi(2).min(1.0);
            // Beside a solid the kernel lacks particles, and the blur is lopsided.
            let clearance =
                if self.solids.any { self.solids.distance_at(x).value.0 as f32 } else { f32::MAX };
            *node = rough + (smooth + detail - rough) * (clearance - 2.0 * RADIUS).clamp(0.0, 1.0);
        }
    }

    fn drops(&self, k: usize, nodes: &mut [f32]) {
        let own = (0.75 / PI / self.flip.pattern.per_cell() as f32).cbrt();
        let radius = own.max(SMALLEST_DROP / self.detail as f32).min(RADIUS / DROP_REACH);
        self.splat(k, DROP_REACH * radius, |blob| blob.drop, nodes);
        // For a single drop this is the exact distance.
        for node in nodes {
            *node = if *node > 0.0 {
                radius * (DROP_REACH * (1.0 - node.cbrt()).max(0.0).sqrt() - 1.0)
            } else {
                FARTHEST
            };
        }
    }
}

fn in_memory(array: &mut Array3<f32>) -> &mut [f32] {
    array.as_slice_memory_order_mut().expect("the array is contiguous")
}
