//! A closed membrane under surface tension, immersed in a viscous fluid in a periodic cube, after
//! Bao et al. (2017). Lengths are in cells, times in steps, and the density is 1.
//!
//! The vertices move with the curl of the interpolated potential, which conserves the enclosed
//! volume. Forces are spread to the grid by the adjoint of that interpolation.

use std::array::from_fn;
use std::collections::HashMap;

use glam::DVec3;

use super::periodic::{Cube, Difference, Staggered, mean};
use crate::geometry::Mesh;
use crate::grid::Site;

/// A method that finds the vector potential of a velocity.
pub(crate) type Recovery = fn(&Cube, &Staggered) -> Staggered;

#[derive(Clone, Copy)]
pub(crate) struct Material {
    pub tension: f64,
    /// The kinematic viscosity. It must be below 1/6, since diffusion is explicit.
    pub viscosity: f64,
}

pub(crate) struct Membrane {
    cube: Cube,
    velocity: Staggered,
    mesh: Mesh,
    material: Material,
}

impl Membrane {
    pub fn new(cube: Cube, velocity: Staggered, mesh: Mesh, material: Material) -> Self {
        Self { cube, velocity, mesh, material }
    }

    pub fn cube(&self) -> &Cube {
        &self.cube
    }

    pub fn velocity(&self) -> &Staggered {
        &self.velocity
    }

    pub fn mesh(&self) -> &Mesh {
        &self.mesh
    }

    pub fn step(&mut self, recover: Recovery) {
        self.advect_and_diffuse();
        self.apply_tension();
        self.cube.project(&mut self.velocity, Difference::Forward);
        let potential = recover(&self.cube, &self.velocity);
        self.move_vertices(&potential);
    }

    /// Takes a forward Euler step of `∂u/∂t = -∇·(u u - ν ∇u)`, with central differences.
    fn advect_and_diffuse(&mut self) {
        self.velocity = from_fn(|component| {
            self.cube
                .field(|face| self.velocity[component][face] + self.net_inflow(component, face))
        });
    }

    /// The momentum that flows into the control volume round one face, in one step.
    fn net_inflow(&self, component: usize, face: usize) -> f64 {
        let inflow_along = |axis: usize| {
            let above = self.cube.shifted(face, axis, 1);
            self.momentum_flux(component, face, axis) - self.momentum_flux(component, above, axis)
        };
        (0..3).map(inflow_along).sum()
    }

    /// The flux of one component of momentum along `axis`, halfway between a face and its lower
    /// neighbour on that axis.
    #[inline]
    fn momentum_flux(&self, component: usize, face: usize, axis: usize) -> f64 {
        let cube = &self.cube;
        let u = &self.velocity;
        let advecting = 0.5 * (u[axis][face] + u[axis][cube.shifted(face, component, -1)]);
        let advected = 0.5 * (u[component][face] + u[component][cube.shifted(face, axis, -1)]);
        let gradient = cube.derivative(&u[component], face, axis, Difference::Backward);
        advecting * advected - self.material.viscosity * gradient
    }

    /// Spreads the force `-σ ∂A/∂x` on each vertex to the faces round it, where `A` is the area.
    fn apply_tension(&mut self) {
        let tension = self.material.tension;
        for (&vertex, gradient) in self.mesh.vertices.iter().zip(area_gradient(&self.mesh)) {
            for (axis, velocity) in self.velocity.iter_mut().enumerate() {
                visit_stencil(&self.cube, Site::Face(axis), vertex, |face, weight, _| {
                    velocity[face] -= tension * gradient[axis] * weight;
                });
            }
        }
    }

    /// Moves the vertices by the midpoint rule, with the mean flow plus the potential's curl.
    fn move_vertices(&mut self, potential: &Staggered) {
        let mean_flow = DVec3::from(self.velocity.each_ref().map(|component| mean(component)));
        let velocity_at = |x| mean_flow + curl_at(&self.cube, potential, x);
        for vertex in &mut self.mesh.vertices {
            let midpoint = *vertex + 0.5 * velocity_at(*vertex);
            *vertex += velocity_at(midpoint);
        }
    }

    /// `r_max / r_min - 1`, which is zero for a sphere.
    pub fn distortion(&self) -> f64 {
        let centre = self.mesh.bounds().center();
        let radii = self.mesh.vertices.iter().map(|vertex| vertex.distance(centre));
        let max_radius = radii.clone().fold(0.0, f64::max);
        let min_radius = radii.fold(f64::MAX, f64::min);
        max_radius / min_radius - 1.0
    }
}

