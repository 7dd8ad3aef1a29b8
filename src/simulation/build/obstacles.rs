//! Builds a scene's obstacles, and warns of those that do not fit the grid.

use glam::DVec3;

use crate::geometry::Shape;
use crate::grid::{Grid, from_dvec3, to_dvec3};
use crate::scene::{Motion, Obstacle, Scene};
use crate::simulation::SimulationError;
use crate::simulation::diagnostics::{
    NamedShape, Warnings, warn_if_filled_vessel, warn_if_misplaced, warn_of_animations,
    warn_of_jumps, warn_of_thin_wall,
};
use crate::solids::rigid::BodySettings;
use crate::solids::{
    Mover, MoverSettings, NearestObstacle, ObstacleSetup, Obstacles, Placement, RasterisedObstacle,
};

/// A free body may be this many times as long as the domain's diagonal.
const MAX_BODY_LENGTH: f64 = 2.0;

pub(crate) struct BuiltObstacles<const D: usize> {
    pub obstacles: Obstacles<D>,
    /// At time 0.
    pub placement: Placement<D>,
    /// The exact shapes of those that stand still.
    pub still_shapes: Vec<Shape>,
    /// All of them, for messages.
    pub named_shapes: Vec<NamedShape>,
    /// The numbers of those that are too thin for the grid, and have not been thickened.
    pub leaky: Vec<usize>,
}

pub(crate) fn obstacles<const D: usize>(
    scene: &Scene,
    grid: Grid<D>,
    warnings: &mut Warnings,
) -> Result<BuiltObstacles<D>, SimulationError> {
    let lattice = scene.lattice();
    let count = scene.obstacles.len();
    let has_no_slip = scene.obstacles.iter().any(|obstacle| obstacle.no_slip);
    let mut still = NearestObstacle::new(&grid, count, has_no_slip);
    let mut pivots = vec![DVec3::ZERO; count];
    let mut movers = Vec::new();
    let mut still_shapes = Vec::new();
    let mut still_samples = Vec::new();
    let mut named_shapes = Vec::new();
    let mut leaky = Vec::new();

    for (number, obstacle) in scene.obstacles.iter().enumerate() {
        let key = format!("obstacles.{number}.shape");
        let shape = obstacle
            .shape
            .build(D, scene.time.fps)
            .map_err(|error| SimulationError::mesh(&key, &error))?;
        warn_of_animations(&key, &shape, scene.time.duration(), warnings);
        warn_of_jumps(scene, number, &shape, warnings);
        let rasterised = if obstacle.moves() {
            RasterisedObstacle::around_shape::<D>(&lattice, &shape.at_full_size())
        } else {
            RasterisedObstacle::new::<D>(&lattice, &shape, obstacle.thicken)
        };
        let thin_wall = rasterised.thinnest_wall();
        if let Some(wall) = thin_wall {
            warn_of_thin_wall(obstacle, number, wall, &lattice, warnings);
            if !obstacle.thicken {
                leaky.push(number);
            }
        }
        warn_if_filled_vessel(scene, number, &shape, warnings);

        let name = obstacle.name.clone();
        if obstacle.moves() {
            let thicken = obstacle.thicken && thin_wall.is_some();
            let mover = mover(scene, number, shape.clone(), thicken)?;
            named_shapes.push(NamedShape { name, shape: shape.placed(mover.transform(0.0)) });
            movers.push(mover);
        } else {
            still.include(&grid, [rasterised.window()]);
            for (node, distance) in rasterised.nodes(&grid) {
                still.insert(node, distance, number, obstacle.no_slip);
            }
            pivots[number] = to_dvec3::<D>(from_dvec3(shape.middle()));
            named_shapes.push(NamedShape { name, shape: shape.clone() });
            still_shapes.push(shape);
            still_samples.push((number, rasterised));
        }
    }
    for (number, rasterised) in &still_samples {
        warn_if_misplaced(&named_shapes, *number, rasterised, &grid, &lattice, &still, warnings);
    }

    let (obstacles, placement) = Obstacles::new(ObstacleSetup {
        grid,
        lattice,
        still,
        movers,
        pivots,
        is_glass: scene.obstacles.iter().map(|obstacle| obstacle.glass).collect(),
        fluid_density: scene.density(),
        gravity: scene.gravity(),
        frame_time: scene.time.fps.recip(),
    });
    Ok(BuiltObstacles { obstacles, placement, still_shapes, named_shapes, leaky })
}

fn mover<const D: usize>(
    scene: &Scene,
    number: usize,
    shape: Shape,
    thicken: bool,
) -> Result<Mover<D>, SimulationError> {
    let obstacle = &scene.obstacles[number];
    let lattice = scene.lattice();
    let refuse = |fault: &str| {
        SimulationError::Refused(format!("obstacles.{number}.density: a free body {fault}"))
    };
    let body = body_settings(scene, obstacle);
    let max_length = MAX_BODY_LENGTH * lattice.size().length();
    if body.is_some() && (0..D).any(|axis| shape.bounds().size()[axis] > max_length) {
        return Err(refuse("must have an end, and about fit the domain; give it a smaller shape"));
    }
    let moving = Motion::attach(obstacle.motion.as_ref(), shape, &lattice);
    let settings = MoverSettings { number, no_slip: obstacle.no_slip, thicken, body };
    Mover::new(moving, settings, &lattice).ok_or_else(|| {
        refuse("needs a volume that the grid can see; enlarge it, or raise domain.resolution")
    })
}

/// Returns `None` unless the obstacle is a free body.
fn body_settings(scene: &Scene, obstacle: &Obstacle) -> Option<BodySettings> {
    Some(BodySettings {
        density: obstacle.density?,
        velocity: obstacle.velocity.unwrap_or_default().to_dvec3(),
        cell_size: scene.lattice().cell_size,
    })
}
