//! Rigid motion between keyframes.

use glam::{DAffine3, DQuat, DVec3, EulerRot};

/// A pose at one time.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Keyframe {
    pub time: f64,
    pub translation: DVec3,
    /// Radians about the fixed axes x, y and z, in that order. They may go round many times.
    pub angles: DVec3,
}

/// Translations and angles are linear between keyframes, and hold before the first and after the last.
#[derive(Clone, Debug)]
pub(crate) struct Motion {
    /// What the solid turns about, before any translation.
    pub centre: DVec3,
    /// At least one, at rising times.
    pub keyframes: Vec<Keyframe>,
}

/// The velocity field of a rigid solid: `velocity + spin × (x - centre)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Twist {
    pub centre: DVec3,
    pub velocity: DVec3,
    /// The angular velocity, in radians a second.
    pub spin: DVec3,
}

impl Twist {
    pub fn at(&self, position: DVec3) -> DVec3 {
        self.velocity + self.spin.cross(position - self.centre)
    }

    /// The point of the solid that is at `position` after a time `t` is now at
    /// `position - t at(position) + t² bend(position)`, up to third order.
    pub fn bend(&self, position: DVec3) -> DVec3 {
        0.5 * self.spin.cross(self.velocity + self.at(position))
    }
}

/// A keyframe that is this near in time, in seconds, has been reached.
const INSTANT: f64 = 1e-9;

impl Motion {
    /// The time of the first keyframe that is still to come.
    pub fn next_change(&self, time: f64) -> Option<f64> {
        self.keyframes.iter().map(|keyframe| keyframe.time).find(|&next| next > time + INSTANT)
    }

    /// Where the solid is at a time, and how it moves from then on.
    pub fn at(&self, time: f64) -> (DAffine3, Twist) {
        let next = self.keyframes.partition_point(|keyframe| keyframe.time <= time + INSTANT);
        let [from, to] =
            [next.saturating_sub(1), next.min(self.keyframes.len() - 1)].map(|n| self.keyframes[n]);
        let rate = if to.time > from.time { (to.time - from.time).recip() } else { 0.0 };
        let velocity = (to.translation - from.translation) * rate;
        let turning = (to.angles - from.angles) * rate;
        let centre = self.centre + from.translation + velocity * (time - from.time);
        let DVec3 { x, y, z } = from.angles + turning * (time - from.time);
        let turn = |x, y| DQuat::from_euler(EulerRot::ZYX, z, y, x);
        let spin = turning.x * (turn(0.0, y) * DVec3::X)
            + turning.y * (turn(0.0, 0.0) * DVec3::Y)
            + turning.z * DVec3::Z;
        let pose = DAffine3::from_rotation_translation(turn(x, y), centre)
            * DAffine3::from_translation(-self.centre);
        (pose, Twist { centre, velocity, spin })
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
        let motion = Motion { centre: vector(), keyframes: keyframes.to_vec() };
        for time in [0.0, 0.5, 0.7, 1.0, 2.9, 3.0, 4.0] {
            let (point, (pose, twist)) = (vector(), motion.at(time));
            let moved =
                motion.at(time + 1e-7).0.transform_point3(point) - pose.transform_point3(point);
            assert!(
                twist.at(pose.transform_point3(point)).abs_diff_eq(moved / 1e-7, 1e-4),
                "at {time}"
            );
        }
        let end = motion.at(9.0).0.transform_point3(motion.centre);
        assert!(end.abs_diff_eq(motion.centre + keyframes[2].translation, 1e-12));
    }
}
