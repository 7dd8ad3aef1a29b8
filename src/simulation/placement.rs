//! Puts the obstacles that move on the grid, and gives them their velocities.

use std::ops::Range;
use std::sync::Arc;

use glam::DVec3;

use super::flow::{FlowField, Midway};
use super::mover::{Deformation, Near};
use super::obstacles::Obstacles;
use super::shell::THICKNESS;
use crate::geometry::{Chambers, REACH, Solids, Twist};
use crate::grid::parallel::Total;
use crate::grid::{Field, Ghost, Site, Window, to_dvec3};
use crate::particles::Warp;

/// The solids at one time.
pub(super) struct Placement<const D: usize> {
    pub chambers: Arc<Chambers<D>>,
    /// How they carry the flow along, if any move.
    pub warp: Option<Warp<D>>,
    /// The cells round those that deform.
    pub shell: Vec<usize>,
    /// 1 on the nodes whose nearest obstacle is glass, if any is.
    pub glass: Option<Field>,
}

impl<const D: usize> Placement<D> {
    pub fn still(solids: Solids<D>) -> Self {
        Self {
            chambers: Arc::new(Chambers::new(Arc::new(solids))),
            warp: None,
            shell: Vec::new(),
            glass: None,
        }
    }
}

impl<const D: usize> Obstacles<D> {
    /// The next time at which an obstacle's velocity may jump.
    pub fn next_change(&self, time: f64) -> Option<f64> {
        self.movers.iter().filter_map(|mover| mover.moving.next_change(time)).min_by(f64::total_cmp)
    }

    /// Whether any obstacle's place or velocity at the end of a span may differ from that at its start.
    pub fn move_during(&self, span: &Range<f64>) -> bool {
        self.has_bodies() || self.movers.iter().any(|mover| mover.moving.moves_during(span))
    }

    /// Takes the obstacles that move to the end of a span, if there are any.
    pub fn advance(&mut self, span: &Range<f64>, flow: &mut FlowField<D>) -> Option<Midway<D>> {
        let bodies = self.movers.iter_mut().filter_map(|mover| mover.body.as_mut());
        bodies.filter(|_| !span.is_empty()).for_each(|body| body.coast(span.end - span.start));
        Some(flow.move_solids(self.place(span.end)?))
    }

    /// The obstacles at a time, with the velocities that they have from then on, if any move.
    pub fn place(&mut self, time: f64) -> Option<Placement<D>> {
        let (grid, lattice) = (self.grid, self.lattice);
        let mut nearest = self.base.clone()?;
        self.time = time;
        self.footprints =
            self.movers.iter().map(|mover| mover.footprint(&grid, &lattice, time)).collect();
        for (mover, footprint) in self.movers.iter().zip(&self.footprints) {
            self.loads.pivots[mover.number] = mover.pose(time).1.centre;
            for &Near { point, distance } in &footprint.nodes {
                nearest.offer(grid.index(point), distance, mover.number, mover.no_slip);
            }
        }
        self.no_slip = nearest.no_slip;
        let solids = Solids::new(grid, nearest.distance);
        self.loads.survey(&solids, &lattice, nearest.owner);
        let (solids, warp, shell) = self.set_in_motion(solids);
        Some(Placement {
            chambers: Arc::new(Chambers::new(solids)),
            warp: Some(warp),
            shell,
            glass: self.glass(),
        })
    }

    /// Follows a change in the free bodies' velocities.
    pub fn update_velocities(&mut self, flow: &mut FlowField<D>) {
        let (solids, warp, _) = self.set_in_motion(flow.solids.stopped());
        flow.change_solid_velocity(solids, warp);
    }

