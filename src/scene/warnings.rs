//! What is allowed in a scene but probably not meant.

use super::walk::{AXES, numbered};
use super::{Advection, Format, Liquid, Preview, Scene, Side};
use crate::geometry::Bounds;
use crate::text::figures;

/// A side that moves by less than this share of a cell gets no warning.
const NOTICEABLE: f64 = 0.05;

impl Scene {
    /// What will not run as it is written, each with its key and remedy.
    ///
    /// Whether the grid resolves a shape is not known until the shape is built.
    pub(crate) fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        let lattice = self.lattice();
        for axis in 0..lattice.dimension {
            let (asked, actual) = (self.domain.size.to_dvec3()[axis], lattice.size()[axis]);
            if (actual - asked).abs() > NOTICEABLE * lattice.cell_size {
                let (name, actual, cells) = (AXES[axis], figures(actual, 5), lattice.cells[axis]);
                warnings.push(format!(
                    "domain.size: the {name} side is rounded from {asked} m to {actual} m, a \
                     whole number of cells ({cells}); change the size or the resolution to avoid \
                     that"
                ));
            }
        }

        let mut spans = self.source_spans();
        for (path, set) in numbered("tracers", &self.tracers) {
            spans.push((path, set.start, set.end));
        }
        for (path, start, _) in spans {
            if start > self.time.duration() {
                let end = figures(self.time.duration(), 4);
                warnings.push(format!(
                    "{path}.start: {start} s is after the run's end at {end} s; start is in seconds, not frames"
                ));
            }
        }
        for (axis, pair) in self.side_pairs().enumerate().filter(|&(axis, _)| axis != self.up()) {
            for (end, (path, side)) in pair.into_iter().enumerate() {
                let lacks_level = |liquid: &Liquid| {
                    self.gravity()[self.up()] < 0.0
                        && liquid.levels.given().all(|given| (given.0, given.1) != (axis, end))
                };
                if matches!(side, Side::Inflow(_)) && self.liquid.as_ref().is_some_and(lacks_level)
                {
                    let level = path.replace("domain.sides", "liquid.levels");
                    warnings.push(format!(
                        "{path}: liquid pours in over the side's full height; for a river, set {level} to the water's height"));
                }
            }
        }
        self.check_idle_keys(&mut |warning| warnings.push(warning.to_owned()));
        warnings
    }

    /// Whether VDB files are asked for, or USD needs them for the smoke.
    pub(crate) fn writes_vdb(&self) -> bool {
        let formats = &self.output.formats;
        formats.contains(&Format::Vdb) || (formats.contains(&Format::Usd) && self.smoke.is_some())
    }

    fn check_idle_effects(&self, warn: &mut dyn FnMut(&str)) {
        let sources = || self.smoke.iter().flat_map(|smoke| &smoke.sources);
        match (self.fire(), sources().any(|source| source.fuel > 0.0)) {
            (Some(_), false) => warn("smoke.fire: nothing will burn; give a source some fuel"),
            (Some(fire), true)
                if fire.ignition >= 0.0
                    && sources().all(|source| source.temperature <= fire.ignition) =>
            {
                warn(
                    "smoke.fire.ignition: no source is hotter, so nothing will burn; lower it, \
                     or raise a source's temperature",
                );
            }
            (None, true) => {
                warn("smoke.fire: it is off, so the sources' fuel is left out; set it to true")
            }
            _ => {}
        }
        let Some(liquid) = &self.liquid else { return };
        if liquid.surface_tension == 0.0 && liquid.contact_angle != Liquid::default().contact_angle
        {
            warn("liquid.contact_angle: it has no effect without a liquid.surface_tension");
        }
        if liquid.surface_detail > 1 && !(liquid.surface && self.dimension() == 3) {
            warn(
                "liquid.surface_detail: there is no mesh in 2D, or with liquid.surface off; remove this key",
            );
        }
    }

    /// Warns of keys that have no effect, given the others.
    fn check_idle_keys(&self, warn: &mut dyn FnMut(&str)) {
        if self.flow.steady && self.flow.initial.is_none() && !self.has_inflow() {
            warn("flow.steady: the fluid stays at rest; set flow.initial or add an inflow");
        }
        if let Some(smoke) = &self.smoke {
            if self.flow.steady && [smoke.buoyancy, smoke.weight, smoke.vorticity] != [0.0; 3] {
                warn(
                    "smoke: buoyancy, weight and vorticity do not act on a steady flow; set them to 0",
                );
            }
            if smoke.sources.is_empty() {
                warn("smoke.sources: there will be no smoke; add a source");
            }
        }
        let is_empty = |liquid: &Liquid| liquid.volumes.is_empty() && liquid.sources.is_empty();
        if !self.has_inflow() && self.liquid.as_ref().is_some_and(is_empty) {
            warn("liquid: there will be no liquid; add a volume or a source");
        }
        if self.solver.advection == Advection::FlowMap && self.time.steps_per_frame == Some(1) {
            warn(
                "time.steps_per_frame: a flow map needs two steps in a frame, so plain \
                 second-order ones are taken; raise it, or leave it out",
            );
        }
        if self.solver.advection == Advection::FlowMap
            && self.obstacles.iter().any(|obstacle| obstacle.moves())
        {
            warn(
                "solver.advection: while an obstacle moves, \"flow-map\" takes plain \
                 second-order steps; if one always does, \"maccormack\" is faster",
            );
        }
        self.check_idle_effects(warn);
        let output = &self.output;
        let (has_vtk, has_vdb) = (output.formats.contains(&Format::Vtk), self.writes_vdb());
        let mut warn_of_format = |is_idle: bool, key: &str, formats: &str| {
            if is_idle && !output.formats.is_empty() {
                warn(&format!(
                    "output.{key}: no format that is written has a use for it; add {formats} to output.formats"
                ));
            }
        };
        warn_of_format(
            !output.fields.is_empty() && !has_vtk && !has_vdb,
            "fields",
            "\"vtk\" or \"vdb\"",
        );
        warn_of_format(
            output.arrays.is_some() && !has_vtk && !has_vdb,
            "arrays",
            "\"vtk\" or \"vdb\"",
        );
        warn_of_format(output.compress && !has_vtk, "compress", "\"vtk\"");
        warn_of_format(output.half && !has_vdb, "half", "\"vdb\"");
        let preview = &self.output.preview;
        let camera = |preview: &Preview| (preview.azimuth, preview.elevation);
        if self.dimension() == 2 && camera(preview) != camera(&Preview::default()) {
            warn("output.preview: azimuth and elevation do not turn a 2D picture; remove them");
        }
        if self.dimension() == 2 && self.obstacles.iter().any(|obstacle| obstacle.glass) {
            warn("obstacles: a 2D picture shows the inside of every obstacle; remove \"glass\"");
        }
        // The slice is along the axis that is neither x nor up.
        let depth = 3 - self.up();
        let domain = Bounds::of(&self.lattice());
        if preview
            .slice
            .is_some_and(|[low, high]| high < domain.min[depth] || low > domain.max[depth])
        {
            warn(
                "output.preview.slice: it misses the domain, so no particle is drawn; give z in metres",
            );
        }
    }
}
