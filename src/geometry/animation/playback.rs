//! Plays a rig or a sequence of meshes in the scene's time and coordinates.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use glam::DVec3;

use super::motion::TIME_TOLERANCE;
use super::{Rig, Sequence};
use crate::geometry::mesh::{Enclosure, Fit, FitTransform, Mesh, triangle};
use crate::grid::parallel::map_all;

const TRIANGLES_PER_TASK: usize = 1 << 10;

/// An animation as its files give it.
pub(crate) enum Poses {
    Rig(Rig),
    Sequence(Sequence),
}

impl Poses {
    /// A frame of a sequence. A rig has only frame 0, which is its pose at time 0.
    fn frame(&self, frame: usize) -> Mesh {
        match self {
            Self::Rig(rig) => rig.mesh(0.0),
            Self::Sequence(sequence) => sequence.mesh(frame).clone(),
        }
    }
}

/// How an animation is played and placed.
pub(crate) struct AnimationOptions {
    /// The seconds of the animation that pass in one second of the scene.
    pub speed: f64,
    pub loops: bool,
    /// The fit of the first pose. All other poses get the same transform.
    pub fit: Option<Fit>,
    /// The thickness of the surface, as [`Enclosure::new`] takes it.
    pub thickness: f64,
}

/// A mesh that changes its shape over time.
pub(crate) struct Animation {
    poses: Poses,
    options: AnimationOptions,
    fit: Option<FitTransform>,
    /// The topology that was requested last.
    cached_topology: Mutex<Option<Arc<Topology>>>,
}

/// What all poses in a run of frames with the same triangles have in common.
pub(crate) struct Topology {
    /// The first frame of the run.
    pub first_frame: usize,
    /// The mesh of the first frame, wound outwards but not welded.
    pub mesh: Mesh,
    /// The solid that the first frame encloses.
    pub solid: Enclosure,
}

/// An animated mesh at one time.
pub(crate) struct Pose {
    pub topology: Arc<Topology>,
    pub vertices: Vec<DVec3>,
    /// The velocities of the vertices from this time on.
    pub velocities: Vec<DVec3>,
}

/// A pose in the coordinates and the time scale of the animation's files.
struct FilePose {
    /// The first frame that has this pose's triangles.
    first_frame: usize,
    vertices: Vec<DVec3>,
    velocities: Vec<DVec3>,
}

impl Animation {
    pub fn new(poses: Poses, options: AnimationOptions) -> Self {
        let fit = options.fit.map(|fit| FitTransform::new(&poses.frame(0), fit));
        Self { poses, options, fit, cached_topology: Mutex::new(None) }
    }

    /// The seconds of the scene's time that the animation takes to play once.
    pub fn duration(&self) -> f64 {
        let file_duration = match &self.poses {
            Poses::Rig(rig) => rig.duration(),
            Poses::Sequence(sequence) => sequence.duration(self.options.loops),
        };
        file_duration / self.options.speed
    }

    /// The next time at which a sequence reaches a frame, and so changes its velocity.
    pub fn next_change(&self, time: f64) -> Option<f64> {
        let Poses::Sequence(sequence) = &self.poses else {
            return None;
        };
        if !self.moves_at(time) {
            return None;
        }
        let frame_rate = sequence.fps() * self.options.speed;
        let next_frame = ((time + TIME_TOLERANCE) * frame_rate).floor() + 1.0;
        Some(next_frame / frame_rate)
    }

    /// Whether the animation is still playing at `time`.
    pub fn moves_at(&self, time: f64) -> bool {
        let duration = self.duration();
        duration > 0.0 && (self.options.loops || time + TIME_TOLERANCE < duration)
    }

    pub fn pose(&self, time: f64) -> Pose {
        let FilePose { first_frame, mut vertices, mut velocities } = self.file_pose(time);
        let speed = if self.moves_at(time) { self.options.speed } else { 0.0 };
        for (vertex, velocity) in vertices.iter_mut().zip(&mut velocities) {
            // The fit is affine, so a difference of fitted positions is the fitted velocity.
            let a_second_later = self.fitted(*vertex + *velocity * speed);
            *vertex = self.fitted(*vertex);
            *velocity = a_second_later - *vertex;
        }
        Pose { topology: self.topology(first_frame), vertices, velocities }
    }

    /// The files' pose at a time of the scene. An animation that has ended holds its last pose.
    fn file_pose(&self, time: f64) -> FilePose {
        let is_playing = self.moves_at(time);
        let played = if is_playing {
            (time + TIME_TOLERANCE) % self.duration()
        } else {
            self.duration() + TIME_TOLERANCE
        };
        let file_time = self.options.speed * played;
        match &self.poses {
            Poses::Rig(rig) => {
                let vertices = rig.vertices(file_time);
                let velocities = rig.velocities(file_time, &vertices);
                FilePose { first_frame: 0, vertices, velocities }
            }
            Poses::Sequence(sequence) => {
                let frame = sequence.frame_at(file_time);
                let frame_time = frame as f64 / sequence.fps();
                let elapsed = if is_playing { file_time - frame_time } else { 0.0 };
                let velocities = sequence.velocities(frame);
                let paths = sequence.mesh(frame).vertices.iter().zip(&velocities);
                let vertices = paths.map(|(start, velocity)| start + velocity * elapsed).collect();
                FilePose { first_frame: sequence.run_start(frame), vertices, velocities }
            }
        }
    }

    /// A point of the files, in the scene's coordinates.
    fn fitted(&self, point: DVec3) -> DVec3 {
        match &self.fit {
            Some(fit) => fit.apply(point),
            None => point,
        }
    }

    fn topology(&self, first_frame: usize) -> Arc<Topology> {
        if let Some(cached) = self.lock_cache().as_ref()
            && cached.first_frame == first_frame
        {
            return cached.clone();
        }
        // The lock is not held here, because building starts parallel work.
        let topology = Arc::new(self.build_topology(first_frame));
        *self.lock_cache() = Some(topology.clone());
        topology
    }

    fn build_topology(&self, first_frame: usize) -> Topology {
        let mut mesh = self.poses.frame(first_frame);
        for vertex in &mut mesh.vertices {
            *vertex = self.fitted(*vertex);
        }
        // Welding would tie together limbs that merely touch in this frame. So the animated mesh
        // stays unwelded, and takes only its winding from the repaired mesh.
        let solid = Enclosure::new(mesh.clone(), self.options.thickness);
        mesh.triangles = map_all(&mesh.triangles, TRIANGLES_PER_TASK, |&[a, b, c]| {
            if solid.has_flipped(mesh.corners([a, b, c])) { [a, c, b] } else { [a, b, c] }
        });
        mesh.triangles.retain(triangle::has_distinct_vertices);
        Topology { first_frame, mesh, solid }
    }

    fn lock_cache(&self) -> MutexGuard<'_, Option<Arc<Topology>>> {
        self.cached_topology.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
