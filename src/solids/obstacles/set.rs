//! All of a scene's obstacles during a run.

use std::ops::Range;
use std::sync::Arc;

use glam::DVec3;

use super::footprint::Footprint;
use super::loads::Loads;
use super::mover::Mover;
use super::nearest::NearestObstacle;
use super::placement::Placement;
use super::velocity::{MotionSampler, PlacedMover};
use crate::geometry::{BAND_WIDTH, Twist};
use crate::grid::simd::Scalar;
use crate::grid::spline::Corners;
use crate::grid::{Direction, Field, Grid, Lattice, Recycling, Side, Site, Window, from_dvec3};
use crate::linalg::SpatialVector;
use crate::solids::rigid::spatial::{self, Wrench};
use crate::solids::rigid::{Body, Collider, ContactSearch, Contacts, Overlap};
use crate::solids::{Chambers, Solids, Warp};

/// Particles follow a surface that jumps by up to this many cells, as they do one that moves.
pub(crate) const MIN_JUMP: f64 = 0.5;

/// What [`Obstacles`] are made from.
pub(crate) struct ObstacleSetup<const D: usize> {
    pub grid: Grid<D>,
    pub lattice: Lattice,
    /// The obstacles that stand still, on the grid.
    pub still: NearestObstacle,
    pub movers: Vec<Mover<D>>,
    /// For each obstacle of either kind, the point that its torque is taken about at time 0.
    pub pivots: Vec<DVec3>,
    /// For each obstacle of either kind, whether previews show it as glass.
    pub is_glass: Vec<bool>,
    /// In kg/m³.
    pub fluid_density: f64,
    /// In m/s².
    pub gravity: DVec3,
    /// The seconds in a frame.
    pub frame_time: f64,
}

pub(crate) struct Obstacles<const D: usize> {
    grid: Grid<D>,
    lattice: Lattice,
    frame_time: f64,
    is_glass: Vec<bool>,
    movers: Vec<Mover<D>>,
    /// The still obstacles, which each placement of the movers starts from. Without movers there is
    /// only one placement, and this is not kept.
    still: Option<NearestObstacle>,
    /// The time of the last placement.
    time: f64,
    /// How much later than that the movers' velocities are taken, in seconds.
    lead: f64,
    /// For each mover, [`PlacedMover::turning`]. It is empty unless there is a lead.
    turnings: Vec<DVec3>,
    /// Where each mover was at the time of the last placement.
    footprints: Vec<Footprint<D>>,
    no_slip: Option<Field>,
    loads: Loads,
    max_speed: f32,
    deepest_overlap: Option<Overlap>,
    /// For each free body, the impulse that the next projection is to give it. It may be empty.
    deferred_impulses: Vec<SpatialVector>,
    /// Each placement allocates fields. While this lives, their pages are reused.
    _recycling: Option<Recycling>,
}

impl<const D: usize> Obstacles<D> {
    /// The obstacles, and their placement at time 0.
    pub fn new(setup: ObstacleSetup<D>) -> (Self, Placement<D>) {
        let ObstacleSetup { grid, lattice, mut still, gravity, .. } = setup;
        still.close_slits(&grid);
        let mut obstacles = Self {
            grid,
            lattice,
            frame_time: setup.frame_time,
            is_glass: setup.is_glass,
            movers: setup.movers,
            still: None,
            time: 0.0,
            lead: 0.0,
            turnings: Vec::new(),
            footprints: Vec::new(),
            no_slip: None,
            loads: Loads::new(lattice, setup.fluid_density, gravity, setup.pivots),
            max_speed: 0.0,
            deepest_overlap: None,
            deferred_impulses: Vec::new(),
            _recycling: None,
        };
        if obstacles.movers.is_empty() {
            let solids = obstacles.cut_cells(still);
            let placement =
                Placement { glass: obstacles.glass(&solids), ..Placement::still(solids) };
            return (obstacles, placement);
        }
        obstacles.still = Some(still);
        obstacles._recycling = Some(Recycling::new(grid.len()));
        let placement = obstacles.place(0.0).expect("there are movers");
        (obstacles, placement)
    }

