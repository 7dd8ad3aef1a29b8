//! The velocity of the obstacles that move: on the faces, and as the warp that carries the flow along.

use std::array::from_fn;
use std::iter::repeat;
use std::sync::Arc;

use glam::DVec3;

use super::flow::FlowField;
use super::mover::{Deformation, Footprint, Near};
use super::obstacles::Obstacles;
use super::shell::THICKNESS;
use crate::geometry::{REACH, Twist};
use crate::grid::parallel::{Total, join};
use crate::grid::{Faces, Field, Ghost, Site, Window, from_dvec3, to_dvec3};
use crate::solids::{Affine, Solids, Terms, Warp};

impl<const D: usize> Obstacles<D> {
    /// Follows a change in the free bodies' velocities.
    pub fn update_velocities(&mut self, flow: &mut FlowField<D>) {
        let (solids, warp, _) = self.set_in_motion(flow.solids.stopped());
        flow.change_solid_velocity(solids, warp);
    }

    /// Gives solids their velocity. Also returns their warp, and the cells round those that deform.
    pub fn set_in_motion(
        &mut self,
        mut solids: Solids<D>,
    ) -> (Arc<Solids<D>>, Warp<D>, Vec<usize>) {
        let active: Vec<_> = (self.movers.iter().zip(&self.footprints))
            .map(|(mover, footprint)| Active {
                number: mover.number,
                footprint,
                twist: mover.pose(self.time).1,
            })
            .filter(Active::moves)
            .collect();
        let window =
            active.iter().fold(Window::default(), |window, one| window.merge(one.footprint.window));
        let ((velocity, speed), (warp, (swelling, shell))) = join(
            || self.face_velocities(&active, &solids, window),
            || (self.warp(&active, window), self.swelling(&active)),
        );
        self.speed = speed.max(self.coming_speed()) as f32;
        solids.velocity = Some(velocity);
        solids.swelling = swelling;
        (Arc::new(solids), warp, shell)
    }

    /// The nearest solid's velocity on the faces within reach of it, and the top speed of any surface.
    fn face_velocities(
        &self,
        active: &[Active<D>],
        solids: &Solids<D>,
        window: Window<D>,
    ) -> (Faces<D>, f64) {
        let (grid, mut velocity, mut square) = (&self.grid, self.grid.sparse_faces(), 0.0f64);
        for one in active {
            // What a rigid velocity along an axis gains from a node to the middle of its face.
            let to_face = one.twist.spin.cross(to_dvec3([0.5 * self.lattice.cell_size; D]));
            for (near, Deformation { at_node, on_faces, .. }) in one.nodes() {
                let (node, rigid) = (grid.index(near.point), one.twist.at(self.position(near)));
                for axis in
                    (0..D).filter(|&axis| self.loads.face_owner(solids, axis, node) == one.number)
                {
                    velocity[axis][node] = (rigid[axis] + to_face[axis]) as f32 + on_faces[axis];
                }
                if near.distance.abs() < 1.0 && self.loads.node_owner(node) == one.number {
                    square = square.max((rigid + at_node.as_dvec3()).length_squared());
                }
            }
        }
        for (normal, field) in velocity.iter_mut().enumerate() {
            let rule = |axis| if axis == normal { Ghost::Odd } else { Ghost::Even };
            grid.fill_ghosts_near(window, Site::Face(normal), field, rule);
        }
        (velocity, square.sqrt())
    }

    fn warp(&self, active: &[Active<D>], window: Window<D>) -> Warp<D> {
        let (grid, mut reach) = (&self.grid, self.grid.sparse_field());
        for near in active.iter().flat_map(|one| &one.footprint.nodes) {
            reach[grid.index(near.point)] = 1.0;
        }
        let deforms = active.iter().any(Active::deforms);
        let terms = match active {
            // A rigid motion does not join up across a periodic side.
            [one] if !deforms && !window.is_empty() && !(0..D).any(|axis| grid.periodic(axis)) => {
                self.rigid_terms(one)
            }
            _ => self.nodal_terms(active, window),
        };
        let deforms = deforms.then_some(self.lattice.cell_size as f32);
        Warp { terms, reach, window: grid.grow(window, 0), deforms }
    }

