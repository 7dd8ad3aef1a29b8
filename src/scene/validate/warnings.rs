//! What is allowed in a scene but probably not meant.

use crate::geometry::Bounds;
use crate::scene::key_path::numbered;
use crate::scene::walk::EmissionPeriod;
use crate::scene::{Advection, Encoding, Format, Liquid, Obstacle, Preview, Scene, Side, Sides};
use crate::text::figures;

/// Rounding to whole cells gets a warning if it moves a side by more than this fraction of a cell.
const MAX_SILENT_ROUNDING: f64 = 0.05;

/// Files get a warning if their positions are further apart than this fraction of a cell.
const MAX_SILENT_QUANTUM: f64 = 0.02;

const AXIS_NAMES: [char; 3] = ['x', 'y', 'z'];

impl Scene {
    /// What will not run as it is written, each with its key and remedy.
    ///
    /// Whether the grid resolves a shape is not known until the shape is built.
    pub(crate) fn warnings(&self) -> Vec<String> {
        let mut review = Review { scene: self, warnings: Vec::new() };
        review.rounded_sides();
        review.late_starts();
        review.inflows_without_level();
        review.steady_flow();
        review.missing_fluid();
        review.flow_map_fallbacks();
        review.fire();
        review.liquid_surface();
        review.output_keys();
        review.precision();
        review.preview();
        review.warnings
    }
}

/// Collects the warnings about a scene. Each method looks at one subject.
struct Review<'a> {
    scene: &'a Scene,
    warnings: Vec<String>,
}