    pub fn movers(&self) -> &[Mover<D>] {
        &self.movers
    }

    /// For each mover, a box round the nodes that it reached in the last placement.
    pub fn windows_of_movers(&self) -> impl Iterator<Item = Window<D>> {
        self.footprints.iter().map(|footprint| footprint.window)
    }

    /// The time of the last placement.
    pub(super) fn time(&self) -> f64 {
        self.time
    }

    pub(super) fn cell_size(&self) -> f64 {
        self.lattice.cell_size
    }

    /// Each free body, with its number among the scene's obstacles.
    pub fn bodies(&self) -> impl Iterator<Item = (usize, &Body)> {
        self.movers.iter().filter_map(|mover| Some((mover.number(), mover.body()?)))
    }

    /// As [`Self::bodies`]. Follow a change of velocity with [`Self::with_new_velocities`].
    pub fn bodies_mut(&mut self) -> impl Iterator<Item = (usize, &mut Body)> {
        self.movers.iter_mut().filter_map(|mover| Some((mover.number(), mover.body_mut()?)))
    }

    pub fn has_bodies(&self) -> bool {
        self.bodies().next().is_some()
    }

    /// Whether any obstacle follows keyframes or an animation.
    pub fn has_scripted_movers(&self) -> bool {
        self.movers.iter().any(|mover| mover.body().is_none())
    }

    pub fn gravity(&self) -> DVec3 {
        self.loads.gravity()
    }

    /// For forces that act on everything and change in time.
    pub fn set_gravity(&mut self, gravity: DVec3) {
        self.loads.set_gravity(gravity);
    }

    /// The top speed of any surface, in m/s.
    pub fn max_speed(&self) -> f32 {
        self.max_speed
    }

    /// Positive on the nodes beside a no-slip obstacle, if the scene has one.
    pub fn no_slip(&self) -> Option<&Field> {
        self.no_slip.as_ref()
    }

    pub fn loads(&self) -> &Loads {
        &self.loads
    }

    pub fn loads_mut(&mut self) -> &mut Loads {
        &mut self.loads
    }

    /// The force of gravity on a body. A liquid's pressure gives buoyancy. A gas's does not, since
    /// gravity does not act on the gas, so there Archimedes' force is included.
    pub fn weight(&self, body: &Body, is_in_gas: bool) -> SpatialVector {
        let mut net_mass = body.mass();
        if is_in_gas {
            net_mass -= body.volume() * self.loads.cell_mass() / self.lattice.cell_volume();
        }
        spatial::new(net_mass * self.gravity(), DVec3::ZERO)
    }

    /// The impulse of a projection's pressure on each free body.
    pub fn pressure_impulses(&self, pressure: &Field) -> Vec<SpatialVector> {
        let on_body = |(number, _)| {
            let mut impulse = Wrench::default();
            for patch in self.loads.patches_of(number) {
                let strength = f64::from(pressure[patch.cell]) * self.loads.cell_mass();
                impulse.add_scaled(patch.wrench, strength);
            }
            impulse.to_vector()
        };
        self.bodies().map(on_body).collect()
    }

    /// Keeps an impulse on each free body, for the next projection to apply.
    pub fn defer_impulses(&mut self, impulses: &[SpatialVector]) {
        self.deferred_impulses.resize(impulses.len(), SpatialVector::default());
        for (sum, &impulse) in self.deferred_impulses.iter_mut().zip(impulses) {
            *sum = spatial::add(*sum, impulse);
        }
    }

    /// What [`Self::defer_impulses`] has kept for each free body since the last call.
    pub fn take_deferred_impulses(&mut self) -> Vec<SpatialVector> {
        let mut impulses = std::mem::take(&mut self.deferred_impulses);
        impulses.resize(self.bodies().count(), SpatialVector::default());
        impulses
    }

    /// The load that cancels the buoyancy which a free body owes to the growth of its thin walls.
    pub fn ballast(&self, number: usize, phi: &Field) -> Wrench {
        let is_grown = |mover: &&Mover<D>| {
            mover.number() == number && mover.body().is_some_and(Body::omits_growth)
        };
        let Some(mover) = self.movers.iter().find(is_grown) else { return Wrench::default() };
        let to_rest = mover.transform(self.time).inverse();
        let growth = |position| mover.moving().shape().distance(to_rest.transform_point3(position));
        self.loads.weight_displaced_by_growth(number, &self.grid, phi, growth)
    }

