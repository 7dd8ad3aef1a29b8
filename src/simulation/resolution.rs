//! Samples an obstacle, and judges whether the grid can see it.

use glam::DVec3;
use ndarray::{Array3, s};

use super::error::place;
use crate::geometry::{REACH, Shape};
use crate::grid::{Field, Grid, Lattice, to_dvec3};

/// Nodes outside the domain that are sampled too, to tell a thin solid from the rim of a thick one.
const MARGIN: usize = 2;

/// A solid holds if it has nodes this deep, in cells, as one two cells thick always does.
const DEEP: f32 = -0.45;

/// The share of a surface that may be too thin without a warning: every corner has a little.
const THIN_SHARE: f64 = 0.02;

/// An obstacle's distance, in cells, on the nodes near it.
pub(super) struct Survey {
    lattice: Lattice,
    /// The first sample's place, in cells from the origin.
    low: DVec3,
    distance: Array3<f32>,
}

impl Survey {
    /// The part in the domain.
    pub fn new<const D: usize>(lattice: &Lattice, shape: &Shape) -> Self {
        let (margin, bounds) = (to_dvec3([MARGIN as f64; D]), shape.bounds());
        let (first, last) = (-margin, (lattice.size() / lattice.cell_size).round() + margin);
        let low = (lattice.to_cells(bounds.min) - f64::from(REACH)).floor().clamp(first, last);
        let high = (lattice.to_cells(bounds.max) + f64::from(REACH)).ceil().clamp(low, last);
        let counts = (high - low).to_array().map(|span| span as usize + 1);
        Self {
            lattice: *lattice,
            low,
            distance: shape.sample(lattice.to_scene(low), lattice.cell_size, counts, REACH.into()),
        }
    }

    /// As much as a domain holds, wherever the shape is: a moving one may start outside.
    pub fn unconfined<const D: usize>(lattice: &Lattice, shape: &Shape) -> Self {
        let corner = shape.bounds().center() - 0.5 * lattice.size();
        let shift = ((corner - lattice.origin) / lattice.cell_size).round() * lattice.cell_size;
        let shift = DVec3::select(
            shift.is_finite_mask() & to_dvec3([1.0; D]).cmpgt(DVec3::ZERO),
            shift,
            DVec3::ZERO,
        );
        Self::new::<D>(&Lattice { origin: lattice.origin + shift, ..*lattice }, shape)
    }

    /// Each sample in the domain, with its index.
    pub fn nodes<const D: usize>(&self, grid: &Grid<D>) -> impl Iterator<Item = (usize, f32)> {
        self.samples().filter_map(move |(at, distance)| {
            let point: [isize; D] =
                std::array::from_fn(|axis| at[axis] as isize + self.low[axis] as isize);
            (0..D)
                .all(|axis| (0..=grid.cells[axis] as isize).contains(&point[axis]))
                .then(|| (grid.ghost_index(point), distance))
        })
    }

    fn samples(&self) -> impl Iterator<Item = ([usize; 3], f32)> {
        let (values, (nx, ny, nz)) = (self.distance.t().into_iter(), self.distance.dim());
        crate::grid::points([nx, ny, nz]).zip(values.copied())
    }

    /// The warning, if one is due. `all` is the distance to all the obstacles.
    pub fn judge<const D: usize>(&self, name: &str, grid: &Grid<D>, all: &Field) -> Option<String> {
        let near = || self.nodes(grid).filter(|&(_, distance)| distance < 0.9);
        if near().next().is_none() {
            return Some(format!(
                "obstacle {name:?} lies outside the domain; move it, or give a mesh a \"fit\""
            ));
        }
        let mut outside = near().filter(|&(_, distance)| distance > -1.0).peekable();
        if outside.peek().is_none() {
            return Some(format!(
                "obstacle {name:?} fills the whole domain; make it smaller, or give a mesh a \"fit\""
            ));
        }
        if outside.all(|(node, distance)| all[node] < distance.min(0.0)) {
            return Some(format!(
                "obstacle {name:?} lies inside another obstacle; move it or remove it"
            ));
        }
        self.judge_thickness(name)
    }

    /// Warns if much of the surface has no deep node behind it.
    pub fn judge_thickness(&self, name: &str) -> Option<String> {
        let size = self.distance.shape();
        let inner = |at: &[usize; 3]| {
            (0..3).all(|axis| {
                size[axis] == 1 || (MARGIN..size[axis].saturating_sub(MARGIN)).contains(&at[axis])
            })
        };
        let surface: Vec<_> =
            self.samples().filter(|(at, distance)| distance.abs() < 0.9 && inner(at)).collect();
        let is_thin = |at: &&([usize; 3], f32)| {
            let [x, y, z] = [0, 1, 2].map(|axis| {
                at.0[axis].saturating_sub(MARGIN)..(at.0[axis] + MARGIN + 1).min(size[axis])
            });
            self.distance.slice(s![x, y, z]).iter().all(|&distance| distance > DEEP)
        };
        let thin: Vec<_> = surface.iter().filter(is_thin).collect();
        (thin.len() as f64 > THIN_SHARE * surface.len() as f64).then(|| {
            let example = self.lattice.to_scene(self.low + DVec3::from_array(thin[thin.len() / 2].0.map(|x| x as f64)));
            format!(
                "obstacle {name:?} is too thin for the grid near {}, so fluid may pass through it; raise domain.resolution, \
                 or make it at least {} m (2 cells) thick, a mesh with \"thickness\"",
                place(example, self.lattice.dimension),
                (2.0 * self.lattice.cell_size) as f32,
            )
        })
    }
}

/// The warning for a source or volume in which the grid finds no fluid.
pub(super) fn unseen(
    what: &str,
    lattice: &Lattice,
    shape: Option<&Shape>,
    covers_samples: bool,
) -> String {
    let domain = crate::geometry::Bounds::around([lattice.origin, lattice.origin + lattice.size()]);
    if shape.is_some_and(|shape| shape.bounds().intersection(domain).is_empty()) {
        format!("{what} lies outside the domain; move it inside")
    } else if covers_samples {
        format!("{what} lies inside an obstacle; move it into the fluid")
    } else {
        format!(
            "{what} is too small or thin for the grid, whose cells are {} m; enlarge it, or raise domain.resolution",
            lattice.cell_size as f32
        )
    }
}
