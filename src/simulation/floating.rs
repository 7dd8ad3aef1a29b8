//! What a projection does to the free bodies, and they to it.
//!
//! Gravity, drag and the last step's contact forces act first. The projection then moves the bodies and
//! the fluid together. If the contacts must still correct a body after that, the fluid is projected
//! once more, round the body as it then moves.

use std::array::from_fn;

use super::body::{add, join};
use super::contact::{Contacts, Surroundings};
use super::monitor::Unsolved;
use super::obstacles::Obstacles;
use super::world::World;
use crate::fluid::{FreeBody, FreeSurface, Projection};
use crate::grid::{Field, Scratch};
use crate::linalg::{CoupledBody, Guess};

/// The contacts during one projection, which stands for so many seconds.
pub(super) struct Coupling(Option<(Contacts, f64)>);

impl<const D: usize> World<'_, D> {
    /// Lets a projection squeeze sealed chambers, if the obstacles may do that.
    pub fn allow_squeezing(&self, projection: &mut Projection<D>) {
        projection.yielding = self.obstacles.may_squeeze().then(|| self.flow.chambers.clone());
    }

    /// Gets a projection ready that stands for so many `seconds`. `phi` is a liquid's level set.
    pub fn couple(
        &mut self,
        projection: &mut Projection<D>,
        phi: Option<&Field>,
        seconds: f64,
    ) -> Coupling {
        self.allow_squeezing(projection);
        if !self.obstacles.has_bodies() {
            return Coupling(None);
        }
        let dt = self.timing.longest_step(self.monitor.kinetics.top_speed, self.obstacles.speed);
        let Obstacles { movers, base, loads, gravity, time, .. } = &mut *self.obstacles;
        let (grid, lattice) = (self.flow.grid(), &self.flow.lattice);
        let still = &base.as_ref().expect("there are movers").distance;
        let contacts = Contacts::find(
            movers,
            &Surroundings { grid, lattice, still, time: *time, dt },
            seconds,
        );
        let mut gains = vec![[0.0; 6]; movers.len()];
        contacts.apply(&mut gains);
        for (mover, mut gain) in movers.iter().zip(gains) {
            let Some(body) = &mover.body else { continue };
            // A gas has no weight of its own, so its pressure gives no buoyancy.
            let displaced = if phi.is_none() {
                body.volume * loads.cell_mass / lattice.cell_volume()
            } else {
                0.0
            };
            let mut impulse =
                join((body.mass - displaced) * *gravity * seconds, Default::default());
            add(&mut impulse, std::mem::take(&mut loads.drag[mover.number]).into());
            let mut rows = Vec::new();
            for patch in loads.patches.iter().filter(|patch| patch.obstacle == mover.number) {
                let row: [f64; 6] = patch.wrench.into();
                add(
                    &mut impulse,
                    row.map(|part| part * patch.head(phi) * seconds * loads.cell_mass),
                );
                rows.push((patch.cell, row));
            }
            let mobility = body.mobility();
            add(&mut gain, mobility.response(impulse));
            let inverse_mass = from_fn(|row| {
                mobility.response(from_fn(|column| f64::from(row == column) * loads.cell_mass))
            });
            projection.bodies.push(FreeBody {
                coupling: CoupledBody { rows, inverse_mass },
                before: gain,
                after: gain,
            });
        }
        Coupling(Some((contacts, seconds)))
    }

    /// Gives the bodies the velocities that the projection and their contacts leave them.
    pub fn release(
        &mut self,
        Coupling(coupling): Coupling,
        projection: &mut Projection<D>,
        surface: Option<FreeSurface>,
        scratch: &mut Scratch,
    ) -> Result<(), Unsolved> {
        let Some((mut contacts, seconds)) = coupling else { return Ok(()) };
        let (movers, mut solved) =
            (&mut self.obstacles.movers, std::mem::take(&mut projection.bodies).into_iter());
        let mut twists = vec![[0.0; 6]; movers.len()];
        for (mover, twist) in movers.iter().zip(&mut twists) {
            if let Some(body) = &mover.body {
                *twist = body.state.twist;
                add(twist, solved.next().expect("each body was coupled").after);
            }
        }
        let unhindered = twists.clone();
        contacts.solve(&mut twists);
        for (number, mover) in movers.iter_mut().enumerate() {
            let Some(body) = &mut mover.body else { continue };
            body.state.twist = twists[number];
            if seconds > 0.0 {
                body.state.supports = contacts.supports(number, seconds);
            }
            if !body.is_sound() {
                return Err(Unsolved::Pressure);
            }
        }
        self.obstacles.update_velocities(self.flow);
        self.monitor.watch.lap(|seconds| &mut seconds.obstacles);
        if twists == unhindered {
            return Ok(());
        }
        let report = projection.project(
            &self.flow.solids,
            surface,
            &mut self.flow.velocity,
            Guess::Zero,
            scratch,
        );
        self.projected(report, (projection.solution(Guess::Zero), 0.0), surface)
    }
}
