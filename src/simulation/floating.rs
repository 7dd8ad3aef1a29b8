//! What a projection does to the free bodies, and they to it.
//!
//! Gravity, drag and the last step's contact forces act first. The projection then moves the bodies and
//! the fluid together. The contacts may then need further impulses, which are worked out for the bodies
//! alone. Forcing the result on the fluid would give it energy. So those impulses go through the
//! projection too. That shows by how much the fluid adds to the bodies' inertia, and the next round allows
//! for it. Impulses that overshoot are scaled back, but none is ever scaled up: one that lets go would
//! then pull, and feed the body energy.

use std::array::from_fn;

use super::body::{Body, add, join};
use super::contact::{Contacts, Surroundings};
use super::flow::FlowField;
use super::monitor::Unsolved;
use super::mover::bodies;
use super::obstacles::Obstacles;
use super::world::World;
use crate::fluid::{FreeBody, FreeSurface, Projection, Yielding};
use crate::grid::{Field, Scratch};
use crate::linalg::{CoupledBody, Guess, Six};

/// How often the contacts may correct a projection.
const MAX_ROUNDS: usize = 4;

/// A correction that moves no surface by this many cells in a step is left to the next step's first guess.
const NEGLIGIBLE: f64 = 0.003;

/// The last step's forces are taken back as a whole if they part the bodies by this many times as much.
const THROWN: f64 = 5.0;

/// The most that the fluid is taken to multiply a body's inertia by.
const MAX_INERTIA: f64 = 100.0;

/// The contacts during one projection, the seconds that it stands for, and those of the next step.
pub(super) struct Coupling(Option<(Contacts, f64, f64)>);

