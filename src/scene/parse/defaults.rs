//! Defaults that depend on other keys.

use serde_json::Value;

use crate::scene::model::GRAVITY;
use crate::scene::{Advection, Scene, Up, Vector, limits};

/// The default density of a liquid, in kg/m³.
const WATER_DENSITY: f64 = 1000.0;

/// The default density of a gas, in kg/m³.
const AIR_DENSITY: f64 = 1.2;

/// Fills in the defaults that serde cannot. `document` tells which keys the file left out.
pub(super) fn fill_dependent_defaults(scene: &mut Scene, document: &Value) {
    if scene.dimension() == 3 {
        scene.domain.sides.z_min.get_or_insert_default();
        scene.domain.sides.z_max.get_or_insert_default();
    }
    fill_fluid(scene, document);
    fill_methods(scene, document);
    for (index, obstacle) in scene.obstacles.iter_mut().enumerate() {
        if obstacle.name.is_empty() {
            obstacle.name = format!("obstacle {index}");
        }
    }
}

/// Fills in the density, the direction of gravity, and the expansion of a fire.
fn fill_fluid(scene: &mut Scene, document: &Value) {
    let density = if scene.liquid.is_some() { WATER_DENSITY } else { AIR_DENSITY };
    scene.flow.density.get_or_insert(density);

    if let Some(liquid) = &mut scene.liquid
        && scene.domain.up == Up::Z
        && document["liquid"]["gravity"].is_null()
    {
        liquid.gravity = Vector::Spatial([0.0, 0.0, -GRAVITY]);
    }

    let may_expand = scene.has_open_side() && !scene.flow.steady;
    if let Some(smoke) = &mut scene.smoke
        && let Some(fire) = &mut smoke.fire
    {
        fire.expansion.get_or_insert(if may_expand { 1.0 } else { 0.0 });
    }
}

/// Fills in the advection scheme, the version, the order, and each tracer set's interpolation.
fn fill_methods(scene: &mut Scene, document: &Value) {
    scene.implied.version = scene.version.is_none();
    scene.implied.order = scene.solver.order.is_none();
    scene.version.get_or_insert(limits::VERSION);
    if scene.liquid.is_some() && document["solver"]["advection"].is_null() {
        // A scene that sets FLIP's ratio means FLIP.
        scene.implied.advection = document["solver"]["flip_ratio"].is_null();
        scene.solver.advection = scene.default_liquid_advection();
    }
    if scene.solver.order.is_none() {
        scene.solver.order = Some(scene.default_order());
    }
    for (index, set) in scene.tracers.iter_mut().enumerate() {
        if document["tracers"][index]["interpolation"].is_null() {
            set.interpolation = scene.solver.interpolation;
        }
    }
}

impl Scene {
    /// The scene as it was read when `version` was the newest format. `None` if the file names its
    /// own version, or if `version` is the one that the scene has already.
    pub(crate) fn as_of(&self, version: Option<u32>) -> Option<Self> {
        if !self.implied.version || version == self.version {
            return None;
        }
        let mut scene = Self { version, ..self.clone() };
        if self.implied.advection {
            scene.solver.advection = scene.default_liquid_advection();
        }
        if self.implied.order {
            scene.solver.order = Some(scene.default_order());
        }
        Some(scene)
    }

    /// A liquid's scheme if the file names none.
    fn default_liquid_advection(&self) -> Advection {
        let is_recent = self.is_at_least_version(3);
        if self.implied.advection && is_recent { Advection::Apic } else { Advection::Flip }
    }

    /// The order of the time step if the file gives none.
    fn default_order(&self) -> u8 {
        let first_version_with_order_2 = if self.liquid.is_some() { 3 } else { 2 };
        let prefers_first_order =
            self.version.is_some_and(|version| version < first_version_with_order_2);
        let needs_second_order = self.solver.advection == Advection::FlowMap;
        if prefers_first_order && !needs_second_order { 1 } else { 2 }
    }
}
