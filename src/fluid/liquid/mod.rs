//! A liquid with a free surface, carried by FLIP particles.

mod air;
mod correction;
mod level;
mod shore;
mod source;
mod spray;
mod surface;

use self::air::Air;
use self::level::{least_around_nodes, level_from_density};
use self::shore::{Shore, Up};
pub(crate) use self::source::LiquidSource;
pub(crate) use self::spray::{fly, rest};
pub(crate) use self::surface::{redistance, surface};
use super::projection::{FreeSurface, LEAST_DEPTH, surface_depth};
use super::{Pattern, Projection, Solve, impose_sides};
use crate::geometry::Solids;
use crate::grid::chunk::for_chunks;
use crate::grid::simd::{Real, Scalar, dot};
use crate::grid::{Faces, Field, Grid, Side, Site, points};
use crate::linalg::Scratch;

/// How often a projection may be redone for the ceilings' sake.
const RETRIES: usize = 3;

/// A cell that was let go is held again if its inflow is above this share of the flow through it.
const INTRUSION: f32 = 0.01;

/// A surface is a ceiling if its normal points down by more than this sine.
const OVERHANG: f64 = 0.2;

pub(crate) struct Liquid<const D: usize> {
    /// In m/s².
    pub gravity: [f32; D],
    pub sources: Vec<LiquidSource<D>>,
    /// Signed distance on cells, in cells and within ±1; negative in the liquid.
    pub level: Field,
    /// The level with the cells that come away from a ceiling made air: what the solves go by.
    pub held: Field,
    /// Negative on the nodes beside a cell that is `held`.
    pub wet: Field,
    /// See [`Self::steady_surface`].
    least_depth: f32,
    /// The particles' density, where 1 is full.
    density: Field,
    shore: Shore,
    /// The cells under a lid or an overhang.
    ceiling: Vec<usize>,
    air: Air,
    /// The velocity before a projection that may be redone, and then the volume's correction.
    spare: Faces<D>,
}

impl<const D: usize> Liquid<D> {
    pub fn new(grid: &Grid<D>, gravity: [f32; D], sources: Vec<LiquidSource<D>>) -> Self {
        let [level, held, wet, density] = [(); 4].map(|()| grid.field());
        let (shore, ceiling) = Default::default();
        Self {
            gravity,
            sources,
            level,
            held,
            wet,
            least_depth: LEAST_DEPTH,
            density,
            shore,
            ceiling,
            air: Air::new(grid),
            spare: grid.faces(),
        }
    }

    /// Learns where the solids are. `is_fluid` tells where particles are seeded.
    pub fn meet_solids(
        &mut self,
        solids: &Solids<D>,
        pattern: &Pattern<D>,
        is_fluid: impl Fn([f64; D]) -> bool + Sync,
    ) {
        let grid = &solids.grid;
        let down = self.gravity.map(|part| Scalar(part.into()));
        let axis = (0..D)
            .max_by(|&a, &b| self.gravity[a].abs().total_cmp(&self.gravity[b].abs()))
            .unwrap_or(1);
        let up: Up = (axis, usize::from(self.gravity[axis] <= 0.0));
        self.shore = Shore::new(solids, pattern, up, is_fluid);
        let overhangs = |normal: [Scalar; D]| {
            dot(normal, down).0 > OVERHANG * (dot(normal, normal).0 * dot(down, down).0).sqrt()
        };
        self.ceiling = grid.collect(grid.cells, |point, cell| {
            let under_lid = grid.walls().any(|(axis, end)| {
                point[axis] + end == end * grid.cells[axis]
                    && overhangs(std::array::from_fn(|other| {
                        Scalar(f64::from(other == axis) * (1.0 - 2.0 * end as f64))
                    }))
            });
            let cut = (0..D).any(|axis| {
                solids.open[axis][cell].min(solids.open[axis][cell + grid.strides[axis]]) < 0.5
            });
            let under_solid = || {
                cut && overhangs(
                    solids.distance_at(Scalar::point(Site::Cell.position(point))).gradient,
                )
            };
            (solids.holds_fluid(cell) && (under_lid || under_solid())).then_some(cell)
        });
    }

    /// Finds the surface, given the particles' `count` spread over the cells.
    pub fn find_surface(&mut self, solids: &Solids<D>, count: &Field, per_cell: usize) {
        let grid = &solids.grid;
        for_chunks!(grid, grid.cells, [out = &mut self.density], |at| {
            at.write(out, at.load(count) * (per_cell as f32).recip());
        });
        self.shore.complete(&mut self.density);
        self.shore.flood_solids(solids, &mut self.density);
        grid.mirror(Site::Cell, &mut self.density);
        level_from_density(grid, &self.density, &mut self.level);
        self.held.assign(&self.level);
    }

