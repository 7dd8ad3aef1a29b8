//! Extrapolates the liquid's velocity into the air around it.
//!
//! A particle at the surface reads faces in the air, and within a step it moves on into the air.
//! For Curl-Flow to keep the volume there, those faces must be divergence-free too. So the velocity
//! is extrapolated, and then projected on a band of air with the liquid's faces held fixed.

use std::mem::swap;

use super::layers::relaxed_layer;
use crate::fluid::pressure::Divergence;
use crate::fluid::{FreeSurface, NOISE, SolveReport, net_inflow};
use crate::grid::chunk::{Chunk, fold_chunks, for_chunks};
use crate::grid::parallel::Max;
use crate::grid::simd::{Lanes, Mask, Real, Simd};
use crate::grid::{Faces, Field, Ghost, Grid, Scratch, Site, Support};
use crate::linalg::{Guess, Poisson, Tolerance};
use crate::solids::Solids;

/// The layer of a cell that is beyond the band.
const FAR: f32 = 100.0;

/// The most layers. That covers 50 cells a step, beyond which a run is warned that it means little.
const MAX_WIDTH: usize = 64;

/// A pocket of air that is closing has a net inflow, which must go somewhere. Each cell of the band is
/// therefore a slight sink: its diagonal gains `SINK + SINK_GROWTH (layer - 1)²`. Beside the liquid the
/// gain is small against the `2 D` of an open cell.
const SINK: f32 = 1e-3;

/// Makes the sinks stronger away from the liquid, so that most of the inflow is lost where no particle reads it.
const SINK_GROWTH: f32 = 0.02;

/// The fraction of its divergence that the band may keep. The sinks leave about as much.
const TOLERANCE: f64 = 0.03;

/// The layers that the band has beyond the liquid's travel, for a spline's stencil.
const STENCIL_LAYERS: usize = 3;

/// The number of layers in which the velocity may keep its gradient.
const GRADIENT_LAYERS: usize = 2;

/// How the velocity is extrapolated into the air.
#[derive(Clone, Copy)]
pub(crate) struct AirExtrapolation {
    /// The largest number of cells that the liquid crosses in a step.
    pub travel: f64,
    /// The fraction of the velocity's gradient that the first layers keep: 0 for constant
    /// extrapolation, and 1 for linear.
    pub slope: f32,
}

impl AirExtrapolation {
    /// The number of layers that the band has for some [travel](Self::travel).
    pub fn layers(travel: f64) -> usize {
        (travel as usize).saturating_add(STENCIL_LAYERS).min(MAX_WIDTH)
    }
}

/// The layers of air cells next to the liquid.
pub(crate) struct AirBand<const D: usize> {
    /// Each cell's layer, which is the number of open faces on the shortest path to the liquid.
    /// It is 0 in the liquid and [`FAR`] beyond the band.
    layers: Field,
    /// Working space: the layers of the faces normal to one axis.
    face_layers: Field,
    /// The number of layers in the last extrapolation.
    width: usize,
    poisson: Poisson<D>,
    pressure: Field,
    closing_speed: f32,
}

impl<const D: usize> AirBand<D> {
    pub fn new(grid: &Grid<D>) -> Self {
        let poisson = Poisson::new(*grid);
        Self {
            layers: grid.field_of(FAR),
            face_layers: grid.field_of(FAR),
            width: 0,
            poisson,
            pressure: grid.field(),
            closing_speed: 0.0,
        }
    }

    /// Fills each face of the band with the mean of its neighbours that are nearer to the liquid, and
    /// sets the velocity of the air beyond the band to zero.
    pub fn extrapolate(
        &mut self,
        solids: &Solids<D>,
        surface: FreeSurface,
        extrapolation: AirExtrapolation,
        velocity: &mut Faces<D>,
        scratch: &mut Scratch,
    ) {
        let grid = solids.grid();
        let [spare] = scratch.fields();
        self.width = AirExtrapolation::layers(extrapolation.travel);
        self.find_cell_layers(solids, surface.phi, velocity[0].support());
        for (axis, faces) in velocity.iter_mut().enumerate() {
            let site = Site::Face(axis);
            self.find_face_layers_and_clear_air(solids, axis, faces);
            for layer in 1..=self.width {
                let slope = if layer <= GRADIENT_LAYERS { extrapolation.slope } else { 0.0 };
                grid.wrap(site, faces);
                fill_layer(grid, site, &self.face_layers, layer, slope, faces, spare);
                swap(faces, spare);
            }
        }
    }

