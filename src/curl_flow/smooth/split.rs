//! Sorts the solids into layers, so that no two solids of a layer are near each other.
//!
//! Fluid passes between two solids, so the potential differs on their surfaces, and where the gap
//! is narrow one grid function cannot hold both values. Each layer therefore gets a ramp of its
//! own. Most scenes have a single layer.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap};

use crate::grid::{Direction, Field, Grid, Site, offsets};
use crate::solids::Solids;

/// Solids that would need more layers join the last one. Those solids stay watertight, but the
/// narrowest gaps between them close.
pub(super) const MAX_LAYERS: usize = 4;

/// Two solids are near if they have nodes within this many cells along every axis. A solid is near a
/// wall within the same distance.
const NEAR: usize = 3;

/// Some of the solids, as if the others were not there.
pub(super) struct LayerShape<const D: usize> {
    /// Signed distance on nodes. Two layers' distances never sum to less than zero, so their
    /// splines cannot both be negative at a point.
    pub distance: Field,
    /// The walls that the layer comes near without touching.
    pub avoided_walls: Vec<Direction>,
}

/// A set of the domain's walls, with one bit for each.
#[derive(Clone, Copy, Default)]
struct WallSet(u8);

impl WallSet {
    fn only(wall: Direction) -> Self {
        Self(1 << (2 * wall.axis() + wall.end()))
    }

    fn add(&mut self, other: Self) {
        self.0 |= other.0;
    }

    fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    fn intersects(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}

/// A set of solid nodes: one connected component, or all the components of a layer.
#[derive(Default)]
struct Group {
    /// The nodes that have a fluid neighbour.
    boundary: Vec<usize>,
    touched_walls: WallSet,
    /// The walls within [`NEAR`], whether touched or not.
    near_walls: WallSet,
}

impl Group {
    fn avoided_walls(&self) -> WallSet {
        self.near_walls.without(self.touched_walls)
    }

    /// Whether one group touches a wall that the other avoids. A ramp cannot do both.
    fn conflicts_at_wall(&self, other: &Self) -> bool {
        self.touched_walls.intersects(other.avoided_walls())
            || self.avoided_walls().intersects(other.touched_walls)
    }

    fn absorb(&mut self, other: Self) {
        self.boundary.extend(other.boundary);
        self.touched_walls.add(other.touched_walls);
        self.near_walls.add(other.near_walls);
    }
}

pub(super) fn split_into_layers<const D: usize>(solids: &Solids<D>) -> Vec<LayerShape<D>> {
    let layers = assign_layers(solids.grid(), connected_components(solids));
    let distances = if layers.len() == 1 {
        vec![solids.distance().clone()]
    } else {
        separate_distances(solids, &layers)
    };
    let mut shapes = Vec::new();
    for (distance, layer) in distances.into_iter().zip(&layers) {
        let is_avoided = |&wall: &Direction| layer.avoided_walls().intersects(WallSet::only(wall));
        let avoided_walls = Direction::all::<D>().filter(is_avoided).collect();
        shapes.push(LayerShape { distance, avoided_walls });
    }
    shapes
}

fn connected_components<const D: usize>(solids: &Solids<D>) -> Vec<Group> {
    let grid = solids.grid();
    let is_solid = |node: usize| solids.distance()[node] <= 0.0;
    let mut components = Vec::new();
    grid.flood(
        Site::Node,
        solids.window(),
        is_solid,
        |_, _| true,
        |nodes| {
            let mut component = Group::default();
            for &node in nodes {
                let point = grid.point(node);
                if grid.neighbours(Site::Node, point).any(|next| !is_solid(grid.index(next))) {
                    component.boundary.push(node);
                }
                for wall in grid.wall_directions() {
                    let gap = point[wall.axis()].abs_diff(grid.side_coordinate(wall));
                    if gap == 0 {
                        component.touched_walls.add(WallSet::only(wall));
                    }
                    if gap <= NEAR {
                        component.near_walls.add(WallSet::only(wall));
                    }
                }
            }
            components.push(component);
        },
    );
    components
}

/// Greedy graph colouring: each component, from the largest down, joins the first layer that it has
/// no conflict with.
fn assign_layers<const D: usize>(grid: &Grid<D>, mut components: Vec<Group>) -> Vec<Group> {
    components.sort_by_key(|component| Reverse(component.boundary.len()));
    let mut layers: Vec<Group> = Vec::new();
    let mut layer_of_node = HashMap::new();
    for component in components {
        let near_layers = layers_near(grid, &component, &layer_of_node);
        let has_no_conflict = |number: &usize| {
            !near_layers.contains(number) && !layers[*number].conflicts_at_wall(&component)
        };
        let new_or_last = layers.len().min(MAX_LAYERS - 1);
        let number = (0..layers.len()).find(has_no_conflict).unwrap_or(new_or_last);
        if number == layers.len() {
            layers.push(Group::default());
        }
        layer_of_node.extend(component.boundary.iter().map(|&node| (node, number)));
        layers[number].absorb(component);
    }
    layers
}

/// The layers that have a boundary node near a component.
fn layers_near<const D: usize>(
    grid: &Grid<D>,
    component: &Group,
    layer_of_node: &HashMap<usize, usize>,
) -> BTreeSet<usize> {
    if layer_of_node.is_empty() {
        return BTreeSet::new();
    }
    let mut layers = BTreeSet::new();
    for &node in &component.boundary {
        for (other, _) in nodes_near(grid, node) {
            if let Some(&layer) = layer_of_node.get(&other) {
                layers.insert(layer);
            }
        }
    }
    layers
}

/// The nodes within [`NEAR`] of a node along every axis, each with its distance from that node.
fn nodes_near<const D: usize>(grid: &Grid<D>, node: usize) -> impl Iterator<Item = (usize, f32)> {
    let point = grid.point(node);
    offsets(NEAR).filter_map(move |offset| {
        let other = grid.shifted(Site::Node, point, offset)?;
        let length = (offset.iter().map(|x| x * x).sum::<isize>() as f32).sqrt();
        Some((grid.index(other), length))
    })
}

/// Each layer's own distance. At each node the nearest layer keeps the true distance. The other
/// layers get an estimate, which only has to be positive and roughly right.
fn separate_distances<const D: usize>(solids: &Solids<D>, layers: &[Group]) -> Vec<Field> {
    let grid = solids.grid();
    let true_distance = solids.distance();
    let estimates: Vec<_> = layers.iter().map(|layer| estimate_distance(solids, layer)).collect();
    let mut distances = Vec::new();
    for estimate in &estimates {
        let mut distance = grid.field_of(true_distance.background());
        grid.update(
            true_distance.active(grid.distinct(Site::Node)),
            &mut distance,
            |_, node, _| {
                let is_nearest = estimates.iter().all(|other| estimate[node] <= other[node]);
                if is_nearest {
                    true_distance[node]
                } else {
                    estimate[node].max(true_distance[node].abs())
                }
            },
        );
        grid.mirror(Site::Node, &mut distance);
        distances.push(distance);
    }
    distances
}

/// `min (|x - b| + φ(b))` over a layer's boundary nodes `b`, and at most [`NEAR`].
fn estimate_distance<const D: usize>(solids: &Solids<D>, layer: &Group) -> Field {
    let grid = solids.grid();
    let mut estimate = grid.field_of(NEAR as f32).confined(solids.distance().support());
    for &boundary_node in &layer.boundary {
        for (node, length) in nodes_near(grid, boundary_node) {
            estimate[node] = estimate[node].min(length + solids.distance()[boundary_node]);
        }
    }
    estimate
}
