//! A shape that moves by keyframes, by the animation of its meshes, or by both.

use std::ops::Range;

use glam::{DAffine3, DVec3};

use super::Shape;
use super::deform::ScaledAnimation;
use crate::geometry::{Motion, Twist};

/// The maximum number of substeps that a span of time is cut into.
const MAX_SUBSTEPS: f64 = 1e4;

/// The fraction of a span at which its final speed is sampled. At the very end, a keyframe would
/// already give the speed of the next span.
const NEARLY_THE_END: f64 = 0.999;

/// A shape, which may deform, with the rigid motion that carries it.
pub(crate) struct MovingShape {
    shape: Shape,
    motion: Motion,
    /// The distance from the pivot to the farthest part of the shape that matters.
    radius: f64,
}

/// A [`MovingShape`] at one time.
pub(crate) struct PosedShape {
    /// The shape, deformed and with `pose` applied.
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
    /// Parts of the shape that are farther than `max_radius` from the pivot do not count towards
    /// its top speed.
    pub fn new(shape: Shape, motion: Motion, max_radius: f64) -> Self {
        let bounds = shape.bounds();
        let extent = (bounds.max - motion.centre).max(motion.centre - bounds.min);
        // In 2D a box is infinite along z, which is the axis of rotation.
        let radius =
            if extent.z.is_finite() { extent.length() } else { extent.truncate().length() };
        Self { shape, motion, radius: radius.min(max_radius) }
    }

    /// The shape before any rigid motion.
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

    /// The next time at which the shape's velocity may jump.
    pub fn next_change(&self, time: f64) -> Option<f64> {
        let animations = self.shape.animations();
        let changes = animations.iter().map(|scaled| scaled.animation.next_change(time));
        changes.chain([self.motion.next_change(time)]).flatten().min_by(f64::total_cmp)
    }

    /// Whether the shape's position or velocity at the end of a span differs from that at the start.
    pub fn moves_during(&self, span: &Range<f64>) -> bool {
        self.motion.at(span.start) != self.motion.at(span.end)
            || self.shape.animations().iter().any(|scaled| scaled.animation.moves_at(span.start))
    }

    /// An estimate of the top speed of any part of the shape during a span.
    pub fn top_speed(&self, span: &Range<f64>) -> f64 {
        let ends = [span.start, span.start + NEARLY_THE_END * (span.end - span.start)];

        // The rigid speed may also peak at a keyframe or, on a smooth curve, between two keyframes.
        let mut rigid = 0.0_f64;
        for [from, to] in self.motion.keyframes.array_windows() {
            for time in [from.time, from.time.midpoint(to.time)] {
                if span.contains(&time) {
                    rigid = rigid.max(self.rigid_speed(time));
                }
            }
        }
        for time in ends {
            rigid = rigid.max(self.rigid_speed(time));
        }

        let mut animated = 0.0_f64;
        for ScaledAnimation { animation, scale } in self.shape.animations() {
            for time in ends {
                for velocity in animation.pose(time).velocities {
                    animated = animated.max(scale * velocity.length());
                }
            }
        }
        rigid + animated
    }

    /// An upper bound on the speed that the keyframes give any part of the shape: `|v| + |ω| r`.
    fn rigid_speed(&self, time: f64) -> f64 {
        let (_, twist) = self.motion.at(time);
        twist.velocity.length() + twist.spin.length() * self.radius
    }

    /// Cuts a span into equal substeps. In each, the shape moves at most `max_distance` relative to
    /// anything that itself moves at up to `other_speed`.
    pub fn substeps(
        &self,
        span: &Range<f64>,
        other_speed: f64,
        max_distance: f64,
    ) -> Vec<Range<f64>> {
        let duration = span.end - span.start;
        let distance = (self.top_speed(span) + other_speed) * duration;
        let count = (distance / max_distance).ceil().clamp(1.0, MAX_SUBSTEPS) as usize;
        let boundary = |n: usize| {
            if n == count { span.end } else { span.start + duration * n as f64 / count as f64 }
        };
        (0..count).map(|n| boundary(n)..boundary(n + 1)).collect()
    }
}
