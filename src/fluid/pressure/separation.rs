//! Lets a liquid separate from a ceiling, which may push on the liquid but not pull.
//!
//! The condition is that of Batty, Bertails and Bridson (2007): at the solid, `p ≥ 0` and
//! `(u - u_solid) · n ≥ 0`, and one of the two holds with equality. A few rounds of an active-set
//! method find the cells that separate.
//!
//! The gap must fill with air, so a cell separates only if it has a path to the air along the ceiling.
//! That keeps an upturned glass full. Liquid never separates from a no-slip surface.

use super::{BodyInProjection, Constraints, FreeSurface, Projection, SolveReport};
use crate::grid::simd::{Scalar, dot};
use crate::grid::{Direction, Faces, Field, Grid, Scratch, Side, Site, Support, assign, offsets};
use crate::linalg::Guess;
use crate::solids::Solids;

/// How many times a projection may be redone.
const MAX_RETRIES: usize = 3;

/// A separated cell is attached again if its net inflow exceeds this fraction of the flow through its faces.
const MAX_INFLOW_FRACTION: f32 = 0.01;

/// A surface is a ceiling if the sine of its normal's angle below the horizontal exceeds this.
const MIN_OVERHANG_SINE: f64 = 0.2;

pub(crate) struct Separation<const D: usize> {
    /// The indices of the cells under an overhang.
    overhang_cells: Vec<usize>,
    /// The domain's walls that are ceilings.
    lids: Vec<Direction>,
    /// The indices of the cells under either that lie in the liquid's support, in increasing order.
    ceiling_cells: Vec<usize>,
    phi: Field,
    /// The lower limit on the ghost-fluid `θ` in the last projection.
    min_theta: f32,
    /// The velocity before a projection that may be redone.
    unprojected: Faces<D>,
}

impl<const D: usize> Separation<D> {
    /// `phi` is the liquid's level set.
    pub fn new(grid: &Grid<D>, phi: &Field) -> Self {
        Self {
            overhang_cells: Vec::new(),
            lids: Vec::new(),
            ceiling_cells: Vec::new(),
            phi: grid.field_of(phi.background()),
            min_theta: 1.0,
            unprojected: grid.faces(),
        }
    }

    /// The liquid's level set, in which the cells that have separated count as air.
    pub fn phi(&self) -> &Field {
        &self.phi
    }

    /// The cells under a lid or an overhang.
    pub fn ceiling_cells(&self) -> &[usize] {
        &self.ceiling_cells
    }

