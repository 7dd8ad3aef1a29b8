//! The scene's obstacles, and where they are on the grid at a time.

use std::ops::Range;
use std::sync::Arc;

use glam::{DAffine3, DVec3};

use super::SimulationError;
use super::misfit::{Names, out_of_place, plugged, too_thin};
use super::survey::Survey;
use crate::geometry::{Bounds, Keyframe, Motion, REACH, Samples, Shape, Solids, ThinParts};
use crate::grid::simd::Scalar;
use crate::grid::spline::Corners;
use crate::grid::{Field, Ghost, Grid, Lattice, Site, from_dvec3, to_dvec3};
use crate::particles::Warp;
use crate::scene::{Obstacle, Scene};

/// The most samples that a moving mesh's distance may have at twice the grid's resolution.
const FINE_SAMPLES: f64 = 3e7;

pub(super) struct Scenery<const D: usize> {
    grid: Grid<D>,
    lattice: Lattice,
    pub still: Vec<Shape>,
    pub names: Names,
    movers: Vec<Mover<D>>,
    /// The nearest still obstacle at each node. Kept only if there are movers.
    base: Option<Nearest>,
}

/// The obstacles at one time.
pub(super) struct Placement<const D: usize> {
    pub solids: Arc<Solids<D>>,
    /// Positive on the nodes beside a no-slip obstacle.
    pub sticky: Option<Field>,
    pub warp: Option<Warp<D>>,
    /// The top speed of any surface, in m/s.
    pub speed: f32,
}

#[derive(Clone)]
struct Nearest {
    distance: Field,
    sticky: Option<Field>,
}

struct Mover<const D: usize> {
    shape: Shape,
    bounds: Bounds,
    /// A shape that has a mesh in it, or that grows, is sampled once, and read from there.
    sampled: Option<(Lattice, Grid<D>, Field)>,
    motion: Motion,
    no_slip: bool,
}

impl Nearest {
    /// Returns whether this obstacle is the nearest so far.
    fn offer(&mut self, node: usize, distance: f32, no_slip: bool) -> bool {
        let nearer = distance < self.distance[node];
        if nearer {
            self.distance[node] = distance;
            if let Some(sticky) = &mut self.sticky {
                sticky[node] = f32::from(no_slip && distance < 2.0);
            }
        }
        nearer
    }
}

impl<const D: usize> Scenery<D> {
    /// Also places the obstacles for time 0, and warns of those that the grid cannot see.
    pub fn new(
        scene: &Scene,
        grid: Grid<D>,
        warnings: &mut Vec<String>,
    ) -> Result<(Self, Placement<D>), SimulationError> {
        let lattice = scene.lattice();
        let mut nearest = Nearest {
            distance: grid.sample(Site::Node, |_| REACH),
            sticky: scene.obstacles.iter().any(|obstacle| obstacle.no_slip).then(|| grid.field()),
        };
        let mut scenery = Self {
            grid,
            lattice,
            still: Vec::new(),
            names: Names::default(),
            movers: Vec::new(),
            base: None,
        };
        let mut surveys = Vec::new();
        for (number, obstacle) in scene.obstacles.iter().enumerate() {
            let shape = obstacle.shape.build(D).map_err(|error| {
                SimulationError::mesh(&format!("obstacles.{number}.shape"), &error)
            })?;
            let survey = match obstacle.motion {
                Some(_) => Survey::unconfined::<D>(&lattice, &shape),
                None => Survey::new::<D>(&lattice, &shape, obstacle.thicken),
            };
            warnings.extend(survey.thinnest.map(|wall| too_thin(obstacle, number, wall, &lattice)));
            warnings.extend(plugged(scene, &obstacle.name, &shape));
            if obstacle.motion.is_some() {
                let grows = obstacle.thicken && survey.thinnest.is_some();
                let mover = Mover::new(obstacle, shape.clone(), grows, &lattice);
                let (scale, rotation, translation) =
                    mover.motion.at(0.0).0.to_scale_rotation_translation();
                let placed = Shape::Transform {
                    shape: Box::new(shape),
                    scale: scale.x,
                    rotation,
                    translation,
                };
                scenery.names.0.push((obstacle.name.clone(), placed));
                scenery.movers.push(mover);
                continue;
            }
            survey
                .nodes(&grid)
                .for_each(|(node, distance)| _ = nearest.offer(node, distance, obstacle.no_slip));
            surveys.push((number, survey));
            scenery.names.0.push((obstacle.name.clone(), shape.clone()));
            scenery.still.push(shape);
        }
        warnings.extend(surveys.iter().filter_map(|(number, survey)| {
            out_of_place(&scenery.names, *number, survey, (&grid, &lattice), &nearest.distance)
        }));
        if scenery.movers.is_empty() {
            let solids = Arc::new(Solids::new(grid, nearest.distance));
            return Ok((
                scenery,
                Placement { solids, sticky: nearest.sticky, warp: None, speed: 0.0 },
            ));
        }
        scenery.base = Some(nearest);
        let placement = scenery.place(0.0).expect("there are movers");
        Ok((scenery, placement))
    }