    /// What the last [`Self::find_contacts`] found.
    pub fn deepest_overlap(&self) -> Option<Overlap> {
        self.deepest_overlap
    }

    /// The next time at which an obstacle's velocity may jump.
    pub fn next_keyframe(&self, time: f64) -> Option<f64> {
        let changes = self.movers.iter().filter_map(|mover| mover.moving().next_change(time));
        changes.min_by(f64::total_cmp)
    }

    /// Whether any obstacle's place or velocity may differ between the two ends of a span.
    pub fn may_move_during(&self, span: &Range<f64>) -> bool {
        self.has_bodies() || self.movers.iter().any(|mover| mover.moving().moves_during(span))
    }

    /// Whether an animated mesh jumps to another pose after a span's start and up to its end.
    pub fn jumps_during(&self, span: &Range<f64>) -> bool {
        let min_distance = MIN_JUMP * self.lattice.cell_size;
        let mut shapes = self.movers.iter().map(|mover| mover.moving().shape());
        shapes.any(|shape| shape.jump_during(span, min_distance).is_some())
    }

    /// Moves the obstacles through a span, and places them at its end. Returns `None` if there
    /// are no movers.
    pub fn advance(&mut self, span: &Range<f64>) -> Option<Placement<D>> {
        if !span.is_empty() {
            for (_, body) in self.bodies_mut() {
                body.coast(span.end - span.start);
            }
        }
        self.place(span.end)
    }

    /// The obstacles at a time, with the velocities that they have from then on.
    fn place(&mut self, time: f64) -> Option<Placement<D>> {
        let mut nearest = self.still.clone()?;
        self.time = time;
        self.lead = 0.0;
        self.turnings.clear();
        let footprint = |mover| Footprint::new(mover, &self.grid, &self.lattice, time);
        self.footprints = self.movers.iter().map(footprint).collect();
        nearest.include(&self.grid, self.windows_of_movers());
        for (mover, footprint) in self.movers.iter().zip(&self.footprints) {
            for node in &footprint.nodes {
                let index = self.grid.index(node.point);
                nearest.insert(index, node.distance, mover.number(), mover.is_no_slip());
            }
            self.loads.set_pivot(mover.number(), mover.twist(time).centre);
        }
        let mut solids = self.cut_cells(nearest);
        let (warp, shell) = self.set_in_motion(&mut solids);
        Some(Placement {
            glass: self.glass(&solids),
            chambers: Arc::new(Chambers::new(Arc::new(solids))),
            warp: Some(warp),
            shell,
        })
    }

    fn cut_cells(&mut self, nearest: NearestObstacle) -> Solids<D> {
        let solids = Solids::new(self.grid, nearest.distance);
        self.no_slip = nearest.no_slip;
        self.loads.find_patches(&solids, nearest.owners);
        solids
    }

    /// A copy of the last placement's solids with the free bodies' present velocities, and its warp.
    pub fn with_new_velocities(&mut self, solids: &Solids<D>) -> (Solids<D>, Warp<D>) {
        let mut solids = solids.stopped();
        let (warp, _) = self.set_in_motion(&mut solids);
        (solids, warp)
    }

    /// As [`Self::with_new_velocities`], but the scripted obstacles take the velocities that they will
    /// have `lead` seconds later. That holds until the next placement.
    pub fn with_later_velocities(&mut self, solids: &Solids<D>, lead: f64) -> (Solids<D>, Warp<D>) {
        self.lead = lead;
        let twists = self.movers.iter().map(|mover| mover.twist(self.time + lead));
        self.turnings = twists.map(|twist| -lead * twist.spin.cross(twist.velocity)).collect();
        self.with_new_velocities(solids)
    }

