//! Sorts the solids into layers, so that no two solids of a layer are near each other.
//!
//! Fluid passes between two solids, so the potential differs on their surfaces, and where the gap
//! is narrow one grid function cannot hold both values. Each layer therefore gets a ramp of its
//! own. Most scenes have a single layer.

use std::collections::{BTreeSet, HashMap};

use crate::grid::{Field, Grid, Site, offsets};
use crate::solids::Solids;

/// Solids that would need more layers join the last. They stay watertight, but their narrowest gaps close.
pub(super) const MAX_LAYERS: usize = 4;

/// Solids with nodes this close along every axis, or this close to a wall, are near.
const NEAR: usize = 3;

/// Some of the solids, as if the others were not there.
pub(super) struct LayerShape<const D: usize> {
    /// Signed distance on nodes. Two layers' distances never sum to less than zero, so their
    /// splines cannot both be negative at a point.
    pub distance: Field,
    /// The walls that the layer comes near without touching.
    pub avoids: [[bool; 2]; D],
}

/// A connected set of solid nodes.
#[derive(Default)]
struct Piece {
    /// The nodes that have a fluid neighbour.
    rim: Vec<usize>,
    /// Sets of walls, with bit `2 * axis + end` for each.
    touches: u8,
    nears: u8,
}

impl Piece {
    fn avoids(&self) -> u8 {
        self.nears & !self.touches
    }
}

pub(super) fn split<const D: usize>(solids: &Solids<D>) -> Vec<LayerShape<D>> {
    let grid = &solids.grid;
    let mut pieces = pieces(solids);
    pieces.sort_by_key(|piece| std::cmp::Reverse(piece.rim.len()));
    let mut layers: Vec<Piece> = Vec::new();
    let mut layer_of = HashMap::new();
    for piece in pieces {
        let mut taken = BTreeSet::new();
        if !layers.is_empty() {
            let around = piece.rim.iter().flat_map(|&node| around(grid, node, NEAR));
            taken.extend(around.filter_map(|(node, _)| layer_of.get(&node).copied()));
        }
        let suits = |number: &usize| {
            let layer: &Piece = &layers[*number];
            !taken.contains(number)
                && layer.touches & piece.avoids() == 0
                && layer.avoids() & piece.touches == 0
        };
        let number = (0..layers.len()).find(suits).unwrap_or(layers.len().min(MAX_LAYERS - 1));
        if number == layers.len() {
            layers.push(Piece::default());
        }
        layer_of.extend(piece.rim.iter().map(|&node| (node, number)));
        let layer = &mut layers[number];
        layer.rim.extend(piece.rim);
        layer.touches |= piece.touches;
        layer.nears |= piece.nears;
    }
    let distances =
        if layers.len() == 1 { vec![solids.distance.clone()] } else { separate(solids, &layers) };
    let shape = |(distance, layer): (Field, &Piece)| LayerShape {
        distance,
        avoids: std::array::from_fn(|axis| {
            [0, 1].map(|end| layer.avoids() >> (2 * axis + end) & 1 == 1)
        }),
    };
    distances.into_iter().zip(&layers).map(shape).collect()
}

fn pieces<const D: usize>(solids: &Solids<D>) -> Vec<Piece> {
    let grid = &solids.grid;
    let solid = |index: usize| solids.distance[index] <= 0.0;
    let mut pieces = Vec::new();
    grid.flood(
        Site::Node,
        solids.window,
        solid,
        |_, _| true,
        |nodes| {
            let mut piece = Piece::default();
            for &node in nodes {
                let point = grid.point(node);
                if grid.neighbours(Site::Node, point).any(|next| !solid(grid.index(next))) {
                    piece.rim.push(node);
                }
                for (axis, end) in grid.walls() {
                    let gap = point[axis].abs_diff(end * grid.cells[axis]);
                    piece.touches |= u8::from(gap == 0) << (2 * axis + end);
                    piece.nears |= u8::from(gap <= NEAR) << (2 * axis + end);
                }
            }
            pieces.push(piece);
        },
    );
    pieces
}

/// The nodes within `radius` of a node along every axis, each with its distance.
fn around<const D: usize>(
    grid: &Grid<D>,
    node: usize,
    radius: usize,
) -> impl Iterator<Item = (usize, f32)> {
    let point = grid.point(node);
    offsets(radius).filter_map(move |offset| {
        let length = (offset.iter().map(|x| x * x).sum::<isize>() as f32).sqrt();
        Some((grid.index(grid.shifted(Site::Node, point, offset)?), length))
    })
}

/// Each layer's own distance. The nearest layer keeps the true one. The others get an estimate from
/// their rims, which only has to be positive and roughly right.
fn separate<const D: usize>(solids: &Solids<D>, layers: &[Piece]) -> Vec<Field> {
    let (grid, joint) = (&solids.grid, &solids.distance);
    let far = NEAR as f32;
    let estimate = |layer: &Piece| {
        let mut estimate = grid.sample(Site::Node, |_| far);
        for &rim in &layer.rim {
            for (node, length) in around(grid, rim, NEAR) {
                estimate[node] = estimate[node].min(length + joint[rim]);
            }
        }
        estimate
    };
    let estimates: Vec<Field> = layers.iter().map(estimate).collect();
    let own = |ours: &Field| {
        let mut distance = grid.field();
        grid.update(grid.distinct(Site::Node), &mut distance, |_, node, _| {
            let nearest = estimates.iter().all(|theirs| ours[node] <= theirs[node]);
            if nearest { joint[node] } else { ours[node].max(joint[node].abs()) }
        });
        grid.mirror(Site::Node, &mut distance);
        distance
    };
    estimates.iter().map(own).collect()
}
