//! Repairs the winding of a welded mesh.

use glam::DVec3;
use rayon::prelude::*;

use super::{Bvh, Mesh, triangle};

/// A shell is nested in another if about this many points spread over it all are.
const NESTING_SAMPLES: usize = 64;

/// How far outside a triangle its shell is tested for nesting, as a share of √area.
const NESTING_OFFSET: f64 = 1e-4;

/// An edge, as one of its triangles runs along it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct HalfEdge {
    /// The lower vertex first.
    edge: [u32; 2],
    triangle: u32,
    /// Whether the triangle runs along it from the lower vertex.
    ascends: bool,
}

/// A connected part of the mesh: triangles joined by edges that exactly two of them share.
struct Component {
    triangles: Vec<u32>,
    closed: bool,
}

impl Component {
    fn corners<'a>(&'a self, mesh: &'a Mesh) -> impl Iterator<Item = [DVec3; 3]> + 'a {
        self.triangles.iter().map(|&t| mesh.corners(mesh.triangles[t as usize]))
    }

    fn volume(&self, mesh: &Mesh, apex: DVec3) -> f64 {
        self.corners(mesh).map(|t| triangle::cone_volume(t, apex)).sum()
    }

    fn flip(&self, mesh: &mut Mesh) {
        for &triangle in &self.triangles {
            mesh.triangles[triangle as usize].swap(1, 2);
        }
    }

    /// Whether it lies inside an odd number of other shells, given that all face outwards.
    fn is_nested(&self, mesh: &Mesh, bvh: &Bvh) -> bool {
        let stride = self.triangles.len().div_ceil(NESTING_SAMPLES);
        self.corners(mesh).step_by(stride).all(|corners| {
            let (normal, area) = triangle::vector_area(corners).normalize_and_length();
            let outside = triangle::centroid(corners) + NESTING_OFFSET * area.sqrt() * normal;
            area == 0.0 || bvh.winding_number(outside).round() as i64 % 2 != 0
        })
    }
}

/// Winds every part consistently and outwards, but for cavities. Returns whether the mesh is closed.
pub(super) fn orient(mesh: &mut Mesh) -> bool {
    let half_edges = sorted_half_edges(mesh);
    let (mut parts, flipped) = consistent_parts(mesh, &half_edges);
    for (triangle, _) in mesh.triangles.iter_mut().zip(&flipped).filter(|pair| *pair.1) {
        triangle.swap(1, 2);
    }
    mark_open(&mut parts, &half_edges, &flipped);
    face_outwards(mesh, &parts);
    parts.iter().all(|part| part.closed)
}

impl Mesh {
    /// The edges that an odd number of triangles share. Each starts at its lower vertex if any of
    /// those triangles runs that way.
    pub fn open_edges(&self) -> Vec<[u32; 2]> {
        let mut open = Vec::new();
        for shared in sorted_half_edges(self).chunk_by(|a, b| a.edge == b.edge) {
            if shared.len() % 2 == 1 {
                let [low, high] = shared[0].edge;
                let ascends = shared.iter().any(|half| half.ascends);
                open.push(if ascends { [low, high] } else { [high, low] });
            }
        }
        open
    }
}

fn sorted_half_edges(mesh: &Mesh) -> Vec<HalfEdge> {
    let mut half_edges = Vec::with_capacity(3 * mesh.triangles.len());
    for (&[a, b, c], triangle) in mesh.triangles.iter().zip(0..) {
        for (from, to) in [(a, b), (b, c), (c, a)] {
            let edge = [from.min(to), from.max(to)];
            half_edges.push(HalfEdge { edge, triangle, ascends: from < to });
        }
    }
    half_edges.par_sort_unstable();
    half_edges
}

/// For each triangle, those across its edges, and whether their winding clashes with its own.
fn neighbours(half_edges: &[HalfEdge]) -> Vec<[Option<(u32, bool)>; 3]> {
    let mut neighbours = vec![[None; 3]; half_edges.len() / 3];
    for shared in half_edges.chunk_by(|a, b| a.edge == b.edge) {
        if let [a, b] = shared {
            for (from, to) in [(a, b), (b, a)] {
                let slots = &mut neighbours[from.triangle as usize];
                *slots = [Some((to.triangle, a.ascends == b.ascends)), slots[0], slots[1]];
            }
        }
    }
    neighbours
}

/// The parts, and the triangles to flip so that each part is wound like most of its area.
fn consistent_parts(mesh: &Mesh, half_edges: &[HalfEdge]) -> (Vec<Component>, Vec<bool>) {
    let neighbours = neighbours(half_edges);
    let mut flipped = vec![false; neighbours.len()];
    let mut seen = flipped.clone();
    let mut parts = Vec::new();
    for seed in 0..neighbours.len() {
        if seen[seed] {
            continue;
        }
        seen[seed] = true;
        let mut triangles = vec![seed as u32];
        let (mut visited, mut agreeing_area) = (0, 0.0);
        while let Some(current) = triangles.get(visited).map(|&t| t as usize) {
            visited += 1;
            let area = triangle::vector_area(mesh.corners(mesh.triangles[current])).length();
            agreeing_area += if flipped[current] { -area } else { area };
            for &(next, clashes) in neighbours[current].iter().flatten() {
                if !seen[next as usize] {
                    seen[next as usize] = true;
                    flipped[next as usize] = flipped[current] != clashes;
                    triangles.push(next);
                }
            }
        }
        for &triangle in &triangles {
            flipped[triangle as usize] ^= agreeing_area < 0.0;
        }
        parts.push(Component { triangles, closed: true });
    }
    (parts, flipped)
}

/// A part is open if it runs along some edge more often one way than the other.
fn mark_open(parts: &mut [Component], half_edges: &[HalfEdge], flipped: &[bool]) {
    let mut owners = vec![0; flipped.len()];
    for (index, part) in parts.iter().enumerate() {
        for &triangle in &part.triangles {
            owners[triangle as usize] = index;
        }
    }
    let mut balance = vec![0_i32; parts.len()];
    for shared in half_edges.chunk_by(|a, b| a.edge == b.edge) {
        for half in shared {
            let triangle = half.triangle as usize;
            balance[owners[triangle]] += if half.ascends == flipped[triangle] { -1 } else { 1 };
        }
        for owner in shared.iter().map(|half| owners[half.triangle as usize]) {
            parts[owner].closed &= std::mem::take(&mut balance[owner]) == 0;
        }
    }
}

fn face_outwards(mesh: &mut Mesh, parts: &[Component]) {
    let apex = mesh.bounds().center();
    let volumes: Vec<f64> = parts.iter().map(|part| part.volume(mesh, apex)).collect();
    let measured = || parts.iter().zip(volumes.iter().copied());
    // An open part may be a concave piece of a cracked surface, so open parts turn only together.
    let open_volume: f64 = measured().filter(|(part, _)| !part.closed).map(|pair| pair.1).sum();
    for (part, volume) in measured() {
        if (if part.closed { volume } else { open_volume }) < 0.0 {
            part.flip(mesh);
        }
    }
    // In a mesh that is inside out as a whole, the cavities are the shells that faced outwards.
    let inside_out = volumes.iter().sum::<f64>() < 0.0;
    let may_be_cavity = measured().filter(|&(part, v)| part.closed && (v < 0.0 || inside_out));
    let mut cavities: Vec<&Component> = may_be_cavity.map(|(part, _)| part).collect();
    if parts.len() > 1 && !cavities.is_empty() {
        let bvh = Bvh::new(mesh);
        cavities.retain(|part| part.is_nested(mesh, &bvh));
        cavities.iter().for_each(|part| part.flip(mesh));
    }
}
