//! An animation that is given as one mesh for each frame.

use std::sync::{Mutex, MutexGuard, PoisonError};

use glam::DVec3;

use super::collapse::{is_collapsed, size};
use super::matching::{nearest_destinations, vertices_correspond};
use crate::geometry::Mesh;

/// How many frames' velocities are cached.
const CACHED_FRAMES: usize = 3;

/// A loop closes if the way from its last frame to its first is at most this many times as long as
/// the ways from frame to frame just before and after.
const MAX_CLOSING_RATIO: f64 = 3.0;

/// Meshes at equal intervals of time. Each vertex moves in a straight line from one to the next.
pub(crate) struct Sequence {
    meshes: Vec<Mesh>,
    fps: f64,
    /// For each frame, the first frame of the unbroken run of frames that its triangles suit.
    run_starts: Vec<usize>,
    /// For each frame, whether its vertices correspond to those of the next, or the last to the first's.
    matches_next: Vec<bool>,
    /// Whether the last frame leads on to the first. If not, a loop holds it, and then jumps.
    closes: bool,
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
        let count = meshes.len();
        let corresponds = |from: usize, to: usize| vertices_correspond(&meshes[from], &meshes[to]);
        let matches_next: Vec<bool> =
            (0..count).map(|frame| corresponds(frame, (frame + 1) % count)).collect();
        let mut run_starts = vec![0];
        for frame in 1..count {
            let start = run_starts[frame - 1];
            let continues_run = matches_next[frame - 1]
                && (meshes[start].triangles == meshes[frame].triangles
                    || corresponds(start, frame));
            run_starts.push(if continues_run { start } else { frame });
        }
        let cache = Mutex::default();
        let mut sequence = Self { meshes, fps, run_starts, matches_next, closes: true, cache };
        if count > 2 {
            let usual = sequence.longest_way(0).max(sequence.longest_way(count - 2));
            sequence.closes = sequence.longest_way(count - 1) <= MAX_CLOSING_RATIO * usual;
        }
        sequence
    }

    /// The first frame whose vertices do not correspond to those of the next.
    pub fn first_mismatch(&self) -> Option<usize> {
        self.matches_next[..self.meshes.len() - 1].iter().position(|&matches| !matches)
    }

    /// A frame's mesh or, if that has shrunk to next to nothing, the largest of its run.
    pub(super) fn full_size_mesh(&self, frame: usize) -> Mesh {
        let start = self.run_starts[frame];
        let end = self.run_starts.partition_point(|&other| other <= start);
        let mesh = &self.meshes[frame];
        let by_size = self.meshes[start..end].iter().map(|mesh| (size(mesh), mesh));
        match by_size.max_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((_, largest)) if is_collapsed(mesh, largest) => largest.clone(),
            _ => mesh.clone(),
        }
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
        let velocities: Vec<DVec3> = if frame + 1 == self.meshes.len() && !self.closes {
            vec![DVec3::ZERO; self.meshes[frame].vertices.len()]
        } else {
            self.displacements(frame).into_iter().map(|way| way * self.fps).collect()
        };

        let mut cache = self.lock_cache();
        cache.truncate(CACHED_FRAMES - 1);
        cache.insert(0, FrameVelocities { frame, velocities: velocities.clone() });
        velocities
    }

    /// How far the surface jumps when a loop starts again.
    pub(super) fn closing_jump(&self) -> f64 {
        if self.closes { 0.0 } else { self.longest_way(self.meshes.len() - 1) }
    }

    /// The ways of a frame's vertices to the next frame.
    fn displacements(&self, frame: usize) -> Vec<DVec3> {
        let mesh = &self.meshes[frame];
        let next = &self.meshes[(frame + 1) % self.meshes.len()];
        let destinations = if self.matches_next[frame] {
            next.vertices.clone()
        } else {
            nearest_destinations(mesh, next)
        };
        mesh.vertices.iter().zip(destinations).map(|(from, to)| to - from).collect()
    }

    fn longest_way(&self, frame: usize) -> f64 {
        self.displacements(frame).into_iter().map(DVec3::length).fold(0.0, f64::max)
    }

    fn lock_cache(&self) -> MutexGuard<'_, Vec<FrameVelocities>> {
        self.cache.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
