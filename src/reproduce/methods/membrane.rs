//! A closed membrane under surface tension, immersed in a viscous fluid in a periodic cube, after
//! Bao et al. (2017). Lengths are in cells, times in steps, and the density is 1.
//!
//! The vertices move with the curl of the interpolated potential, so the enclosed volume stays.
//! Forces go to the grid by that interpolation's adjoint.

use std::array::from_fn;
use std::collections::HashMap;

use glam::DVec3;

use super::periodic::{Cube, Staggered, mean};
use crate::geometry::Mesh;
use crate::grid::Site;

pub(crate) type Recovery = fn(&Cube, &Staggered) -> Staggered;

pub(crate) struct Membrane {
    pub cube: Cube,
    pub velocity: Staggered,
    pub mesh: Mesh,
    pub tension: f64,
    /// Below 1/6, since diffusion is explicit.
    pub viscosity: f64,
}

impl Membrane {
    pub fn step(&mut self, recover: Recovery) {
        self.velocity = from_fn(|c| self.cube.field(|i| self.velocity[c][i] + self.change(c, i)));
        for (&vertex, force) in self.mesh.vertices.iter().zip(area_gradient(&self.mesh)) {
            for (c, velocity) in self.velocity.iter_mut().enumerate() {
                for_taps(&self.cube, Site::Face(c), vertex, |face, weight, _| {
                    velocity[face] -= self.tension * force[c] * weight;
                });
            }
        }
        self.cube.project(&mut self.velocity, 1);
        let potential = recover(&self.cube, &self.velocity);
        let drift = DVec3::from(self.velocity.each_ref().map(|component| mean(component)));
        let flow = |x| drift + curl_at(&self.cube, &potential, x);
        self.mesh.vertices.iter_mut().for_each(|x| *x += flow(*x + 0.5 * flow(*x)));
    }

    /// What viscosity and advection add to one face's velocity, by central differences.
    fn change(&self, c: usize, face: usize) -> f64 {
        let (cube, u) = (&self.cube, &self.velocity);
        let along = |axis: usize| {
            // The flux of momentum between a face and the one below it.
            let flux = |i: usize| {
                let advecting = 0.5 * (u[axis][i] + u[axis][cube.step(i, c, -1)]);
                let advected = 0.5 * (u[c][i] + u[c][cube.step(i, axis, -1)]);
                advecting * advected - self.viscosity * cube.slope(&u[c], i, axis, -1)
            };
            flux(face) - flux(cube.step(face, axis, 1))
        };
        (0..3).map(along).sum()
    }

    /// `r_max / r_min - 1`, which is zero for a sphere.
    pub fn distortion(&self) -> f64 {
        let centre = self.mesh.bounds().center();
        let radii = self.mesh.vertices.iter().map(|vertex| vertex.distance(centre));
        radii.clone().fold(0.0, f64::max) / radii.fold(f64::MAX, f64::min) - 1.0
    }
}

fn curl_at(cube: &Cube, potential: &Staggered, x: DVec3) -> DVec3 {
    let mut curl = DVec3::ZERO;
    for (c, potential) in potential.iter().enumerate() {
        let mut gradient = DVec3::ZERO;
        for_taps(cube, Site::Edge(c), x, |edge, _, slope| gradient += slope * potential[edge]);
        curl += gradient.cross(DVec3::AXES[c]);
    }
    curl
}

/// Visits each sample near `x` with its weight and the weight's gradient, for the paper's spline:
/// quadratic across grid planes, and linear between them.
fn for_taps(cube: &Cube, site: Site, x: DVec3, mut visit: impl FnMut(usize, f64, DVec3)) {
    let [xs, ys, zs] = from_fn(|axis| {
        let (node, t) = (x[axis].round(), x[axis] - x[axis].round());
        let (low, high) = (0.5 - t, 0.5 + t);
        let quadratic =
            [(0.5 * low * low, -low), (0.75 - t * t, -2.0 * t), (0.5 * high * high, high)];
        let linear = [(low, -1.0), (high, 1.0), (0.0, 0.0)];
        let (taps, count) = if site.on_planes(axis) { (quadratic, 3) } else { (linear, 2) };
        let offset = |n: usize| cube.step(0, axis, node as isize + n as isize - 1);
        from_fn::<_, 3, _>(|n| (offset(n), taps[n].0, taps[n].1)).into_iter().take(count)
    });
    for (k, z, dz) in zs {
        for (j, y, dy) in ys.clone() {
            for (i, x, dx) in xs.clone() {
                visit(i + j + k, x * y * z, DVec3::new(dx * y * z, x * dy * z, x * y * dz));
            }
        }
    }
}

