//! Names single faces and edges of the grid, and finds the faces that a spline reads.

use std::array::from_fn;

use crate::grid::parallel::each_chunk;
use crate::grid::{Field, Grid, Site, Window, points};

/// One face or one edge of the grid.
#[derive(Clone, Copy)]
pub(super) struct Element {
    /// A face's normal, or an edge's direction.
    pub axis: usize,
    pub index: usize,
}

/// Turns offsets in cells into steps of the flat index. A step may stand for a negative number, so
/// add it with `wrapping_add`.
pub(super) fn index_steps<const D: usize>(grid: &Grid<D>, offsets: &[[isize; D]]) -> Vec<usize> {
    let origin = grid.index([0; D]);
    offsets.iter().map(|&offset| grid.ghost_index(offset).wrapping_sub(origin)).collect()
}

/// The elements in a window whose marks are not zero, each with its mark. `marks` has one field for
/// each axis. The result is ordered by axis, and then by index.
pub(super) fn marked<const D: usize>(
    grid: &Grid<D>,
    window: Window<D>,
    marks: &[Field],
) -> Vec<(Element, f32)> {
    let mut by_axis = Vec::new();
    for (axis, marks) in marks.iter().enumerate() {
        if marks.is_empty() {
            continue;
        }
        by_axis.push(grid.collect_in(window, |_, index| {
            (marks[index] != 0.0).then_some((Element { axis, index }, marks[index]))
        }));
    }
    by_axis.concat()
}

/// The faces, without ghosts, that the flux's spline reads at any point whose nearest node is one
/// of `nodes`. They are ordered as by [`marked`]. The window must hold them all.
pub(super) fn faces_around<const D: usize>(
    grid: &Grid<D>,
    window: Window<D>,
    nodes: &[[usize; D]],
) -> Vec<Element> {
    let mut marks = grid.faces_in(&grid.support_around([window], 1, &[]));
    each_chunk(&mut marks, 1, &|normal, marks| mark_stencils(grid, normal, nodes, &mut marks[0]));
    marked(grid, window, &marks).into_iter().map(|(face, _)| face).collect()
}

/// Marks the faces normal to one axis in the stencil of each node.
fn mark_stencils<const D: usize>(
    grid: &Grid<D>,
    normal: usize,
    nodes: &[[usize; D]],
    marks: &mut [f32],
) {
    let stencil: [usize; D] = from_fn(|axis| if axis == normal { 3 } else { 2 });
    let offsets: Vec<_> = points(stencil).map(|tap| tap.map(|x| x as isize - 1)).collect();
    let steps = index_steps(grid, &offsets);
    for &node in nodes {
        let is_interior = (0..D).all(|axis| node[axis] > 0 && node[axis] + 1 < grid.cells()[axis]);
        if is_interior {
            let index = grid.index(node);
            for &step in &steps {
                marks[index.wrapping_add(step)] = 1.0;
            }
        } else {
            for &offset in &offsets {
                if let Some(face) = grid.shifted(Site::Face(normal), node, offset) {
                    marks[grid.index(face)] = 1.0;
                }
            }
        }
    }
}
