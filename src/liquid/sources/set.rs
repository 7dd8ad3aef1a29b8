//! All of a liquid's sources and outlets.

use std::ops::Range;

use super::{LiquidSource, Outlet};
use crate::fluid::{Flip, VelocitySource};
use crate::grid::{Direction, Field, Grid};
use crate::particles::Interpolation;
use crate::state::Archive;
use crate::world::FlowField;

pub(crate) struct LiquidSources<const D: usize> {
    sources: Vec<LiquidSource<D>>,
    outlets: Vec<Outlet>,
    /// The net flux out of each cell that makes room for the sources' liquid, in m/s.
    expansion: Option<Field>,
}

impl<const D: usize> LiquidSources<D> {
    pub fn new(grid: &Grid<D>, sources: Vec<LiquidSource<D>>, outlets: Vec<Outlet>) -> Self {
        let expansion = (!sources.is_empty()).then(|| grid.field());
        Self { sources, outlets, expansion }
    }

    pub fn list(&self) -> &[LiquidSource<D>] {
        &self.sources
    }

    /// Whether water stands outside a side.
    pub fn has_outlet_on(&self, side: Direction) -> bool {
        self.outlets.iter().any(|outlet| outlet.direction() == side)
    }

    /// The divergence that the last [`Self::drive`] asked of the projection, if there are sources.
    pub fn expansion(&self) -> Option<&Field> {
        self.expansion.as_ref()
    }

    /// The faces that the sources set during a span.
    pub fn jets(&self, span: &Range<f64>) -> Vec<&VelocitySource<D>> {
        self.sources.iter().filter_map(|source| source.jet(span)).collect()
    }

    /// The cells in and beside the sources that pour during a span.
    pub fn cells(&self, span: &Range<f64>) -> impl Iterator<Item = usize> {
        let pouring = self.sources.iter().filter(|source| source.jet(span).is_some());
        pouring.flat_map(LiquidSource::cells)
    }

    /// The cells in and beside the sources that are on during a span, or at any time after it
    /// `until` the given one.
    pub fn coming_cells(
        &mut self,
        flow: &FlowField<D>,
        interpolation: Interpolation,
        span: &Range<f64>,
        until: f64,
    ) -> impl Iterator<Item = usize> + use<'_, D> {
        for source in &mut self.sources {
            source.anticipate(flow, interpolation, &(span.end..until));
        }
        let span = span.start..until;
        let active = self.sources.iter().filter(move |source| source.source().is_on(&span));
        active.flat_map(LiquidSource::cells)
    }

    /// Adds the particles of the water that comes in through open sides during a step.
    pub fn let_in(
        &self,
        flip: &mut Flip<D>,
        phi: &Field,
        gravity: [f32; D],
        flow: &FlowField<D>,
        step: &Range<f64>,
    ) {
        flow.with_volume(None, flip.interpolation(), |fluid| {
            for outlet in &self.outlets {
                outlet.emit_inflow(phi, flow.velocity(), gravity, fluid, step, flip);
            }
        });
    }

    /// Calls [`LiquidSource::pour`] for each source, and returns the sum of the volumes.
    pub fn pour(
        &mut self,
        flip: &mut Flip<D>,
        phi: &mut Field,
        flow: &FlowField<D>,
        step: &Range<f64>,
    ) -> f64 {
        self.sources.iter_mut().map(|source| source.pour(flip, phi, flow, step)).sum()
    }

    /// Lets the sources and the sides set their faces, and finds the room that the sources need.
    /// `gravity_dv` is what gravity has added during the span.
    pub fn drive(
        &mut self,
        span: &Range<f64>,
        gravity_dv: [f32; D],
        phi: &Field,
        interpolation: Interpolation,
        flow: &mut FlowField<D>,
    ) {
        for source in &mut self.sources {
            source.check_room(flow, phi, span);
            source.drive(span, gravity_dv, phi, flow);
        }
        flow.impose_sides();
        let Some(expansion) = &mut self.expansion else { return };
        expansion.confine(phi.support());
        expansion.clear();
        flow.with_volume(None, interpolation, |fluid| {
            for source in &self.sources {
                source.add_expansion(span, fluid, phi, expansion);
            }
        });
    }

    /// Lets the water outside the open sides press on the liquid for `duration` seconds.
    pub fn press(
        &mut self,
        duration: f64,
        gravity: [f32; D],
        phi: &Field,
        flow: &mut FlowField<D>,
    ) {
        let (solids, velocity) = flow.solids_and_velocity();
        for outlet in &mut self.outlets {
            outlet.press(solids, phi, velocity, gravity, duration as f32);
        }
    }

    pub fn archive(&mut self, archive: &mut Archive) {
        for (number, source) in self.sources.iter_mut().enumerate() {
            source.archive(archive, &format!("source/{number}"));
        }
        for (number, outlet) in self.outlets.iter_mut().enumerate() {
            archive.value(&format!("outlet/{number}"), outlet.mean_speed_mut());
        }
    }

    /// Makes again what a step which ended at `time` left the sources with.
    pub fn resume(&mut self, flow: &FlowField<D>, interpolation: Interpolation, time: f64) {
        for source in &mut self.sources {
            source.resume(flow, interpolation, time);
        }
    }
}
