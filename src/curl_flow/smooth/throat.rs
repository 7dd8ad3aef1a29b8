//! Lets flux through holes that are narrower than the spline.
//!
//! In a hole two or three cells across, the spline of every face touches the surface. So the faces
//! along its middle leave the band, which leaves them a flux `G = F - curl r`. Near the surface
//! that flux is then carried by a spline narrow enough to miss it. The wide and the narrow spline
//! of `G` differ by the curl of a local potential `q`, which is added to `r`.

use super::band::{Element, faces_around};
use crate::curl_flow::edges::{Edges, curl_terms};
use crate::grid::simd::{Mask, Real, Scalar, axes};
use crate::grid::spline::{Jet, Spline, contract_jet};
use crate::grid::{Faces, Field, Grid, Site, Window, offsets, points};

/// Half the narrow spline's width across a face, in cells. The wide one's is 1.
const NARROW: f32 = 0.4;

/// In a hole's middle the Laplacian of the distance is below this.
const RIDGE: f64 = -0.5;

/// How far the narrow spline stays from the solid, in cells, to allow for what lies between probes.
const CLEARANCE: f64 = 0.03;

/// A throat is the line of faces along the middle of a narrow hole.
pub(super) struct Throats<const D: usize> {
    /// 1 on the nodes around the faces that left the band, else 0. Its spline confines `q`.
    zone: Field,
    /// `G`, on the `faces` that are read where the zone's spline is not zero.
    leftover: Faces<D>,
    faces: Vec<Element>,
}

impl<const D: usize> Throats<D> {
    /// Takes the faces in the middle of holes out of `band`.
    pub fn take(grid: &Grid<D>, distance: &Field, band: &mut Vec<Element>) -> Self {
        let mut zone = grid.field();
        let mut nodes = Vec::new();
        for (_, face) in band.extract_if(.., |&mut face| in_throat(grid, distance, face)) {
            // The face is read around nodes up to 1 away, and their stencils reach 1 further.
            for node in
                offsets(2).filter_map(|offset| grid.shifted(Site::Node, grid.point(face), offset))
            {
                zone[grid.index(node)] = 1.0;
            }
        }
        grid.mirror(Site::Node, &mut zone);
        for node in grid
            .collect(grid.distinct(Site::Node), |point, node| (zone[node] > 0.0).then_some(point))
        {
            let around = offsets(1).filter_map(|offset| grid.shifted(Site::Node, node, offset));
            let edge = around.filter(|&other| other == node || zone[grid.index(other)] == 0.0);
            nodes.extend(edge);
        }
        let faces = faces_around(grid, Window::whole(grid.extent(Site::Node)), &nodes);
        Self { zone, leftover: grid.faces(), faces }
    }

    pub fn update(&mut self, grid: &Grid<D>, flux: impl Fn(Element) -> f32, potential: &Edges) {
        for &(normal, face) in &self.faces {
            self.leftover[normal][face] =
                flux((normal, face)) - grid.circulation(potential, normal, face);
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
        let narrow = narrow(wide);
        for normal in 0..D {
            let site = Site::Face(normal);
            for (sign, c, changing) in curl_terms::<D>(normal) {
                let ([a, _, b], [low, high]) = (wide.on_planes[changing], wide.between[changing]);
                let ([thin_a, _, thin_b], [thin_low, thin_high]) =
                    (narrow.on_planes[changing], narrow.between[changing]);
                let spline = |axis| if axis < changing { &narrow } else { wide };
                let mut weights = axes!(|axis| spline(axis).weights(site, axis));
                let mut slopes = axes!(|axis| spline(axis).slopes(site, axis));
                let kernel = [thin_a - a, b - thin_b];
                weights[changing] = &kernel;
                slopes[changing] = [low - thin_low, high - thin_high, low.zero()];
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

/// The compatible pair whose two-tap weights are hats of half-width [`NARROW`].
#[inline(always)]
fn narrow<R: Real, const D: usize>(wide: &Spline<R, D>) -> Spline<R, D> {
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
        let (low, high) = (low * low * 0.5, high * high * 0.5);
        [low, (low + high).complement(), high]
    });
    Spline { between, on_planes, ..*wide }
}

/// Whether a face is on a ridge of the distance, and its narrow spline is clear of the solid.
fn in_throat<const D: usize>(grid: &Grid<D>, distance: &Field, (normal, face): Element) -> bool {
    let centre = Site::Face(normal).position(grid.point(face));
    let at = |shift: &dyn Fn(usize) -> f64| {
        let spline =
            Spline::quadratic(grid.confine(axes!(|axis| Scalar(centre[axis] + shift(axis)))));
        spline.gather(grid, |at| spline.value(at, Site::Node, distance)).0
    };
    let beside = |side: usize| {
        at(&|axis| if axis == side / 2 { (side % 2) as f64 * 2.0 - 1.0 } else { 0.0 })
    };
    let laplacian = (0..2 * D).map(beside).sum::<f64>() - 2.0 * D as f64 * at(&|_| 0.0);
    let reach = |axis| f64::from(NARROW) + if axis == normal { 0.5 } else { 0.0 };
    laplacian < RIDGE
        && points([5; D])
            .all(|probe| at(&|axis| (probe[axis] as f64 / 2.0 - 1.0) * reach(axis)) > CLEARANCE)
}
