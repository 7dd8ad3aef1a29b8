//! Puts the obstacles' velocity on the grid: on the faces for the projection, and as a [`Warp`] for
//! the particles.

use std::array::from_fn;

use glam::DVec3;

use super::footprint::{Deformation, Footprint, NearNode};
use super::nearest::{Owners, SUPPORT_MARGIN};
use crate::geometry::{BAND_WIDTH, Twist};
use crate::grid::parallel::{Total, join};
use crate::grid::{
    Faces, Field, Ghost, Grid, Lattice, Site, Support, Window, from_dvec3, to_dvec3,
};
use crate::solids::{Affine, Solids, Terms, Warp};

/// The thickness in cells of the shell round a deforming solid. It takes in every cell beside the
/// band in which the smooth ramp acts.
const SHELL_THICKNESS: f32 = 4.3;

/// An obstacle with its place and its velocity at one time.
pub(super) struct PlacedMover<'a, const D: usize> {
    /// Its place among the scene's obstacles.
    pub number: usize,
    pub footprint: &'a Footprint<D>,
    pub twist: Twist,
    /// Is added to the velocity on the faces. If the twist is that of a time `t` later, the warp turns
    /// the flow by `t · spin` until then. Adding `-t · spin × velocity` turns it back beforehand.
    pub turning: DVec3,
}

impl<'a, const D: usize> PlacedMover<'a, D> {
    pub fn is_at_rest(&self) -> bool {
        !self.deforms() && self.twist.velocity == DVec3::ZERO && self.twist.spin == DVec3::ZERO
    }

    fn deforms(&self) -> bool {
        !self.footprint.deformations.is_empty()
    }

    /// The nodes that are near enough for the grid to keep their distance.
    fn nodes(&self) -> impl Iterator<Item = (&'a NearNode<D>, Deformation)> {
        let Footprint { nodes, deformations, .. } = self.footprint;
        let near = nodes.iter().enumerate().filter(|(_, node)| node.distance < BAND_WIDTH);
        near.map(|(n, node)| (node, deformations.get(n).copied().unwrap_or_default()))
    }
}

/// The obstacles' velocity in each of the forms that the solver needs.
pub(super) struct SolidVelocity<const D: usize> {
    /// The nearest solid's velocity, on the faces near it.
    pub faces: Faces<D>,
    /// The top speed of any surface, in m/s.
    pub max_speed: f64,
    pub warp: Warp<D>,
    /// The rate at which the solid part of each cut cell grows, if any solid deforms.
    pub swelling: Option<Field>,
    /// The cells round the solids that deform.
    pub shell: Vec<usize>,
}

/// The obstacles that are in motion at one time.
pub(super) struct MotionSampler<'a, const D: usize> {
    pub solids: &'a Solids<D>,
    pub lattice: &'a Lattice,
    pub owners: &'a Owners,
    pub movers: &'a [PlacedMover<'a, D>],
}

impl<'a, const D: usize> MotionSampler<'a, D> {
    pub fn sample(&self) -> SolidVelocity<D> {
        let mut window = Window::default();
        for mover in self.movers {
            window = window.merge(mover.footprint.window);
        }
        let windows = self.movers.iter().map(|mover| mover.footprint.window);
        let support = &self.grid().support_around(windows, SUPPORT_MARGIN, &[]);
        let ((faces, max_speed), (warp, (swelling, shell))) = join(
            || self.face_velocities(support),
            || (self.warp(window, support), self.swelling(support)),
        );
        SolidVelocity { faces, max_speed, warp, swelling, shell }
    }