/// The curl of the interpolated potential: `Σₐ ∇ψₐ × eₐ` over the three axes.
fn curl_at(cube: &Cube, potential: &Staggered, x: DVec3) -> DVec3 {
    let mut curl = DVec3::ZERO;
    for (axis, component) in potential.iter().enumerate() {
        let mut gradient = DVec3::ZERO;
        visit_stencil(cube, Site::Edge(axis), x, |edge, _, weight_gradient| {
            gradient += weight_gradient * component[edge];
        });
        curl += gradient.cross(DVec3::AXES[axis]);
    }
    curl
}

/// Calls `visit(index, weight, gradient of the weight)` for each sample in the spline's stencil
/// round a position.
fn visit_stencil(
    cube: &Cube,
    site: Site,
    position: DVec3,
    mut visit: impl FnMut(usize, f64, DVec3),
) {
    let [along_x, along_y, along_z] =
        from_fn(|axis| Stencil::new(cube, site, axis, position[axis]));
    for z in along_z.taps() {
        for y in along_y.taps() {
            for x in along_x.taps() {
                let gradient = DVec3::new(
                    x.slope * y.weight * z.weight,
                    x.weight * y.slope * z.weight,
                    x.weight * y.weight * z.slope,
                );
                visit(x.offset + y.offset + z.offset, x.weight * y.weight * z.weight, gradient);
            }
        }
    }
}

/// The paper's B-spline along one axis: quadratic for samples on the axis's grid planes, and linear
/// for samples between them.
struct Stencil {
    taps: [Tap; 3],
    len: usize,
}

/// One sample of a [`Stencil`].
struct Tap {
    /// This axis's term of the sample's index.
    offset: usize,
    weight: f64,
    /// The derivative of the weight along the axis.
    slope: f64,
}

impl Stencil {
    fn new(cube: &Cube, site: Site, axis: usize, coordinate: f64) -> Self {
        let node = coordinate.round();
        let t = coordinate - node;
        let low = 0.5 - t;
        let high = 0.5 + t;
        let tap = |steps: isize, weight, slope| Tap {
            offset: cube.shifted(0, axis, node as isize + steps),
            weight,
            slope,
        };
        if site.on_planes(axis) {
            let taps = [
                tap(-1, 0.5 * low * low, -low),
                tap(0, 0.75 - t * t, -2.0 * t),
                tap(1, 0.5 * high * high, high),
            ];
            Self { taps, len: 3 }
        } else {
            Self { taps: [tap(-1, low, -1.0), tap(0, high, 1.0), tap(1, 0.0, 0.0)], len: 2 }
        }
    }

    fn taps(&self) -> &[Tap] {
        &self.taps[..self.len]
    }
}

/// The gradient of the surface's area with respect to each vertex.
fn area_gradient(mesh: &Mesh) -> Vec<DVec3> {
    let mut gradient = vec![DVec3::ZERO; mesh.vertices.len()];
    for &triangle in &mesh.triangles {
        let x = mesh.corners(triangle);
        let normal = (x[1] - x[0]).cross(x[2] - x[0]).normalize_or_zero();
        for corner in 0..3 {
            let opposite_edge = x[(corner + 2) % 3] - x[(corner + 1) % 3];
            gradient[triangle[corner] as usize] += 0.5 * normal.cross(opposite_edge);
        }
    }
    gradient
}

/// A sphere made from an octahedron, by splitting each triangle into four `subdivisions` times.
pub(crate) fn sphere(centre: DVec3, radius: f64, subdivisions: usize) -> Mesh {
    let mut mesh = unit_octahedron();
    for _ in 0..subdivisions {
        subdivide_unit_sphere(&mut mesh);
    }
    for vertex in &mut mesh.vertices {
        *vertex = centre + radius * *vertex;
    }
    mesh
}

/// The vertices are at +x, +y, +z, -x, -y and -z, in that order.
fn unit_octahedron() -> Mesh {
    let vertices = [DVec3::AXES, DVec3::AXES.map(|axis| -axis)].concat();
    let triangles = vec![
        [0, 1, 2],
        [3, 2, 1],
        [0, 2, 4],
        [3, 4, 2],
        [0, 5, 1],
        [3, 1, 5],
        [0, 4, 5],
        [3, 5, 4],
    ];
    Mesh { vertices, triangles }
}

