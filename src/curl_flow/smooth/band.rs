//! The local potential: the smallest field on edges whose curl is the flux on a band of faces.
//!
//! With `B` the band's rows of the discrete curl and `P` the edges' weights, the smallest `r` in
//! the norm `Σ r² / P` is `P Bᵀ μ`, where `B P Bᵀ μ = F`.

use crate::curl_flow::edges::{Edges, curl_terms};
use crate::grid::parallel::{each_chunk, map_all};
use crate::grid::{Field, Grid, Site, Window, points};
use crate::linalg::{ConjugateResidual, Deflation};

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
    /// Solutions that [`Self::learn`] has kept.
    known: Deflation,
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
    /// An edge whose `weight` is zero stays zero. The window holds the faces' edges.
    pub fn new<const D: usize>(
        grid: &Grid<D>,
        window: Window<D>,
        faces: &[Element],
        weight: impl Fn(Element) -> f32 + Sync,
    ) -> Self {
        // Each face with its edges that have any weight: a sign, the edge and the weight's root.
        let mut rings = map_all(faces, 1 << 9, |&(normal, face)| {
            let (point, mut ring) = (grid.point(face), [None; 4]);
            for (n, (sign, c, axis)) in curl_terms::<D>(normal).enumerate() {
                let upper =
                    grid.neighbour(Site::Edge(c), point, axis, 1).expect("a face has four edges");
                for (end, (sign, edge)) in
                    [(-sign, (c, face)), (sign, (c, grid.index(upper)))].into_iter().enumerate()
                {
                    let root = weight(edge).sqrt();
                    ring[2 * n + end] = (root > 0.0).then_some((sign, edge, root));
                }
            }
            ((normal, face), ring)
        });
        rings.retain(|(_, ring)| ring.iter().any(Option::is_some));
        // These hold each edge's root, and then its column, as the bits of a number.
        let mut marks = grid.edges();
        for &(_, (c, edge), root) in rings.iter().flat_map(|(_, ring)| ring).flatten() {
            marks[c][edge] = root;
        }
        let edges = marked(grid, window, &marks);
        for (column, &((c, edge), _)) in edges.iter().enumerate() {
            marks[c][edge] = f32::from_bits(column as u32);
        }

        let mut curl = vec![Row::default(); rings.len()];
        let mut transpose = vec![Row::default(); edges.len()];
        let mut scales = Vec::with_capacity(rings.len());
        for (row, (_, ring)) in rings.iter().enumerate() {
            let scale =
                ring.iter().flatten().map(|(_, _, root)| root * root).sum::<f32>().sqrt().recip();
            for &(sign, (c, edge), root) in ring.iter().flatten() {
                let column = marks[c][edge].to_bits() as usize;
                curl[row].push(column, sign * scale * root);
                transpose[column].push(row, sign * scale * root);
            }
            scales.push(scale);
        }
        let faces: Vec<_> = rings.into_iter().map(|(face, _)| face).collect();
        Self {
            multipliers: vec![0.0; faces.len()],
            residual: vec![0.0; faces.len()],
            potential: vec![0.0; edges.len()],
            solver: ConjugateResidual::default(),
            known: Deflation::default(),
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
        self.begin(|face| flux(face, potential));
        self.iterate(target);
        multiply(&self.transpose, &self.multipliers, &mut self.potential);
        for (&((c, edge), root), value) in self.edges.iter().zip(&self.potential) {
            potential[c][edge] += root * value;
        }
        self.residual
            .iter()
            .zip(&self.scales)
            .fold(0.0, |most, (residual, scale)| most.max(residual.abs() / scale))
    }

    /// Solves for a flux and keeps the solution, so that later solves need no iterations for any
    /// multiple of it. Returns false instead if what is known leaves no more than `enough` of it.
    pub fn learn(&mut self, flux: impl Fn(Element) -> f32, enough: f32, target: f32) -> bool {
        self.begin(flux);
        if self.residual.iter().all(|residual| residual.abs() <= enough) {
            return false;
        }
        self.multipliers.fill(0.0);
        self.iterate(target);
        multiply(&self.transpose, &self.multipliers, &mut self.potential);
        multiply(&self.curl, &self.potential, &mut self.residual);
        self.known.add(self.multipliers.clone(), self.residual.clone());
        true
    }

    /// The edges on which a potential is free.
    pub fn edges(&self) -> impl Iterator<Item = Element> {
        self.edges.iter().map(|&(edge, _)| edge)
    }

    fn begin(&mut self, flux: impl Fn(Element) -> f32) {
        for ((residual, &face), scale) in
            self.residual.iter_mut().zip(&self.faces).zip(&self.scales)
        {
            *residual = flux(face) * scale;
        }
        self.multipliers.fill(0.0);
        self.known.apply(&mut self.multipliers, &mut self.residual);
    }

    fn iterate(&mut self, target: f32) {
        let apply = |x: &[f32], y: &mut [f32]| {
            multiply(&self.transpose, x, &mut self.potential);
            multiply(&self.curl, &self.potential, y);
        };
        self.solver.solve(apply, &mut self.multipliers, &mut self.residual, target, PATIENCE);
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

/// The elements in a window whose marks are not zero, in order, each with its mark.
fn marked<const D: usize>(
    grid: &Grid<D>,
    window: Window<D>,
    marks: &[Field],
) -> Vec<(Element, f32)> {
    let in_use = marks.iter().enumerate().filter(|(_, marks)| !marks.is_empty());
    let found = in_use.map(|(axis, marks)| {
        grid.collect_in(window, |_, index| {
            (marks[index] != 0.0).then_some(((axis, index), marks[index]))
        })
    });
    found.collect::<Vec<_>>().concat()
}

/// The faces that the splines read where any of `nodes` is the nearest node, less the ghosts, in order.
/// The window holds them.
pub(super) fn faces_around<const D: usize>(
    grid: &Grid<D>,
    window: Window<D>,
    nodes: &[[usize; D]],
) -> Vec<Element> {
    let mut marks: [Field; D] = std::array::from_fn(|_| grid.sparse_field());
    each_chunk(&mut marks, 1, &|normal, marks| {
        let taps = points::<D>(std::array::from_fn(|axis| 2 + usize::from(axis == normal)));
        let taps: Vec<_> = taps.map(|tap| tap.map(|tap| tap as isize - 1)).collect();
        for &node in nodes {
            for face in taps.iter().filter_map(|&tap| grid.shifted(Site::Face(normal), node, tap)) {
                marks[0][grid.index(face)] = 1.0;
            }
        }
    });
    marked(grid, window, &marks).into_iter().map(|(face, _)| face).collect()
}
