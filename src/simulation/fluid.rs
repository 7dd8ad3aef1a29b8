//! The fluid of a run, which is a gas or a liquid.

use std::ops::Range;

use crate::fluid::{Expansion, Flip, Projection, Source};
use crate::gas::smoke::Smoke;
use crate::gas::{Gas, Stepper};
use crate::grid::Field;
use crate::liquid::{self, Liquid};
use crate::world::{Outcome, Step, World};

pub(crate) enum Fluid<const D: usize> {
    Gas(Box<Gas<D>>, Stepper<D>),
    Liquid(Box<Liquid<D>>),
}

impl<const D: usize> Fluid<D> {
    /// Projects the initial velocity, and hands it to the particles.
    pub fn start(&mut self, world: &mut World<D>) -> Outcome {
        match self {
            Self::Gas(gas, _) => gas.start(world),
            Self::Liquid(liquid) => liquid::start(liquid, world),
        }
    }

    pub fn step(&mut self, step: &Step, world: &mut World<D>) -> Outcome {
        match self {
            Self::Gas(gas, stepper) => stepper.step(gas, step, world),
            Self::Liquid(liquid) => liquid::step(liquid, step, world),
        }
    }

    pub fn gas(&self) -> Option<&Gas<D>> {
        match self {
            Self::Gas(gas, _) => Some(gas),
            Self::Liquid(_) => None,
        }
    }

    pub fn liquid(&self) -> Option<&Liquid<D>> {
        match self {
            Self::Gas(..) => None,
            Self::Liquid(liquid) => Some(liquid),
        }
    }

    pub fn smoke(&self) -> Option<&Smoke<D>> {
        self.gas().map(Gas::smoke)
    }

    pub fn expansion(&self) -> Option<&Expansion> {
        self.gas()?.expansion()
    }

    /// A liquid's level set.
    pub fn phi(&self) -> Option<&Field> {
        self.liquid().map(Liquid::phi)
    }

    pub fn projection(&self) -> &Projection<D> {
        match self {
            Self::Gas(gas, _) => gas.projection(),
            Self::Liquid(liquid) => liquid.projection(),
        }
    }

    /// The particles that carry the velocity, if any do.
    pub fn flip(&self) -> Option<&Flip<D>> {
        match self {
            Self::Gas(gas, _) => gas.flip(),
            Self::Liquid(liquid) => Some(liquid.flip()),
        }
    }

    /// The seconds by which the grid's velocity is behind the run's time. It is 0 unless a flow map
    /// is under way.
    pub fn velocity_lag(&self) -> f64 {
        match self {
            Self::Gas(_, stepper) => stepper.velocity_lag(),
            Self::Liquid(_) => 0.0,
        }
    }

    pub fn is_flow_map_under_way(&self) -> bool {
        self.velocity_lag() > 0.0
    }

    /// The top speed that the sources set during a span.
    pub fn max_outflow(&self, span: &Range<f64>) -> f32 {
        match self {
            Self::Gas(gas, _) => gas.smoke().max_outflow(span),
            Self::Liquid(_) => {
                self.sources().map(|source| source.max_outflow(span)).fold(0.0, f32::max)
            }
        }
    }

    /// The first time within a span at which a source turns on or off.
    pub fn next_switch(&self, span: &Range<f64>) -> Option<f64> {
        let switches =
            self.sources().flat_map(|source| [source.active().start, source.active().end]);
        switches.filter(|time| span.contains(time)).min_by(f64::total_cmp)
    }

    fn sources(&self) -> impl Iterator<Item = &Source> {
        let of_smoke = self.smoke().into_iter().flat_map(Smoke::sources);
        let of_liquid = self.liquid().into_iter().flat_map(Liquid::sources);
        of_smoke.chain(of_liquid.map(|source| source.source()))
    }
}
