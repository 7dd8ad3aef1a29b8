//! The scene's obstacles, as they are built for a run.

use glam::DVec3;

use super::SimulationError;
use super::body::Body;
use super::loads::Loads;
use super::misfit::{Names, filled_vessel, out_of_place, too_thin};
use super::mover::{Footprint, Mover};
use super::placement::Placement;
use super::survey::SampledObstacle;
use crate::geometry::{REACH, Shape};
use crate::grid::{Field, Grid, Lattice, Recycling, Site, from_dvec3, points, to_dvec3};
use crate::scene::{GridArray, Motion, Scene};
use crate::solids::Solids;

/// A node is beside an obstacle within this many cells, which takes in every face that it cuts.
const BESIDE: f32 = 2.0;

/// The least room, in cells, that particles need between a wall and an obstacle's smooth surface.
const MIN_ROOM: f32 = 0.05;

/// A free body may be this many times as long as the domain's diagonal.
const LARGEST_BODY: f64 = 2.0;

pub(super) struct Obstacles<const D: usize> {
    pub grid: Grid<D>,
    pub lattice: Lattice,
    pub still: Vec<Shape>,
    pub names: Names,
    pub movers: Vec<Mover<D>>,
    /// The time at which they were last placed, and where each then was.
    pub time: f64,
    pub footprints: Vec<Footprint<D>>,
    /// The nearest still obstacle at each node. Kept only if there are movers.
    pub base: Option<Nearest>,
    /// Positive on the nodes beside a no-slip obstacle.
    pub no_slip: Option<Field>,
    pub loads: Loads,
    /// The top speed of any surface, in m/s.
    pub speed: f32,
    /// In m/s², and the seconds in a frame.
    pub gravity: DVec3,
    pub frame_time: f64,
    /// Whether any is too thin for the grid, and has not grown.
    pub leak: bool,
    /// What [`Contacts::deepest`](super::contact::Contacts::deepest) last gave.
    pub overlap: Option<(usize, f64)>,
    /// Whether previews show each obstacle as glass.
    is_glass: Vec<bool>,
    _recycling: Option<Recycling>,
}

#[derive(Clone)]
pub(super) struct Nearest {
    pub distance: Field,
    /// The obstacle's number. It is empty if there is only one.
    pub owner: Field,
    pub no_slip: Option<Field>,
}