    fn rigid_terms(&self, one: &Active<D>) -> Terms<D> {
        let (lattice, window, mut share) =
            (&self.lattice, one.footprint.window, self.grid.sparse_field());
        for (node, near, _) in self.own_nodes(one) {
            share[node] = Warp::<D>::share(near.distance);
        }
        self.grid.fill_ghosts_near(window, Site::Node, &mut share, |_| Ghost::Odd);
        let middle = from_fn(|axis| window.start[axis].midpoint(window.end[axis]));
        let in_cells = |term: &dyn Fn(DVec3) -> DVec3| {
            Affine::new(middle, |x| {
                from_dvec3(term(lattice.to_scene(to_dvec3(x))) / lattice.cell_size)
            })
        };
        Terms::Rigid {
            share,
            linear: in_cells(&|x| -one.twist.at(x)),
            quadratic: in_cells(&|x| one.twist.bend(x)),
        }
    }

    fn nodal_terms(&self, active: &[Active<D>], window: Window<D>) -> Terms<D> {
        let (grid, turns) = (&self.grid, active.iter().any(|one| one.twist.spin != DVec3::ZERO));
        let (mut linear, mut quadratic) = (grid.sparse_faces(), turns.then(|| grid.sparse_faces()));
        for one in active {
            for (node, near, deformation) in self.own_nodes(one) {
                let position = self.position(near);
                let share = f64::from(Warp::<D>::share(near.distance)) / self.lattice.cell_size;
                let rate = one.twist.at(position) + deformation.at_node.as_dvec3();
                (0..D).for_each(|axis| linear[axis][node] = (-rate[axis] * share) as f32);
                if let Some(quadratic) = &mut quadratic {
                    let bend = one.twist.bend(position) * share;
                    (0..D).for_each(|axis| quadratic[axis][node] = bend[axis] as f32);
                }
            }
        }
        for field in linear.iter_mut().chain(quadratic.iter_mut().flatten()) {
            grid.fill_ghosts_near(window, Site::Node, field, |_| Ghost::Odd);
        }
        Terms::Nodal { linear, quadratic }
    }

    /// [`Solids::swelling`], and the cells round the solids that deform.
    fn swelling(&self, active: &[Active<D>]) -> (Option<Field>, Vec<usize>) {
        let (mut swelling, mut shell) = (None, Vec::new());
        for one in active.iter().filter(|one| one.deforms()) {
            let swelling = swelling.get_or_insert_with(|| self.grid.sparse_field());
            for (node, _, deformation) in
                self.own_nodes(one).filter(|(_, near, _)| near.distance < THICKNESS)
            {
                swelling[node] = deformation.swelling;
                shell.push(node);
            }
        }
        (swelling, shell)
    }

    /// Those of [`Active::nodes`] that no other obstacle is nearer to, each with its index.
    fn own_nodes<'a>(
        &self,
        one: &Active<'a, D>,
    ) -> impl Iterator<Item = (usize, &'a Near<D>, Deformation)> {
        let indexed =
            one.nodes().map(|(near, deformation)| (self.grid.index(near.point), near, deformation));
        indexed.filter(|&(node, ..)| self.loads.node_owner(node) == one.number)
    }

    fn position(&self, near: &Near<D>) -> DVec3 {
        self.lattice.to_scene(to_dvec3(Site::Node.position(near.point)))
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

/// A mover at one time.
struct Active<'a, const D: usize> {
    /// Its place among the scene's obstacles.
    number: usize,
    footprint: &'a Footprint<D>,
    twist: Twist,
}

impl<'a, const D: usize> Active<'a, D> {
    fn moves(&self) -> bool {
        self.deforms() || (self.twist.velocity, self.twist.spin) != (DVec3::ZERO, DVec3::ZERO)
    }

    fn deforms(&self) -> bool {
        !self.footprint.deformation.is_empty()
    }

    /// The nodes at which its distance is kept.
    fn nodes(&self) -> impl Iterator<Item = (&'a Near<D>, Deformation)> {
        let deformation =
            self.footprint.deformation.iter().copied().chain(repeat(Deformation::default()));
        self.footprint.nodes.iter().zip(deformation).filter(|(near, _)| near.distance < REACH)
    }
}
