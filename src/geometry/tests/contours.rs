use std::f64::consts::PI;

use fastrand::Rng;
use glam::{DVec3, USizeVec3};
use ndarray::Array3;

use super::*;
use crate::geometry::mesh::triangle;
use crate::geometry::{contour, contour_closed, fill, outline};

fn field(counts: [usize; 3], mut value: impl FnMut(DVec3) -> f64) -> Array3<f32> {
    Array3::from_shape_fn(counts, |index| value(USizeVec3::from(index).as_dvec3()) as f32)
}

/// Noise, rounded for even seeds so that it has zeros and ties.
fn noise(counts: [usize; 3], seed: u64) -> Array3<f32> {
    let mut rng = Rng::with_seed(seed);
    let values = field(counts, |_| 4.0 * rng.f64() - 2.0);
    if seed.is_multiple_of(2) { values.round() } else { values }
}

#[test]
fn a_sphere_gives_a_manifold_of_its_volume() {
    let values = field([25, 27, 26], |p| p.distance(DVec3::splat(12.0)) - 10.0);
    let mesh = contour(values.view());
    assert_near(mesh.volume() / (4000.0 / 3.0 * PI), 1.0, 0.01);
    let uses = edge_uses(&mesh);
    assert!(uses.values().all(|&count| count == 1));
    assert_eq!(mesh.vertices.len() + mesh.triangles.len(), uses.len() / 2 + 2);
    assert_eq!(mesh, contour_closed(values.view()));
}

#[test]
fn noise_gives_watertight_welded_surfaces() {
    for seed in 0..60 {
        let values = noise([6, 5, 7], seed);
        let closed = contour_closed(values.view());
        let uses = edge_uses(&closed);
        assert!(uses.iter().all(|(&[a, b], count)| a != b && uses.get(&[b, a]) == Some(count)));
        let mut welded = closed.clone();
        welded.weld();
        assert_eq!(welded, closed);

        let open = contour(values.view());
        let uses = edge_uses(&open);
        for (&[a, b], count) in &uses {
            let middle = open.vertices[a as usize].midpoint(open.vertices[b as usize]);
            let on_border = middle.min(DVec3::new(5.0, 4.0, 6.0) - middle).min_element() == 0.0;
            assert!(on_border || uses.get(&[b, a]) == Some(count));
        }
    }
}

#[test]
fn planes_are_exact() {
    let mut rng = Rng::with_seed(6);
    for _ in 0..100 {
        let normal = random_point(&mut rng, 1.0);
        let point = random_point(&mut rng, 1.0) + 1.5;
        let values = field([4, 5, 3], |p| normal.dot(p - point));
        assert_near(
            inside_fractions(values.view()).sum().into(),
            contour_closed(values.view()).volume(),
            1e-4,
        );
        let flat = field([4, 5, 1], |p| normal.dot(p - point));
        assert_near(
            inside_fractions(flat.view()).sum().into(),
            filled_area(&fill(flat.view())),
            1e-4,
        );
    }
    let corner = field([4; 3], |p| p.element_sum() - 2.5);
    assert_near(inside_fractions(corner.view()).sum().into(), 2.5_f64.powi(3) / 6.0, 1e-6);
}

#[test]
fn a_box_on_grid_planes_is_exact() {
    let values = block([1.0; 3], [4.0, 5.0, 3.0]).sample(DVec3::ZERO, 1.0, [7; 3], 6.0);
    assert_near(contour(values.view()).volume(), 24.0, 1e-12);
    assert_eq!(inside_fractions(values.view()).sum(), 24.0);
}

/// The area of a mesh in the plane z = 0, whose triangles must all face +z.
fn filled_area(mesh: &Mesh) -> f64 {
    let mut total = 0.0;
    for corners in mesh.all_corners() {
        let area = triangle::vector_area(corners).z;
        assert!(area > 0.0);
        total += area;
    }
    total
}

#[test]
fn the_outline_runs_anticlockwise_around_the_fill() {
    for seed in 0..40 {
        let mut values = Array3::ones([9, 8, 1]);
        values.slice_mut(ndarray::s![1..8, 1..7, ..]).assign(&noise([7, 6, 1], seed));
        let enclosed: f64 =
            outline(values.view()).iter().map(|[from, to]| from.perp_dot(*to) / 2.0).sum();
        assert_near(filled_area(&fill(values.view())), enclosed, 1e-9);
    }
}

#[test]
fn the_mean_decides_an_ambiguous_square() {
    for (outside, area) in [(3.0, 1.0 / 16.0), (1.0 / 3.0, 15.0 / 16.0)] {
        let values = field([2, 2, 1], |p| if p.x == p.y { -1.0 } else { outside });
        assert_near(filled_area(&fill(values.view())), area, 1e-6);
    }
}

#[test]
fn the_thread_count_changes_nothing() {
    let contour_with = |threads: usize| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| {
            let torus = solid(torus_mesh(30), 0.0);
            let values = torus.sample(DVec3::splat(-2.0), 0.1, [41; 3], 3.0);
            contour(values.view())
        })
    };
    let one = contour_with(1);
    let three = contour_with(3);
    assert!(!one.triangles.is_empty() && one == three);
}
