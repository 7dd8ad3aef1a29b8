//! The scene's obstacles, and where they are on the grid at a time.

use std::ops::Range;
use std::sync::Arc;

use super::SimulationError;
use super::flow::FlowField;
use super::misfit::{Names, filled_vessel, out_of_place, too_thin};
use super::mover::Mover;
use super::survey::SampledObstacle;
use super::tracers::Tracers;
use crate::fluid::{Flip, VelocitySource, ViscousBoundaries};
use crate::geometry::{REACH, Shape, Solids};
use crate::grid::parallel::Total;
use crate::grid::{Field, Ghost, Grid, Lattice, Recycling, Site, Window, points, to_dvec3};
use crate::particles::{Clearances, Warp};
use crate::scene::Scene;

/// A node is beside an obstacle within this many cells, which takes in every face that it cuts.
const BESIDE: f32 = 2.0;

/// The least room, in cells, that particles need between a wall and an obstacle's smooth surface.
const LEAST_ROOM: f32 = 0.05;

pub(super) struct Obstacles<const D: usize> {
    grid: Grid<D>,
    lattice: Lattice,
    pub still: Vec<Shape>,
    pub names: Names,
    movers: Vec<Mover<D>>,
    /// The nearest still obstacle at each node. Kept only if there are movers.
    base: Option<Nearest>,
    /// Positive on the nodes beside a no-slip obstacle.
    no_slip: Option<Field>,
    /// The top speed of any surface, in m/s.
    pub speed: f32,
    _recycling: Option<Recycling>,
}

/// The solids at one time, and how they carry the flow along if any move.
type Placement<const D: usize> = (Arc<Solids<D>>, Option<Warp<D>>);

#[derive(Clone)]
struct Nearest {
    distance: Field,
    no_slip: Option<Field>,
}

impl Nearest {
    /// Returns whether this obstacle is the nearest so far.
    fn offer(&mut self, node: usize, distance: f32, no_slip: bool) -> bool {
        let nearer = distance < self.distance[node];
        if nearer {
            self.distance[node] = distance;
            if let Some(flags) = &mut self.no_slip {
                flags[node] = f32::from(no_slip && distance < BESIDE);
            }
        }
        nearer
    }
}