    /// Gives solids their velocity. Returns their warp, and the cells round those that deform.
    fn set_in_motion(&mut self, solids: &mut Solids<D>) -> (Warp<D>, Vec<usize>) {
        let mut movers = Vec::new();
        for (n, mover) in self.movers.iter().enumerate() {
            let centre = mover.twist(self.time).centre;
            let placed = PlacedMover {
                number: mover.number(),
                footprint: &self.footprints[n],
                twist: Twist { centre, ..mover.twist(self.time + self.lead) },
                turning: self.turnings.get(n).copied().unwrap_or_default(),
            };
            if !placed.is_at_rest() {
                movers.push(placed);
            }
        }
        let owners = self.loads.owners();
        let sampler = MotionSampler { solids, lattice: &self.lattice, owners, movers: &movers };
        let velocity = sampler.sample();
        self.max_speed = velocity.max_speed.max(self.max_coming_speed()) as f32;
        solids.set_motion(velocity.faces, velocity.swelling);
        (velocity.warp, velocity.shell)
    }

    /// The top speed during the next frame of the obstacles that accelerate smoothly. The others
    /// change speed only at keyframes, where a step ends anyway.
    fn max_coming_speed(&self) -> f64 {
        let span = self.time..self.time + self.frame_time;
        self.movers
            .iter()
            .map(Mover::moving)
            .filter(|moving| moving.motion().is_smooth || moving.shape().deforms())
            .map(|moving| moving.top_speed(&span))
            .fold(0.0, f64::max)
    }

    /// 1 on the nodes near the solids whose nearest obstacle is glass, if any obstacle is.
    fn glass(&self, solids: &Solids<D>) -> Option<Field> {
        if !self.is_glass.contains(&true) {
            return None;
        }
        let mut glass = self.grid.field();
        self.grid.update(
            solids.distance().active(self.grid.extent(Site::Node)),
            &mut glass,
            |_, node, _| self.is_glass[self.loads.owners().of_node(node)].into(),
        );
        Some(glass)
    }

    /// The distance to the movers alone, on nodes and in cells.
    pub fn distance_to_movers(&self) -> Field {
        let mut distance = self.grid.sample(Site::Node, |_| BAND_WIDTH);
        for node in self.footprints.iter().flat_map(|footprint| &footprint.nodes) {
            let index = self.grid.index(node.point);
            distance[index] = distance[index].min(node.distance);
        }
        distance
    }

    /// The free bodies' contacts, for forces that act for `duration` before a step of at most
    /// `next_step` seconds.
    pub fn find_contacts(&mut self, duration: f64, next_step: f64) -> Contacts {
        let cell_size = self.lattice.cell_size;
        let time_to_fall_a_cell = (cell_size / self.gravity().length()).sqrt();
        let recovery_time = time_to_fall_a_cell.min(self.frame_time).max(next_step);
        let search = ContactSearch { cell_size, next_step, recovery_time, duration };
        let bodies: Vec<_> = self.bodies().map(|(_, body)| body).collect();
        let (contacts, deepest_overlap) = search.run::<D>(&bodies, &self.colliders());
        self.deepest_overlap = deepest_overlap;
        contacts
    }

    /// All that a free body may touch. Stored contact forces name a collider by its place in this list.
    fn colliders(&self) -> Vec<Collider<'_>> {
        let grid = &self.grid;
        let lattice = &self.lattice;
        let mut colliders = Vec::new();
        if let Some(still) = &self.still {
            colliders.push(Collider::fixed(move |position| {
                let x = grid.confine(Scalar::point(from_dvec3(lattice.to_cells(position))));
                Corners::new(Site::Node, x).value(grid, &still.distance).0 * lattice.cell_size
            }));
        }
        for direction in Direction::all::<D>() {
            if grid.side(direction) != Side::Open {
                let axis = direction.axis();
                let plane = lattice.origin[axis] + direction.end() as f64 * lattice.size()[axis];
                let inwards = f64::from(direction.inward_sign());
                colliders.push(Collider::fixed(move |position| (position[axis] - plane) * inwards));
            }
        }
        let mut body_numbers = 0..;
        for mover in &self.movers {
            let body = if mover.body().is_some() { body_numbers.next() } else { None };
            colliders.push(mover.collider(self.time, body));
        }
        colliders
    }
}