    /// Makes the velocity that was last extrapolated nearly divergence-free. Its sides must be set.
    pub fn project(
        &mut self,
        solids: &Solids<D>,
        velocity: &mut Faces<D>,
        scratch: &mut Scratch,
    ) -> SolveReport {
        self.assemble(solids, scratch);
        let [inflow, a, b, c] = scratch.fields();
        let Divergence { norm: before, rounding } =
            net_inflow(&self.poisson, solids, velocity, inflow);
        self.closing_speed = largest(solids.grid(), inflow);
        let tolerance = Tolerance { target: rounding.max(TOLERANCE * before), rounding };
        let iterations =
            self.poisson.solve(&mut self.pressure, Guess::Zero, inflow, tolerance, [a, b, c]);
        self.subtract_pressure_gradient(solids, velocity);

        // The divergence that is left includes what the sinks take.
        let after = net_inflow(&self.poisson, solids, velocity, inflow).norm;
        let residual = if before > NOISE * rounding { after / before } else { 0.0 };
        // A poor solve in the air never stops a run. Its residual is reported instead.
        SolveReport { iterations, residual, converged: true }
    }

    /// The highest speed at which the liquid was nearing other liquid or a solid in the last
    /// [`Self::project`]. The velocity that is extrapolated from two sides meets in the gap between them.
    pub fn closing_speed(&self) -> f32 {
        self.closing_speed
    }

    /// Grows the band from the liquid, by one layer in each pass over the grid.
    fn find_cell_layers(&mut self, solids: &Solids<D>, phi: &Field, support: &Support) {
        let grid = solids.grid();
        let cells = support.active(grid.cells());
        let spare = &mut self.face_layers;
        for_chunks!(grid, cells.clone(), [out = &mut self.layers], |at| {
            at.write(out, at.splat(FAR).keep(!at.load(phi).lt(0.0)));
        });
        for _ in 0..self.width {
            grid.set_ghosts(Site::Cell, &mut self.layers, |_| Ghost::Constant(FAR));
            let layers: &[f32] = &self.layers;
            for_chunks!(grid, cells.clone(), [out = spare], |at| {
                at.write(out, relaxed_layer(at, solids, layers));
            });
            swap(&mut self.layers, spare);
        }
        grid.mirror(Site::Cell, &mut self.layers);
    }

    /// Puts each open face normal to `axis` in the lower of its two cells' layers, and each closed face
    /// in [`FAR`]. Also zeroes the velocity on the open faces that touch no liquid.
    fn find_face_layers_and_clear_air(
        &mut self,
        solids: &Solids<D>,
        axis: usize,
        faces: &mut Field,
    ) {
        let face_layers = &mut self.face_layers;
        let grid = solids.grid();
        let site = Site::Face(axis);
        let open = &solids.open()[axis];
        for_chunks!(
            grid,
            faces.active(grid.extent(site)),
            [out = face_layers, faces = faces],
            |at| {
                let layer = at.load(&self.layers).min(at.below(&self.layers, grid.stride(axis)));
                let is_open = at.load(open).gt(0.0);
                at.write(out, Lanes::select(is_open, layer, at.splat(FAR)));
                at.write(faces, at.read(faces).keep(!is_open | layer.lt(0.5)));
            }
        );
        grid.set_ghosts(site, face_layers, |_| Ghost::Constant(FAR));
    }

    /// Builds the Poisson matrix. It has a Neumann condition at the liquid, and zero pressure in the
    /// band's last layer.
    fn assemble(&mut self, solids: &Solids<D>, scratch: &mut Scratch) {
        let grid = solids.grid();
        let layers = &self.layers;
        let outer_edge = self.width as f32 - 0.5;
        let (couplings, dirichlet) = scratch.faces_and_field();
        for axis in 0..D {
            for_chunks!(
                grid,
                layers.active(grid.extent(Site::Face(axis))),
                [out = &mut couplings[axis]],
                |at| {
                    let joins_unknowns = is_unknown(at.load(layers), outer_edge)
                        & is_unknown(at.below(layers, grid.stride(axis)), outer_edge);
                    at.write(out, at.load(&solids.open()[axis]).keep(joins_unknowns));
                }
            );
        }
        for_chunks!(grid, layers.active(grid.cells()), [out = dirichlet], |at| {
            let layer = at.load(layers);
            let mut term = (layer - 1.0) * (layer - 1.0) * SINK_GROWTH + SINK;
            for (open, stride) in solids.open().iter().zip(grid.strides()) {
                term = term + at.load(open).keep(at.below(layers, stride).gt(outer_edge));
                term = term + at.above(open, stride).keep(at.above(layers, stride).gt(outer_edge));
            }
            at.write(out, term.keep(is_unknown(layer, outer_edge)));
        });
        self.poisson.assemble(couplings, dirichlet);
    }

