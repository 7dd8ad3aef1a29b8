//! Meshes that change their shape over time.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use glam::DVec3;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::motion::INSTANT;
use super::rig::Rig;
use super::{Bvh, Mesh, MeshSolid, triangle};
use crate::grid::parallel::map_all;

/// One of a glTF's animations.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum Clip {
    /// By its place in the file, from 0.
    Index(usize),
    /// By its name.
    Name(String),
}

/// An animation as its files give it.
#[expect(private_interfaces, reason = "only this module looks inside a rig")]
pub(crate) enum Poses {
    Rig(Rig),
    Sequence { meshes: Vec<Mesh>, fps: f64 },
}

/// How an animation is played.
pub(crate) struct AnimationOptions {
    pub speed: f64,
    pub loops: bool,
    /// The centre and the longest side that the first pose is given.
    pub fit: Option<Fit>,
    pub thickness: f64,
}

/// Where to put a mesh, and how large to make it.
#[derive(Clone, Copy)]
pub(crate) struct Fit {
    pub center: DVec3,
    pub size: f64,
}

pub(crate) struct Animation {
    poses: Poses,
    playback: AnimationOptions,
    fitting: Box<dyn Fn(DVec3) -> DVec3 + Send + Sync>,
    /// For each file of a sequence, the first of the run of files that have its triangles.
    firsts: Vec<usize>,
    /// The last topology that was asked for.
    latest: Mutex<Option<Arc<Topology>>>,
    /// The last files of a sequence that were asked for, with their vertices' velocities.
    recent: Mutex<Vec<(usize, Vec<DVec3>)>>,
}

/// What a run of poses shares.
pub(crate) struct Topology {
    /// The number of the first of them.
    pub since: usize,
    /// That pose, wound outwards, and the solid that it makes.
    pub mesh: Mesh,
    pub solid: MeshSolid,
}

/// An animated mesh at one time.
pub(crate) struct Pose {
    pub topology: Arc<Topology>,
    pub vertices: Vec<DVec3>,
    /// From this time on.
    pub velocities: Vec<DVec3>,
}

impl Animation {
    pub fn new(poses: Poses, playback: impl Into<AnimationOptions>) -> Self {
        let playback = playback.into();
        let mut firsts = vec![0];
        if let Poses::Sequence { meshes, .. } = &poses {
            for (number, [last, next]) in meshes.array_windows().enumerate() {
                firsts.push(if correspond(last, next) { firsts[number] } else { number + 1 });
            }
        }
        let fitting: Box<dyn Fn(DVec3) -> DVec3 + Send + Sync> = match playback.fit {
            Some(Fit { center, size }) => Box::new(poses.key(0).fitting(center, size)),
            None => Box::new(|vertex| vertex),
        };
        Self {
            poses,
            playback,
            fitting,
            firsts,
            latest: Mutex::new(None),
            recent: Mutex::default(),
        }
    }

    /// The seconds from the first pose to the last, as it is played.
    pub fn duration(&self) -> f64 {
        let own = match &self.poses {
            Poses::Rig(rig) => rig.duration(),
            Poses::Sequence { meshes, fps } => {
                (meshes.len() - usize::from(!self.playback.loops)) as f64 / fps
            }
        };
        own / self.playback.speed
    }

    /// The next time at which a sequence reaches a file, and so changes its velocity.
    pub(super) fn next_change(&self, time: f64) -> Option<f64> {
        let Poses::Sequence { fps, .. } = self.poses else { return None };
        let rate = fps * self.playback.speed;
        self.moves_at(time).then(|| (((time + INSTANT) * rate).floor() + 1.0) / rate)
    }

    pub(super) fn moves_at(&self, time: f64) -> bool {
        self.duration() > 0.0 && (self.playback.loops || time + INSTANT < self.duration())
    }

    pub fn pose(&self, time: f64) -> Pose {
        let (duration, speed) = (self.duration(), self.playback.speed);
        let moves = self.moves_at(time);
        let own = speed * if moves { (time + INSTANT) % duration } else { duration + INSTANT };
        let (key, (mut vertices, mut velocities)) = match &self.poses {
            Poses::Rig(rig) => (0, rig.motion(own)),
            Poses::Sequence { meshes, fps } => {
                let key = ((own * fps) as usize).min(meshes.len() - 1);
                let (from, velocities) = (&meshes[key], self.velocities(meshes, key, *fps));
                let since = if moves { own - key as f64 / fps } else { 0.0 };
                let vertices = from
                    .vertices
                    .iter()
                    .zip(&velocities)
                    .map(|(from, velocity)| from + velocity * since)
                    .collect();
                (key, (vertices, velocities))
            }
        };
        for (vertex, velocity) in vertices.iter_mut().zip(&mut velocities) {
            let ahead = (self.fitting)(*vertex + *velocity * if moves { speed } else { 0.0 });
            *vertex = (self.fitting)(*vertex);
            *velocity = ahead - *vertex;
        }
        Pose { topology: self.topology(self.firsts[key]), vertices, velocities }
    }

