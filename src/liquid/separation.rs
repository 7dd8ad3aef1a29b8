//! Lets a liquid come away from a ceiling, which may push on it but not pull.
//!
//! The condition is that of Batty, Bertails and Bridson (2007): at the solid `p ≥ 0`, the liquid does
//! not flow in, and one of the two holds with equality. A few rounds of an active set find it.

#![allow(deprecated)]

use crate::fluid::{FreeSurface, Projection, SolveReport};
use crate::grid::simd::{Scalar, dot};
use crate::grid::{Faces, Field, Grid, Scratch, Side, Site, assign, points};
use crate::linalg::Guess;
use crate::solids::Solids;

/// How often a projection may be redone.
const RETRIES: usize = 3;

/// A separated cell is attached again if its inflow is above this share of the flow through it.
const INTRUSION: f32 = 0.01;

/// A surface is a ceiling if its normal points down by more than this sine.
const OVERHANG: f64 = 0.2;

pub(crate) struct Separation<const D: usize> {
    /// The cells under a lid or an overhang.
    ceiling: Vec<usize>,
    /// The liquid's level set, with the cells that have separated made air.
    #[deprecated(note = "use phi() or reset")]
    pub phi: Field,
    least_theta: f32,
    /// The velocity before a projection that may be redone.
    unprojected: Faces<D>,
}

impl<const D: usize> Separation<D> {
    pub fn new(grid: &Grid<D>) -> Self {
        Self { ceiling: Vec::new(), phi: grid.field(), least_theta: 1.0, unprojected: grid.faces() }
    }

    pub fn phi(&self) -> &Field {
        &self.phi
    }

    /// Starts again from the liquid's level set, with every cell attached.
    pub fn reset(&mut self, phi: &Field) {
        self.phi.assign(phi);
    }

    pub fn find_ceilings(&mut self, solids: &Solids<D>, gravity: [f32; D]) {
        let (grid, down) = (&solids.grid, gravity.map(|part| Scalar(part.into())));
        let overhangs = |normal: [Scalar; D]| {
            dot(normal, down).0 > OVERHANG * (dot(normal, normal).0 * dot(down, down).0).sqrt()
        };
        self.ceiling = grid.collect_in(solids.window.within(grid.cells), |point, cell| {
            // A cell is against a solid if one of its faces is more closed than open.
            let cut = (0..D).any(|axis| {
                solids.open[axis][cell].min(solids.open[axis][cell + grid.stride(axis)]) < 0.5
            });
            let normal = || solids.distance_at(Scalar::point(Site::Cell.position(point))).gradient;
            (cut && solids.holds_fluid(cell) && overhangs(normal())).then_some(cell)
        });
        for (axis, end) in grid.walls() {
            let mut inwards = [Scalar(0.0); D];
            inwards[axis] = Scalar([1.0, -1.0][end]);
            if overhangs(inwards) {
                let cells = grid.side_faces(axis, end).map(|face| face - end * grid.stride(axis));
                self.ceiling.extend(cells.filter(|&cell| solids.holds_fluid(cell)));
            }
        }
        self.ceiling.sort_unstable();
        self.ceiling.dedup();
    }

    /// Assembles the pressure matrix and projects the velocity. Cells of the ceiling whose pressure
    /// comes out negative separate, and the solve is redone. Any that liquid then flows into are
    /// attached again.
    pub fn project(
        &mut self,
        projection: &mut Projection<D>,
        solids: &Solids<D>,
        FreeSurface { phi, least_theta }: FreeSurface,
        velocity: &mut Faces<D>,
        scratch: &mut Scratch,
    ) -> SolveReport {
        self.least_theta = least_theta;
        self.phi.assign(phi);
        let touches = self.ceiling.iter().any(|&cell| phi[cell] < 0.0);
        let retries = if touches && has_room(solids, phi) { RETRIES } else { 0 };
        if retries > 0 {
            assign(&mut self.unprojected, velocity);
        }
        let mut report = SolveReport::NONE;
        for attempt in 0.. {
            let surface = Some(FreeSurface { phi: &self.phi, least_theta });
            projection.assemble(solids, surface, scratch);
            report =
                report.and(projection.project(solids, surface, velocity, Guess::Previous, scratch));
            if attempt == retries {
                break;
            }
            let changed = match attempt {
                0 => self.separate(&projection.pressure),
                _ => self.reattach(solids, phi, velocity),
            };
            if !changed {
                break;
            }
            solids.grid.mirror(Site::Cell, &mut self.phi);
            assign(velocity, &self.unprojected);
        }
        report
    }

    /// The surface that the last projection went by.
    pub fn surface(&self) -> FreeSurface<'_> {
        FreeSurface { phi: &self.phi, least_theta: self.least_theta }
    }

    /// Returns whether any cell was under tension.
    fn separate(&mut self, pressure: &Field) -> bool {
        let mut changed = false;
        for &cell in self.ceiling.iter().filter(|&&cell| pressure[cell] < 0.0) {
            self.phi[cell] = 0.0;
            changed = true;
        }
        changed
    }

    /// Returns whether liquid ran into any ceiling.
    fn reattach(&mut self, solids: &Solids<D>, phi: &Field, velocity: &Faces<D>) -> bool {
        let mut changed = false;
        for &cell in self.ceiling.iter().filter(|&&cell| phi[cell] < 0.0) {
            let (mut inflow, mut through) = (0.0, 0.0);
            for (axis, end, _) in solids.grid.each_side() {
                let face = cell + end * solids.grid.stride(axis);
                let (open, solid_velocity) =
                    (solids.open[axis][face], solids.own_velocity(axis, face));
                inflow += open * (velocity[axis][face] - solid_velocity) * [1.0, -1.0][end];
                through += open * (self.unprojected[axis][face] - solid_velocity).abs();
            }
            if self.phi[cell] >= 0.0 && inflow > INTRUSION * through {
                self.phi[cell] = phi[cell];
                changed = true;
            }
        }
        changed
    }
}

/// Whether the liquid has anywhere to go.
fn has_room<const D: usize>(solids: &Solids<D>, phi: &Field) -> bool {
    let grid = &solids.grid;
    let mut cells = points(grid.cells).map(|point| grid.index(point));
    grid.each_side().any(|(_, _, side)| side == Side::Open)
        || cells.any(|cell| phi[cell] >= 0.0 && solids.holds_fluid(cell))
}