    /// Gives solids their velocity. Also returns their warp, and the cells round those that deform.
    fn set_in_motion(&mut self, mut solids: Solids<D>) -> (Arc<Solids<D>>, Warp<D>, Vec<usize>) {
        let (grid, h) = (self.grid, self.lattice.cell_size);
        let twists: Vec<_> = self.movers.iter().map(|mover| mover.pose(self.time).1).collect();
        let turns = twists.iter().any(|twist| twist.spin != DVec3::ZERO);
        let deforms = self.footprints.iter().any(|footprint| !footprint.deformation.is_empty());
        let mut warp = Warp {
            linear: grid.sparse_faces(),
            quadratic: turns.then(|| grid.sparse_faces()),
            reach: grid.sparse_field(),
            window: Window::default(),
            deforms: deforms.then_some(h as f32),
        };
        let (mut velocity, mut swelling, mut shell) =
            (grid.sparse_faces(), deforms.then(|| grid.sparse_field()), Vec::new());
        let (mut window, mut square) = (Window::default(), 0.0f64);
        for ((mover, footprint), twist) in self.movers.iter().zip(&self.footprints).zip(&twists) {
            if (twist.velocity, twist.spin) == (DVec3::ZERO, DVec3::ZERO)
                && footprint.deformation.is_empty()
            {
                continue;
            }
            window = window.merge(footprint.window);
            for (rank, &Near { point, distance }) in footprint.nodes.iter().enumerate() {
                let (node, deformation) = (grid.index(point), footprint.deformation.get(rank));
                warp.reach[node] = 1.0;
                if distance >= REACH {
                    continue;
                }
                let Deformation { at_node, on_faces, swelling: swells } =
                    deformation.copied().unwrap_or_default();
                let position = self.lattice.to_scene(to_dvec3(Site::Node.position(point)));
                let rigid = twist.at(position);
                for axis in (0..D)
                    .filter(|&axis| self.loads.face_owner(&solids, axis, node) == mover.number)
                {
                    velocity[axis][node] =
                        (rigid[axis] + to_face::<D>(twist, axis, h)) as f32 + on_faces[axis];
                }
                if self.loads.node_owner(node) != mover.number {
                    continue;
                }
                let (rate, share) =
                    (rigid + at_node.as_dvec3(), f64::from(Warp::<D>::share(distance)) / h);
                (0..D).for_each(|axis| warp.linear[axis][node] = (-rate[axis] * share) as f32);
                if let Some(quadratic) = &mut warp.quadratic {
                    let bend = twist.bend(position) * share;
                    (0..D).for_each(|axis| quadratic[axis][node] = bend[axis] as f32);
                }
                if let Some(swelling) =
                    swelling.as_mut().filter(|_| deformation.is_some() && distance < THICKNESS)
                {
                    swelling[node] = swells;
                    shell.push(node);
                }
                if distance.abs() < 1.0 {
                    square = square.max(rate.length_squared());
                }
            }
        }
        self.speed = square.sqrt().max(self.coming_speed()) as f32;
        for (normal, field) in velocity.iter_mut().enumerate() {
            let rule = |axis| if axis == normal { Ghost::Odd } else { Ghost::Even };
            grid.fill_ghosts_near(window, Site::Face(normal), field, rule);
        }
        for field in warp.linear.iter_mut().chain(warp.quadratic.iter_mut().flatten()) {
            grid.fill_ghosts_near(window, Site::Node, field, |_| Ghost::Odd);
        }
        warp.window = grid.grow(window, 0);
        solids.velocity = Some(velocity);
        solids.swelling = swelling;
        (Arc::new(solids), warp, shell)
    }

    /// The top speed within the next frame of what gathers speed without a keyframe to end the step.
    fn coming_speed(&self) -> f64 {
        let span = self.time..self.time + self.frame_time;
        let unsteady = self
            .movers
            .iter()
            .map(|mover| &mover.moving)
            .filter(|moving| moving.motion.is_smooth || moving.shape.deforms());
        unsteady.map(|moving| moving.top_speed(&span)).fold(0.0, f64::max)
    }
}

/// What a rigid velocity along an axis gains from a node to the middle of its face.
fn to_face<const D: usize>(twist: &Twist, axis: usize, cell_size: f64) -> f64 {
    twist.spin.cross(to_dvec3([0.5 * cell_size; D]))[axis]
}
