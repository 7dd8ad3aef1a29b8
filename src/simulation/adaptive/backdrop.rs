//! The obstacles of the whole domain, which frames show even where they lie outside the window.

use std::sync::Arc;

use crate::geometry::{Mesh, contour_closed, fill};
use crate::grid::Site;
use crate::scene::Scene;
use crate::simulation::diagnostics::Warnings;
use crate::simulation::{WholeDomain, build};
use crate::solids::{ObstacleFrame, surface_velocities};
use crate::world::World;

/// The obstacles that stand still, on the whole domain's grid.
pub(super) fn still_obstacles<const D: usize>(scene: &Scene) -> ObstacleFrame {
    let mut scene = scene.clone();
    scene.obstacles.retain(|obstacle| !obstacle.moves());
    let lattice = scene.lattice();
    if !scene.obstacles.is_empty()
        && let Ok((grid, _)) = build::grid::<D>(&scene)
        && let Ok(built) = build::obstacles(&scene, grid, &mut Warnings::default())
    {
        let placement = built.placement;
        return ObstacleFrame::new(&lattice, &placement.chambers, placement.glass.as_ref());
    }
    ObstacleFrame::empty(&lattice)
}

/// The whole domain with its `still` obstacles, and with the moving ones from the window's `world`.
pub(super) fn whole_domain<const D: usize>(
    scene: &Scene,
    still: Arc<ObstacleFrame>,
    world: &World<D>,
) -> WholeDomain {
    let lattice = scene.lattice();
    let mut velocity = vec![[0.0; 3]; still.mesh.vertices.len()];
    if world.obstacles.movers().is_empty() {
        return WholeDomain { lattice, still, mesh: None, velocity };
    }
    let distance = world.obstacles.distance_to_movers();
    let nodes = world.flow.grid().view(Site::Node, &distance);
    let mut moving = if D == 2 { fill(nodes) } else { contour_closed(nodes) };
    velocity.extend(surface_velocities(world.flow.solids(), &moving.vertices));

    for vertex in &mut moving.vertices {
        *vertex = world.flow.lattice().to_scene(*vertex);
    }
    let mesh = Mesh::joined([still.mesh.clone(), moving]);
    WholeDomain { lattice, still, mesh: Some(mesh), velocity }
}
