//! The keyframed properties of a rig's nodes, interpolated as glTF specifies.

use glam::{DQuat, DVec4};

/// The property of a node that a channel animates.
#[derive(Clone, Copy, PartialEq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Property {
    Translation,
    Rotation,
    Scale,
    /// The weights of the morph targets.
    Weights,
}

#[derive(Clone, Copy, Default, PartialEq, serde::Deserialize)]
#[serde(rename_all = "UPPERCASE")]
pub(crate) enum Interpolation {
    #[default]
    Linear,
    Step,
    CubicSpline,
}

/// One property of one node over time.
pub(crate) struct Channel {
    pub node: usize,
    pub property: Property,
    pub interpolation: Interpolation,
    /// The times of the keyframes: at least one, in increasing order.
    pub times: Vec<f64>,
    /// One row for each keyframe. A cubic spline has three: the incoming tangent, the value, and the
    /// outgoing tangent.
    pub values: Vec<f64>,
    /// How many numbers a row has.
    pub width: usize,
}

impl Channel {
    /// The value at `time + ahead`, on the piece of the curve that contains `time`. A finite
    /// difference over `ahead` therefore never straddles a keyframe.
    pub(super) fn at(&self, time: f64, ahead: f64) -> Vec<f64> {
        let reached = self.times.partition_point(|&key_time| key_time <= time);
        let from = reached.saturating_sub(1);
        let to = reached.min(self.times.len() - 1);
        let duration = self.times[to] - self.times[from];
        let s = if duration > 0.0 { (time + ahead - self.times[from]) / duration } else { 0.0 };
        match (self.interpolation, self.property) {
            (Interpolation::Step, _) => self.row(from).to_vec(),
            (Interpolation::Linear, Property::Rotation) => {
                let start = unit_quaternion(self.row(from));
                let end = unit_quaternion(self.row(to));
                start.slerp(end, s).to_array().to_vec()
            }
            (Interpolation::Linear, _) => self.weighted_sum(&[(from, 1.0 - s), (to, s)]),
            (Interpolation::CubicSpline, _) => {
                // The cubic Hermite basis.
                let end_weight = s * s * (3.0 - 2.0 * s);
                let outgoing_weight = duration * s * (1.0 - s).powi(2);
                let incoming_weight = duration * s * s * (s - 1.0);
                self.weighted_sum(&[
                    (3 * from + 1, 1.0 - end_weight),
                    (3 * from + 2, outgoing_weight),
                    (3 * to, incoming_weight),
                    (3 * to + 1, end_weight),
                ])
            }
        }
    }

    /// The times at which the value jumps: at a stepped key, or where two keys have the same time.
    pub(super) fn jump_times(&self) -> impl Iterator<Item = f64> {
        let jumps = move |&key: &usize| {
            let is_sudden =
                self.interpolation == Interpolation::Step || self.times[key] == self.times[key - 1];
            is_sudden && self.key_value(key) != self.key_value(key - 1)
        };
        (1..self.times.len()).filter(jumps).map(|key| self.times[key])
    }

    /// The time of the key with the largest scale, if the scale changes by a large factor.
    pub(super) fn time_of_largest_scale(&self) -> Option<f64> {
        if self.property != Property::Scale {
            return None;
        }
        let volume = |key: usize| self.key_value(key).iter().product::<f64>().abs();
        let largest = (0..self.times.len()).max_by(|&a, &b| volume(a).total_cmp(&volume(b)))?;
        let shrinks = (0..self.times.len()).any(|key| volume(key) < 0.1 * volume(largest));
        shrinks.then_some(self.times[largest])
    }

    fn key_value(&self, key: usize) -> &[f64] {
        match self.interpolation {
            Interpolation::CubicSpline => self.row(3 * key + 1),
            _ => self.row(key),
        }
    }

    fn row(&self, index: usize) -> &[f64] {
        &self.values[index * self.width..][..self.width]
    }

    /// A linear combination of rows. Each term is a row's index and its weight.
    fn weighted_sum(&self, terms: &[(usize, f64)]) -> Vec<f64> {
        (0..self.width)
            .map(|column| terms.iter().map(|&(row, weight)| self.row(row)[column] * weight).sum())
            .collect()
    }
}

/// The quaternion `[x, y, z, w]`, normalised. Four zeros give the identity.
pub(crate) fn unit_quaternion(components: &[f64]) -> DQuat {
    DQuat::from_vec4(DVec4::from_slice(components).normalize_or(DVec4::W))
}
