//! Deprecated names, each a thin wrapper of its replacement.

#![allow(deprecated)]

use std::ops::Range;

use glam::DVec3;

use super::{
    BAND_WIDTH, GrowthCache, MeshSolid, MovingShape, PosedShape, RasterGrid, Twist,
    WATERTIGHT_THICKNESS,
};

#[deprecated(note = "use BAND_WIDTH")]
pub(crate) const REACH: f32 = BAND_WIDTH;

#[deprecated(note = "use WATERTIGHT_THICKNESS")]
pub(crate) const TIGHT: f64 = WATERTIGHT_THICKNESS;

#[deprecated(note = "use RasterGrid")]
pub(crate) type Canvas<'a> = RasterGrid<'a>;

#[deprecated(note = "use GrowthCache")]
pub(crate) type Growth = GrowthCache;

#[deprecated(note = "use MovingShape")]
pub(crate) type Moving = MovingShape;

#[deprecated(note = "use PosedShape")]
pub(crate) type Instant = PosedShape;

impl MovingShape {
    #[deprecated(note = "use substeps")]
    pub fn pieces(&self, span: &Range<f64>, own_speed: f64, stride: f64) -> Vec<Range<f64>> {
        self.substeps(span, own_speed, stride)
    }
}

impl Twist {
    #[deprecated(note = "use second_order_term")]
    pub fn bend(&self, position: DVec3) -> DVec3 {
        self.second_order_term(position)
    }
}

impl MeshSolid {
    #[deprecated(note = "use has_filled_holes")]
    pub fn is_plugged(&self) -> bool {
        self.has_filled_holes()
    }
}
