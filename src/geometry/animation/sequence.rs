//! An animation that is given as one mesh for each frame.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use glam::DVec3;

use crate::geometry::mesh::position_key;
use crate::geometry::{Bvh, Mesh};
use crate::grid::parallel::map_all;

/// How many frames' velocities are cached.
const CACHED_FRAMES: usize = 3;

const TRIANGLES_PER_TASK: usize = 1 << 9;

/// Meshes at equal intervals of time. Each vertex moves in a straight line from one to the next.
pub(crate) struct Sequence {
    meshes: Vec<Mesh>,
    fps: f64,
    /// For each frame, the first frame of the unbroken run of frames that have the same triangles.
    run_starts: Vec<usize>,
    /// The velocities that were computed last, the latest first.
    cache: Mutex<Vec<FrameVelocities>>,
}

struct FrameVelocities {
    frame: usize,
    velocities: Vec<DVec3>,
}

impl Sequence {
    /// `meshes` must not be empty.
    pub fn new(meshes: Vec<Mesh>, fps: f64) -> Self {
        let mut run_starts = vec![0];
        for frame in 1..meshes.len() {
            let continues_run = vertices_correspond(&meshes[frame - 1], &meshes[frame]);
            run_starts.push(if continues_run { run_starts[frame - 1] } else { frame });
        }
        Self { meshes, fps, run_starts, cache: Mutex::default() }
    }

    pub(super) fn fps(&self) -> f64 {
        self.fps
    }

    pub(super) fn mesh(&self, frame: usize) -> &Mesh {
        &self.meshes[frame]
    }

    /// The duration in seconds. A loop includes the interval from the last frame back to the first.
    pub(super) fn duration(&self, loops: bool) -> f64 {
        let intervals = if loops { self.meshes.len() } else { self.meshes.len() - 1 };
        intervals as f64 / self.fps
    }

    /// The last frame that starts at or before `time`.
    pub(super) fn frame_at(&self, time: f64) -> usize {
        ((time * self.fps) as usize).min(self.meshes.len() - 1)
    }

    /// The first frame of the run of frames that have the same triangles as `frame`.
    pub(super) fn run_start(&self, frame: usize) -> usize {
        self.run_starts[frame]
    }

    /// The velocities of a frame's vertices, as they move to the next frame.
    pub(super) fn velocities(&self, frame: usize) -> Vec<DVec3> {
        if let Some(cached) = self.lock_cache().iter().find(|cached| cached.frame == frame) {
            return cached.velocities.clone();
        }
        // The lock is not held here, because finding the destinations starts parallel work.
        let mesh = &self.meshes[frame];
        let next_mesh = &self.meshes[(frame + 1) % self.meshes.len()];
        let paths = mesh.vertices.iter().zip(destinations(mesh, next_mesh));
        let velocities: Vec<DVec3> = paths.map(|(from, to)| (to - from) * self.fps).collect();

        let mut cache = self.lock_cache();
        cache.truncate(CACHED_FRAMES - 1);
        cache.insert(0, FrameVelocities { frame, velocities: velocities.clone() });
        velocities
    }

    fn lock_cache(&self) -> MutexGuard<'_, Vec<FrameVelocities>> {
        self.cache.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Whether two meshes are poses of the same triangles, vertex for vertex.
fn vertices_correspond(from: &Mesh, to: &Mesh) -> bool {
    if from.vertices.len() != to.vertices.len() || from.triangles != to.triangles {
        return false;
    }
    let is_triangle_soup = from.vertices.len() == 3 * from.triangles.len();
    if !is_triangle_soup {
        return true;
    }
    // STL gives each corner a vertex of its own, so any two files with equally many triangles have
    // the same indices. The triangles may still be in a different order, and neighbours would then
    // fly apart between the frames. So vertices that coincide in `from` must coincide in `to`.
    let mut destination_of = HashMap::new();
    for (&start, &end) in from.vertices.iter().zip(&to.vertices) {
        let first_destination = *destination_of.entry(position_key(start)).or_insert(end);
        if first_destination != end {
            return false;
        }
    }
    true
}

/// Where the vertices of `from` are in `to`.
///
/// If the vertices do not correspond, the surface is translated with the centre of the bounding box,
/// and then projected to the nearest point of `to`.
fn destinations(from: &Mesh, to: &Mesh) -> Vec<DVec3> {
    if vertices_correspond(from, to) {
        return to.vertices.clone();
    }
    let midpoint_displacements = edge_midpoint_displacements(from, to);

    // A vertex moves by the mean displacement of the edge midpoints of the triangles around it.
    let mut totals = HashMap::<_, (DVec3, f64)>::new();
    for (corners, displacements) in from.all_corners().zip(midpoint_displacements) {
        for corner in corners {
            let (sum, count) = totals.entry(position_key(corner)).or_default();
            *sum += displacements.iter().sum::<DVec3>();
            *count += 3.0;
        }
    }
    let destination = |&vertex: &DVec3| match totals.get(&position_key(vertex)) {
        Some(&(sum, count)) => vertex + sum / count,
        None => vertex,
    };
    from.vertices.iter().map(destination).collect()
}

/// For each triangle of `from`, the displacements that take the midpoints of its edges onto `to`.
///
/// Midpoints are projected because the vertices of a curved surface stick out beyond its facets.
fn edge_midpoint_displacements(from: &Mesh, to: &Mesh) -> Vec<[DVec3; 3]> {
    let bvh = Bvh::new(to);
    let shift = to.bounds().center() - from.bounds().center();
    map_all(&from.triangles, TRIANGLES_PER_TASK, |&indices| {
        let [a, b, c] = from.corners(indices);
        let midpoints = [a.midpoint(b), b.midpoint(c), c.midpoint(a)];
        midpoints.map(|midpoint| match bvh.closest(midpoint + shift, f64::INFINITY) {
            Some(closest) => closest.point - midpoint,
            None => shift,
        })
    })
}