    /// What the pressure solve goes by.
    pub fn surface(&self) -> FreeSurface<'_> {
        FreeSurface { level: &self.held, least_depth: self.least_depth }
    }

    /// Keeps the shortest gravity waves stable. `fall` is the velocity that gravity has added in this
    /// step, and `step` is the time step over the cell size.
    ///
    /// A face at the surface with the inertia of `θ` cells swings at `ω² < g / θ h`, and a step is
    /// stable if `ω Δt < 2`. So such a face gets an inertia of at least `g Δt² / 4 h`. What it gets
    /// beyond its own must not weigh, or a pool would be out of balance, so that share of the fall is
    /// taken back. Nothing is damped.
    pub fn steady_surface(
        &mut self,
        grid: &Grid<D>,
        velocity: &mut Faces<D>,
        fall: [f32; D],
        step: f32,
    ) {
        let speed = fall.iter().map(|part| part * part).sum::<f32>().sqrt();
        self.least_depth = LEAST_DEPTH.max(0.25 * speed * step);
        let (level, least_depth) = (&self.held[..], self.least_depth);
        for (axis, faces) in velocity.iter_mut().enumerate().filter(|&(axis, _)| fall[axis] != 0.0)
        {
            for_chunks!(grid, grid.extent(Site::Face(axis)), [out = faces], |at| {
                let (a, b) = (at.load(level), at.below(level, grid.strides[axis]));
                let at_surface = a.min(b).below(0.0) & !a.max(b).below(0.0);
                if at_surface.any() {
                    let weightless =
                        (surface_depth(a, b) * -least_depth.recip() + 1.0).at_least(0.0);
                    at.write(out, at.read(out) - (weightless * fall[axis]).keep(at_surface));
                }
            });
        }
    }

    /// Projects the velocity. A ceiling may push on the liquid but not pull: where the pressure
    /// comes out negative the cell is let go, and the solve is redone. A cell that liquid then flows
    /// into is held again.
    pub fn project(
        &mut self,
        solids: &Solids<D>,
        projection: &mut Projection<D>,
        velocity: &mut Faces<D>,
        tolerance: f64,
        scratch: &mut Scratch,
    ) -> Solve {
        let touches =
            self.ceiling.iter().any(|&cell| self.held[cell] < 0.0) && self.has_room(solids);
        if touches {
            self.spare.iter_mut().zip(&*velocity).for_each(|(spare, faces)| spare.assign(faces));
        }
        let mut solves = Solve::NONE;
        for attempt in 0.. {
            projection.assemble(solids, Some(self.surface()), scratch);
            solves = solves.and(projection.project(
                solids,
                Some(self.surface()),
                velocity,
                tolerance,
                true,
                scratch,
            ));
            let changed = touches
                && attempt < RETRIES
                && if attempt == 0 {
                    self.let_go(&projection.pressure)
                } else {
                    self.hold_again(solids, velocity)
                };
            if !changed {
                break;
            }
            solids.grid.mirror(Site::Cell, &mut self.held);
            velocity.iter_mut().zip(&self.spare).for_each(|(faces, spare)| faces.assign(spare));
        }
        solves
    }

    /// Whether the liquid has anywhere to go.
    fn has_room(&self, solids: &Solids<D>) -> bool {
        let grid = &solids.grid;
        let mut cells = points(grid.cells).map(|point| grid.index(point));
        grid.each_side().any(|(_, _, side)| side == Side::Open)
            || cells.any(|cell| self.level[cell] >= 0.0 && solids.holds_fluid(cell))
    }

    /// Returns whether any cell was under tension.
    fn let_go(&mut self, pressure: &Field) -> bool {
        let tense = self.ceiling.iter().filter(|&&cell| pressure[cell] < 0.0);
        tense.map(|&cell| self.held[cell] = 0.0).count() > 0
    }

    /// Returns whether liquid ran into any ceiling.
    fn hold_again(&mut self, solids: &Solids<D>, velocity: &Faces<D>) -> bool {
        let mut changed = false;
        for &cell in self.ceiling.iter().filter(|&&cell| self.level[cell] < 0.0) {
            let (mut inflow, mut through) = (0.0, 0.0);
            for (axis, end, _) in solids.grid.each_side() {
                let face = cell + end * solids.grid.strides[axis];
                let (open, own) = (
                    solids.open[axis][face],
                    solids.velocity.as_ref().map_or(0.0, |own| own[axis][face]),
                );
                inflow += open * (velocity[axis][face] - own) * (1.0 - 2.0 * end as f32);
                through += open * (self.spare[axis][face] - own).abs();
            }
            if self.held[cell] >= 0.0 && inflow > INTRUSION * through {
                (self.held[cell], changed) = (self.level[cell], true);
            }
        }
        changed
    }

    /// Continues the velocity `width` cells into the air, keeping the share `slope` of its gradient.
    pub fn extrapolate(
        &mut self,
        solids: &Solids<D>,
        width: usize,
        slope: f32,
        velocity: &mut Faces<D>,
        scratch: &mut Scratch,
    ) {
        least_around_nodes(&solids.grid, &self.held, &mut self.wet);
        self.air.extrapolate(solids, &self.held, width, slope, velocity, scratch);
    }

    /// Takes the divergence out of the extrapolated velocity. This replaces the projection's matrix.
    pub fn project_air(
        &self,
        solids: &Solids<D>,
        projection: &mut Projection<D>,
        velocity: &mut Faces<D>,
        scratch: &mut Scratch,
    ) -> Solve {
        impose_sides(&solids.grid, velocity);
        self.air.project(solids, projection, velocity, scratch)
    }
}
