//! Three ways to ramp a stream function to the walls and solids of a 2D channel, over one cell.

use glam::DVec2;

use crate::curl_flow::mesh::MeshRamp;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Ramp {
    /// `α ψ`, as in Curl-Noise (Bridson et al. 2007).
    ToZero,
    /// `α ψ + (1 - α) ψ_g`.
    Multiplicative,
    /// `ψ + (1 - α) (ψ_g - ψ(closest point))`: the paper's.
    Additive,
}

impl Ramp {
    /// The velocity at a position in cells. The channel's walls are its bottom and top.
    pub fn velocity(self, mesh: &MeshRamp<2>, x: DVec2) -> DVec2 {
        const STEP: f64 = 1e-5;
        let slope = |along: DVec2| {
            (self.stream(mesh, x + STEP * along) - self.stream(mesh, x - STEP * along))
                / (2.0 * STEP)
        };
        DVec2::new(slope(DVec2::Y), -slope(DVec2::X))
    }

    fn stream(self, mesh: &MeshRamp<2>, x: DVec2) -> f64 {
        let size = DVec2::from(mesh.potential.grid.cells.map(|cells| cells as f64));
        let ambient = |x: DVec2| mesh.potential.at(x.clamp(DVec2::ZERO, size).into())[2].value.0;
        let wall = x.with_y(if x.y < 0.5 * size.y { 0.0 } else { size.y });
        let (closest, distance, target) = match mesh.surface.foot(x.extend(0.0), 1.0) {
            Some(foot) => (foot.point.truncate(), foot.distance, mesh.target(&foot).z),
            None => (wall, x.distance(wall), ambient(wall)),
        };
        let d = distance.clamp(0.0, 1.0);
        let alpha = d * d * (3.0 - 2.0 * d);
        match self {
            Self::ToZero => alpha * ambient(x),
            Self::Multiplicative => alpha * ambient(x) + (1.0 - alpha) * target,
            Self::Additive => ambient(x) + (1.0 - alpha) * (target - ambient(closest)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::reproduce::lab::{finish, scene};
    use crate::scene::Interpolation;

    #[test]
    fn the_additive_ramp_is_the_solvers_and_the_others_follow_their_formulas() {
        let mut solver = finish::<2>(&scene("channel").unwrap()).unwrap();
        let ring = |n: i32| DVec2::new(15.0, 10.0) + 4.1 * DVec2::from_angle(n.into());
        let cell = solver.flow.lattice.cell_size;
        let positions = Vec::from_iter((1..40).map(|n| (ring(n) * cell).extend(0.0).into()));
        let probes = solver.probe(Interpolation::CurlFlowMesh, &positions).unwrap();
        let mesh = solver.flow.curl.mesh.as_ref().unwrap();
        for (n, probe) in (1..).zip(probes) {
            let expected = DVec2::from_slice(&probe.velocity);
            assert!(Ramp::Additive.velocity(mesh, ring(n)).distance(expected) < 1e-3);
        }
        // At the inlet ψ = y. Half a cell from a wall α = 1/2, and its slope is 3/2.
        let along = |ramp: Ramp, y| ramp.velocity(mesh, DVec2::new(0.001, y)).x;
        assert!((along(Ramp::Multiplicative, 0.5) - 1.25).abs() < 1e-3);
        assert!((along(Ramp::ToZero, 19.5) - (0.5 - 1.5 * 19.5)).abs() < 1e-3);
    }
}
