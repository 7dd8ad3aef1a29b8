//! How large a scene's run will be.

use super::{BaseArray, GridArray, Liquid, LiquidSource, Scene, ShapeSpec, Side, TracerSet};
use crate::geometry::Bounds;
use crate::grid::Lattice;

/// About the most particles that are alive at once, erring high.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ParticleEstimate {
    /// In all tracer sets and the whitewater together.
    pub tracers: u64,
    /// Of FLIP, APIC or the liquid.
    pub fluid: u64,
}

impl Scene {
    /// The last frame. Frame 0 is the initial state.
    pub fn frames(&self) -> usize {
        self.time.frames
    }

    /// 2 or 3.
    pub fn dimension(&self) -> usize {
        self.domain.size.as_slice().len()
    }

    pub(crate) fn is_second_order(&self) -> bool {
        self.solver.order == Some(2)
    }

    /// The axis that points up.
    pub(crate) fn up(&self) -> usize {
        self.domain.up as usize
    }

    /// The acceleration of free fall, in m/s². In a gas only free bodies feel it.
    pub(crate) fn gravity(&self) -> glam::DVec3 {
        let down = -super::fluid::GRAVITY * glam::DVec3::AXES[self.up()];
        self.liquid.as_ref().map_or(down, |liquid| liquid.gravity.to_dvec3())
    }

    /// The fluid's density, in kg/m³.
    pub(crate) fn density(&self) -> f64 {
        self.flow.density.expect("the defaults are filled in")
    }

    /// The numbers in a cell that `output.fields` adds to a frame.
    pub(crate) fn extra_field_components(&self) -> usize {
        self.output
            .fields
            .iter()
            .map(|&array| if array == GridArray::Vorticity { 3 } else { 1 })
            .sum()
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

    #[deprecated(note = "use `extra_field_components`")]
    pub(crate) fn further_components(&self) -> usize {
        self.extra_field_components()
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

    /// About the most particles that are alive at once, found without opening a mesh.
    pub(crate) fn particle_estimate(&self) -> ParticleEstimate {
        let tracers: f64 = self.tracers.iter().map(|set| self.most_alive(set)).sum();
        let tracers = tracers + self.whitewater().map_or(0.0, |whitewater| whitewater.limit as f64);
        let fluid = self.fluid_cells() * self.solver.particles_per_cell as f64;
        ParticleEstimate { tracers: tracers.ceil() as u64, fluid: fluid as u64 }
    }

    fn most_alive(&self, set: &TracerSet) -> f64 {
        let region = set.shape.as_ref().filter(|_| !self.has_inflow());
        let lifetime = set.lifetime.unwrap_or(f64::INFINITY);
        set.count.unwrap_or(0) as f64
            + set.per_cell.unwrap_or(0.0) * self.cells_around(region)
            + set.rate.unwrap_or(0.0) * self.active_time(set.start, set.end).min(lifetime)
    }

    /// For how many seconds of the run a source or a tracer set with this start and end emits.
    pub(super) fn active_time(&self, start: f64, end: Option<f64>) -> f64 {
        let end = end.unwrap_or(f64::INFINITY).min(self.time.duration());
        (end - start).max(0.0)
    }

    fn fluid_cells(&self) -> f64 {
        let all = self.cells_around(None);
        match &self.liquid {
            Some(liquid) if !self.has_inflow() && liquid.levels.given().next().is_none() => {
                let volumes = liquid.volumes.iter().map(|shape| self.cells_around(Some(shape)));
                let poured = liquid.sources.iter().map(|source| self.poured_cells(liquid, source));
                all.min(volumes.chain(poured).sum())
            }
            _ if self.solver.advection.uses_particles() => all,
            _ => 0.0,
        }
    }

    /// A source's own cells, and what leaves its bounding box: at its velocity, and at the speed
    /// √(2 g h) that a head of liquid as high as the domain could add.
    fn poured_cells(&self, liquid: &Liquid, source: &LiquidSource) -> f64 {
        // One that moves may start outside the domain, and fill all that it passes.
        let moves = source.motion.is_some() || source.shape.is_animated();
        let (lattice, spans) = (self.lattice(), self.spans(Some(&source.shape).filter(|_| !moves)));
        let cells: f64 = spans.iter().product();
        let widest = cells / spans.into_iter().fold(f64::INFINITY, f64::min).max(1.0);
        let head_speed_squared = 2.0 * liquid.gravity.to_dvec3().abs().dot(lattice.size());
        let speed = source.velocity.to_dvec3().abs().element_sum() + head_speed_squared.sqrt();
        cells + widest * speed * self.active_time(source.start, source.end) / lattice.cell_size
    }

    pub(crate) fn has_open_side(&self) -> bool {
        self.domain.sides.by_axis().as_flattened().contains(&Side::Open)
    }

    /// Whether its frames have an array to write.
    pub(crate) fn has_array(&self, array: BaseArray) -> bool {
        match array {
            BaseArray::Density | BaseArray::Temperature => self.smoke.is_some(),
            BaseArray::Fuel | BaseArray::Flame => self.fire().is_some(),
            BaseArray::Liquid => self.liquid.is_some(),
            BaseArray::Solid | BaseArray::Velocity => true,
        }
    }

    pub(super) fn has_inflow(&self) -> bool {
        let sides = self.domain.sides.by_axis();
        sides.as_flattened().iter().any(|side| matches!(side, Side::Inflow(_)))
    }

    /// The cells that the shape's bounding box touches; without a shape, all of them.
    fn cells_around(&self, shape: Option<&ShapeSpec>) -> f64 {
        self.spans(shape).iter().product()
    }

    /// The same along each axis.
    fn spans(&self, shape: Option<&ShapeSpec>) -> Vec<f64> {
        let lattice = self.lattice();
        let bounds =
            shape.map_or(Bounds::EVERYWHERE, |shape| shape.rough_bounds(lattice.dimension));
        let [min, max] = [bounds.min, bounds.max].map(|corner| lattice.to_cells(corner));
        let span = |axis: usize| {
            let last = max[axis].ceil().min(lattice.cells[axis] as f64);
            (last - min[axis].floor().max(0.0)).max(0.0)
        };
        (0..lattice.dimension).map(span).collect()
    }
}