impl<const D: usize> Obstacles<D> {
    /// Also places the obstacles for time 0, and warns of those that the grid cannot see.
    pub fn new(
        scene: &Scene,
        grid: Grid<D>,
        warnings: &mut Vec<String>,
    ) -> Result<(Self, Placement<D>), SimulationError> {
        let lattice = scene.lattice();
        let mut nearest = Nearest {
            distance: grid.sample(Site::Node, |_| REACH),
            no_slip: scene.obstacles.iter().any(|obstacle| obstacle.no_slip).then(|| grid.field()),
        };
        let mut obstacles = Self {
            grid,
            lattice,
            still: Vec::new(),
            names: Names::default(),
            movers: Vec::new(),
            base: None,
            no_slip: None,
            speed: 0.0,
            _recycling: None,
        };
        let mut surveys = Vec::new();
        for (number, obstacle) in scene.obstacles.iter().enumerate() {
            let shape = obstacle.shape.build(D).map_err(|error| {
                SimulationError::mesh(&format!("obstacles.{number}.shape"), &error)
            })?;
            let survey = match obstacle.motion {
                Some(_) => SampledObstacle::unconfined::<D>(&lattice, &shape),
                None => SampledObstacle::new::<D>(&lattice, &shape, obstacle.thicken),
            };
            warnings.extend(survey.thinnest.map(|wall| too_thin(obstacle, number, wall, &lattice)));
            warnings.extend(filled_vessel(scene, &obstacle.name, &shape));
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
                obstacles.names.0.push((obstacle.name.clone(), placed));
                obstacles.movers.push(mover);
                continue;
            }
            for (node, distance) in survey.nodes(&grid) {
                nearest.offer(node, distance, obstacle.no_slip);
            }
            surveys.push((number, survey));
            obstacles.names.0.push((obstacle.name.clone(), shape.clone()));
            obstacles.still.push(shape);
        }
        warnings.extend(surveys.iter().filter_map(|(number, survey)| {
            out_of_place(&obstacles.names, *number, survey, (&grid, &lattice), &nearest.distance)
        }));
        close_slits(&grid, &mut nearest.distance);
        if obstacles.movers.is_empty() {
            obstacles.no_slip = nearest.no_slip;
            return Ok((obstacles, (Arc::new(Solids::new(grid, nearest.distance)), None)));
        }
        obstacles.base = Some(nearest);
        obstacles._recycling = Some(Recycling::new(grid.len()));
        let placement = obstacles.place(0.0).expect("there are movers");
        Ok((obstacles, placement))
    }

    /// The time of the next keyframe.
    pub fn next_change(&self, time: f64) -> Option<f64> {
        self.movers.iter().filter_map(|mover| mover.motion.next_change(time)).min_by(f64::total_cmp)
    }

    /// Puts the obstacles where they are at a step's end, and returns whether any has moved. Particles
    /// beside them keep their clearance.
    pub fn advance(
        &mut self,
        step: &Range<f64>,
        flow: &mut FlowField<D>,
        tracers: &mut [Tracers<D>],
        flip: Option<&mut Flip<D>>,
    ) -> bool {
        if self.movers.iter().all(|mover| mover.motion.at(step.start) == mover.motion.at(step.end))
        {
            return false;
        }
        let tracers = tracers.iter_mut().map(|set| (set.interpolation, &mut set.particles));
        let mut sets = Vec::new();
        for (interpolation, particles) in
            tracers.chain(flip.map(|flip| (flip.interpolation, &mut flip.particles)))
        {
            let sampler = flow.sampler(interpolation);
            sets.push((
                Clearances::note(particles, &sampler, step.end - step.start),
                interpolation,
                particles,
            ));
        }
        self.move_to(step.end, flow);
        for (clearances, interpolation, particles) in sets {
            clearances.restore(particles, flow.snapshot(), interpolation);
        }
        true
    }

    /// Puts the obstacles that move where they are at a time.
    pub fn move_to(&mut self, time: f64, flow: &mut FlowField<D>) {
        if let Some((solids, warp)) = self.place(time) {
            flow.move_solids(solids);
            flow.warp = warp;
        }
    }

    /// `phi` is a liquid's level set, and `sources` are those that are on.
    pub fn viscous_boundaries<'a>(
        &'a self,
        solids: &'a Solids<D>,
        phi: Option<&'a Field>,
        sources: &'a [&'a VelocitySource<D>],
    ) -> ViscousBoundaries<'a, D> {
        ViscousBoundaries { solids, no_slip: self.no_slip.as_ref(), phi, sources }
    }

    /// The obstacles at a time, with the velocities that they have from then on, if any move.
    fn place(&mut self, time: f64) -> Option<Placement<D>> {
        let (grid, lattice) = (&self.grid, &self.lattice);
        let mut nearest = self.base.clone()?;
        let sparse = || std::array::from_fn(|_| grid.sparse_field());
        let turns =
            self.movers.iter().any(|mover| mover.motion.at(time).1.spin != glam::DVec3::ZERO);
        let (mut velocity, mut warp) = (
            sparse(),
            Warp {
                linear: sparse(),
                quadratic: turns.then(sparse),
                reach: grid.sparse_field(),
                window: Window::default(),
            },
        );
        let mut window = Window::default();
        self.speed = 0.0;
        for mover in &self.movers {
            let (pose, twist) = mover.motion.at(time);
            if twist.velocity != glam::DVec3::ZERO || twist.spin != glam::DVec3::ZERO {
                window = window.merge(mover.window(grid, lattice, pose));
            }
            for (point, distance) in mover.nodes(grid, lattice, pose) {
                let node = grid.index(point);
                if distance < Warp::<D>::REACH {
                    warp.reach[node] = 1.0;
                }
                if !nearest.offer(node, distance, mover.no_slip) {
                    continue;
                }
                let position = |site: Site| lattice.to_scene(to_dvec3(site.position(point)));
                let share = f64::from(Warp::<D>::share(distance)) / lattice.cell_size;
                let (rate, bend) =
                    (twist.at(position(Site::Node)), twist.bend(position(Site::Node)));
                for axis in 0..D {
                    velocity[axis][node] = twist.at(position(Site::Face(axis)))[axis] as f32;
                    warp.linear[axis][node] = (-rate[axis] * share) as f32;
                    if let Some(quadratic) = &mut warp.quadratic {
                        quadratic[axis][node] = (bend[axis] * share) as f32;
                    }
                }
                if distance.abs() < 1.0 {
                    self.speed = self.speed.max(rate.length() as f32);
                }
            }
        }
        for (normal, field) in velocity.iter_mut().enumerate() {
            let rule = |axis| if axis == normal { Ghost::Odd } else { Ghost::Even };
            grid.fill_ghosts_near(window, Site::Face(normal), field, rule);
        }
        for field in warp.linear.iter_mut().chain(warp.quadratic.iter_mut().flatten()) {
            grid.fill_ghosts_near(window, Site::Node, field, |_| Ghost::Odd);
        }
        warp.window = grid.grow(window, 0);
        self.no_slip = nearest.no_slip;
        let solids = Solids { velocity: Some(velocity), ..Solids::new(*grid, nearest.distance) };
        Some((Arc::new(solids), Some(warp)))
    }
}

/// Makes an obstacle touch a wall where only a slit parts them, of under about 0.3 cells.
///
/// Particles see the quadratic spline of the distance, which on a wall is `¾ φ₀ + ¼ φ₁`. Where that
/// leaves them no room, the grid must carry no flux, or they would be drawn into a dead end.
fn close_slits<const D: usize>(grid: &Grid<D>, distance: &mut Field) {
    for (axis, end) in grid.walls() {
        let mut wall = grid.extent(Site::Node);
        wall[axis] = 1;
        for mut point in points(wall) {
            point[axis] = end * grid.cells[axis];
            let (node, stride) = (grid.index(point), grid.strides[axis]);
            let inner = distance[if end == 0 { node + stride } else { node - stride }];
            if inner < 0.0 && 0.75 * distance[node] + 0.25 * inner < LEAST_ROOM {
                distance[node] = distance[node].min(0.0);
            }
        }
    }
}
