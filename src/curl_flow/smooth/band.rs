//! The local potential: the smallest field on edges whose curl is the flux on a band of faces.
//!
//! With `B` the band's rows of the discrete curl and `P` the edges' weights, the smallest `r` in
//! the norm `Σ r² / P` is `P Bᵀ μ`, where `B P Bᵀ μ = F`.

use crate::curl_flow::edges::{Edges, curl_terms};
use crate::grid::parallel::each_chunk;
use crate::grid::{Field, Grid, Site, Window, points};
use crate::linalg::ConjugateResidual;

/// An axis and an index: a face by its normal, or an edge by its direction.
pub(super) type Element = (usize, usize);

/// Iterations without progress after which the residual counts as what cannot be removed.
const PATIENCE: usize = 12;

/// Rows below which a product is not worth sharing out.
const GRAIN: usize = 1 << 12;

pub(super) struct Band {
    pub faces: Vec<Element>,
    edges: Vec<Element>,
    /// The scaled `B`, and `P` times its transpose.
    curl: Vec<Row>,
    transpose: Vec<Row>,
    /// The factors of `curl`, side by side.
    scales: Vec<f32>,
    multipliers: Vec<f32>,
    residual: Vec<f32>,
    /// These two start with a 0, which rows with fewer than four entries read.
    scaled: Vec<f32>,
    potential: Vec<f32>,
    solver: ConjugateResidual,
}

/// `factor` times the sum of two entries, less that of two others.
#[derive(Clone, Copy)]
struct Row {
    columns: [[u32; 2]; 2],
    factor: f32,
}

impl Row {
    fn new(factor: f32) -> Self {
        Self { columns: [[0; 2]; 2], factor }
    }

    fn push(&mut self, sign: f32, column: usize) {
        let pair = &mut self.columns[usize::from(sign < 0.0)];
        pair[usize::from(pair[0] != 0)] = column as u32 + 1;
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
        // These hold each edge's weight, and then 1 + its column, as the bits of a number.
        let mut marks = grid.edges();
        let ring = |face| ring(grid, face);
        each_chunk(&mut marks, 1, &|c, marks| {
            let ours =
                faces.iter().filter(|&&(normal, _)| normal != c).flat_map(|&face| ring(face));
            for (_, (_, edge)) in ours.filter(|&(_, (along, _))| along == c) {
                if marks[0][edge] == 0.0 {
                    marks[0][edge] = weight((c, edge));
                }
            }
        });
        let edges = marked(grid, window, &marks);
        for (column, &((c, edge), _)) in edges.iter().enumerate() {
            marks[c][edge] = f32::from_bits(column as u32 + 1);
        }

        let mut transpose: Vec<_> = edges.iter().map(|&(_, weight)| Row::new(weight)).collect();
        let (mut curl, mut kept) =
            (Vec::with_capacity(faces.len()), Vec::with_capacity(faces.len()));
        for &face in faces {
            let (mut row, mut weights) = (Row::new(0.0), 0.0);
            for (sign, (c, edge)) in ring(face) {
                let Some(column) = (marks[c][edge].to_bits() as usize).checked_sub(1) else {
                    continue;
                };
                row.push(sign, column);
                transpose[column].push(sign, curl.len());
                weights += transpose[column].factor;
            }
            if weights > 0.0 {
                // This factor gives the matrix a unit diagonal.
                curl.push(Row { factor: weights.sqrt().recip(), ..row });
                kept.push(face);
            }
        }
        Self {
            multipliers: vec![0.0; kept.len()],
            residual: vec![0.0; kept.len()],
            scaled: vec![0.0; kept.len() + 1],
            potential: vec![0.0; edges.len() + 1],
            solver: ConjugateResidual::default(),
            faces: kept,
            edges: edges.into_iter().map(|(edge, _)| edge).collect(),
            scales: curl.iter().map(|row| row.factor).collect(),
            curl,
            transpose,
        }
    }

