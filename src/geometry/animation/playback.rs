//! Plays a rig or a sequence of meshes in the scene's time and coordinates.

use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use glam::DVec3;

use super::timeline::Timeline;
use super::{Rig, Sequence};
use crate::geometry::mesh::{Enclosure, Fit, FitTransform, Mesh, triangle};
use crate::grid::parallel::map_all;

const TRIANGLES_PER_TASK: usize = 1 << 10;

/// A pose is taken this many seconds before a jump, to measure the jump.
const BEFORE_JUMP: f64 = 1e-7;

/// The frames of the usual whole frame rates are at multiples of this fraction of a second.
pub(crate) const TICKS_PER_SECOND: f64 = 1200.0;

/// A little more than the rounding of a time to four decimals, in seconds.
const START_ROUNDING: f64 = 6e-5;

/// An animation as its files give it.
pub(crate) enum Poses {
    Rig(Rig),
    Sequence(Sequence),
}

/// How an animation is played and placed.
pub(crate) struct AnimationOptions {
    /// The seconds of the animation that pass in one second of the scene.
    pub speed: f64,
    pub loops: bool,
    /// The time within the animation at which the scene starts.
    pub start: f64,
    /// The fit of the pose at the scene's start. All other poses get the same transform.
    pub fit: Option<Fit>,
    /// The thickness of the surface, as [`Enclosure::new`] takes it.
    pub thickness: f64,
}

/// A mesh that changes its shape over time.
pub(crate) struct Animation {
    poses: Poses,
    timeline: Timeline,
    fit: Option<FitTransform>,
    thickness: f64,
    /// The files' times at which the pose may jump, apart from the end of a loop.
    jump_times: Vec<f64>,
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

/// A sudden change of pose.
#[derive(Clone, Copy)]
pub(crate) struct Jump {
    /// The scene's time, in seconds.
    pub time: f64,
    /// The farthest that any vertex goes.
    pub distance: f64,
    /// Whether it is a loop that starts again, and not a stepped key.
    pub ends_loop: bool,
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
        let AnimationOptions { speed, loops, start, fit, thickness } = options;
        let (first_key, end, jump_times) = match &poses {
            Poses::Rig(rig) => (rig.first_key(), rig.duration(), rig.jump_times()),
            Poses::Sequence(sequence) => (0.0, sequence.duration(loops), Vec::new()),
        };
        // A time that is typed with a few decimals stands for the key or the frame beside it.
        let nearest_tick = (start * TICKS_PER_SECOND).round() / TICKS_PER_SECOND;
        let is_meant = |time: &f64| (time - start).abs() < START_ROUNDING;
        let start = [nearest_tick, first_key].into_iter().rfind(is_meant).unwrap_or(start);
        // A wait before the first key is part of the loop only as far as the scene has played it.
        let restart = loops.then_some(first_key.min(start).max(0.0));
        let timeline = Timeline { start, speed, end, restart };
        let fit = fit.map(|fit| {
            let time = timeline.file_time(0.0);
            let mesh = match &poses {
                Poses::Rig(rig) => rig.full_size_mesh(time),
                Poses::Sequence(sequence) => sequence.full_size_mesh(sequence.frame_at(time)),
            };
            FitTransform::new(&mesh, fit)
        });
        Self { poses, timeline, fit, thickness, jump_times, cached_topology: Mutex::new(None) }
    }

    /// The seconds of the scene's time that the animation takes to play once.
    pub fn duration(&self) -> f64 {
        self.timeline.end / self.timeline.speed
    }

    /// The files' times from the first key to the last.
    pub fn keyed_times(&self) -> Range<f64> {
        match &self.poses {
            Poses::Rig(rig) => rig.first_key()..self.timeline.end,
            Poses::Sequence(_) => 0.0..self.timeline.end,
        }
    }

    /// The files' time when the scene starts.
    pub fn start(&self) -> f64 {
        self.timeline.start
    }

    /// The seconds of the scene that pass before the first key. They are negative if it is passed.
    pub fn wait(&self) -> f64 {
        self.timeline.scene_time(self.keyed_times().start)
    }