    /// The time of the next keyframe.
    pub fn next_change(&self, time: f64) -> Option<f64> {
        self.movers.iter().filter_map(|mover| mover.motion.next_change(time)).min_by(f64::total_cmp)
    }

    /// The obstacles at a step's end, unless they are as they were at its start.
    pub fn place_anew(&self, step: &Range<f64>) -> Option<Placement<D>> {
        let changes = |mover: &Mover<D>| mover.motion.at(step.start) != mover.motion.at(step.end);
        self.movers.iter().any(changes).then(|| self.place(step.end)).flatten()
    }

    /// The obstacles at a time, with the velocities that they have from then on, if any move.
    pub fn place(&self, time: f64) -> Option<Placement<D>> {
        let (grid, lattice) = (&self.grid, &self.lattice);
        let mut nearest = self.base.clone()?;
        let sparse = || std::array::from_fn(|_| grid.sparse_field());
        let (mut velocity, mut warp) = (sparse(), Warp { rate: sparse(), bend: sparse() });
        let mut speed = 0.0f32;
        for mover in &self.movers {
            let (pose, twist) = mover.motion.at(time);
            for (point, distance) in mover.nodes(grid, lattice, pose) {
                let node = grid.index(point);
                if !nearest.offer(node, distance, mover.no_slip) {
                    continue;
                }
                let position = |site: Site| lattice.to_scene(to_dvec3(site.position(point)));
                let share = f64::from(Warp::<D>::share(distance)) / lattice.cell_size;
                let (rate, bend) =
                    (twist.at(position(Site::Node)), twist.bend(position(Site::Node)));
                for axis in 0..D {
                    velocity[axis][node] = twist.at(position(Site::Face(axis)))[axis] as f32;
                    (warp.rate[axis][node], warp.bend[axis][node]) =
                        ((-rate[axis] * share) as f32, (bend[axis] * share) as f32);
                }
                if distance.abs() < 1.0 {
                    speed = speed.max(rate.length() as f32);
                }
            }
        }
        grid.mirror_faces(&mut velocity);
        for field in warp.rate.iter_mut().chain(&mut warp.bend) {
            grid.fill_ghosts(Site::Node, field, |_, _| Ghost::Odd);
        }
        let solids = Solids { velocity: Some(velocity), ..Solids::new(*grid, nearest.distance) };
        Some(Placement {
            solids: Arc::new(solids),
            sticky: nearest.sticky,
            warp: Some(warp),
            speed,
        })
    }
}

