//! A shape that moves by keyframes, by the animation of its meshes, or by both.

#![allow(deprecated)]

use std::ops::Range;

use glam::{DAffine3, DVec3};

use super::motion::Twist;
use super::{Motion, Shape};

/// The most pieces that a span is cut into: a second's travel at this many strides a second.
const MAX_PIECES: f64 = 1e4;

pub(crate) struct MovingShape {
    #[deprecated(note = "use shape()")]
    pub shape: Shape,
    #[deprecated(note = "use motion()")]
    pub motion: Motion,
    /// From the pivot to the farthest part that matters.
    radius: f64,
}

/// Such a shape at one time.
pub(crate) struct PosedShape {
    pub shape: Shape,
    pub pose: DAffine3,
    pub twist: Twist,
}

impl PosedShape {
    /// The velocity of the shape's material at a point.
    pub fn velocity(&self, point: DVec3) -> DVec3 {
        self.twist.at(point) + self.shape.velocity(point)
    }
}

impl MovingShape {
    /// Nothing matters that is farther than `horizon` from the pivot.
    pub fn new(shape: Shape, motion: Motion, horizon: f64) -> Self {
        let bounds = shape.bounds();
        let extent = (bounds.max - motion.centre).max(motion.centre - bounds.min);
        // In 2D a box is infinite along z, about which it turns.
        let radius =
            if extent.z.is_finite() { extent.length() } else { extent.truncate().length() };
        Self { shape, motion, radius: radius.min(horizon) }
    }

    pub fn shape(&self) -> &Shape {
        &self.shape
    }

    pub fn motion(&self) -> &Motion {
        &self.motion
    }

    pub fn at(&self, time: f64) -> PosedShape {
        let (pose, twist) = self.motion.at(time);
        PosedShape { shape: self.shape.at(time).placed(pose), pose, twist }
    }

    /// The next time at which its velocity may jump.
    pub fn next_change(&self, time: f64) -> Option<f64> {
        let animations = self
            .shape
            .animations()
            .into_iter()
            .filter_map(|(animation, _)| animation.next_change(time));
        animations.chain(self.motion.next_change(time)).min_by(f64::total_cmp)
    }

    /// Whether its place or its velocity at the end of a span differs from that at the start.
    pub fn moves_during(&self, span: &Range<f64>) -> bool {
        self.motion.at(span.start) != self.motion.at(span.end)
            || self.shape.animations().iter().any(|(animation, _)| animation.moves_at(span.start))
    }

    /// About the top speed of any part during a span.
    pub fn top_speed(&self, span: &Range<f64>) -> f64 {
        let keyframes = self
            .motion
            .keyframes
            .array_windows()
            .map(|[from, to]| [from.time, from.time.midpoint(to.time)]);
        let times = keyframes.flatten().filter(|time| span.contains(time));
        let rigid = |time: f64| {
            let Twist { velocity, spin, .. } = self.motion.at(time).1;
            velocity.length() + spin.length() * self.radius
        };
        let ends = [span.start, span.start + 0.999 * (span.end - span.start)];
        let mut animated = 0.0f64;
        for (animation, scale) in self.shape.animations() {
            for time in ends {
                animated = animation
                    .pose(time)
                    .velocities
                    .iter()
                    .map(|velocity| scale * velocity.length())
                    .fold(animated, f64::max);
            }
        }
        times.chain(ends).map(rigid).fold(0.0, f64::max) + animated
    }

    /// Cuts a span into pieces in which it moves by at most `stride`, even against something that has
    /// a speed of its own.
    pub fn substeps(&self, span: &Range<f64>, own_speed: f64, stride: f64) -> Vec<Range<f64>> {
        let length = span.end - span.start;
        let count = ((self.top_speed(span) + own_speed) * length / stride)
            .ceil()
            .clamp(1.0, MAX_PIECES) as usize;
        let time = |n: usize| {
            if n == count { span.end } else { span.start + length * n as f64 / count as f64 }
        };
        (0..count).map(|n| time(n)..time(n + 1)).collect()
    }
}
