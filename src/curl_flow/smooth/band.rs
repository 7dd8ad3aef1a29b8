//! The local potential: the smallest field on edges whose curl is the flux on a band of faces.
//!
//! Let `B` be the band's rows of the discrete curl, `F` the flux and `P` the edges' weights. The
//! potential with `B r = F` that minimises `Σ r² / P` is `r = P Bᵀ μ`, where `B P Bᵀ μ = F`.
//!
//! The solver works on `(S B P Bᵀ S) y = S F` with `μ = S y`. The diagonal matrix `S` gives that
//! system a unit diagonal.

use super::elements::{Element, marked};
use crate::curl_flow::edges::{Edges, curl_terms};
use crate::grid::parallel::each_chunk;
use crate::grid::{Grid, Window};
use crate::linalg::ConjugateResidual;

/// The solve stops after this many iterations without progress. No potential can remove the
/// residual that is left then.
const STALL_ITERATIONS: usize = 12;

/// The rows of a matrix product that one task takes. Fewer are not worth a task.
const GRAIN: usize = 1 << 12;

/// The linear system on one band of faces.
pub(super) struct Band {
    /// The face of each row of `B`.
    faces: Vec<Element>,
    /// The edge of each column of `B`.
    edges: Vec<Element>,
    /// `S B`.
    curl: Vec<Row>,
    /// `P Bᵀ`.
    transpose: Vec<Row>,
    /// The diagonal of `S`: a contiguous copy of the factors in `curl`.
    scales: Vec<f32>,
    /// `y`.
    solution: Vec<f32>,
    /// `S (F - B r)`.
    residual: Vec<f32>,
    /// `μ`, after the leading zero that [`Row`] needs.
    multipliers: Vec<f32>,
    /// `r`, after the leading zero that [`Row`] needs.
    potential: Vec<f32>,
    solver: ConjugateResidual,
}

/// A matrix row with up to two entries of `factor` and up to two of `-factor`.
///
/// Columns count from 1, and 0 marks an unused slot. A vector that the row multiplies starts with a
/// zero, so that unused slots need no branch.
#[derive(Clone, Copy)]
struct Row {
    added: [u32; 2],
    subtracted: [u32; 2],
    factor: f32,
}

impl Row {
    fn new(factor: f32) -> Self {
        Self { added: [0; 2], subtracted: [0; 2], factor }
    }

    /// Adds an entry. `column` counts from 0.
    fn push(&mut self, sign: f32, column: usize) {
        let slots = if sign < 0.0 { &mut self.subtracted } else { &mut self.added };
        let free_slot = if slots[0] == 0 { 0 } else { 1 };
        slots[free_slot] = column as u32 + 1;
    }
}

impl Band {
    /// The potential stays zero on an edge whose `weight` is zero, and a face with only such edges
    /// is left out. The window must hold the faces' edges.
    pub fn new<const D: usize>(
        grid: &Grid<D>,
        window: Window<D>,
        faces: &[Element],
        weight: impl Fn(Element) -> f32 + Sync,
    ) -> Self {
        let weights = edge_weights(grid, window, faces, weight);
        let edges = marked(grid, window, &weights);
        // The weights' memory is reused for 1 + each edge's column, stored as the bits of a float.
        let mut columns = weights;
        for (column, (edge, _)) in edges.iter().enumerate() {
            columns[edge.axis][edge.index] = f32::from_bits(column as u32 + 1);
        }

        let mut transpose: Vec<_> = edges.iter().map(|&(_, weight)| Row::new(weight)).collect();
        let mut curl = Vec::with_capacity(faces.len());
        let mut kept_faces = Vec::with_capacity(faces.len());
        for &face in faces {
            let mut row = Row::new(0.0);
            let mut diagonal = 0.0;
            for (sign, edge) in boundary_edges(grid, face) {
                let stored = columns[edge.axis][edge.index].to_bits() as usize;
                let Some(column) = stored.checked_sub(1) else { continue };
                row.push(sign, column);
                transpose[column].push(sign, curl.len());
                diagonal += transpose[column].factor;
            }
            if diagonal > 0.0 {
                curl.push(Row { factor: diagonal.sqrt().recip(), ..row });
                kept_faces.push(face);
            }
        }
        Self {
            solution: vec![0.0; kept_faces.len()],
            residual: vec![0.0; kept_faces.len()],
            multipliers: vec![0.0; kept_faces.len() + 1],
            potential: vec![0.0; edges.len() + 1],
            solver: ConjugateResidual::default(),
            faces: kept_faces,
            edges: edges.into_iter().map(|(edge, _)| edge).collect(),
            scales: curl.iter().map(|row| row.factor).collect(),
            curl,
            transpose,
        }
    }