    /// Sets a potential to zero on the band's edges.
    pub fn clear(&self, potential: &mut Edges) {
        self.edges.iter().for_each(|&(c, edge)| potential[c][edge] = 0.0);
    }

    /// Adds to a potential the one whose curl is `flux`. Aims at a residual of about `target`
    /// in the maximum norm, and returns the one that it reached.
    pub fn solve(
        &mut self,
        flux: impl Fn(Element, &Edges) -> f32,
        target: f32,
        potential: &mut Edges,
    ) -> f32 {
        let Self { scales, scaled, multipliers, residual, .. } = self;
        for ((residual, &face), scale) in residual.iter_mut().zip(&self.faces).zip(&*scales) {
            *residual = flux(face, potential) * scale;
        }
        multipliers.fill(0.0);
        let mut spread = |x: &[f32], values: &mut [f32]| {
            scaled[1..]
                .iter_mut()
                .zip(x.iter().zip(&*scales))
                .for_each(|(out, (x, scale))| *out = x * scale);
            multiply(&self.transpose, scaled, &mut values[1..]);
        };
        let apply = |x: &[f32], y: &mut [f32]| {
            spread(x, &mut self.potential);
            multiply(&self.curl, &self.potential, y);
        };
        self.solver.solve(apply, multipliers, residual, target, PATIENCE);
        spread(multipliers, &mut self.potential);
        for (&(c, edge), value) in self.edges.iter().zip(&self.potential[1..]) {
            potential[c][edge] += value;
        }
        residual
            .iter()
            .zip(&*scales)
            .fold(0.0, |most, (residual, scale)| most.max(residual.abs() / scale))
    }
}

/// The edges round a face, each with its sign in the circulation.
#[inline(always)]
fn ring<const D: usize>(
    grid: &Grid<D>,
    (normal, face): Element,
) -> impl Iterator<Item = (f32, Element)> {
    curl_terms::<D>(normal).flat_map(move |(sign, c, axis)| {
        let wraps = grid.periodic(axis) && grid.point(face)[axis] + 1 == grid.cells[axis];
        let upper =
            face + grid.stride(axis) - if wraps { grid.cells[axis] * grid.stride(axis) } else { 0 };
        [(-sign, (c, face)), (sign, (c, upper))]
    })
}

fn multiply(rows: &[Row], x: &[f32], y: &mut [f32]) {
    each_chunk(y, GRAIN, &|part, y| multiply_part(&rows[part * GRAIN..], x, y));
}

/// A function of its own, so that the compiler knows that writing `y` changes nothing else.
#[inline(never)]
fn multiply_part(rows: &[Row], x: &[f32], y: &mut [f32]) {
    for (y, &Row { columns: [[a, b], [c, d]], factor }) in y.iter_mut().zip(rows) {
        *y = factor * ((x[a as usize] - x[c as usize]) + (x[b as usize] - x[d as usize]));
    }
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
    let mut marks = grid.sparse_faces();
    each_chunk(&mut marks, 1, &|normal, marks| {
        let taps = points::<D>(std::array::from_fn(|axis| 2 + usize::from(axis == normal)));
        let taps: Vec<_> = taps.map(|tap| tap.map(|tap| tap as isize - 1)).collect();
        let steps: Vec<_> = taps.iter().map(|&tap| grid.ghost_index(tap)).collect();
        let (marks, first) = (&mut marks[0][..], grid.index([0; D]));
        for &node in nodes {
            if (0..D).all(|axis| node[axis] > 0 && node[axis] + 1 < grid.cells[axis]) {
                steps.iter().for_each(|step| marks[grid.index(node) + step - first] = 1.0);
                continue;
            }
            for face in taps.iter().filter_map(|&tap| grid.shifted(Site::Face(normal), node, tap)) {
                marks[grid.index(face)] = 1.0;
            }
        }
    });
    marked(grid, window, &marks).into_iter().map(|(face, _)| face).collect()
}