    /// The next time at which a sequence reaches a frame, and so changes its velocity.
    pub fn next_change(&self, time: f64) -> Option<f64> {
        let Poses::Sequence(sequence) = &self.poses else {
            return None;
        };
        if !self.moves_at(time) {
            return None;
        }
        let next_frame = (self.timeline.unwrapped(time) * sequence.fps()).floor() + 1.0;
        Some(self.timeline.scene_time(next_frame.max(0.0) / sequence.fps()))
    }

    /// Whether the animation has yet to end at `time`.
    pub fn moves_at(&self, time: f64) -> bool {
        !self.timeline.has_ended(time)
    }

    /// A jump of more than `min_distance` after a span's start and up to its end, if there is one.
    pub fn jump_during(&self, span: &Range<f64>, min_distance: f64) -> Option<Jump> {
        let Timeline { end, restart, .. } = self.timeline;
        // A loop never shows its last key, but goes on with its first.
        let keys = self.jump_times.iter().filter(|&&time| restart.is_none() || time < end);
        let loop_end = restart.map(|restart| (end, restart));
        keys.map(|&time| (time, time)).chain(loop_end).find_map(|(from, to)| {
            let time = self.timeline.times_at(from, span).next()?;
            let distance = self.jump_distance(from, to);
            (distance > min_distance).then_some(Jump { time, distance, ends_loop: from != to })
        })
    }

    /// How far the pose just before one time of the files is from that at another, after the fit.
    fn jump_distance(&self, from: f64, to: f64) -> f64 {
        let distance = match &self.poses {
            Poses::Rig(rig) => {
                let paths = rig.vertices(from - BEFORE_JUMP).into_iter().zip(rig.vertices(to));
                paths.map(|(before, after)| before.distance(after)).fold(0.0, f64::max)
            }
            Poses::Sequence(sequence) => sequence.closing_jump(),
        };
        self.fitted(DVec3::X * distance).distance(self.fitted(DVec3::ZERO))
    }

    pub fn pose(&self, time: f64) -> Pose {
        let FilePose { first_frame, mut vertices, mut velocities } = self.file_pose(time);
        let speed = if self.moves_at(time) { self.timeline.speed } else { 0.0 };
        for (vertex, velocity) in vertices.iter_mut().zip(&mut velocities) {
            // The fit is affine, so a difference of fitted positions is the fitted velocity.
            let a_second_later = self.fitted(*vertex + *velocity * speed);
            *vertex = self.fitted(*vertex);
            *velocity = a_second_later - *vertex;
        }
        Pose { topology: self.topology(first_frame), vertices, velocities }
    }

    /// The solid at the scene's start, with any part that has shrunk to nothing at its full size.
    pub fn full_size_solid(&self) -> Enclosure {
        self.pose(0.0).topology.solid.clone()
    }

    /// The files' pose at a time of the scene. An animation that has ended holds its last pose.
    fn file_pose(&self, time: f64) -> FilePose {
        let file_time = self.timeline.file_time(time);
        match &self.poses {
            Poses::Rig(rig) => {
                let vertices = rig.vertices(file_time);
                let velocities = rig.velocities(file_time, &vertices);
                FilePose { first_frame: 0, vertices, velocities }
            }
            Poses::Sequence(sequence) => {
                let frame = sequence.frame_at(file_time);
                let frame_time = frame as f64 / sequence.fps();
                let elapsed = if self.moves_at(time) { file_time - frame_time } else { 0.0 };
                let mut velocities = sequence.velocities(frame);
                if file_time < 0.0 {
                    velocities.fill(DVec3::ZERO);
                }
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
        let mut mesh = match &self.poses {
            Poses::Rig(rig) => rig.full_size_mesh(self.timeline.file_time(0.0)),
            Poses::Sequence(sequence) => sequence.full_size_mesh(first_frame),
        };
        for vertex in &mut mesh.vertices {
            *vertex = self.fitted(*vertex);
        }
        // Welding would tie together limbs that merely touch in this frame. So the animated mesh
        // stays unwelded, and takes only its winding from the repaired mesh.
        let solid = Enclosure::new(mesh.clone(), self.thickness);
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
