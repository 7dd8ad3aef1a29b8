//! Rigid motion between keyframes.

use glam::{DAffine3, DQuat, DVec3, EulerRot};

/// A pose at one time.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Keyframe {
    pub time: f64,
    pub translation: DVec3,
    /// Radians about the fixed axes x, y and z, in that order. They may go round many times.
    pub angles: DVec3,
}

/// Translations and angles are interpolated between keyframes, and hold before the first and after the last.
#[derive(Clone, Debug)]
pub(crate) struct Motion {
    /// What the solid turns about, before any translation.
    pub centre: DVec3,
    /// At least one, at rising times.
    pub keyframes: Vec<Keyframe>,
    /// Whether they follow a monotone cubic that starts and ends at rest, and not straight lines.
    pub is_smooth: bool,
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
    pub fn second_order_term(&self, position: DVec3) -> DVec3 {
        0.5 * self.spin.cross(self.velocity + self.at(position))
    }
}

/// A keyframe that is this near in time, in seconds, has been reached.
pub(super) const INSTANT: f64 = 1e-9;

impl Motion {
    /// The time of the first keyframe that is still to come.
    pub fn next_change(&self, time: f64) -> Option<f64> {
        self.keyframes.iter().map(|keyframe| keyframe.time).find(|&next| next > time + INSTANT)
    }

    /// Where the solid is at a time, and how it moves from then on.
    pub fn at(&self, time: f64) -> (DAffine3, Twist) {
        let next = self.keyframes.partition_point(|keyframe| keyframe.time <= time + INSTANT);
        let keys = [next.saturating_sub(1), next.min(self.keyframes.len() - 1)];
        let (translation, velocity) = self.curve(keys, time, |keyframe| keyframe.translation);
        let (DVec3 { x, y, z }, turning) = self.curve(keys, time, |keyframe| keyframe.angles);
        let centre = self.centre + translation;
        let turn = |x, y| DQuat::from_euler(EulerRot::ZYX, z, y, x);
        let spin = turning.x * (turn(0.0, y) * DVec3::X)
            + turning.y * (turn(0.0, 0.0) * DVec3::Y)
            + turning.z * DVec3::Z;
        let pose = DAffine3::from_rotation_translation(turn(x, y), centre)
            * DAffine3::from_translation(-self.centre);
        (pose, Twist { centre, velocity, spin })
    }

    /// One of the keyframes' values at a time between two of them, and its rate of change.
    fn curve(&self, keys: [usize; 2], time: f64, value: fn(&Keyframe) -> DVec3) -> (DVec3, DVec3) {
        let chord =
            |from: usize, to: usize| match (self.keyframes.get(from), self.keyframes.get(to)) {
                (Some(from), Some(to)) if to.time > from.time => {
                    (value(to) - value(from)) * (to.time - from.time).recip()
                }
                _ => DVec3::ZERO,
            };
        let [from, to] = keys.map(|key| &self.keyframes[key]);
        let (rate, since) = (chord(keys[0], keys[1]), time - from.time);
        if !self.is_smooth || keys[0] == keys[1] {
            return (value(from) + rate * since, rate);
        }
        // The harmonic mean of the chords on both sides never overshoots (Fritsch and Butland 1984).
        let [first, last] = keys.map(|key| {
            let (before, after) = (chord(key.wrapping_sub(1), key), chord(key, key + 1));
            DVec3::select(
                (before * after).cmpgt(DVec3::ZERO),
                2.0 * before * after / (before + after),
                DVec3::ZERO,
            )
        });
        let s = since / (to.time - from.time);
        let (square, cube) = (3.0 * rate - 2.0 * first - last, first + last - 2.0 * rate);
        (
            value(from) + since * (first + s * (square + s * cube)),
            first + s * (2.0 * square + 3.0 * s * cube),
        )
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
        for time in [0.0, 0.5, 0.7, 1.0, 2.9, 3.0, 4.0].repeat(2) {
            motion.is_smooth ^= true;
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
