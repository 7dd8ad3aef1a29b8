//! Lets flux through holes that are narrower than the spline.
//!
//! In a hole two or three cells across, the spline of every face touches the surface. So the faces
//! along its middle are taken out of the band, and keep a flux `G = F - curl r`. Near the surface,
//! `G` is carried by a spline that is narrow enough to miss the solid. The wide and the narrow
//! spline of `G` differ by the curl of a local potential `q`, which is added to `r`.

use std::array::from_fn;

use super::elements::{Element, faces_around};
use crate::curl_flow::edges::{Edges, curl_terms};
use crate::grid::simd::{Mask, Real, Scalar, axes};
use crate::grid::spline::{Jet, Spline, contract_jet};
use crate::grid::{Direction, Faces, Field, Grid, Site, Window, offsets, points};

/// Half the narrow spline's width across a face, in cells. For the wide spline it is 1.
const NARROW: f32 = 0.4;

/// In a hole's middle the Laplacian of the distance is below this.
const RIDGE_LAPLACIAN: f64 = -0.5;

/// How far the narrow spline stays from the solid, in cells, to allow for what lies between probes.
const CLEARANCE: f64 = 0.03;

/// A throat is the line of faces along the middle of a narrow hole.
pub(super) struct Throats<const D: usize> {
    /// 1 on the nodes around the throats' faces, else 0. `q` is multiplied by this field's spline.
    zone: Field,
    /// `G`, which is kept up to date on `faces`.
    leftover: Faces<D>,
    /// The faces that are read where the zone's spline is not zero.
    faces: Vec<Element>,
}

impl<const D: usize> Throats<D> {
    /// Takes the faces in the middle of holes out of `band`.
    pub fn take(grid: &Grid<D>, distance: &Field, band: &mut Vec<Element>) -> Self {
        let mut zone = grid.field();
        for face in band.extract_if(.., |&mut face| in_throat(grid, distance, face)) {
            // The face is read around nodes up to 1 away, and their stencils reach 1 further.
            for node in nodes_within(grid, grid.point(face.index), 2) {
                zone[grid.index(node)] = 1.0;
            }
        }
        grid.mirror(Site::Node, &mut zone);

        // The zone's spline is not zero around the zone's nodes and around their neighbours.
        let zone_nodes = grid
            .collect(grid.distinct(Site::Node), |point, node| (zone[node] > 0.0).then_some(point));
        let mut support = Vec::new();
        for node in zone_nodes {
            for other in nodes_within(grid, node, 1) {
                if other == node || zone[grid.index(other)] == 0.0 {
                    support.push(other);
                }
            }
        }
        let faces = faces_around(grid, Window::whole(grid.extent(Site::Node)), &support);
        Self { zone, leftover: grid.faces(), faces }
    }

    /// Finds `G = F - curl r`.
    pub fn update(&mut self, grid: &Grid<D>, flux: impl Fn(Element) -> f32, potential: &Edges) {
        for &face in &self.faces {
            self.leftover[face.axis][face.index] =
                flux(face) - grid.circulation(potential, face.axis, face.index);
        }
        grid.mirror_faces(&mut self.leftover);
    }

    /// Adds `q` to a potential. The splines are changed from wide to narrow one axis at a time, and
    /// each change is the derivative of a kernel as short as the wide spline.
    #[inline(always)]
    pub fn add_potential<R: Real>(
        &self,
        grid: &Grid<D>,
        wide: &Spline<R, D>,
        potential: &mut [Jet<R, D>; 3],
    ) {
        let zone = wide.gather(
            grid,
            #[inline(always)]
            |at| wide.jet(at, Site::Node, &self.zone),
        );
        if !zone.value.gt(0.0).any() {
            return;
        }
        let narrow = narrow_spline(wide);
        for normal in 0..D {
            let site = Site::Face(normal);
            for (sign, c, changing) in curl_terms::<D>(normal) {
                let [wide_first, _, wide_last] = wide.on_planes[changing];
                let [narrow_first, _, narrow_last] = narrow.on_planes[changing];
                let kernel = [narrow_first - wide_first, wide_last - narrow_last];
                let [wide_low, wide_high] = wide.between[changing];
                let [narrow_low, narrow_high] = narrow.between[changing];
                let kernel_slopes =
                    [wide_low - narrow_low, wide_high - narrow_high, wide_low.zero()];

                // The axes before `changing` are narrow already.
                let spline = |axis| if axis < changing { &narrow } else { wide };
                let mut weights = axes!(|axis| spline(axis).weights(site, axis));
                let mut slopes = axes!(|axis| spline(axis).slopes(site, axis));
                weights[changing] = &kernel;
                slopes[changing] = kernel_slopes;
                // The slope along `c` is wrong for the narrow spline, but no curl reads it.
                let term = wide.gather(
                    grid,
                    #[inline(always)]
                    |at| contract_jet(at, &self.leftover[normal], weights, slopes),
                );
                potential[c] = potential[c] + (zone * term).scale(sign);
            }
        }
    }
}

/// The spline whose two-tap weights are hats of half-width [`NARROW`]. Its three-tap weights are
/// their integrals, so that it commutes with the curl as the wide spline does.
#[inline(always)]
fn narrow_spline<R: Real, const D: usize>(wide: &Spline<R, D>) -> Spline<R, D> {
    let hats: [[R; 2]; D] = axes!(|axis| {
        let [low, high] = wide.between[axis];
        [
            (high * NARROW.recip()).complement().at_least(0.0),
            (low * NARROW.recip()).complement().at_least(0.0),
        ]
    });
    let between = axes!(|axis| [hats[axis][0] * NARROW.recip(), hats[axis][1] * NARROW.recip()]);
    let on_planes = axes!(|axis| {
        let [low, high] = hats[axis];
        let first = low * low * 0.5;
        let last = high * high * 0.5;
        [first, (first + last).complement(), last]
    });
    Spline { between, on_planes, ..*wide }
}

/// The nodes within `radius` of a node along every axis, including that node.
fn nodes_within<const D: usize>(
    grid: &Grid<D>,
    node: [usize; D],
    radius: usize,
) -> impl Iterator<Item = [usize; D]> {
    offsets(radius).filter_map(move |offset| grid.shifted(Site::Node, node, offset))
}

/// Whether a face is on a ridge of the distance, and its narrow spline is clear of the solid.
fn in_throat<const D: usize>(grid: &Grid<D>, distance: &Field, face: Element) -> bool {
    let centre = Site::Face(face.axis).position(grid.point(face.index));
    let distance_at = |offset: [f64; D]| {
        let x = grid.confine(axes!(|axis| Scalar(centre[axis] + offset[axis])));
        let spline = Spline::quadratic(x);
        spline.gather(grid, |at| spline.value(at, Site::Node, distance)).0
    };

    let neighbours = Direction::all::<D>().map(|direction| {
        let mut offset = [0.0; D];
        offset[direction.axis()] = direction.outward_sign().into();
        distance_at(offset)
    });
    let laplacian = neighbours.sum::<f64>() - 2.0 * D as f64 * distance_at([0.0; D]);
    let is_on_ridge = laplacian < RIDGE_LAPLACIAN;

    // Five probes along each axis span the narrow spline's support.
    let mut half_width = [f64::from(NARROW); D];
    half_width[face.axis] += 0.5;
    let is_clear = |probe: [usize; D]| {
        distance_at(from_fn(|axis| (probe[axis] as f64 / 2.0 - 1.0) * half_width[axis])) > CLEARANCE
    };
    is_on_ridge && points([5; D]).all(is_clear)
}
