//! Three ramps that blend a 2D stream function ψ into its boundary value ψ_g, over one cell.
//!
//! The boundaries are the solids and the two walls of a channel. The blend is the smoothstep
//! `α = 3 d² - 2 d³` of the distance `d` to the boundary, in cells.

use glam::DVec2;

use crate::curl_flow::mesh::MeshRamp;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Ramp {
    /// `α ψ`, as in Curl-Noise (Bridson et al. 2007).
    ToZero,
    /// `α ψ + (1 - α) ψ_g`.
    Multiplicative,
    /// `ψ + (1 - α) (ψ_g - ψ(closest point))`, as in the paper.
    Additive,
}

impl Ramp {
    /// The velocity `(∂ψ/∂y, -∂ψ/∂x)` at a position in cells, by central differences.
    pub fn velocity(self, mesh: &MeshRamp<2>, x: DVec2) -> DVec2 {
        const STEP: f64 = 1e-5;
        let derivative = |direction: DVec2| {
            let ahead = self.stream_function(mesh, x + STEP * direction);
            let behind = self.stream_function(mesh, x - STEP * direction);
            (ahead - behind) / (2.0 * STEP)
        };
        DVec2::new(derivative(DVec2::Y), -derivative(DVec2::X))
    }

    fn stream_function(self, mesh: &MeshRamp<2>, x: DVec2) -> f64 {
        let boundary = BoundaryPoint::closest_to(mesh, x);
        let d = boundary.distance.clamp(0.0, 1.0);
        let alpha = d * d * (3.0 - 2.0 * d);
        let psi = unramped(mesh, x);
        match self {
            Self::ToZero => alpha * psi,
            Self::Multiplicative => alpha * psi + (1.0 - alpha) * boundary.value,
            Self::Additive => {
                psi + (1.0 - alpha) * (boundary.value - unramped(mesh, boundary.position))
            }
        }
    }
}

struct BoundaryPoint {
    position: DVec2,
    /// The distance from the point of the query, in cells.
    distance: f64,
    /// ψ_g.
    value: f64,
}

impl BoundaryPoint {
    /// The closest point on a solid within one cell of `x`, or else on the bottom or top wall.
    fn closest_to(mesh: &MeshRamp<2>, x: DVec2) -> Self {
        if let Some(closest) = mesh.surface().closest_point(x.extend(0.0), 1.0) {
            return Self {
                position: closest.point.truncate(),
                distance: closest.distance,
                value: mesh.target(&closest).z,
            };
        }
        let height = channel_size(mesh).y;
        let position = x.with_y(if x.y < 0.5 * height { 0.0 } else { height });
        Self { position, distance: x.distance(position), value: unramped(mesh, position) }
    }
}

/// The stream function that is interpolated from the grid, without any ramp.
fn unramped(mesh: &MeshRamp<2>, x: DVec2) -> f64 {
    let inside = x.clamp(DVec2::ZERO, channel_size(mesh));
    let [_, _, psi] = mesh.potential().at(inside.into());
    psi.value.0
}

fn channel_size(mesh: &MeshRamp<2>) -> DVec2 {
    DVec2::from(mesh.potential().grid().cells().map(|cells| cells as f64))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::reproduce::scenes;
    use crate::scene::Interpolation;

    #[test]
    fn the_additive_ramp_is_the_solvers_and_the_others_follow_their_formulas() {
        let mut run = scenes::run_to_end::<2>(&scenes::load("channel").unwrap()).unwrap();
        let cell_size = run.flow().cell_size();
        let centre = DVec2::new(15.0, 10.0);
        let ring: Vec<DVec2> =
            (1..40).map(|angle| centre + 4.1 * DVec2::from_angle(f64::from(angle))).collect();
        let in_metres: Vec<[f64; 3]> =
            ring.iter().map(|&x| (x * cell_size).extend(0.0).into()).collect();
        let probes = run.probe(Interpolation::CurlFlowMesh, &in_metres).unwrap();
        let mesh = run.flow().curl().mesh_ramp().unwrap();
        for (&x, probe) in ring.iter().zip(probes) {
            let expected = DVec2::from_slice(&probe.velocity);
            assert!(Ramp::Additive.velocity(mesh, x).distance(expected) < 1e-3);
        }

        // At the inlet ψ = y. Half a cell from a wall, α = 1/2 and |∂α/∂y| = 3/2.
        let u_at_inlet = |ramp: Ramp, y| ramp.velocity(mesh, DVec2::new(0.001, y)).x;
        assert!((u_at_inlet(Ramp::Multiplicative, 0.5) - 1.25).abs() < 1e-3);
        assert!((u_at_inlet(Ramp::ToZero, 19.5) - (0.5 - 1.5 * 19.5)).abs() < 1e-3);
    }
}
