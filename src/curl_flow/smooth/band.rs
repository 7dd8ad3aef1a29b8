//! The local potential: the smallest field on edges whose curl is the flux on a band of faces.
//!
//! With `B` the band's rows of the discrete curl and `P` the edges' weights, the smallest `r` in
//! the norm `Σ r² / P` is `P Bᵀ μ`, where `B P Bᵀ μ = F`.

use rayon::prelude::*;

use crate::curl_flow::edges::{Edges, curl_terms};
use crate::grid::parallel::each_chunk;
use crate::grid::{Grid, Site, points};
use crate::linalg::ConjugateResidual;

/// An axis and an index: a face by its normal, or an edge by its direction.
pub(super) type Element = (usize, usize);

/// Iterations without progress after which the residual counts as what cannot be removed.
const PATIENCE: usize = 12;

/// Rows below which a product is not worth sharing out.
const GRAIN: usize = 1 << 12;

pub(super) struct Band {
    pub faces: Vec<Element>,
    /// What scales each face's row to a unit diagonal.
    scales: Vec<f32>,
    edges: Vec<(Element, f32)>,
    /// The scaled `B P^½` and its transpose. No row has more than four entries.
    curl: Vec<Row>,
    transpose: Vec<Row>,
    multipliers: Vec<f32>,
    residual: Vec<f32>,
    potential: Vec<f32>,
    solver: ConjugateResidual,
}

#[derive(Clone, Copy, Default)]
struct Row {
    columns: [u32; 4],
    values: [f32; 4],
}

impl Row {
    fn push(&mut self, column: usize, value: f32) {
        let slot =
            self.values.iter().position(|&value| value == 0.0).expect("at most four entries");
        (self.columns[slot], self.values[slot]) = (column as u32, value);
    }
}

impl Band {
    /// An edge whose `weight` is zero stays zero.
    pub fn new<const D: usize>(
        grid: &Grid<D>,
        mut faces: Vec<Element>,
        weight: impl Fn(Element) -> f32,
    ) -> Self {
        let boundary = |(normal, face): Element| {
            let point = grid.point(face);
            curl_terms::<D>(normal).flat_map(move |(sign, c, axis)| {
                let upper =
                    grid.neighbour(Site::Edge(c), point, axis, 1).expect("a face has four edges");
                [(-sign, (c, face)), (sign, (c, grid.index(upper)))]
            })
        };
        faces.retain(|&face| boundary(face).any(|(_, edge)| weight(edge) > 0.0));
        let mut edges: Vec<Element> =
            faces.iter().flat_map(|&face| boundary(face)).map(|(_, edge)| edge).collect();
        edges.par_sort_unstable();
        edges.dedup();
        let edges: Vec<_> = edges
            .into_iter()
            .map(|edge| (edge, weight(edge).sqrt()))
            .filter(|(_, root)| *root > 0.0)
            .collect();

        let mut curl = vec![Row::default(); faces.len()];
        let mut transpose = vec![Row::default(); edges.len()];
        let mut scales = Vec::with_capacity(faces.len());
        for (row, &face) in faces.iter().enumerate() {
            let scale = boundary(face).map(|(_, edge)| weight(edge)).sum::<f32>().sqrt().recip();
            for (sign, edge) in boundary(face) {
                if let Ok(column) = edges.binary_search_by_key(&edge, |&(edge, _)| edge) {
                    let value = sign * scale * edges[column].1;
                    curl[row].push(column, value);
                    transpose[column].push(row, value);
                }
            }
            scales.push(scale);
        }
        Self {
            multipliers: vec![0.0; faces.len()],
            residual: vec![0.0; faces.len()],
            potential: vec![0.0; edges.len()],
            solver: ConjugateResidual::default(),
            faces,
            scales,
            edges,
            curl,
            transpose,
        }
    }

    /// Sets a potential to zero on the band's edges.
    pub fn clear(&self, potential: &mut Edges) {
        self.edges.iter().for_each(|&((c, edge), _)| potential[c][edge] = 0.0);
    }

    /// Adds to a potential the one whose curl is `flux`. Aims at a residual of about `target`
    /// in the maximum norm, and returns the one that it reached.
    pub fn solve(
        &mut self,
        flux: impl Fn(Element, &Edges) -> f32,
        target: f32,
        potential: &mut Edges,
    ) -> f32 {
        for ((residual, &face), scale) in
            self.residual.iter_mut().zip(&self.faces).zip(&self.scales)
        {
            *residual = flux(face, potential) * scale;
        }
        self.multipliers.fill(0.0);
        let apply = |x: &[f32], y: &mut [f32]| {
            multiply(&self.transpose, x, &mut self.potential);
            multiply(&self.curl, &self.potential, y);
        };
        self.solver.solve(apply, &mut self.multipliers, &mut self.residual, target, PATIENCE);
        multiply(&self.transpose, &self.multipliers, &mut self.potential);
        for (&((c, edge), root), value) in self.edges.iter().zip(&self.potential) {
            potential[c][edge] += root * value;
        }
        self.residual
            .iter()
            .zip(&self.scales)
            .fold(0.0, |most, (residual, scale)| most.max(residual.abs() / scale))
    }
}

fn multiply(rows: &[Row], x: &[f32], y: &mut [f32]) {
    each_chunk(y, GRAIN, &|part, y| {
        for (y, row) in y.iter_mut().zip(&rows[part * GRAIN..]) {
            let term = |n: usize| row.values[n] * x[row.columns[n] as usize];
            *y = (term(0) + term(1)) + (term(2) + term(3));
        }
    });
}

/// The faces that the splines read where `node` is the nearest node, less the ghosts.
pub(super) fn faces_around<const D: usize>(
    grid: &Grid<D>,
    node: [usize; D],
) -> impl Iterator<Item = Element> {
    (0..D).flat_map(move |normal| {
        points::<D>(std::array::from_fn(|axis| 2 + usize::from(axis == normal))).filter_map(
            move |tap| {
                let face =
                    grid.shifted(Site::Face(normal), node, tap.map(|tap| tap as isize - 1))?;
                Some((normal, grid.index(face)))
            },
        )
    })
}