impl<const D: usize> World<'_, D> {
    /// Lets a projection squeeze sealed chambers, if the obstacles may do that.
    pub fn allow_squeezing(&self, projection: &mut Projection<D>) {
        projection.yielding = (!self.obstacles.movers.is_empty()).then(|| Yielding {
            chambers: self.flow.chambers.clone(),
            includes_large: self.obstacles.may_squeeze(),
        });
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
        let Obstacles { movers, base, loads, gravity, time, frame_time, overlap, .. } =
            &mut *self.obstacles;
        let (grid, lattice) = (self.flow.grid(), &self.flow.lattice);
        let still = &base.as_ref().expect("there are movers").distance;
        let fall_time = (lattice.cell_size / gravity.length()).sqrt();
        let contacts = Contacts::find(
            movers,
            &Surroundings {
                grid,
                lattice,
                still,
                time: *time,
                dt,
                recovery_time: fall_time.min(*frame_time).max(dt),
            },
            seconds,
        );
        *overlap = contacts.deepest();
        let mut gains = vec![[0.0; 6]; bodies(movers).count()];
        contacts.apply(&mut gains);
        for ((mover, body), mut gain) in bodies(movers).zip(gains) {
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
        Coupling(Some((contacts, seconds, dt)))
    }

    /// Gives the bodies the velocities that the projection and their contacts leave them.
    pub fn release(
        &mut self,
        Coupling(coupling): Coupling,
        projection: &mut Projection<D>,
        surface: Option<FreeSurface>,
        scratch: &mut Scratch,
    ) -> Result<(), Unsolved> {
        let Some((mut contacts, seconds, dt)) = coupling else { return Ok(()) };
        let least_speed = NEGLIGIBLE * self.flow.lattice.cell_size / dt;

        // The last step's forces may have been an impact's, which would now throw the bodies apart.
        let (mut kicks, impulses) = (vec![[0.0; 6]; projection.bodies.len()], contacts.impulses());
        contacts.apply(&mut kicks);
        kicks.iter_mut().for_each(|kick| *kick = kick.map(|part| -part));
        let surplus = contacts.surplus(&self.twists(projection));
        if surplus > 0.0
            && self.top_speed(&kicks) * (surplus / self.product(&kicks, &kicks)).min(1.0)
                > THROWN * least_speed
        {
            contacts.let_go();
            let (share, _) = self.kick(&kicks, surplus, projection, surface, scratch)?;
            contacts.scale_back(&impulses, share);
        }

        let mut inertia = 1.0;
        for _ in 0..MAX_ROUNDS {
            let twists = self.twists(projection);
            let (mut allowed, impulses) = (twists.clone(), contacts.impulses());
            contacts.solve(&mut allowed, inertia);
            let changes: Vec<_> = allowed
                .iter()
                .zip(&twists)
                .map(|(&allowed, &twist)| mix(allowed, -1.0, twist))
                .collect();
            if self.top_speed(&changes) < least_speed {
                break;
            }
            let kicks: Vec<_> =
                changes.iter().map(|change| change.map(|part| inertia * part)).collect();
            let wanted = self.product(&kicks, &changes);
            let (share, felt) = self.kick(&kicks, wanted, projection, surface, scratch)?;
            contacts.scale_back(&impulses, share);
            inertia = felt;
        }
        let free = self.obstacles.movers.iter_mut().filter_map(|mover| mover.body.as_mut());
        for (number, (body, solved)) in free.zip(projection.bodies.drain(..)).enumerate() {
            add(&mut body.state.twist, solved.after);
            if seconds > 0.0 {
                body.state.supports = contacts.supports(number, seconds);
            }
            if !body.is_sound() {
                return Err(Unsolved::Pressure);
            }
        }
        self.obstacles.update_velocities(self.flow);
        self.monitor.watch.lap(|seconds| &mut seconds.obstacles);
        Ok(())
    }

    /// Gives the bodies the impulses that would add `kicks` to their twists in a vacuum, through a
    /// projection. Keeps the share of that at which the impulses times the gains in twist are at most
    /// `wanted`. Returns it, and what the fluid multiplied the bodies' inertia by.
    fn kick(
        &mut self,
        kicks: &[Six],
        wanted: f64,
        projection: &mut Projection<D>,
        surface: Option<FreeSurface>,
        scratch: &mut Scratch,
    ) -> Result<(f64, f64), Unsolved> {
        let earlier: Vec<_> = projection.bodies.iter().map(|body| body.after).collect();
        for (body, &kick) in projection.bodies.iter_mut().zip(kicks) {
            body.before = mix(body.after, 1.0, kick);
        }
        let FlowField { solids, velocity, .. } = &mut *self.flow;
        let report = projection.project(solids, surface, velocity, Guess::Zero, scratch);
        let gains: Vec<_> = projection
            .bodies
            .iter()
            .zip(&earlier)
            .map(|(body, &earlier)| mix(body.after, -1.0, earlier))
            .collect();
        let (achieved, alone) = (self.product(kicks, &gains), self.product(kicks, kicks));
        let share = wanted / achieved.max(wanted);
        if share < 1.0 {
            projection.scale_back(
                &self.flow.solids,
                surface,
                share as f32,
                &mut self.flow.velocity,
            );
            for (n, body) in projection.bodies.iter_mut().enumerate() {
                body.after = mix(earlier[n], share, gains[n]);
            }
        }
        self.projected(report, (projection.solution(Guess::Zero), 0.0), surface)?;
        Ok((share, alone / achieved.max(alone / MAX_INERTIA).min(alone)))
    }

    fn bodies(&self) -> impl Iterator<Item = &Body> {
        bodies(&self.obstacles.movers).map(|(_, body)| body)
    }

    /// The bodies' twists as the last projection left them.
    fn twists(&self, projection: &Projection<D>) -> Vec<Six> {
        self.bodies()
            .zip(&projection.bodies)
            .map(|(body, solved)| mix(body.state.twist, 1.0, solved.after))
            .collect()
    }

    /// The momentum of some twists times others, over all bodies.
    fn product(&self, a: &[Six], b: &[Six]) -> f64 {
        self.bodies().enumerate().map(|(n, body)| body.inner_product(a[n], b[n])).sum()
    }

    fn top_speed(&self, twists: &[Six]) -> f64 {
        self.bodies().zip(twists).map(|(body, &twist)| body.speed(twist)).fold(0.0, f64::max)
    }
}

/// `base + factor * other`.
fn mix(base: Six, factor: f64, other: Six) -> Six {
    from_fn(|n| base[n] + factor * other[n])
}
