//! A source of liquid.

use std::ops::Range;

use super::displacement::Rear;
use super::moving::MovingSeeds;
use super::still::StillSeeds;
use crate::fluid::sources::distances;
use crate::fluid::{Flip, Pattern, Source, VelocitySource};
use crate::grid::{Field, Grid, Lattice, Site, to_dvec3};
use crate::particles::{Interpolation, Volume};
use crate::solids::Solids;
use crate::state::Archive;
use crate::world::FlowField;

/// The points in each cell that measure a source's flux, if that is done once.
const STEADY_SAMPLES: usize = 128;

/// The same, if the source or the solids move, so that it is done in every step.
const MOVING_SAMPLES: usize = 16;

pub(crate) struct LiquidSource<const D: usize> {
    source: Source,
    pattern: Pattern<D>,
    seeds: Seeds<D>,
    /// The faces whose velocity it sets.
    jet: VelocitySource<D>,
    /// The cells in and beside it, each with its signed distance.
    cells: Vec<(usize, f32)>,
    rear: Rear<D>,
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
        Self {
            source,
            pattern,
            seeds,
            jet,
            cells: Vec::new(),
            rear: Rear::default(),
            is_choked: false,
        }
    }

    pub fn source(&self) -> &Source {
        &self.source
    }

    /// Whether it had no room to pour into when it was last on.
    pub fn is_choked(&self) -> bool {
        self.is_choked
    }

    /// The cells in and beside it.
    pub fn cells(&self) -> impl Iterator<Item = usize> {
        self.cells.iter().map(|&(cell, _)| cell)
    }

    /// The faces that it sets during a span, if it pours then.
    pub fn jet(&self, span: &Range<f64>) -> Option<&VelocitySource<D>> {
        (self.source.is_on(span) && !self.is_choked).then_some(&self.jet)
    }

    /// Adds a step's particles, gives the source's velocity to those that are in it, and adds the
    /// source to the level set `phi`. The particles must be sorted, and are left so. Returns the
    /// volume that was poured, in cells.
    pub fn pour(
        &mut self,
        flip: &mut Flip<D>,
        phi: &mut Field,
        flow: &FlowField<D>,
        step: &Range<f64>,
    ) -> f64 {
        if !self.source.is_on(step) {
            return 0.0;
        }
        self.place(flow, flip.interpolation(), step.end);
        self.check_room(flow, phi, step);
        if self.is_choked {
            return 0.0;
        }
        let born_before = flip.particles().born;
        let remainder =
            flow.with_volume(None, flip.interpolation(), |fluid| match &mut self.seeds {
                Seeds::Still(seeds) => {
                    seeds.pour(&self.source, &self.pattern, flip, fluid, self.rear.flux(), step)
                }
                Seeds::Moving(seeds) => {
                    seeds.pour(&self.source, &self.pattern, flip, fluid, step);
                    0.0
                }
            });
        flip.sort(flow.grid());
        if step.end <= self.source.active().end {
            for &(cell, distance) in &self.cells {
                phi[cell] = phi[cell].min(distance);
            }
        }
        (flip.particles().born - born_before) as f64 * self.pattern.particle_volume() + remainder
    }

    /// Chokes the source if it is on during a span but has no room, and frees it if it has room again.
    pub fn check_room(&mut self, flow: &FlowField<D>, phi: &Field, span: &Range<f64>) {
        if self.source.is_on(span) {
            self.is_choked = self.is_in_full_chamber(flow, phi);
        }
    }

    /// Sets the source's faces before the projection at the end of a span.
    ///
    /// Under the surface that projection takes away what gravity has added, `gravity_dv`. So a
    /// submerged source must leave that on its faces, or it would rise like a bubble.
    pub fn drive(
        &self,
        span: &Range<f64>,
        gravity_dv: [f32; D],
        phi: &Field,
        flow: &mut FlowField<D>,
    ) {
        let Some(jet) = self.jet(span) else { return };
        let submergence = self.submergence(flow.solids(), phi);
        let velocity = flow.velocity_mut();
        jet.impose(velocity);
        for axis in 0..D {
            for face in jet.faces(axis).indices() {
                velocity[axis][face] += submergence * gravity_dv[axis];
            }
        }
    }

    /// 1 if there is liquid all round the source. It falls to 0 when half of what lies round it is air.
    fn submergence(&self, solids: &Solids<D>, phi: &Field) -> f32 {
        let mut cells = 0;
        let mut air_cells = 0;
        for &(cell, distance) in &self.cells {
            if distance > 0.0 && solids.holds_fluid(cell) {
                cells += 1;
                air_cells += usize::from(phi[cell] >= 0.0);
            }
        }
        (1.0 - 2.0 * air_cells as f32 / cells.max(1) as f32).max(0.0)
    }

    /// Adds the flux for which the projection at the end of a span must make room. `fluid` is the
    /// whole domain's.
    pub fn add_expansion(
        &self,
        span: &Range<f64>,
        fluid: Volume<D>,
        phi: &Field,
        expansion: &mut Field,
    ) {
        if self.jet(span).is_some() {
            self.rear.add_expansion(fluid, phi, expansion);
        }
    }

    /// Brings all that depends on the source's place, or on the solids', up to a time. A source
    /// that has stopped pouring stays where it did so.
    fn place(&mut self, flow: &FlowField<D>, interpolation: Interpolation, time: f64) {
        let is_steady = self.source.path().is_none() && !flow.has_moving_solids();
        if is_steady && !self.cells.is_empty() {
            return;
        }
        let grid = flow.grid();
        let lattice = flow.lattice();
        let time = time.min(self.source.active().end);
        let shape = self.source.shape_at(time);
        self.cells = distances(grid, lattice, Site::Cell, &shape);
        self.cells.retain(|&(_, distance)| distance < 1.0);

        let posed = self.source.path().map(|path| path.at(time));
        let stream = |x: [f64; D]| {
            let Some(posed) = &posed else { return self.source.outflow().velocity };
            let position = lattice.to_scene(to_dvec3(x));
            self.source.outflow_at(posed, position) - posed.velocity(position)
        };
        let per_cell = if is_steady { STEADY_SAMPLES } else { MOVING_SAMPLES };
        self.rear = flow.with_volume(Some(&shape), interpolation, |volume| {
            Rear::new(volume, per_cell, &stream)
        });
        if let Some(posed) = posed {
            self.jet = VelocitySource::swept(grid, lattice, &self.source, &[posed]);
        }
    }

    /// Whether the source lies in a sealed chamber that has no air left outside the source.
    fn is_in_full_chamber(&self, flow: &FlowField<D>, phi: &Field) -> bool {
        let grid = flow.grid();
        let chambers = flow.chambers();
        let holds_fluid = |cell: usize| flow.solids().holds_fluid(cell);
        let first =
            self.cells.iter().find(|&&(cell, distance)| distance < 0.0 && holds_fluid(cell));
        let Some(&(first_cell, _)) = first else { return false };
        let chamber = chambers.of(first_cell);
        let is_air = |cell| phi[cell] >= 0.0 && chambers.of(cell) == chamber && holds_fluid(cell);
        let mut cells = grid.cell_rows().flat_map(|row| row..row + grid.cells()[0]);
        !chambers.is_vented(chamber) && !cells.any(is_air)
    }

    /// The names of its sections start with `name`.
    pub fn archive(&mut self, archive: &mut Archive, name: &str) {
        if archive.version() >= 3 {
            archive.value(&format!("{name}/choked"), &mut self.is_choked);
        }
        match &mut self.seeds {
            Seeds::Moving(seeds) => archive.value(name, &mut seeds.shift),
            Seeds::Still(seeds) if archive.version() >= 4 => archive.value(name, &mut seeds.owed),
            Seeds::Still(_) => {}
        }
    }

    /// Places a source that starts during a span, so that [`Self::cells`] is known beforehand.
    pub fn anticipate(
        &mut self,
        flow: &FlowField<D>,
        interpolation: Interpolation,
        span: &Range<f64>,
    ) {
        let start = self.source.active().start;
        if span.start < start && start <= span.end {
            self.place(flow, interpolation, start);
        }
    }

    /// Makes again what a step which ended at `time` left it with.
    pub fn resume(&mut self, flow: &FlowField<D>, interpolation: Interpolation, time: f64) {
        if self.source.active().start <= time {
            self.place(flow, interpolation, time);
        }
    }
}