/// The gradient of the surface's area by each vertex.
fn area_gradient(mesh: &Mesh) -> Vec<DVec3> {
    let mut gradient = vec![DVec3::ZERO; mesh.vertices.len()];
    for &triangle in &mesh.triangles {
        let x = mesh.corners(triangle);
        let normal = (x[1] - x[0]).cross(x[2] - x[0]).normalize_or_zero();
        for n in 0..3 {
            gradient[triangle[n] as usize] += 0.5 * normal.cross(x[(n + 2) % 3] - x[(n + 1) % 3]);
        }
    }
    gradient
}

/// An octahedron whose triangles are quartered `levels` times, on a sphere.
pub(crate) fn sphere(centre: DVec3, radius: f64, levels: usize) -> Mesh {
    let mut vertices = [DVec3::AXES, DVec3::AXES.map(|axis| -axis)].concat();
    let octant = |signs: u32| {
        let [x, y, z] = [0, 1, 2].map(|axis| axis + 3 * (signs >> axis & 1));
        if signs.count_ones().is_multiple_of(2) { [x, y, z] } else { [x, z, y] }
    };
    let mut triangles: Vec<_> = (0..8).map(octant).collect();
    for _ in 0..levels {
        let mut middles = HashMap::new();
        let mut middle = |a: u32, b: u32| {
            *middles.entry([a.min(b), a.max(b)]).or_insert_with(|| {
                vertices.push((vertices[a as usize] + vertices[b as usize]).normalize());
                vertices.len() as u32 - 1
            })
        };
        let quarter = |[a, b, c]: [u32; 3]| {
            let [ab, bc, ca] = [middle(a, b), middle(b, c), middle(c, a)];
            [[a, ab, ca], [ab, b, bc], [ca, bc, c], [ab, bc, ca]]
        };
        triangles = triangles.into_iter().flat_map(quarter).collect();
    }
    Mesh { vertices: vertices.iter().map(|unit| centre + radius * unit).collect(), triangles }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{PI, TAU};

    use super::*;

    fn drop_at_rest(cells: usize, radius: f64, tension: f64, viscosity: f64) -> Membrane {
        let cube = Cube::new(cells);
        let mesh = sphere(DVec3::splat(0.5 * cells as f64), radius, 4);
        Membrane { velocity: from_fn(|_| cube.field(|_| 0.0)), cube, mesh, tension, viscosity }
    }

    #[test]
    fn tension_on_a_sphere_gives_the_laplace_pressure() {
        let mesh = sphere(DVec3::ZERO, 3.0, 4);
        assert!((mesh.volume() / (36.0 * PI) - 1.0).abs() < 0.01);
        let push: f64 = area_gradient(&mesh).iter().map(|force| force.length()).sum();
        assert!((push / (36.0 * PI) / (2.0 / 3.0) - 1.0).abs() < 0.01);
    }

    #[test]
    fn a_shear_wave_drifts_and_decays_as_the_equations_say() {
        let mut drop = drop_at_rest(16, 3.0, 0.0, 0.05);
        let (k, drift, steps) = (TAU / 16.0, 0.04, 100);
        let wave = |cube: &Cube, time: f64| {
            let phase = |i| k * (cube.point(i)[0] as f64 - drift * time);
            cube.field(|i| 0.01 * (-0.05 * k * k * time).exp() * phase(i).sin())
        };
        drop.velocity[0] = drop.cube.field(|_| drift);
        drop.velocity[1] = wave(&drop.cube, 0.0);
        (0..steps).for_each(|_| drop.step(Cube::potential_by_sweeping));
        let exact = wave(&drop.cube, steps.into());
        assert!(drop.velocity[1].iter().zip(exact).all(|(v, exact)| (v - exact).abs() < 3e-4));
        assert!((drop.mesh.bounds().center().x - 12.0).abs() < 1e-3);
    }

    #[test]
    fn a_stretched_drop_swings_at_lambs_frequency_and_keeps_its_volume() {
        let (radius, tension) = (8.0, 0.08);
        let mut drop = drop_at_rest(32, radius, tension, 0.002);
        // Fluid leaks between vertices that are more than half a cell apart.
        drop.mesh = sphere(DVec3::splat(16.0), radius, 6);
        drop.mesh.vertices.iter_mut().for_each(|x| x.x = 16.0 + 1.05 * (x.x - 16.0));
        let volume = drop.mesh.volume();
        // The first two vertices are the poles on the x and y axes.
        let is_long = |mesh: &Mesh| mesh.vertices[0].x > mesh.vertices[1].y;
        let quarter_period = (1..200).find(|_| {
            drop.step(Cube::potential_by_three_solves);
            !is_long(&drop.mesh)
        });
        let frequency = (24.0 * tension / (5.0 * radius.powi(3))).sqrt();
        let ratio = f64::from(quarter_period.unwrap()) * frequency / (0.5 * PI);
        // The spline spreads the membrane over two cells, which slows it a little.
        assert!((1.0..1.2).contains(&ratio), "{ratio}");
        let change = drop.mesh.volume() / volume - 1.0;
        assert!(change.abs() < 1e-3, "{change}");
    }
}