impl Nearest {
    /// Takes an obstacle if it is the nearest so far.
    pub fn offer(&mut self, node: usize, distance: f32, number: usize, no_slip: bool) {
        if distance < self.distance[node] {
            self.distance[node] = distance;
            if let Some(owner) = self.owner.get_mut(node).filter(|owner| **owner != number as f32) {
                *owner = number as f32;
            }
            if let Some(flags) = &mut self.no_slip {
                flags[node] = f32::from(no_slip && distance < BESIDE);
            }
        }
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
            owner: if scene.obstacles.len() > 1 { grid.sparse_field() } else { Field::default() },
            no_slip: scene.obstacles.iter().any(|obstacle| obstacle.no_slip).then(|| grid.field()),
        };
        let pressure = scene.output.fields.contains(&GridArray::Pressure).then(|| grid.field());
        let mut obstacles = Self {
            grid,
            lattice,
            still: Vec::new(),
            names: Names::default(),
            movers: Vec::new(),
            time: 0.0,
            footprints: Vec::new(),
            base: None,
            no_slip: None,
            loads: Loads::new(scene, pressure),
            speed: 0.0,
            gravity: scene.gravity(),
            frame_time: scene.time.fps.recip(),
            is_glass: scene.obstacles.iter().map(|obstacle| obstacle.glass).collect(),
            leak: false,
            overlap: None,
            _recycling: None,
        };
        let mut surveys = Vec::new();
        for (number, obstacle) in scene.obstacles.iter().enumerate() {
            let shape = obstacle.shape.build(D, scene.time.fps).map_err(|error| {
                SimulationError::mesh(&format!("obstacles.{number}.shape"), &error)
            })?;
            let survey = if obstacle.moves() {
                SampledObstacle::unconfined::<D>(&lattice, &shape)
            } else {
                SampledObstacle::new::<D>(&lattice, &shape, obstacle.thicken)
            };
            warnings.extend(survey.thinnest.map(|wall| too_thin(obstacle, number, wall, &lattice)));
            obstacles.leak |= survey.thinnest.is_some() && !obstacle.thicken;
            warnings.extend(filled_vessel(scene, &obstacle.name, &shape));
            if obstacle.moves() {
                let mover = new_mover(
                    scene,
                    number,
                    shape.clone(),
                    obstacle.thicken && survey.thinnest.is_some(),
                )?;
                obstacles.names.0.push((obstacle.name.clone(), shape.placed(mover.pose(0.0).0)));
                obstacles.movers.push(mover);
                continue;
            }
            for (node, distance) in survey.nodes(&grid) {
                nearest.offer(node, distance, number, obstacle.no_slip);
            }
            obstacles.loads.pivots[number] = to_dvec3::<D>(from_dvec3(shape.middle()));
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
            let placement = Placement { glass: obstacles.glass(), ..Placement::still(solids) };
            return Ok((obstacles, placement));
        }
        obstacles.base = Some(nearest);
        obstacles._recycling = Some(Recycling::new(grid.len()));
        let placement = obstacles.place(0.0).expect("there are movers");
        Ok((obstacles, placement))
    }

    pub fn has_bodies(&self) -> bool {
        self.movers.iter().any(|mover| mover.body.is_some())
    }

    /// Whether any moves in a way that the scene cannot fit to its sealed chambers.
    pub fn may_squeeze(&self) -> bool {
        self.movers.iter().any(|mover| mover.body.is_some() || mover.moving.shape.deforms())
    }

    /// 1 on the nodes whose nearest obstacle is glass, if any is.
    pub fn glass(&self) -> Option<Field> {
        self.is_glass.contains(&true).then(|| {
            let mut glass = self.grid.field();
            self.grid.update(self.grid.extent(Site::Node), &mut glass, |_, node, _| {
                self.is_glass[self.loads.node_owner(node)].into()
            });
            glass
        })
    }
}

/// `grows` says that it has thin walls to thicken.
fn new_mover<const D: usize>(
    scene: &Scene,
    number: usize,
    shape: Shape,
    grows: bool,
) -> Result<Mover<D>, SimulationError> {
    let (obstacle, lattice) = (&scene.obstacles[number], scene.lattice());
    let refuse = |fault: &str| {
        SimulationError::Refused(format!("obstacles.{number}.density: a free body {fault}"))
    };
    if obstacle.density.is_some()
        && (0..D).any(|axis| shape.bounds().size()[axis] > LARGEST_BODY * lattice.size().length())
    {
        return Err(refuse("must have an end, and about fit the domain; give it a smaller shape"));
    }
    let mut mover = Mover::new(
        number,
        Motion::attach(obstacle.motion.as_ref(), shape, &lattice),
        obstacle,
        grows,
        &lattice,
    );
    if let Some(density) = obstacle.density {
        // Half a cell moves with it at once, and the rest is as far as shear spreads in a frame.
        let depth = 0.5 * lattice.cell_size + (scene.flow.viscosity / scene.time.fps).sqrt();
        let layer = if obstacle.no_slip { depth * scene.density() } else { 0.0 };
        let body = Body::new(
            &mover,
            density,
            obstacle.velocity.unwrap_or_default().to_dvec3(),
            (lattice.cell_size, layer),
        );
        mover.body = Some(body.ok_or_else(|| {
            refuse("needs a volume that the grid can see; enlarge it, or raise domain.resolution")
        })?);
    }
    Ok(mover)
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
            let (node, stride) = (grid.index(point), grid.stride(axis));
            let inner = distance[if end == 0 { node + stride } else { node - stride }];
            if inner < 0.0 && 0.75 * distance[node] + 0.25 * inner < MIN_ROOM {
                distance[node] = distance[node].min(0.0);
            }
        }
    }
}