impl<const D: usize> Mover<D> {
    /// `grows` says that it has thin walls to thicken.
    fn new(obstacle: &Obstacle, shape: Shape, grows: bool, lattice: &Lattice) -> Self {
        let keyframes =
            obstacle.motion.iter().flat_map(|motion| &motion.keyframes).map(|keyframe| Keyframe {
                time: keyframe.time,
                translation: keyframe.translate.to_dvec3(),
                angles: keyframe.rotate.degrees().map(f64::to_radians),
            });
        let motion = Motion {
            centre: to_dvec3::<D>(from_dvec3(centre(&shape))),
            keyframes: keyframes.collect(),
        };
        let bounds = shape.bounds().grown(DVec3::splat(f64::from(REACH) * lattice.cell_size));
        let sampled = (grows || shape.any(|part| matches!(part, Shape::Mesh(_)))).then(|| {
            // However it turns, no part that is further from its centre can reach the domain.
            let middle = lattice.origin + 0.5 * lattice.size();
            let away = motion
                .keyframes
                .iter()
                .map(|keyframe| middle.distance(motion.centre + keyframe.translation));
            let radius = away.fold(0.0, f64::max) + 0.5 * lattice.size().length();
            sample(
                &shape,
                bounds.intersection(Bounds::around([motion.centre]).grown(DVec3::splat(radius))),
                grows,
                lattice,
            )
        });
        Self { shape, bounds, sampled, motion, no_slip: obstacle.no_slip }
    }

    /// The nodes within reach, each with its distance in cells.
    fn nodes(&self, grid: &Grid<D>, lattice: &Lattice, pose: DAffine3) -> Vec<([usize; D], f32)> {
        let into_body = pose.inverse();
        grid.collect(grid.extent(Site::Node), |point, _| {
            let x =
                into_body.transform_point3(lattice.to_scene(to_dvec3(Site::Node.position(point))));
            if (0..D).any(|axis| x[axis] < self.bounds.min[axis] || x[axis] > self.bounds.max[axis])
            {
                return None;
            }
            let metres = match &self.sampled {
                None => self.shape.distance(x),
                Some((own, grid, field)) => {
                    let x = grid.confine(Scalar::point(from_dvec3(own.to_cells(x))));
                    Corners::new(Site::Node, x).value(grid, field).0 * own.cell_size
                }
            };
            Some((point, ((metres / lattice.cell_size) as f32).max(-REACH)))
        })
    }
}

/// A shape's distance on a grid of its own that covers `bounds`.
fn sample<const D: usize>(
    shape: &Shape,
    bounds: Bounds,
    grows: bool,
    lattice: &Lattice,
) -> (Lattice, Grid<D>, Field) {
    let size: [f64; D] = from_dvec3(bounds.size().max(DVec3::ZERO));
    let fine = (FINE_SAMPLES / size.iter().product::<f64>()).powf(-1.0 / D as f64);
    let cell_size = fine.max(0.5 * lattice.cell_size);
    let grid = Grid::closed(size.map(|side| (side / cell_size).ceil().max(1.0) as usize));
    let cells = [0, 1, 2].map(|axis| *grid.cells.get(axis).unwrap_or(&1));
    let own =
        Lattice { dimension: D, cells, origin: to_dvec3::<D>(from_dvec3(bounds.min)), cell_size };
    let reach = f64::from(REACH) * lattice.cell_size / cell_size;
    let distance = shape.sample(own.origin, cell_size, own.nodes(), reach);
    let mut samples = Samples { origin: own.origin, spacing: cell_size, distance };
    if grows {
        ThinParts::find(shape, &samples, lattice.cell_size, Bounds::EVERYWHERE)
            .grow(&mut samples, reach as f32);
    }
    (own, grid, grid.import(Site::Node, samples.distance.view()))
}

/// What a shape turns about: the middle of its bounding box, where it has one.
fn centre(shape: &Shape) -> DVec3 {
    match shape {
        Shape::Invert(inner) => centre(inner),
        Shape::HalfSpace { point, .. } => *point,
        Shape::Transform { shape, scale, rotation, translation } => {
            *rotation * (centre(shape) * *scale) + *translation
        }
        _ => shape.bounds().center().map(|x| if x.is_finite() { x } else { 0.0 }),
    }
}