    /// The surface that the last projection used.
    pub fn surface(&self) -> FreeSurface<'_> {
        FreeSurface { phi: &self.phi, min_theta: self.min_theta }
    }

    /// The cells of the liquid that came away from a ceiling in the last projection.
    pub fn separated_cells<'a>(
        &'a self,
        liquid_phi: &'a Field,
    ) -> impl Iterator<Item = usize> + 'a {
        let cells = self.ceiling_cells.iter().copied();
        cells.filter(|&cell| liquid_phi[cell] < 0.0 && self.phi[cell] >= 0.0)
    }

    /// Starts again from the liquid's level set, with every cell attached.
    pub fn reset(&mut self, phi: &Field) {
        self.phi.assign(phi);
    }

    /// Finds the cells that can separate, from the solids and from the domain's walls. `no_slip` is
    /// positive on the nodes beside no-slip solids. `support` is the liquid's.
    pub fn find_ceilings(
        &mut self,
        solids: &Solids<D>,
        no_slip: Option<&Field>,
        gravity: [f32; D],
        support: &Support,
    ) {
        let grid = solids.grid();
        let down = gravity.map(|component| Scalar(component.into()));
        self.overhang_cells =
            grid.collect_in(solids.window().within(grid.cells()), |point, cell| {
                let sticks = no_slip.is_some_and(|marks| marks[cell] > 0.0);
                if sticks || !is_against_solid(solids, cell) || !solids.holds_fluid(cell) {
                    return None;
                }
                let normal = solids.distance_at(Scalar::point(Site::Cell.position(point))).gradient;
                is_ceiling(normal, down).then_some(cell)
            });
        let is_lid = |&direction: &Direction| {
            let mut normal = [Scalar(0.0); D];
            normal[direction.axis()] = Scalar(direction.inward_sign().into());
            grid.side(direction) == Side::Wall && is_ceiling(normal, down)
        };
        self.lids = grid.wall_directions().filter(is_lid).collect();
        self.confine(solids, support);
    }

    /// Follows a new support of the liquid.
    pub fn confine(&mut self, solids: &Solids<D>, support: &Support) {
        let grid = solids.grid();
        self.ceiling_cells = self.overhang_cells.clone();
        self.ceiling_cells.retain(|&cell| support.holds(cell));
        for &lid in &self.lids {
            let cells = support.faces_on(grid, lid).map(|face| grid.cell_of(face, lid));
            self.ceiling_cells.extend(cells.filter(|&cell| solids.holds_fluid(cell)));
        }
        self.ceiling_cells.sort_unstable();
        self.ceiling_cells.dedup();
    }

    /// Assembles the pressure matrix and projects the velocity. Ceiling cells whose pressure comes out
    /// negative separate, and the solve is redone. Any of them that liquid then flows into are attached
    /// again, and the solve is redone once more.
    pub fn project(
        &mut self,
        projection: &mut Projection<D>,
        constraints: Constraints<D>,
        velocity: &mut Faces<D>,
        bodies: &mut [BodyInProjection],
        scratch: &mut Scratch,
    ) -> SolveReport {
        let solids = constraints.solids;
        let surface = constraints.surface.expect("a liquid has a surface");
        let liquid_phi = surface.phi;
        self.min_theta = surface.min_theta;
        self.reset(liquid_phi);
        let mut wet_edge = self.ceiling_cells.clone();
        wet_edge.retain(|&cell| liquid_phi[cell] < 0.0 && meets_air(solids, liquid_phi, cell));
        let can_separate = !wet_edge.is_empty();
        if can_separate {
            assign(&mut self.unprojected, velocity);
        }
        let mut report = SolveReport::NONE;
        for attempt in 0..=MAX_RETRIES {
            let surface = Some(self.surface());
            projection.assemble(solids, surface, scratch);
            let constraints = Constraints { surface, ..constraints };
            let attempt_report =
                projection.project_with(constraints, velocity, bodies, Guess::Previous, scratch);
            report = report.and(attempt_report);
            if !can_separate || attempt == MAX_RETRIES {
                break;
            }
            let changed = if attempt == 0 {
                self.separate(solids.grid(), &wet_edge, projection.solution(Guess::Previous))
            } else {
                self.reattach(solids, liquid_phi, velocity)
            };
            if !changed {
                break;
            }
            solids.grid().mirror(Site::Cell, &mut self.phi);
            assign(velocity, &self.unprojected);
        }
        report
    }

    /// Turns ceiling cells with a negative pressure into air, from the `wet_edge` of the ceiling
    /// inwards. Returns whether there were any.
    fn separate(&mut self, grid: &Grid<D>, wet_edge: &[usize], pressure: &Field) -> bool {
        let mut changed = false;
        let mut candidates = wet_edge.to_vec();
        while let Some(cell) = candidates.pop() {
            let is_pulled = self.phi[cell] < 0.0 && pressure[cell] < 0.0;
            if !is_pulled || self.ceiling_cells.binary_search(&cell).is_err() {
                continue;
            }
            self.phi[cell] = 0.0;
            changed = true;
            // The cells under a sloping ceiling may touch only at their corners.
            for offset in offsets::<D>(1) {
                let neighbour = grid.shifted(Site::Cell, grid.point(cell), offset);
                candidates.extend(neighbour.map(|point| grid.index(point)));
            }
        }
        changed
    }

    /// Turns the separated cells that liquid flows into back into liquid. Returns whether there were any.
    fn reattach(&mut self, solids: &Solids<D>, liquid_phi: &Field, velocity: &Faces<D>) -> bool {
        let mut changed = false;
        for &cell in &self.ceiling_cells {
            let is_separated = liquid_phi[cell] < 0.0 && self.phi[cell] >= 0.0;
            if is_separated && self.is_filling(solids, velocity, cell) {
                self.phi[cell] = liquid_phi[cell];
                changed = true;
            }
        }
        changed
    }

    /// Whether a cell's net inflow, relative to the solid, is significant beside the flow through
    /// its faces before the projection.
    fn is_filling(&self, solids: &Solids<D>, velocity: &Faces<D>, cell: usize) -> bool {
        let mut net_inflow = 0.0;
        let mut absolute_flow = 0.0;
        for direction in Direction::all::<D>() {
            let axis = direction.axis();
            let face = solids.grid().face_of(cell, direction);
            let open = solids.open()[axis][face];
            let solid_velocity = solids.own_velocity(axis, face);
            let inwards = f32::from(direction.inward_sign());
            net_inflow += open * (velocity[axis][face] - solid_velocity) * inwards;
            absolute_flow += open * (self.unprojected[axis][face] - solid_velocity).abs();
        }
        net_inflow > MAX_INFLOW_FRACTION * absolute_flow
    }
}

/// Whether one of a cell's faces is more closed than open.
fn is_against_solid<const D: usize>(solids: &Solids<D>, cell: usize) -> bool {
    Direction::all::<D>().any(|direction| {
        solids.open()[direction.axis()][solids.grid().face_of(cell, direction)] < 0.5
    })
}

/// Whether a surface faces down. `normal` points into the fluid, and neither vector need have unit length.
fn is_ceiling<const D: usize>(normal: [Scalar; D], down: [Scalar; D]) -> bool {
    let lengths = (dot(normal, normal).0 * dot(down, down).0).sqrt();
    dot(normal, down).0 > MIN_OVERHANG_SINE * lengths
}

/// Whether an open face leads from a cell to the air, or out through an open side.
fn meets_air<const D: usize>(solids: &Solids<D>, phi: &Field, cell: usize) -> bool {
    let grid = solids.grid();
    Direction::all::<D>().any(|direction| {
        let is_air = match grid.next_point(Site::Cell, grid.point(cell), direction) {
            Some(neighbour) => phi[grid.index(neighbour)] >= 0.0,
            None => grid.side(direction) == Side::Open,
        };
        is_air && solids.open()[direction.axis()][grid.face_of(cell, direction)] > 0.0
    })
}