    fn grid(&self) -> &'a Grid<D> {
        self.solids.grid()
    }

    fn position(&self, node: &NearNode<D>) -> DVec3 {
        self.lattice.to_scene(to_dvec3(Site::Node.position(node.point)))
    }

    /// The nodes of a mover that no other obstacle is nearer to.
    fn owned_nodes(
        &self,
        mover: &PlacedMover<'a, D>,
    ) -> impl Iterator<Item = (&'a NearNode<D>, Deformation)> {
        let is_owned =
            |node: &NearNode<D>| self.owners.of_node(self.grid().index(node.point)) == mover.number;
        mover.nodes().filter(move |(node, _)| is_owned(node))
    }

    /// The velocity on the faces, and the top speed of any surface.
    fn face_velocities(&self, support: &Support) -> (Faces<D>, f64) {
        let grid = self.grid();
        let mut faces = grid.faces_in(support);
        let mut max_squared_speed = 0.0f64;
        for mover in self.movers {
            // Component `a` of a rigid velocity does not vary along axis `a`. So from a node to the
            // centre of its face it gains as much as from the node to the centre of its cell.
            let to_face = mover.twist.spin.cross(to_dvec3([0.5 * self.lattice.cell_size; D]));
            let offset = to_face + mover.turning;
            for (node, deformation) in mover.nodes() {
                let index = grid.index(node.point);
                let rigid = mover.twist.at(self.position(node));
                for axis in 0..D {
                    if self.owners.of_face(self.solids, axis, index) == mover.number {
                        faces[axis][index] =
                            (rigid[axis] + offset[axis]) as f32 + deformation.on_faces[axis];
                    }
                }
                if node.distance.abs() < 1.0 && self.owners.of_node(index) == mover.number {
                    let velocity = rigid + deformation.at_node.as_dvec3();
                    max_squared_speed = max_squared_speed.max(velocity.length_squared());
                }
            }
        }
        grid.mirror_faces(&mut faces);
        (faces, max_squared_speed.sqrt())
    }

    fn warp(&self, window: Window<D>, support: &Support) -> Warp<D> {
        let grid = self.grid();
        let mut reach = grid.field_in(support);
        for node in self.movers.iter().flat_map(|mover| &mover.footprint.nodes) {
            reach[grid.index(node.point)] = 1.0;
        }
        let deforms = self.movers.iter().any(PlacedMover::deforms);
        // One rigid motion has a cheaper form, but that does not join up across a periodic side.
        let is_periodic = (0..D).any(|axis| grid.periodic(axis));
        let terms = match self.movers {
            [mover] if !deforms && !window.is_empty() && !is_periodic => {
                self.rigid_terms(mover, support)
            }
            _ => self.nodal_terms(support),
        };
        Warp {
            terms,
            reach,
            window: grid.grow(window, 0),
            deforms: deforms.then_some(self.lattice.cell_size as f32),
        }
    }

    /// The warp's terms for one rigid solid: affine functions, times a weight that fades out.
    fn rigid_terms(&self, mover: &PlacedMover<'a, D>, support: &Support) -> Terms<D> {
        let grid = self.grid();
        let window = mover.footprint.window;
        let mut weights = grid.field_in(support);
        for (node, _) in self.owned_nodes(mover) {
            weights[grid.index(node.point)] = Warp::<D>::weight(node.distance);
        }
        grid.set_ghosts(Site::Node, &mut weights, |_| Ghost::Odd);

        let middle = from_fn(|axis| window.start[axis].midpoint(window.end[axis]));
        let in_cells = |term: &dyn Fn(DVec3) -> DVec3| {
            Affine::new(middle, |x| {
                from_dvec3(term(self.lattice.to_scene(to_dvec3(x))) / self.lattice.cell_size)
            })
        };
        Terms::Rigid {
            weights,
            linear: in_cells(&|position| -mover.twist.at(position)),
            quadratic: in_cells(&|position| mover.twist.second_order_term(position)),
        }
    }

    /// The warp's terms for any number of solids, as values on the nodes.
    fn nodal_terms(&self, support: &Support) -> Terms<D> {
        let grid = self.grid();
        let any_turns = self.movers.iter().any(|mover| mover.twist.spin != DVec3::ZERO);
        let mut linear = grid.faces_in(support);
        let mut quadratic = any_turns.then(|| grid.faces_in(support));
        for mover in self.movers {
            for (node, deformation) in self.owned_nodes(mover) {
                let index = grid.index(node.point);
                let position = self.position(node);
                let weight = f64::from(Warp::<D>::weight(node.distance)) / self.lattice.cell_size;
                let velocity = mover.twist.at(position) + deformation.at_node.as_dvec3();
                for axis in 0..D {
                    linear[axis][index] = (-velocity[axis] * weight) as f32;
                }
                if let Some(quadratic) = &mut quadratic {
                    let bend = mover.twist.second_order_term(position) * weight;
                    for axis in 0..D {
                        quadratic[axis][index] = bend[axis] as f32;
                    }
                }
            }
        }
        for field in linear.iter_mut().chain(quadratic.iter_mut().flatten()) {
            grid.set_ghosts(Site::Node, field, |_| Ghost::Odd);
        }
        Terms::Nodal { linear, quadratic }
    }

    /// [`SolidVelocity::swelling`] and [`SolidVelocity::shell`].
    fn swelling(&self, support: &Support) -> (Option<Field>, Vec<usize>) {
        let grid = self.grid();
        let mut swelling = None;
        let mut shell = Vec::new();
        for mover in self.movers.iter().filter(|mover| mover.deforms()) {
            let swelling = swelling.get_or_insert_with(|| grid.field_in(support));
            for (node, deformation) in self.owned_nodes(mover) {
                if node.distance < SHELL_THICKNESS {
                    let cell = grid.index(node.point);
                    swelling[cell] = deformation.swelling;
                    shell.push(cell);
                }
            }
        }
        (swelling, shell)
    }
}
