//! How many particles a scene's run will hold.

use super::{LiquidSource, ParticleExtent, Scene, ShapeSpec, TracerSet};
use crate::geometry::Bounds;

/// The most cells that a narrow band is thick.
const BAND_THICKNESS: f64 = 5.0;

/// A narrow band is worth suggesting if it cuts at least this many particles by this factor.
const MANY_PARTICLES: u64 = 2_000_000;
const MIN_BAND_SAVING: f64 = 2.0;

/// An estimate of the peak number of particles alive at once. It errs on the high side.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ParticleEstimate {
    /// The particles of all tracer sets and of the whitewater.
    pub tracers: u64,
    /// The FLIP or APIC particles of a gas or a liquid.
    pub fluid: u64,
}

impl Scene {
    /// Estimates the peak number of particles without opening a mesh.
    pub(crate) fn particle_estimate(&self) -> ParticleEstimate {
        let tracers: f64 = self.tracers.iter().map(|set| self.peak_count(set)).sum();
        let whitewater = self.whitewater().map_or(0.0, |whitewater| whitewater.limit as f64);
        let mut cells = self.cells_with_fluid_particles();
        if self.has_narrow_band() {
            cells = cells.min(self.cells_in_narrow_band());
        }
        let fluid = cells * self.solver.particles_per_cell as f64;
        ParticleEstimate { tracers: (tracers + whitewater).ceil() as u64, fluid: fluid as u64 }
    }

    pub(crate) fn has_narrow_band(&self) -> bool {
        self.liquid.as_ref().is_some_and(|liquid| liquid.particles == ParticleExtent::Band)
    }

    /// The factor by which a narrow band would cut the particles of a liquid that has none, if there
    /// are so many that this matters.
    pub(crate) fn narrow_band_saving(&self) -> Option<f64> {
        let factor = self.cells_with_fluid_particles() / self.cells_in_narrow_band();
        let is_worthwhile =
            factor >= MIN_BAND_SAVING && self.particle_estimate().fluid >= MANY_PARTICLES;
        (self.liquid.is_some() && !self.has_narrow_band() && is_worthwhile).then_some(factor)
    }

    /// The cells in a narrow band under a surface that has half the area of the domain's sides.
    fn cells_in_narrow_band(&self) -> f64 {
        let extents = self.extents_in_cells(None);
        let cells: f64 = extents.iter().product();
        BAND_THICKNESS * extents.iter().map(|extent| cells / extent).sum::<f64>()
    }

    /// For how many seconds of the run a source or a tracer set with this start and end emits.
    pub(super) fn active_time(&self, start: f64, end: Option<f64>) -> f64 {
        let end = end.unwrap_or(f64::INFINITY).min(self.time.duration());
        (end - start).max(0.0)
    }

    /// The peak number of particles in a tracer set.
    fn peak_count(&self, set: &TracerSet) -> f64 {
        // An inflow tops up a set with `per_cell`, which may then fill the domain.
        let region = if self.has_inflow() { None } else { set.shape.as_ref() };
        let lifetime = set.lifetime.unwrap_or(f64::INFINITY);
        let emission_time = self.active_time(set.start, set.end).min(lifetime);
        set.count.unwrap_or(0) as f64
            + set.per_cell.unwrap_or(0.0) * self.cells_around(region)
            + set.rate.unwrap_or(0.0) * emission_time
    }

    /// The peak number of cells that hold FLIP or APIC particles.
    pub(super) fn cells_with_fluid_particles(&self) -> f64 {
        let all_cells = self.cells_around(None);
        if let Some(liquid) = &self.liquid {
            let enters_at_sides = self.has_inflow() || liquid.levels.iter().next().is_some();
            if !enters_at_sides {
                let initial = liquid.volumes.iter().map(|shape| self.cells_around(Some(shape)));
                let poured = liquid.sources.iter().map(|source| self.poured_cells(source));
                return all_cells.min(initial.chain(poured).sum());
            }
        }
        if self.solver.advection.uses_particles() { all_cells } else { 0.0 }
    }

    /// The cells that a source can fill: its own, and those of the liquid that leaves through the
    /// largest face of its bounding box. The liquid leaves at the source's velocity plus `√(2 g h)`,
    /// the speed from a head as high as the domain.
    fn poured_cells(&self, source: &LiquidSource) -> f64 {
        let lattice = self.lattice();
        // A moving source may start outside the domain, and fill all that it passes.
        let moves = source.motion.is_some() || source.shape.is_animated();
        let region = if moves { None } else { Some(&source.shape) };
        let extents = self.extents_in_cells(region);
        let own_cells: f64 = extents.iter().product();
        let min_extent = extents.into_iter().fold(f64::INFINITY, f64::min);
        let largest_face = own_cells / min_extent.max(1.0);

        let head_speed = (2.0 * self.gravity().abs().dot(lattice.size())).sqrt();
        let speed = source.velocity.to_dvec3().abs().element_sum() + head_speed;
        let duration = self.active_time(source.start, source.end);
        own_cells + largest_face * speed * duration / lattice.cell_size
    }

    /// The number of cells that a shape's bounding box touches. No shape means the whole domain.
    fn cells_around(&self, shape: Option<&ShapeSpec>) -> f64 {
        self.extents_in_cells(shape).iter().product()
    }

    /// The number of cells that a shape's bounding box touches along each axis. No shape means the
    /// whole domain.
    fn extents_in_cells(&self, shape: Option<&ShapeSpec>) -> Vec<f64> {
        let lattice = self.lattice();
        let bounds = match shape {
            Some(shape) => shape.rough_bounds(lattice.dimension),
            None => Bounds::EVERYWHERE,
        };
        let min = lattice.to_cells(bounds.min);
        let max = lattice.to_cells(bounds.max);
        let extent = |axis: usize| {
            let start = min[axis].floor().max(0.0);
            let end = max[axis].ceil().min(lattice.cells[axis] as f64);
            (end - start).max(0.0)
        };
        (0..lattice.dimension).map(extent).collect()
    }
}
