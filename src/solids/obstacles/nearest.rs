//! The union of the obstacles on the grid's nodes, and which obstacle each node belongs to.

use crate::geometry::BAND_WIDTH;
use crate::grid::{Field, Grid, Marks, Site, Window};
use crate::solids::Solids;

/// Nodes within this many cells of a no-slip obstacle are marked. They include every face that it cuts.
const NO_SLIP_REACH: f32 = 2.0;

/// The smallest gap, in cells, that particles need between a wall and an obstacle's smooth surface.
const MIN_GAP: f32 = 0.05;

/// The solids' fields have this many nodes round an obstacle's window in their support, for stencils.
pub(super) const SUPPORT_MARGIN: usize = 2;

/// What is known at each node about the obstacle that is nearest to it.
#[derive(Clone)]
pub(crate) struct NearestObstacle {
    /// In cells.
    pub(super) distance: Field,
    pub(super) owners: Owners,
    /// 1 beside a no-slip obstacle, if the scene has one.
    pub(super) no_slip: Option<Field>,
}

impl NearestObstacle {
    /// An empty grid that will take `count` obstacles.
    pub fn new<const D: usize>(grid: &Grid<D>, count: usize, has_no_slip: bool) -> Self {
        let nowhere = Marks::new(grid, 0).finish();
        Self {
            distance: grid.field_of(BAND_WIDTH).confined(&nowhere),
            owners: Owners((count > 1).then(|| grid.field_in(&nowhere))),
            no_slip: has_no_slip.then(|| grid.field_in(&nowhere)),
        }
    }

    /// Makes room for obstacles whose nodes lie in some windows.
    pub fn include<const D: usize>(
        &mut self,
        grid: &Grid<D>,
        windows: impl IntoIterator<Item = Window<D>>,
    ) {
        let support = grid.support_around(windows, SUPPORT_MARGIN, &[self.distance.support()]);
        self.distance.confine(&support);
        for field in self.owners.0.iter_mut().chain(&mut self.no_slip) {
            field.confine(&support);
        }
    }

    /// The distance in cells from a node to the nearest obstacle so far.
    pub fn distance(&self, node: usize) -> f32 {
        self.distance[node]
    }

    /// Gives a node to obstacle `number` if that is the nearest so far. The node must have been
    /// [included](Self::include).
    pub fn insert(&mut self, node: usize, distance: f32, number: usize, no_slip: bool) {
        if distance < self.distance[node] {
            self.distance[node] = distance;
            self.owners.set(node, number);
            if let Some(marks) = &mut self.no_slip {
                marks[node] = f32::from(no_slip && distance < NO_SLIP_REACH);
            }
        }
    }

    /// Makes an obstacle touch a wall where only a slit of under about 0.3 cells parts them.
    ///
    /// Particles see the quadratic spline of the distance, which on a wall is `¾ φ₀ + ¼ φ₁`. Where
    /// that leaves them no room, the grid must carry no flux, or they would be drawn into a dead end.
    pub(super) fn close_slits<const D: usize>(&mut self, grid: &Grid<D>) {
        let distance = &mut self.distance;
        for wall in grid.wall_directions() {
            for node in distance.support().samples_on(grid, Site::Node, wall) {
                let inner = distance[grid.next_index(node, wall.opposite())];
                if inner < 0.0 && 0.75 * distance[node] + 0.25 * inner < MIN_GAP {
                    distance[node] = distance[node].min(0.0);
                }
            }
        }
    }
}

/// The number of the nearest obstacle at each node. A scene with one obstacle needs no field.
#[derive(Clone, Default)]
pub(super) struct Owners(Option<Field>);

impl Owners {
    fn set(&mut self, node: usize, number: usize) {
        // Writing a zero over a zero would make an untouched page take memory.
        if let Some(numbers) = &mut self.0
            && numbers[node] != number as f32
        {
            numbers[node] = number as f32;
        }
    }

    pub fn of_node(&self, node: usize) -> usize {
        self.0.as_ref().map_or(0, |numbers| numbers[node] as usize)
    }

    /// The owner of a face's lowest node, or of its most solid corner if the face is cut.
    pub fn of_face<const D: usize>(&self, solids: &Solids<D>, axis: usize, face: usize) -> usize {
        if self.0.is_none() || solids.open()[axis][face] == 1.0 {
            return self.of_node(face);
        }
        let most_solid = (0..1 << D)
            .filter(|corner| corner >> axis & 1 == 0)
            .map(|corner| face + solids.grid().corner(corner))
            .min_by(|&a, &b| solids.distance()[a].total_cmp(&solids.distance()[b]));
        self.of_node(most_solid.unwrap_or(face))
    }
}
