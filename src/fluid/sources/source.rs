//! Where a source is, when it is on, and the velocity that it emits with.

use std::ops::Range;

use glam::DVec3;

use crate::geometry::{MovingShape, PosedShape, Shape};

/// A shape that emits smoke, liquid or tracers for some time.
pub(crate) struct Source {
    geometry: Geometry,
    /// In seconds.
    active: Range<f64>,
    outflow: Outflow,
}

enum Geometry {
    Still(Shape),
    Moving(MovingShape),
}

/// The velocity that a source gives the fluid: `R · velocity + inheritance · u_source`, where `R`
/// is the source's rotation and `u_source` its own velocity.
#[derive(Clone, Copy, Default)]
pub(crate) struct Outflow {
    /// In m/s.
    pub velocity: DVec3,
    pub inheritance: f64,
}

impl Source {
    pub fn still(shape: Shape, active: Range<f64>, outflow: Outflow) -> Self {
        Self { geometry: Geometry::Still(shape), active, outflow }
    }

    /// A source that follows keyframes, deforms, or both.
    pub fn moving(shape: MovingShape, active: Range<f64>, outflow: Outflow) -> Self {
        Self { geometry: Geometry::Moving(shape), active, outflow }
    }

    /// The shape before any motion.
    pub fn rest_shape(&self) -> &Shape {
        match &self.geometry {
            Geometry::Still(shape) => shape,
            Geometry::Moving(moving) => moving.shape(),
        }
    }

    pub fn shape_at(&self, time: f64) -> Shape {
        match &self.geometry {
            Geometry::Still(shape) => shape.clone(),
            Geometry::Moving(moving) => moving.at(time).shape,
        }
    }

    /// The source's path, unless it stands still.
    pub fn path(&self) -> Option<&MovingShape> {
        match &self.geometry {
            Geometry::Still(_) => None,
            Geometry::Moving(moving) => Some(moving),
        }
    }

    /// The times at which the source is on, in seconds.
    pub fn active(&self) -> &Range<f64> {
        &self.active
    }

    /// Whether the source is on at any time of a span, or at the instant of an empty span.
    pub fn is_on(&self, span: &Range<f64>) -> bool {
        self.active.start <= span.end && span.start < self.active.end
    }

    /// The part of a span in which the source is on. It has a meaning only if [`Self::is_on`].
    pub fn active_part(&self, span: &Range<f64>) -> Range<f64> {
        span.start.max(self.active.start)..span.end.min(self.active.end)
    }

    pub fn outflow(&self) -> Outflow {
        self.outflow
    }

    /// The velocity that a moving source in some pose gives the fluid at a position.
    pub fn outflow_at(&self, posed: &PosedShape, position: DVec3) -> DVec3 {
        posed.pose.transform_vector3(self.outflow.velocity)
            + self.outflow.inheritance * posed.velocity(position)
    }

    /// An upper bound on the speed that the source gives the fluid during a span.
    pub fn max_outflow(&self, span: &Range<f64>) -> f32 {
        if !self.is_on(span) {
            return 0.0;
        }
        let own_speed = self.path().map_or(0.0, |path| path.top_speed(span));
        (self.outflow.velocity.length() + self.outflow.inheritance.abs() * own_speed) as f32
    }
}
