//! Builders of solver types from the scene model.

#![allow(deprecated)]

use super::{Force, Formulas, Scene, Smoke, SmokeSource};
use crate::fluid::{Prescribed, Region, forces};
use crate::gas::ScalarSpec;
use crate::grid::{Grid, Lattice};

impl Force {
    /// `region` is the faces in [`Self::shape`]. `key` is where the scene has the force.
    #[deprecated(note = "build it in simulation::build")]
    pub fn build<const D: usize>(
        &self,
        key: &str,
        (grid, lattice): (&Grid<D>, &Lattice),
        region: Option<[Region; D]>,
        seed: u64,
    ) -> Box<dyn forces::Force<D>> {
        match *self {
            Self::Constant { acceleration, .. } => {
                Box::new(forces::constant::Constant { acceleration: acceleration.to_f32(), region })
            }
            Self::Formula { ref acceleration, .. } => {
                let acceleration =
                    acceleration.build(format!("{key}.formula.acceleration"), *lattice);
                Box::new(forces::formula::Formula::new(grid, acceleration, region))
            }
            Self::Noise { strength, scale } => {
                Box::new(forces::noise::Noise::new(grid, lattice.cell_size, strength, scale, seed))
            }
        }
    }
}

impl Formulas {
    /// `key` is where the scene has it.
    #[deprecated(note = "build it in simulation::build, from `components`")]
    pub fn build<const D: usize>(&self, key: String, lattice: Lattice) -> Prescribed<D> {
        Prescribed { key, lattice, components: std::array::from_fn(|axis| self.0[axis].formula()) }
    }
}

impl Smoke {
    /// The fields that the flow carries. The density comes first.
    #[deprecated(note = "build it in simulation::build")]
    pub fn scalars(&self) -> Vec<ScalarSpec> {
        let scalar = |name, lift, decay, at_source: fn(&SmokeSource) -> f64| ScalarSpec {
            name,
            lift,
            decay,
            at_sources: self.sources.iter().map(at_source).collect(),
        };
        let fuel = self.fire.as_ref().map(|_| scalar("fuel", 0.0, 0.0, |source| source.fuel));
        [
            scalar("density", -self.weight, self.dissipation, |source| source.density),
            scalar("temperature", self.buoyancy, self.cooling, |source| source.temperature),
        ]
        .into_iter()
        .chain(fuel)
        .collect()
    }
}

impl Scene {
    /// The scalar fields that the flow carries.
    #[deprecated(note = "build it in simulation::build, or use `scalar_field_count`")]
    pub(crate) fn scalars(&self) -> Vec<ScalarSpec> {
        self.smoke.as_ref().map_or(Vec::new(), Smoke::scalars)
    }

    /// A scene of the same dimension, with a few cells and nothing in them.
    #[deprecated(note = "drop the solver instead of replacing it with an empty one")]
    pub(crate) fn emptied(&self) -> Self {
        let text = format!(
            r#"{{"domain": {{"size": {:?}, "resolution": 2}}}}"#,
            vec![1; self.dimension()]
        );
        Self::parse(&text, "", "".as_ref(), &[]).expect("it is valid")
    }
}
