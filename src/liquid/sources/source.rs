//! A source of liquid.

use std::array::from_fn;
use std::ops::Range;

use super::moving::MovingSeeds;
use super::still::StillSeeds;
use crate::fluid::{Flip, Pattern, Region, Source, VelocitySource};
use crate::grid::parallel::over_range;
use crate::grid::{Grid, Lattice, Site};
use crate::particles::Particles;
use crate::state::Archive;
use crate::world::FlowField;

pub(crate) struct LiquidSource<const D: usize> {
    source: Source,
    pattern: Pattern<D>,
    seeds: Seeds<D>,
    /// The faces whose velocity it sets.
    jet: VelocitySource<D>,
    is_choked: bool,
}

enum Seeds<const D: usize> {
    Still(StillSeeds<D>),
    Moving(MovingSeeds),
}

impl<const D: usize> LiquidSource<D> {
    /// `pattern` is that of the liquid's particles.
    pub fn new(grid: &Grid<D>, lattice: &Lattice, source: Source, pattern: &Pattern<D>) -> Self {
        let pattern = pattern.sliding();
        let seeds = match source.path() {
            None => Seeds::Still(StillSeeds::new(grid, lattice, source.rest_shape(), &pattern)),
            Some(_) => Seeds::Moving(MovingSeeds::default()),
        };
        let jet = VelocitySource::new(grid, lattice, &source);
        Self { source, pattern, seeds, jet, is_choked: false }
    }

    pub fn source(&self) -> &Source {
        &self.source
    }

    /// Whether it had no room to pour into when it was last on.
    pub fn is_choked(&self) -> bool {
        self.is_choked
    }

    /// The faces that it sets during a span, if it pours then.
    pub fn jet(&self, span: &Range<f64>) -> Option<&VelocitySource<D>> {
        (self.source.is_on(span) && !self.is_choked).then_some(&self.jet)
    }

    /// Adds a step's particles, and gives the source's velocity to those that are in it. The
    /// particles must be sorted, and are left so.
    pub fn pour(&mut self, flip: &mut Flip<D>, flow: &FlowField<D>, step: &Range<f64>) {
        if !self.source.is_on(step) {
            return;
        }
        self.is_choked = self.is_in_full_chamber(flip.particles(), flow, step.end);
        if self.is_choked {
            return;
        }
        flow.with_volume(None, flip.interpolation(), |fluid| match &mut self.seeds {
            Seeds::Still(seeds) => seeds.pour(&self.source, &self.pattern, flip, fluid, step),
            Seeds::Moving(seeds) => seeds.pour(&self.source, &self.pattern, flip, fluid, step),
        });
        self.move_jet(flow.grid(), flow.lattice(), step.end);
        flip.sort(flow.grid());
    }

    /// Gives a moving source the faces that it covers at a time, or did when it stopped pouring.
    fn move_jet(&mut self, grid: &Grid<D>, lattice: &Lattice, time: f64) {
        if let Some(path) = self.source.path() {
            let posed = path.at(time.min(self.source.active().end));
            self.jet = VelocitySource::swept(grid, lattice, &self.source, &[posed]);
        }
    }

    /// Whether the source lies in a sealed chamber that has all the particles that it can hold.
    fn is_in_full_chamber(&self, particles: &Particles<D>, flow: &FlowField<D>, time: f64) -> bool {
        let grid = flow.grid();
        let chambers = flow.chambers();
        let cell_of = |x: [f32; D]| {
            grid.index(from_fn(|axis| (x[axis] as usize).min(grid.cells()[axis] - 1)))
        };
        let holds_fluid = |&cell: &usize| flow.solids().holds_fluid(cell);
        let first_cell = match &self.seeds {
            Seeds::Still(seeds) => seeds.at_rest().map(cell_of).find(holds_fluid),
            Seeds::Moving(_) => {
                let shape = self.source.shape_at(time);
                Region::new(grid, flow.lattice(), Site::Cell, &shape).indices().find(holds_fluid)
            }
        };
        let Some(first_cell) = first_cell else { return false };
        let chamber = chambers.of(first_cell);
        let capacity = (chambers.volumes().0[chamber] * self.pattern.per_cell() as f64) as usize;
        if chambers.is_vented(chamber) || particles.len() < capacity {
            return false;
        }
        let count = over_range(0..particles.len(), 1 << 14, &|range| {
            range.filter(|&n| chambers.of(cell_of(particles.at(n))) == chamber).count() as u64
        });
        count >= capacity as u64
    }

    /// The names of its sections start with `name`.
    pub fn archive(&mut self, archive: &mut Archive, name: &str) {
        if archive.version() >= 3 {
            archive.value(&format!("{name}/choked"), &mut self.is_choked);
        }
        if let Seeds::Moving(seeds) = &mut self.seeds {
            archive.value(name, &mut seeds.shift);
        }
    }

    /// Makes again the faces that a step which ended at `time` left it with.
    pub fn resume(&mut self, grid: &Grid<D>, lattice: &Lattice, time: f64) {
        if self.source.active().start <= time {
            self.move_jet(grid, lattice, time);
        }
    }
}