    pub fn faces(&self) -> &[Element] {
        &self.faces
    }

    /// Sets a potential to zero on the band's edges.
    pub fn clear(&self, potential: &mut Edges) {
        for edge in &self.edges {
            potential[edge.axis][edge.index] = 0.0;
        }
    }

    /// Adds to `potential` the smallest field whose curl is `flux`. The solve aims at a residual of
    /// about `tolerance` in the maximum norm, and returns the residual that it reached.
    pub fn solve(
        &mut self,
        flux: impl Fn(Element, &Edges) -> f32,
        tolerance: f32,
        potential: &mut Edges,
    ) -> f32 {
        let Self { multipliers, solution, residual, .. } = self;
        let scales = self.scales.as_slice();
        for ((residual, &face), scale) in residual.iter_mut().zip(&self.faces).zip(scales) {
            *residual = flux(face, potential) * scale;
        }
        solution.fill(0.0);
        // r = P Bᵀ S y
        let mut to_potential = |y: &[f32], r: &mut [f32]| {
            for (multiplier, (y, scale)) in multipliers[1..].iter_mut().zip(y.iter().zip(scales)) {
                *multiplier = y * scale;
            }
            multiply(&self.transpose, multipliers, &mut r[1..]);
        };
        let apply_matrix = |y: &[f32], product: &mut [f32]| {
            to_potential(y, &mut self.potential);
            multiply(&self.curl, &self.potential, product);
        };
        self.solver.solve(apply_matrix, solution, residual, tolerance, STALL_ITERATIONS);
        to_potential(solution, &mut self.potential);
        for (edge, value) in self.edges.iter().zip(&self.potential[1..]) {
            potential[edge.axis][edge.index] += value;
        }
        let unscaled = residual.iter().zip(scales).map(|(residual, scale)| residual.abs() / scale);
        unscaled.fold(0.0, f32::max)
    }
}

/// The weight of each edge of the faces, and zero on all other edges.
fn edge_weights<const D: usize>(
    grid: &Grid<D>,
    window: Window<D>,
    faces: &[Element],
    weight: impl Fn(Element) -> f32 + Sync,
) -> Edges {
    let mut weights = grid.edges_in(&grid.support_around([window], 1, &[]));
    each_chunk(&mut weights, 1, &|axis, component| {
        let weights = &mut component[0];
        for &face in faces.iter().filter(|face| face.axis != axis) {
            for (_, edge) in boundary_edges(grid, face) {
                if edge.axis == axis && weights[edge.index] == 0.0 {
                    weights[edge.index] = weight(edge);
                }
            }
        }
    });
    weights
}

/// The edges round a face, each with its sign in the circulation.
#[inline(always)]
fn boundary_edges<const D: usize>(
    grid: &Grid<D>,
    face: Element,
) -> impl Iterator<Item = (f32, Element)> {
    curl_terms::<D>(face.axis).flat_map(move |(sign, component, across)| {
        let mut upper = face.index + grid.stride(across);
        if grid.periodic(across) && grid.point(face.index)[across] + 1 == grid.cells()[across] {
            upper -= grid.cells()[across] * grid.stride(across);
        }
        let lower_edge = Element { axis: component, index: face.index };
        let upper_edge = Element { axis: component, index: upper };
        [(-sign, lower_edge), (sign, upper_edge)]
    })
}

/// `y = A x`, where `rows` are the rows of `A`.
fn multiply(rows: &[Row], x: &[f32], y: &mut [f32]) {
    each_chunk(y, GRAIN, &|part, y| multiply_part(&rows[part * GRAIN..], x, y));
}

/// This loop is a function of its own so that the compiler knows that `y` aliases nothing.
#[inline(never)]
fn multiply_part(rows: &[Row], x: &[f32], y: &mut [f32]) {
    for (y, &Row { added: [a, b], subtracted: [c, d], factor }) in y.iter_mut().zip(rows) {
        *y = factor * ((x[a as usize] - x[c as usize]) + (x[b as usize] - x[d as usize]));
    }
}
