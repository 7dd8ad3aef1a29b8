//! What an adaptive domain allows, and the scene of a part of it.

use glam::DVec3;

use super::error::Checked;
use super::validate::conflict;
use super::walk::numbered;
use super::{InitialFlow, Scene, Side, Vector};

impl Scene {
    /// The scene in the cells from `start` up to `end`. The sides that are new are open.
    ///
    /// Zero pressure there would leave out the inertia of the air outside, and a plume would rise too
    /// fast. That pressure falls off about as `1 / r^(D + 1)` across a side, so over `ℓ = r / (D + 1)`.
    /// A true side at a gap `g` makes that `ℓ tanh(g / ℓ)` if it is open, and `ℓ coth(g / ℓ)` if it is
    /// a wall.
    pub(crate) fn cropped(&self, start: [usize; 3], end: [usize; 3]) -> Self {
        let (mut scene, lattice) = (self.clone(), self.lattice());
        let [low, high] = [start, end].map(|corner| DVec3::from(corner.map(|x| x as f64)));
        let vector = |x: DVec3| {
            if lattice.dimension == 2 {
                Vector::Planar([x.x, x.y])
            } else {
                Vector::Spatial(x.into())
            }
        };
        scene.domain.origin = vector(lattice.to_scene(low));
        scene.domain.size = vector((high - low) * lattice.cell_size);
        scene.domain.resolution = (high - low).max_element() as usize;
        let sides = &mut scene.domain.sides;
        let all = [
            Some(&mut sides.x_min),
            Some(&mut sides.x_max),
            Some(&mut sides.y_min),
            Some(&mut sides.y_max),
            sides.z_min.as_mut(),
            sides.z_max.as_mut(),
        ];
        for (number, side) in all.into_iter().enumerate() {
            let axis = number / 2;
            let gap = [start[axis], lattice.cells[axis] - end[axis]][number % 2];
            if let Some(side) = side.filter(|_| gap > 0) {
                let length =
                    0.5 * (end[axis] - start[axis]) as f32 / (lattice.dimension + 1) as f32;
                let nearness = (gap as f32 / length).tanh();
                scene.implied.beyond[axis][number % 2] =
                    if *side == Side::Open { length * nearness } else { length / nearness };
                *side = Side::Open;
            }
        }
        scene
    }
}

pub(super) fn validate(scene: &Scene) -> Checked {
    let check = |wrong: bool, path: &str, fault: &str| {
        conflict(
            scene.domain.adaptive && wrong,
            path,
            "domain.adaptive",
            &format!("{fault}, or remove domain.adaptive"),
        )
    };
    check(
        scene.liquid.is_some(),
        "liquid",
        "an adaptive domain is for smoke and tracers; remove this",
    )?;
    check(
        scene.smoke_sources().is_empty() && scene.tracers.is_empty(),
        "domain.adaptive",
        "has nothing to follow; add a source of smoke or a tracer set",
    )?;
    check(
        scene.solver.advection.uses_particles(),
        "solver.advection",
        "FLIP and APIC particles fill the whole domain; choose another scheme",
    )?;
    check(
        scene.flow.steady,
        "flow.steady",
        "a steady flow is solved once, in the whole domain; remove this",
    )?;
    let is_varied = !matches!(scene.flow.initial, None | Some(InitialFlow::Uniform(_)));
    check(
        is_varied,
        "flow.initial",
        "an adaptive domain would lose what is far from the smoke; start with a uniform flow",
    )?;
    for (path, set) in numbered("tracers", &scene.tracers) {
        check(set.shape.is_none(), &path, "fills the whole domain; give it a shape")?;
    }
    Ok(())
}
