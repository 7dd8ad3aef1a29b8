//! What is compared between two runs.

use glam::DAffine3;

use crate::support::*;

/// A run's last frame, in the first scene's coordinates.
pub struct Outcome {
    is_liquid: bool,
    cell_size: f64,
    /// The volume of liquid, or the amount of smoke.
    amount: f64,
    /// The centre of the liquid, or of the tracers.
    centre: DVec3,
    /// The root mean square speed of the same.
    speed: f64,
    ball: DVec3,
}

impl Outcome {
    /// `frame` takes the first scene's coordinates to this scene's.
    pub fn of(scene: &Value, frame: DAffine3) -> Self {
        let mut run = Run::new(scene);
        let last = run.finish().pop().unwrap();
        let is_liquid = scene.get("liquid").is_some();
        let (centre, speed) = if is_liquid {
            (centre_of_liquid(&run), (2.0 * last.kinetic_energy / last.liquid_volume).sqrt())
        } else {
            let velocities = run.particle_set("tracers").velocity;
            let speeds = velocities.into_iter().map(|u| to_dvec3(u).length());
            (centroid(&run.positions("tracers")), rms(speeds))
        };
        let back = |position: DVec3| frame.inverse().transform_point3(position);
        Self {
            is_liquid,
            cell_size: run.frame().cell_size(),
            amount: if is_liquid { last.liquid_volume } else { last.smoke_mass },
            centre: back(centre),
            speed,
            ball: back(last.obstacles["ball"].position.into()),
        }
    }

    /// Says how another run differs from this one, if it is by more than a viewer would overlook.
    pub fn disagreement(&self, other: &Self) -> Option<String> {
        // A source of smoke emits what it takes to keep its cells full, which depends on the step.
        let amount_limit = if self.is_liquid { 0.01 } else { 0.08 };
        let differences = [
            ("the amount, as a fraction,", (other.amount / self.amount - 1.0).abs(), amount_limit),
            ("the centre, in cells,", other.centre.distance(self.centre) / self.cell_size, 0.5),
            ("the ball, in cells,", other.ball.distance(self.ball) / self.cell_size, 0.5),
            ("the speed, as a fraction,", (other.speed / self.speed - 1.0).abs(), 0.1),
        ];
        let (name, difference, _) = differences
            .into_iter()
            .find(|&(_, difference, limit)| difference.is_nan() || difference > limit)?;
        Some(format!("{name} differs by {difference:.3}"))
    }
}