    /// Changes only the open faces that have air on both sides.
    fn subtract_pressure_gradient(&self, solids: &Solids<D>, velocity: &mut Faces<D>) {
        let grid = solids.grid();
        let layers = &self.layers[..];
        let pressure = &self.pressure;
        for (axis, faces) in velocity.iter_mut().enumerate() {
            let stride = grid.stride(axis);
            for_chunks!(grid, faces.active(grid.extent(Site::Face(axis))), [out = faces], |at| {
                let is_in_air = at.load(layers).min(at.below(layers, stride)).gt(0.5);
                let is_open = at.load(&solids.open()[axis]).gt(0.0);
                let gradient = at.load(pressure) - at.below(pressure, stride);
                at.write(out, at.read(out) - gradient.keep(is_in_air & is_open));
            });
        }
    }
}

/// The largest value of a field on cells, or 0.
fn largest<const D: usize>(grid: &Grid<D>, field: &Field) -> f32 {
    let cells = field.active(grid.cells());
    fold_chunks!(
        grid,
        cells,
        [],
        [max],
        |at| max = max.max(at.trim(at.load(field))),
        Max(max.largest())
    )
    .0
}

/// Flags the cells whose pressure is solved for: those in the air whose layer is below `outer_edge`.
#[inline(always)]
fn is_unknown<R: Real>(layer: R, outer_edge: f32) -> R::Mask {
    layer.gt(0.5) & layer.lt(outer_edge)
}

/// Sets `new` to `old` with one more layer of faces filled.
///
/// The caller swaps the two fields between layers. After the first layer, `new` therefore differs from
/// `old` only in the previous layer, and chunks that touch neither layer are skipped.
fn fill_layer<const D: usize>(
    grid: &Grid<D>,
    site: Site,
    face_layers: &[f32],
    layer: usize,
    slope: f32,
    old: &Field,
    new: &mut Field,
) {
    let faces = old.active(grid.extent(site));
    let old = &old[..];
    for_chunks!(grid, faces, [out = new], |at| {
        let layers_behind = layer as f32 - at.load(face_layers);
        let is_in_layer = layers_behind.abs().lt(0.5);
        if is_in_layer.any() {
            let mean = mean_of_earlier_layers(at, grid, old, face_layers, layer as f32, slope);
            at.write(out, Lanes::select(is_in_layer, mean, at.load(old)));
        } else if layer == 1 || (layers_behind - 1.0).abs().lt(0.5).any() {
            at.write(out, at.load(old));
        }
    });
}

/// The mean of the neighbours in layers before `layer`, or 0 if there are none. A neighbour `u₁`
/// contributes `u₁ + slope (u₁ - u₂)` if the sample `u₂` beyond it is in an earlier layer too.
#[inline(always)]
fn mean_of_earlier_layers<S: Simd, const D: usize>(
    at: Chunk<S, D>,
    grid: &Grid<D>,
    values: &[f32],
    face_layers: &[f32],
    layer: f32,
    slope: f32,
) -> Lanes<S> {
    let mut sum = at.splat(0.0);
    let mut count = at.splat(0.0);
    for stride in grid.strides() {
        // The offsets of the upper neighbour, and then of the lower one.
        for (up, down) in [(stride, 0), (0, stride)] {
            let mut value = at.beside(values, up, down);
            let is_known = at.beside(face_layers, up, down).lt(layer);
            if slope > 0.0 {
                let beyond = at.index() + 2 * up - 2 * down;
                let difference = value - Lanes::load(at.simd, values, beyond);
                let is_beyond_known = Lanes::load(at.simd, face_layers, beyond).lt(layer);
                value = value + (difference * slope).keep(is_beyond_known);
            }
            sum = sum + value.keep(is_known);
            count = count + at.splat(1.0).keep(is_known);
        }
    }
    sum / count.at_least(1.0)
}