    /// The velocities of a file's vertices, on their way to the next.
    fn velocities(&self, meshes: &[Mesh], key: usize, fps: f64) -> Vec<DVec3> {
        const KEPT: usize = 3;
        let recent = || self.recent.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, known)) = recent().iter().find(|(number, _)| *number == key) {
            return known.clone();
        }
        let (from, to) = (&meshes[key], &meshes[(key + 1) % meshes.len()]);
        let velocities: Vec<_> = from
            .vertices
            .iter()
            .zip(destinations(from, to))
            .map(|(from, to)| (to - from) * fps)
            .collect();
        let mut recent = recent();
        recent.truncate(KEPT - 1);
        recent.insert(0, (key, velocities.clone()));
        velocities
    }

    fn topology(&self, since: usize) -> Arc<Topology> {
        // The lock is not held while building, which starts parallel work.
        let latest = || self.latest.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = latest().clone().filter(|known| known.since == since) {
            return known;
        }
        let mut mesh = self.poses.key(since);
        mesh.vertices.iter_mut().for_each(|vertex| *vertex = (self.fitting)(*vertex));
        // Welding would tie limbs that only touch. So the repaired mesh lends just its winding.
        let solid = MeshSolid::new(mesh.clone(), self.playback.thickness);
        mesh.triangles = map_all(&mesh.triangles, 1 << 10, |&[a, b, c]| {
            if solid.is_wound_against(mesh.corners([a, b, c])) { [a, c, b] } else { [a, b, c] }
        });
        mesh.triangles.retain(triangle::is_proper);
        latest().insert(Arc::new(Topology { since, mesh, solid })).clone()
    }
}

impl Poses {
    /// A sequence's file, or a rig's first pose.
    fn key(&self, number: usize) -> Mesh {
        match self {
            Self::Rig(rig) => rig.mesh(0.0),
            Self::Sequence { meshes, .. } => meshes[number].clone(),
        }
    }
}

/// Whether two meshes are poses of the same triangles.
///
/// STL numbers each corner anew, so any two files of as many triangles have the same indices. Their
/// order may differ all the same, and then neighbours in one would fly apart on the way to the other.
fn correspond(from: &Mesh, to: &Mesh) -> bool {
    if from.vertices.len() != to.vertices.len() || from.triangles != to.triangles {
        return false;
    }
    let mut fates = HashMap::new();
    let is_soup = from.vertices.len() == 3 * from.triangles.len();
    !is_soup
        || from
            .vertices
            .iter()
            .zip(&to.vertices)
            .all(|(from, to)| *fates.entry(bits(from)).or_insert(to) == to)
}

/// Where one mesh's vertices are in the next. If they cannot be told, the surface goes along with the
/// whole and then to the nearest point.
fn destinations(from: &Mesh, to: &Mesh) -> Vec<DVec3> {
    if correspond(from, to) {
        return to.vertices.clone();
    }
    // Vertices stand proud of a curved surface's facets, so it is the middles of edges that are followed.
    let (tree, shift) = (Bvh::new(to), to.bounds().center() - from.bounds().center());
    let moves = map_all(&from.triangles, 1 << 9, |&triangle| {
        let [a, b, c] = from.corners(triangle);
        [a.midpoint(b), b.midpoint(c), c.midpoint(a)].map(|middle| {
            tree.closest(middle + shift, f64::INFINITY)
                .map_or(shift, |closest| closest.point - middle)
        })
    });
    let mut sums = HashMap::<_, (DVec3, f64)>::new();
    for (&triangle, moves) in from.triangles.iter().zip(moves) {
        for corner in from.corners(triangle) {
            let (sum, count) = sums.entry(bits(&corner)).or_default();
            *sum += moves.iter().sum::<DVec3>();
            *count += 3.0;
        }
    }
    from.vertices
        .iter()
        .map(|vertex| sums.get(&bits(vertex)).map_or(*vertex, |&(sum, count)| vertex + sum / count))
        .collect()
}

/// What tells equal vertices. Adding zero turns -0 into +0.
fn bits(vertex: &DVec3) -> [u64; 3] {
    (vertex + 0.0).to_array().map(f64::to_bits)
}
