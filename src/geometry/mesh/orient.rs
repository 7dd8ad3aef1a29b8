//! Repairs the winding of a welded mesh.

use glam::DVec3;

use super::edges::HalfEdges;
use super::{Bvh, Mesh, triangle};

/// About this many points, spread over a shell, are tested to tell whether the shell is nested.
const NESTING_SAMPLES: usize = 64;

/// How far outside its triangle a test point for nesting lies, as a fraction of √area.
const NESTING_OFFSET: f64 = 1e-4;

/// A connected component: triangles joined by edges that exactly two triangles share.
struct Component {
    triangles: Vec<u32>,
    is_closed: bool,
}

impl Component {
    fn corners<'a>(&'a self, mesh: &'a Mesh) -> impl Iterator<Item = [DVec3; 3]> + 'a {
        self.triangles.iter().map(|&index| mesh.corners_of(index as usize))
    }

    fn volume(&self, mesh: &Mesh, apex: DVec3) -> f64 {
        self.corners(mesh).map(|corners| triangle::cone_volume(corners, apex)).sum()
    }

    fn flip(&self, mesh: &mut Mesh) {
        for &triangle in &self.triangles {
            mesh.triangles[triangle as usize].swap(1, 2);
        }
    }

    /// Whether this shell lies inside an odd number of others, given that all shells face outwards.
    fn is_nested(&self, mesh: &Mesh, bvh: &Bvh) -> bool {
        let stride = self.triangles.len().div_ceil(NESTING_SAMPLES);
        self.corners(mesh).step_by(stride).all(|corners| {
            let (normal, area) = triangle::vector_area(corners).normalize_and_length();
            let outside = triangle::centroid(corners) + NESTING_OFFSET * area.sqrt() * normal;
            area == 0.0 || bvh.winding_number(outside).round() as i64 % 2 != 0
        })
    }
}

/// The triangle across an edge.
#[derive(Clone, Copy)]
struct Neighbour {
    triangle: u32,
    /// Whether both triangles run along the edge in one direction, so that their windings disagree.
    disagrees: bool,
}

/// Winds every component consistently. Cavities face inwards, and everything else faces outwards.
/// Returns whether the mesh is closed.
pub(super) fn orient(mesh: &mut Mesh) -> bool {
    let half_edges = HalfEdges::new(mesh);
    let (mut components, flipped) = consistent_components(mesh, &half_edges);
    for (indices, &is_flipped) in mesh.triangles.iter_mut().zip(&flipped) {
        if is_flipped {
            indices.swap(1, 2);
        }
    }
    mark_open(&mut components, &half_edges, &flipped);

    let apex = mesh.bounds().center();
    let volumes: Vec<f64> = components.iter().map(|each| each.volume(mesh, apex)).collect();
    face_outwards(mesh, &components, &volumes);
    restore_cavities(mesh, &components, &volumes);
    components.iter().all(|component| component.is_closed)
}

/// For each triangle, its neighbours across the edges that exactly two triangles share.
fn neighbours(mesh: &Mesh, half_edges: &HalfEdges) -> Vec<[Option<Neighbour>; 3]> {
    let mut neighbours = vec![[None; 3]; mesh.triangles.len()];
    for halves in half_edges.by_edge() {
        let [a, b] = halves else { continue };
        let disagrees = a.ascends == b.ascends;
        for (from, to) in [(a, b), (b, a)] {
            let slots = &mut neighbours[from.triangle as usize];
            *slots = [Some(Neighbour { triangle: to.triangle, disagrees }), slots[0], slots[1]];
        }
    }
    neighbours
}

/// Finds the components by breadth-first search. Also returns, for each triangle, whether it must
/// be flipped so that its component is wound as most of the component's area is.
fn consistent_components(mesh: &Mesh, half_edges: &HalfEdges) -> (Vec<Component>, Vec<bool>) {
    let neighbours = neighbours(mesh, half_edges);
    let mut flipped = vec![false; neighbours.len()];
    let mut seen = vec![false; neighbours.len()];
    let mut components = Vec::new();
    for seed in 0..neighbours.len() {
        if seen[seed] {
            continue;
        }
        seen[seed] = true;
        // The list of triangles is also the search's queue.
        let mut triangles = vec![seed as u32];
        let mut visited = 0;
        // The area that is wound as the seed is, minus the area that is wound against it.
        let mut agreeing_area = 0.0;
        while visited < triangles.len() {
            let current = triangles[visited] as usize;
            visited += 1;
            let area = triangle::vector_area(mesh.corners_of(current)).length();
            agreeing_area += if flipped[current] { -area } else { area };
            for neighbour in neighbours[current].iter().flatten() {
                let next = neighbour.triangle as usize;
                if !seen[next] {
                    seen[next] = true;
                    flipped[next] = flipped[current] != neighbour.disagrees;
                    triangles.push(neighbour.triangle);
                }
            }
        }
        if agreeing_area < 0.0 {
            for &triangle in &triangles {
                flipped[triangle as usize] = !flipped[triangle as usize];
            }
        }
        components.push(Component { triangles, is_closed: true });
    }
    (components, flipped)
}

/// Marks as open each component that runs along some edge more often in one direction than in the
/// other. The half-edges date from before the triangles in `flipped` were flipped.
fn mark_open(components: &mut [Component], half_edges: &HalfEdges, flipped: &[bool]) {
    let mut component_of = vec![0; flipped.len()];
    for (index, component) in components.iter().enumerate() {
        for &triangle in &component.triangles {
            component_of[triangle as usize] = index;
        }
    }
    // For each component, its ascending minus its descending passes along the current edge.
    let mut balance = vec![0_i32; components.len()];
    for halves in half_edges.by_edge() {
        for half in halves {
            let triangle = half.triangle as usize;
            let ascends = half.ascends != flipped[triangle];
            balance[component_of[triangle]] += if ascends { 1 } else { -1 };
        }
        for half in halves {
            let component = component_of[half.triangle as usize];
            if balance[component] != 0 {
                components[component].is_closed = false;
                balance[component] = 0;
            }
        }
    }
}

/// Flips the components whose signed volumes are negative.
fn face_outwards(mesh: &mut Mesh, components: &[Component], volumes: &[f64]) {
    // An open component may be a concave piece of a cracked surface, so the open components are
    // flipped all together or not at all.
    let open = components.iter().zip(volumes).filter(|(component, _)| !component.is_closed);
    let open_volume: f64 = open.map(|(_, &volume)| volume).sum();
    for (component, &own_volume) in components.iter().zip(volumes) {
        let volume = if component.is_closed { own_volume } else { open_volume };
        if volume < 0.0 {
            component.flip(mesh);
        }
    }
}

/// Turns the nested shells that are cavities to face inwards. `volumes` are the signed volumes from
/// before [`face_outwards`].
fn restore_cavities(mesh: &mut Mesh, components: &[Component], volumes: &[f64]) {
    // In a mesh that is inside out as a whole, the cavities are the shells that faced outwards.
    let is_inside_out = volumes.iter().sum::<f64>() < 0.0;
    let mut cavities = Vec::new();
    for (component, &volume) in components.iter().zip(volumes) {
        if component.is_closed && (volume < 0.0 || is_inside_out) {
            cavities.push(component);
        }
    }
    if components.len() <= 1 || cavities.is_empty() {
        return;
    }
    let bvh = Bvh::new(mesh);
    cavities.retain(|component| component.is_nested(mesh, &bvh));
    for cavity in cavities {
        cavity.flip(mesh);
    }
}