impl Review<'_> {
    fn warn(&mut self, warning: impl Into<String>) {
        self.warnings.push(warning.into());
    }

    fn rounded_sides(&mut self) {
        let lattice = self.scene.lattice();
        for axis in 0..lattice.dimension {
            let asked = self.scene.domain.size.to_dvec3()[axis];
            let actual = lattice.size()[axis];
            if (actual - asked).abs() > MAX_SILENT_ROUNDING * lattice.cell_size {
                let name = AXIS_NAMES[axis];
                let actual = figures(actual, 5);
                let cells = lattice.cells[axis];
                self.warn(format!(
                    "domain.size: the {name} side is rounded from {asked} m to {actual} m, a \
                     whole number of cells ({cells}); change the size or the resolution to avoid \
                     that"
                ));
            }
        }
    }

    fn late_starts(&mut self) {
        let mut periods = self.scene.source_periods();
        for (path, set) in numbered("tracers", &self.scene.tracers) {
            periods.push(EmissionPeriod { path, start: set.start, end: set.end });
        }
        let duration = self.scene.time.duration();
        for EmissionPeriod { path, start, .. } in periods {
            if start > duration {
                let end = figures(duration, 4);
                self.warn(format!(
                    "{path}.start: {start} s is after the run's end at {end} s; start is in \
                     seconds, not frames"
                ));
            }
        }
    }

    fn inflows_without_level(&mut self) {
        let scene = self.scene;
        let Some(liquid) = &scene.liquid else { return };
        if scene.gravity()[scene.up()] >= 0.0 {
            return;
        }
        for (direction, side) in scene.sides() {
            let is_upright = direction.axis() != scene.up();
            let is_inflow = matches!(side, Side::Inflow(_));
            if is_upright && is_inflow && liquid.levels.get(direction).is_none() {
                let path = Sides::path(direction);
                self.warn(format!(
                    "{path}: liquid pours in over the side's full height; for a river, set \
                     liquid.levels.{direction} to the water's height"
                ));
            }
        }
    }

    fn steady_flow(&mut self) {
        let scene = self.scene;
        if !scene.flow.steady {
            return;
        }
        if scene.flow.initial.is_none() && !scene.has_inflow() {
            self.warn("flow.steady: the fluid stays at rest; set flow.initial or add an inflow");
        }
        if let Some(smoke) = &scene.smoke
            && (smoke.buoyancy != 0.0 || smoke.weight != 0.0 || smoke.vorticity != 0.0)
        {
            self.warn(
                "smoke: buoyancy, weight and vorticity do not act on a steady flow; set them to 0",
            );
        }
    }

    fn missing_fluid(&mut self) {
        let scene = self.scene;
        if let Some(smoke) = &scene.smoke
            && smoke.sources.is_empty()
        {
            self.warn("smoke.sources: there will be no smoke; add a source");
        }
        if let Some(liquid) = &scene.liquid
            && liquid.volumes.is_empty()
            && liquid.sources.is_empty()
            && !scene.has_inflow()
        {
            self.warn("liquid: there will be no liquid; add a volume or a source");
        }
    }

    fn flow_map_fallbacks(&mut self) {
        let scene = self.scene;
        if scene.solver.advection != Advection::FlowMap {
            return;
        }
        if scene.time.steps_per_frame == Some(1) {
            self.warn(
                "time.steps_per_frame: a flow map needs two steps in a frame, so plain \
                 second-order ones are taken; raise it, or leave it out",
            );
        }
        if scene.obstacles.iter().any(Obstacle::moves) {
            self.warn(
                "solver.advection: while an obstacle moves, \"flow-map\" takes plain \
                 second-order steps; if one always does, \"maccormack\" is faster",
            );
        }
    }

    fn fire(&mut self) {
        let Some(smoke) = &self.scene.smoke else { return };
        let has_fuel = smoke.sources.iter().any(|source| source.fuel > 0.0);
        let Some(fire) = &smoke.fire else {
            if has_fuel {
                self.warn(
                    "smoke.fire: it is off, so the sources' fuel is left out; set it to true",
                );
            }
            return;
        };
        // The ambient temperature is 0, so the air itself lights fuel with a negative ignition point.
        let can_ignite = fire.ignition < 0.0
            || smoke.sources.iter().any(|source| source.temperature > fire.ignition);
        if !has_fuel {
            self.warn("smoke.fire: nothing will burn; give a source some fuel");
        } else if !can_ignite {
            self.warn(
                "smoke.fire.ignition: no source is hotter, so nothing will burn; lower it, \
                 or raise a source's temperature",
            );
        }
    }

    fn liquid_surface(&mut self) {
        let Some(liquid) = &self.scene.liquid else { return };
        let sets_contact_angle = liquid.contact_angle != Liquid::default().contact_angle;
        if sets_contact_angle && liquid.surface_tension == 0.0 {
            self.warn("liquid.contact_angle: it has no effect without a liquid.surface_tension");
        }
        let has_mesh = liquid.surface && self.scene.dimension() == 3;
        if liquid.surface_detail > 1 && !has_mesh {
            self.warn(
                "liquid.surface_detail: there is no mesh in 2D, or with liquid.surface off; \
                 remove this key",
            );
        }
    }

    fn output_keys(&mut self) {
        let output = &self.scene.output;
        if output.formats.is_empty() {
            return;
        }
        let writes_vtk = output.formats.contains(&Format::Vtk);
        let writes_vdb = self.scene.writes_vdb();
        let writes_grids = writes_vtk || writes_vdb;
        if !output.fields.is_empty() && !writes_grids {
            self.warn_of_missing_format("fields", "\"vtk\" or \"vdb\"");
        }
        if output.arrays.is_some() && !writes_grids {
            self.warn_of_missing_format("arrays", "\"vtk\" or \"vdb\"");
        }
        if output.compress && !writes_vtk {
            self.warn_of_missing_format("compress", "\"vtk\"");
        }
        if output.encoding != Encoding::Raw && !writes_vtk {
            self.warn_of_missing_format("encoding", "\"vtk\"");
        }
        if output.half && !writes_vdb {
            self.warn_of_missing_format("half", "\"vdb\"");
        }
    }

    /// Particles and meshes are written in single precision, as viewers hold them.
    fn precision(&mut self) {
        let lattice = self.scene.lattice();
        let Bounds { min, max } = Bounds::of(&lattice);
        let farthest = min.abs().max(max.abs()).max_element() as f32;
        let quantum = f64::from(farthest.next_up() - farthest);
        if !self.scene.output.formats.is_empty() && quantum > MAX_SILENT_QUANTUM * lattice.cell_size
        {
            self.warn(format!(
                "domain.origin: this far from 0, single precision rounds the particles and meshes \
                 that are written to steps of {} m, and a cell is {} m; move the scene to near 0, and \
                 add the offset in the viewer",
                figures(quantum, 3),
                figures(lattice.cell_size, 3)
            ));
        }
    }

    fn warn_of_missing_format(&mut self, key: &str, formats: &str) {
        self.warn(format!(
            "output.{key}: no format that is written has a use for it; add {formats} to \
             output.formats"
        ));
    }

    fn preview(&mut self) {
        let scene = self.scene;
        let preview = &scene.output.preview;
        if scene.dimension() == 2 {
            let default = Preview::default();
            if preview.azimuth != default.azimuth || preview.elevation != default.elevation {
                self.warn(
                    "output.preview: azimuth and elevation do not turn a 2D picture; remove them",
                );
            }
            if scene.obstacles.iter().any(|obstacle| obstacle.glass) {
                self.warn(
                    "obstacles: a 2D picture shows the inside of every obstacle; remove \"glass\"",
                );
            }
        }
        if let Some([low, high]) = preview.slice {
            // The slice is along the axis that is neither x nor up.
            let depth_axis = 3 - scene.up();
            let domain = Bounds::of(&scene.lattice());
            if high < domain.min[depth_axis] || low > domain.max[depth_axis] {
                self.warn(
                    "output.preview.slice: it misses the domain, so no particle is drawn; give z \
                     in metres",
                );
            }
        }
    }
}
