//! Quantities that follow from a scene's keys.

use glam::DVec3;

use super::model::{Fire, Force, GRAVITY, Whitewater};
use super::{BaseArray, Format, Scene, Side};
use crate::grid::Lattice;

impl Scene {
    /// The last frame. Frame 0 is the initial state.
    pub fn frames(&self) -> usize {
        self.time.frames
    }

    /// 2 or 3.
    pub fn dimension(&self) -> usize {
        self.domain.size.as_slice().len()
    }

    /// The grid: `resolution` cells along the longest side, and at least one along the others.
    pub(crate) fn lattice(&self) -> Lattice {
        let size = self.domain.size.to_dvec3();
        let cell_size = size.max_element() / self.domain.resolution as f64;
        Lattice {
            dimension: self.dimension(),
            cells: size.to_array().map(|side| ((side / cell_size).round() as usize).max(1)),
            origin: self.domain.origin.to_dvec3(),
            cell_size,
        }
    }

    /// The axis that points up.
    pub(crate) fn up(&self) -> usize {
        self.domain.up as usize
    }

    pub(crate) fn has_open_side(&self) -> bool {
        self.sides().any(|(_, side)| *side == Side::Open)
    }

    pub(super) fn has_inflow(&self) -> bool {
        self.sides().any(|(_, side)| matches!(side, Side::Inflow(_)))
    }

    pub(crate) fn is_second_order(&self) -> bool {
        self.solver.order == Some(2)
    }

    pub(crate) fn fire(&self) -> Option<&Fire> {
        self.smoke.as_ref()?.fire.as_ref()
    }

    pub(crate) fn whitewater(&self) -> Option<&Whitewater> {
        self.liquid.as_ref()?.whitewater.as_ref()
    }

    /// The acceleration of free fall, in m/s². In a gas only free bodies feel it. In a liquid it
    /// includes the steady forces that act everywhere.
    pub(crate) fn gravity(&self) -> DVec3 {
        match &self.liquid {
            Some(liquid) => {
                let mut gravity = liquid.gravity.to_dvec3();
                for force in &self.flow.forces {
                    if let Force::Constant { acceleration, shape: None } = force {
                        gravity += acceleration.to_dvec3();
                    }
                }
                gravity
            }
            None => -GRAVITY * DVec3::AXES[self.up()],
        }
    }

    /// Whether the scene has the default methods of a version, or of a later one.
    pub(crate) fn is_at_least_version(&self, version: u32) -> bool {
        self.version.is_none_or(|own| own >= version)
    }

    /// The fluid's density, in kg/m³.
    pub(crate) fn density(&self) -> f64 {
        self.flow.density.expect("the defaults are filled in")
    }

    /// The acceleration that surface tension gives at the scale of a cell, `σ / (ρ h²)`, in m/s².
    pub(crate) fn capillarity(&self) -> f64 {
        let Some(liquid) = &self.liquid else { return 0.0 };
        liquid.surface_tension / self.density() / self.lattice().cell_size.powi(2)
    }

    /// The speed at which gas would leave if the whole domain expanded as fast as any source does,
    /// in m/s: `max(∇·u) L / 2D`, where `L` is the domain's longest side.
    pub(crate) fn expansion_speed(&self) -> f64 {
        let divergence_per_fuel = match self.fire() {
            Some(fire) => fire.burn_rate * fire.expansion.unwrap_or(0.0),
            None => 0.0,
        };
        let sources = self.smoke.iter().flat_map(|smoke| &smoke.sources);
        let max_divergence = sources
            .map(|source| source.fuel * divergence_per_fuel + source.expansion.unwrap_or(0.0))
            .fold(0.0, f64::max);
        max_divergence * self.lattice().size().max_element() / (2 * self.dimension()) as f64
    }

    /// How many scalar fields the flow carries: the smoke's density and temperature, and the fuel
    /// of a fire.
    pub(crate) fn scalar_field_count(&self) -> usize {
        match &self.smoke {
            None => 0,
            Some(smoke) if smoke.fire.is_some() => 3,
            Some(_) => 2,
        }
    }

    /// The numbers per cell that `output.fields` adds to a frame.
    pub(crate) fn extra_field_components(&self) -> usize {
        self.output.fields.iter().map(|array| array.components()).sum()
    }

    /// Whether the scene's frames have this array.
    pub(crate) fn has_array(&self, array: BaseArray) -> bool {
        match array {
            BaseArray::Density | BaseArray::Temperature => self.smoke.is_some(),
            BaseArray::Fuel | BaseArray::Flame => self.fire().is_some(),
            BaseArray::Liquid => self.liquid.is_some(),
            BaseArray::Solid | BaseArray::Velocity => true,
        }
    }

    /// Whether VDB files are asked for, or USD needs them for the smoke.
    pub(crate) fn writes_vdb(&self) -> bool {
        let formats = &self.output.formats;
        formats.contains(&Format::Vdb) || (formats.contains(&Format::Usd) && self.smoke.is_some())
    }
}