/// Splits each triangle into four, with the new vertices on the unit sphere.
fn subdivide_unit_sphere(mesh: &mut Mesh) {
    let Mesh { vertices, triangles } = mesh;
    let mut midpoints = HashMap::new();
    let mut midpoint = |a: u32, b: u32| {
        *midpoints.entry([a.min(b), a.max(b)]).or_insert_with(|| {
            vertices.push((vertices[a as usize] + vertices[b as usize]).normalize());
            vertices.len() as u32 - 1
        })
    };
    for [a, b, c] in std::mem::take(triangles) {
        let ab = midpoint(a, b);
        let bc = midpoint(b, c);
        let ca = midpoint(c, a);
        triangles.extend([[a, ab, ca], [ab, b, bc], [ca, bc, c], [ab, bc, ca]]);
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{PI, TAU};

    use super::*;

    fn at_rest(cells: usize, mesh: Mesh, material: Material) -> Membrane {
        let cube = Cube::new(cells);
        let velocity = from_fn(|_| cube.field(|_| 0.0));
        Membrane::new(cube, velocity, mesh, material)
    }

    #[test]
    fn tension_on_a_sphere_gives_the_laplace_pressure() {
        // For a radius of 3, the volume and the area are both 36π, and the pressure is 2σ / 3.
        let mesh = sphere(DVec3::ZERO, 3.0, 4);
        assert!((mesh.volume() / (36.0 * PI) - 1.0).abs() < 0.01);
        let force: f64 = area_gradient(&mesh).iter().map(|force| force.length()).sum();
        let pressure = force / (36.0 * PI);
        assert!((pressure / (2.0 / 3.0) - 1.0).abs() < 0.01);
    }

    #[test]
    fn a_shear_wave_drifts_and_decays_as_the_equations_say() {
        let viscosity = 0.05;
        let k = TAU / 16.0;
        let drift = 0.04;
        let steps = 100;
        let wave = |cube: &Cube, time: f64| {
            let amplitude = 0.01 * (-viscosity * k * k * time).exp();
            cube.field(|i| amplitude * (k * (cube.point(i)[0] as f64 - drift * time)).sin())
        };
        let mesh = sphere(DVec3::splat(8.0), 3.0, 4);
        let mut membrane = at_rest(16, mesh, Material { tension: 0.0, viscosity });
        membrane.velocity[0] = membrane.cube.field(|_| drift);
        membrane.velocity[1] = wave(&membrane.cube, 0.0);

        for _ in 0..steps {
            membrane.step(Cube::potential_by_sweeping);
        }
        let exact = wave(&membrane.cube, steps.into());
        assert!(membrane.velocity[1].iter().zip(exact).all(|(v, exact)| (v - exact).abs() < 3e-4));
        assert!((membrane.mesh.bounds().center().x - 12.0).abs() < 1e-3);
    }

    #[test]
    fn a_stretched_drop_swings_at_lambs_frequency_and_keeps_its_volume() {
        let radius = 8.0;
        let tension = 0.08;
        // Fluid leaks between vertices that are more than half a cell apart.
        let mut mesh = sphere(DVec3::splat(16.0), radius, 6);
        for vertex in &mut mesh.vertices {
            vertex.x = 16.0 + 1.05 * (vertex.x - 16.0);
        }
        let volume = mesh.volume();
        let mut membrane = at_rest(32, mesh, Material { tension, viscosity: 0.002 });

        // The first two vertices are the poles on the x and y axes.
        let mut quarter_period = 0;
        while membrane.mesh.vertices[0].x > membrane.mesh.vertices[1].y {
            membrane.step(Cube::potential_by_three_solves);
            quarter_period += 1;
            assert!(quarter_period < 200, "the drop stays stretched");
        }
        let frequency = (24.0 * tension / (5.0 * radius.powi(3))).sqrt();
        let ratio = f64::from(quarter_period) * frequency / (0.5 * PI);
        // The spline spreads the membrane over two cells, which slows the oscillation a little.
        assert!((1.0..1.2).contains(&ratio), "{ratio}");
        let change = membrane.mesh.volume() / volume - 1.0;
        assert!(change.abs() < 1e-3, "{change}");
    }
}
