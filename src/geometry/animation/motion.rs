//! Rigid motion between keyframes.

use glam::{DAffine3, DQuat, DVec3, EulerRot};

/// A keyframe counts as reached once it is at most this many seconds ahead.
pub(super) const TIME_TOLERANCE: f64 = 1e-9;

/// A rigid pose at one time.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Keyframe {
    pub time: f64,
    pub translation: DVec3,
    /// Radians about the fixed axes x, y and z, in that order. An angle may exceed a full turn.
    pub angles: DVec3,
}

/// A rigid motion. Translations and angles are interpolated between keyframes, and are constant
/// before the first keyframe and after the last.
#[derive(Clone, Debug)]
pub(crate) struct Motion {
    /// The pivot, before any translation.
    pub centre: DVec3,
    /// At least one keyframe, at increasing times.
    pub keyframes: Vec<Keyframe>,
    /// Whether the interpolant is a monotone cubic that starts and ends at rest. Otherwise it is
    /// piecewise linear.
    pub is_smooth: bool,
}

/// The velocity field of a rigid solid: `velocity + spin × (x - centre)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Twist {
    pub centre: DVec3,
    pub velocity: DVec3,
    /// The angular velocity, in radians per second.
    pub spin: DVec3,
}

impl Twist {
    pub fn at(&self, position: DVec3) -> DVec3 {
        self.velocity + self.spin.cross(position - self.centre)
    }

    /// The coefficient of `t²` in a trace backwards in time. The material point that reaches `x`
    /// after a time `t` starts from `x - t at(x) + t² second_order_term(x) + O(t³)`.
    pub fn second_order_term(&self, position: DVec3) -> DVec3 {
        0.5 * self.spin.cross(self.velocity + self.at(position))
    }
}

/// Selects the translation or the angles of a keyframe.
type Quantity = fn(&Keyframe) -> DVec3;

/// An interpolant's value and time derivative.
struct Interpolated {
    value: DVec3,
    rate: DVec3,
}

impl Motion {
    /// The time of the first keyframe after `time`.
    pub fn next_change(&self, time: f64) -> Option<f64> {
        let mut times = self.keyframes.iter().map(|keyframe| keyframe.time);
        times.find(|&next| next > time + TIME_TOLERANCE)
    }

    /// The solid's pose at `time`, and its velocity field from that time on.
    pub fn at(&self, time: f64) -> (DAffine3, Twist) {
        let translation = self.interpolate(time, |keyframe| keyframe.translation);
        let angles = self.interpolate(time, |keyframe| keyframe.angles);
        let DVec3 { x, y, z } = angles.value;

        // R = Rz Ry Rx, so ω = ẋ Rz Ry e_x + ẏ Rz e_y + ż e_z.
        let rotation = DQuat::from_euler(EulerRot::ZYX, z, y, x);
        let x_axis = DQuat::from_euler(EulerRot::ZYX, z, y, 0.0) * DVec3::X;
        let y_axis = DQuat::from_euler(EulerRot::ZYX, z, 0.0, 0.0) * DVec3::Y;
        let spin = angles.rate.x * x_axis + angles.rate.y * y_axis + angles.rate.z * DVec3::Z;

        let centre = self.centre + translation.value;
        let pose = DAffine3::from_rotation_translation(rotation, centre)
            * DAffine3::from_translation(-self.centre);
        (pose, Twist { centre, velocity: translation.rate, spin })
    }

    fn interpolate(&self, time: f64, quantity: Quantity) -> Interpolated {
        let reached =
            self.keyframes.partition_point(|keyframe| keyframe.time <= time + TIME_TOLERANCE);
        let from = reached.saturating_sub(1);
        let to = reached.min(self.keyframes.len() - 1);
        let start = quantity(&self.keyframes[from]);
        let elapsed = time - self.keyframes[from].time;
        let secant = self.secant(from, to, quantity);
        if !self.is_smooth || from == to {
            return Interpolated { value: start + secant * elapsed, rate: secant };
        }

        // The cubic Hermite interpolant, with s running from 0 to 1 between the keyframes.
        let s = elapsed / (self.keyframes[to].time - self.keyframes[from].time);
        let start_slope = self.monotone_slope(from, quantity);
        let end_slope = self.monotone_slope(to, quantity);
        let quadratic = 3.0 * secant - 2.0 * start_slope - end_slope;
        let cubic = start_slope + end_slope - 2.0 * secant;
        Interpolated {
            value: start + elapsed * (start_slope + s * (quadratic + s * cubic)),
            rate: start_slope + s * (2.0 * quadratic + 3.0 * s * cubic),
        }
    }

    /// The mean rate of change between two keyframes, or zero if no time passes between them.
    fn secant(&self, from: usize, to: usize, quantity: Quantity) -> DVec3 {
        let from = &self.keyframes[from];
        let to = &self.keyframes[to];
        if to.time > from.time {
            (quantity(to) - quantity(from)) * (to.time - from.time).recip()
        } else {
            DVec3::ZERO
        }
    }

    /// The slope at a keyframe: the harmonic mean of the secants on its two sides, which never
    /// overshoots (Fritsch and Butland, 1984). The slope is zero at an extremum, and at the first and
    /// last keyframes.
    fn monotone_slope(&self, key: usize, quantity: Quantity) -> DVec3 {
        if key == 0 || key == self.keyframes.len() - 1 {
            return DVec3::ZERO;
        }
        let before = self.secant(key - 1, key, quantity);
        let after = self.secant(key, key + 1, quantity);
        let is_monotone = (before * after).cmpgt(DVec3::ZERO);
        let harmonic_mean = 2.0 * before * after / (before + after);
        DVec3::select(is_monotone, harmonic_mean, DVec3::ZERO)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_twist_is_the_rate_of_the_pose() {
        let mut random = fastrand::Rng::with_seed(5);
        let mut vector = || DVec3::new(random.f64(), random.f64(), random.f64()) * 4.0 - 2.0;
        let keyframes =
            [0.5, 1.0, 3.0].map(|time| Keyframe { time, translation: vector(), angles: vector() });
        let mut motion =
            Motion { centre: vector(), keyframes: keyframes.to_vec(), is_smooth: false };
        // The number of times is odd, so each time is tested with both interpolants.
        for time in [0.0, 0.5, 0.7, 1.0, 2.9, 3.0, 4.0].repeat(2) {
            motion.is_smooth = !motion.is_smooth;
            let point = vector();
            let (pose, twist) = motion.at(time);
            let (later_pose, _) = motion.at(time + 1e-7);
            let position = pose.transform_point3(point);
            let displacement = later_pose.transform_point3(point) - position;
            assert!(twist.at(position).abs_diff_eq(displacement / 1e-7, 1e-4), "at {time}");
        }
        let (final_pose, _) = motion.at(9.0);
        let final_centre = final_pose.transform_point3(motion.centre);
        assert!(final_centre.abs_diff_eq(motion.centre + keyframes[2].translation, 1e-12));
    }
}
