//! The mean value of a scalar in the gas that crosses a face during one sweep.

use crate::grid::simd::Real;

/// The shape that a scalar is taken to have within each cell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reconstruction {
    /// First order. It blurs as semi-Lagrangian advection does.
    Constant,
    /// Fifth order along each axis, and limited so that it makes no new extremum (Leonard 1991).
    Quartic,
}

/// The cell that the gas leaves, and the scalar around it.
#[derive(Clone, Copy)]
pub(super) struct UpwindCell<R> {
    /// The differences between five cells in the direction of the flow, the middle one being this
    /// cell. So `differences[2]` is the difference across the face.
    pub differences: [R; 4],
    /// The fraction of the cell's gas that leaves through the face.
    pub courant: R,
    /// The fraction that stays in the cell.
    pub remaining: R,
}

impl<R: Real> UpwindCell<R> {
    /// What the gas that crosses the face has more than the cell's mean, under
    /// [`Reconstruction::Quartic`].
    #[inline(always)]
    pub fn excess_at_face(self) -> R {
        let Self { differences: [far_behind, behind, ahead, far_ahead], courant, remaining } = self;
        // The quartic that has the five cells' means, averaged over the part that leaves, in
        // Newton's form.
        let second = ahead - behind;
        let third = far_ahead - ahead - second;
        let fourth = third - (second - (behind - far_behind));
        let mut sum = third - (courant + 2.0) * 0.2 * fourth;
        sum = second - (courant - 2.0) * 0.25 * sum;
        sum = ahead - (courant + 1.0) * (1.0 / 3.0) * sum;
        let excess = courant.complement() * 0.5 * sum;

        // What leaves may not pass the value ahead, and what stays may not pass the value behind.
        let limit = ahead.abs().min(behind.abs() * remaining / courant.at_least(1e-10));
        let rising = excess.at_least(0.0).min(limit).keep(behind.gt(0.0) & ahead.gt(0.0));
        let falling = excess.min(excess.zero()).max(-limit).keep(behind.lt(0.0) & ahead.lt(0.0));
        rising + falling
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::grid::simd::Scalar;

    #[test]
    fn a_rising_quartic_crosses_a_face_exactly() {
        // The face is at x = 0, and the cells are 1 wide.
        let integral = |x: f64| 5.0 * x * x + 0.3 * x.powi(3) + 0.05 * x.powi(4) + 0.01 * x.powi(5);
        let mean = |from: f64, to: f64| (integral(to) - integral(from)) / (to - from);
        let cells = [-3.0, -2.0, -1.0, 0.0, 1.0].map(|x| mean(x, x + 1.0));
        for courant in [0.05, 0.4, 0.9] {
            let cell = UpwindCell {
                differences: [0, 1, 2, 3].map(|n| Scalar(cells[n + 1] - cells[n])),
                courant: Scalar(courant),
                remaining: Scalar(1.0 - courant),
            };
            let error = cells[2] + cell.excess_at_face().0 - mean(-courant, 0.0);
            assert!(error.abs() < 1e-6, "{error}");
        }
    }
}
