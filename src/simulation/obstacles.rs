//! The scene's obstacles, and where they are on the grid at a time.

use std::ops::Range;
use std::sync::Arc;

use super::SimulationError;
use super::flow::{FlowField, Midway};
use super::loads::Loads;
use super::misfit::{Names, filled_vessel, out_of_place, too_thin};
use super::mover::{Mover, centre};
use super::survey::SampledObstacle;
use crate::geometry::{REACH, Shape, Solids};
use crate::grid::parallel::Total;
use crate::grid::{Field, Ghost, Grid, Lattice, Recycling, Site, Window, points, to_dvec3};
use crate::particles::Warp;
use crate::scene::{GridArray, Scene};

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
    pub no_slip: Option<Field>,
    pub loads: Loads,
    /// The top speed of any surface, in m/s.
    pub speed: f32,
    _recycling: Option<Recycling>,
}

/// The solids at one time, and how they carry the flow along if any move.
type Placement<const D: usize> = (Arc<Solids<D>>, Option<Warp<D>>);

#[derive(Clone)]
struct Nearest {
    distance: Field,
    /// The obstacle's number.
    owner: Field,
    no_slip: Option<Field>,
}

impl Nearest {
    /// Returns whether this obstacle is the nearest so far.
    fn offer(&mut self, node: usize, distance: f32, number: usize, no_slip: bool) -> bool {
        let nearer = distance < self.distance[node];
        if nearer {
            self.distance[node] = distance;
            if number > 0 || self.owner[node] > 0.0 {
                self.owner[node] = number as f32;
            }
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
            owner: grid.sparse_field(),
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
            loads: Loads::new(
                scene.obstacles.len(),
                scene.density() * lattice.cell_volume(),
                scene.output.fields.contains(&GridArray::Pressure).then(|| grid.field()),
            ),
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
                let mover = Mover::new(number, obstacle, shape.clone(), grows, &lattice);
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
                nearest.offer(node, distance, number, obstacle.no_slip);
            }
            obstacles.loads.pivots[number] = centre::<D>(&shape);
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
            let solids = Solids::new(grid, nearest.distance);
            obstacles.loads.survey(&solids, &lattice, nearest.owner);
            return Ok((obstacles, (Arc::new(solids), None)));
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

    /// Whether any obstacle's place or velocity at the end of a span differs from that at its start.
    pub fn move_during(&self, span: &Range<f64>) -> bool {
        self.movers.iter().any(|mover| mover.motion.at(span.start) != mover.motion.at(span.end))
    }

    /// Puts the obstacles that move where they are at a time, if there are any.
    pub fn move_to(&mut self, time: f64, flow: &mut FlowField<D>) -> Option<Midway<D>> {
        let (solids, warp) = self.place(time)?;
        Some(flow.move_solids(solids, warp))
    }

    /// The obstacles at a time, with the velocities that they have from then on, if any move.
    fn place(&mut self, time: f64) -> Option<Placement<D>> {
        let (grid, lattice) = (&self.grid, &self.lattice);
        let mut nearest = self.base.clone()?;
        let sparse = || grid.sparse_faces();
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
            self.loads.pivots[mover.number] = twist.centre;
            if twist.velocity != glam::DVec3::ZERO || twist.spin != glam::DVec3::ZERO {
                window = window.merge(mover.window(grid, lattice, pose));
            }
            for (point, distance) in mover.nodes(grid, lattice, pose) {
                let node = grid.index(point);
                if distance < Warp::<D>::REACH {
                    warp.reach[node] = 1.0;
                }
                if !nearest.offer(node, distance, mover.number, mover.no_slip) {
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
        self.loads.survey(&solids, lattice, nearest.owner);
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
