use std::f64::consts::PI;

use fastrand::Rng;
use glam::{DQuat, DVec2, DVec3, USizeVec3, dvec3};

use super::*;
use crate::geometry::Bounds;

fn moved(shape: Shape, scale: f64, rotation: DQuat, translation: DVec3) -> Shape {
    Shape::Transform { shape: Box::new(shape), scale, rotation, translation }
}

fn ball(center: DVec3, radius: f64) -> Shape {
    Shape::Sphere { center, radius }
}

fn l_shape(reversed: bool) -> Shape {
    let mut points =
        [[0., 0.], [2., 0.], [2., 1.], [1., 1.], [1., 2.], [0., 2.]].map(DVec2::from).to_vec();
    if reversed {
        points.reverse();
    }
    Shape::Polygon { points }
}

/// Bounded shapes with exact distances, and their volumes.
fn primitives() -> Vec<(Shape, f64)> {
    let axis = dvec3(1.0, 2.0, 2.0);
    let turn = DQuat::from_axis_angle(axis / 3.0, 0.7);
    vec![
        (ball(DVec3::splat(0.1), 1.2), 4.0 / 3.0 * PI * 1.728),
        (Shape::Cylinder { from: -axis / 3.0, to: axis / 3.0, radius: 1.0 }, 2.0 * PI),
        (
            Shape::Torus { center: DVec3::ZERO, axis, major_radius: 1.0, minor_radius: 0.5 },
            PI * PI / 2.0,
        ),
        (moved(block([-1.0; 3], [1.0, 1.0, 2.0]), 0.7, turn, DVec3::X / 9.0), 12.0 * 0.343),
    ]
}

#[test]
fn sampled_volumes_converge_at_second_order() {
    for (shape, volume) in primitives() {
        let relative_error = |cells| (sampled_volume(&shape, cells) / volume - 1.0).abs();
        let coarse = relative_error(20);
        let fine = relative_error(80);
        assert!(fine < 0.005 && fine < coarse / 12.0, "{shape:?}: {coarse}, {fine}");
    }
}

#[test]
fn stepping_down_the_gradient_lands_on_the_surface_and_fills_the_bounds() {
    let mut rng = Rng::with_seed(1);
    for (shape, _) in primitives() {
        let mut surface_points = Vec::new();
        for _ in 0..4000 {
            let point = random_point(&mut rng, 3.0);
            let derivative = |axis| {
                (shape.distance(point + 1e-7 * axis) - shape.distance(point - 1e-7 * axis)) / 2e-7
            };
            let gradient = DVec3::from(DVec3::AXES.map(derivative));
            let projected = point - shape.distance(point) * gradient;
            assert_near(shape.distance(projected), 0.0, 1e-6);
            surface_points.push(projected);
        }
        let seen = Bounds::around(surface_points);
        let bounds = shape.bounds();
        for slack in [seen.min - bounds.min, bounds.max - seen.max] {
            assert!(slack.min_element() > -1e-6 && slack.max_element() < 0.02, "{shape:?}");
        }
    }
}

#[test]
fn a_concave_polygon_may_be_wound_either_way() {
    for shape in [l_shape(false), l_shape(true)] {
        assert_near(shape.distance(dvec3(1.5, 1.25, 7.0)), 0.25, 1e-12);
        assert_near(shape.distance(dvec3(0.7, 0.6, 0.0)), -0.5, 1e-12);
        assert_near(shape.distance(dvec3(-1.0, 1.0, 0.0)), 1.0, 1e-12);
        assert_near(shape.distance(dvec3(0.25, 1.0, 0.0)), -0.25, 1e-12);
    }
}

#[test]
fn infinite_and_empty_shapes_give_no_nan() {
    let square = block([0.0, 0.0, f64::NEG_INFINITY], [2.0, 1.0, f64::INFINITY]);
    let turned = moved(square, 2.0, DQuat::from_rotation_z(PI / 2.0), DVec3::X);
    let shape = Shape::Union(vec![turned, Shape::Union(vec![])]);
    let Bounds { min, max } = shape.bounds();
    assert!(min.truncate().abs_diff_eq(DVec2::NEG_X, 1e-12) && min.z == f64::NEG_INFINITY);
    assert!(max.truncate().abs_diff_eq(DVec2::new(1.0, 4.0), 1e-12) && max.z == f64::INFINITY);
    let values = shape.sample(DVec3::new(-2.0, -2.0, 0.0), 0.25, [33, 33, 1], 6.0);
    assert_eq!(inside_fractions(values.view()).sum(), 8.0 * 16.0);

    let floor = Shape::HalfSpace { point: DVec3::Y, normal: 3.0 * DVec3::Y };
    assert_eq!(floor.distance(DVec3::splat(3.0)), 2.0);
    assert!(Shape::Intersection(vec![floor, ball(DVec3::splat(3.0), 1.0)]).bounds().is_empty());
}

#[test]
fn skipping_blocks_changes_no_sample() {
    let mut holed = torus_mesh(12);
    holed.triangles.truncate(200);
    let meshes = [solid(torus_mesh(12), 0.0), solid(cube_mesh(-1.0, 1.0), 0.1), solid(holed, 0.0)];
    for shape in primitives().into_iter().map(|(shape, _)| shape).chain(meshes) {
        let origin = DVec3::splat(-2.0);
        let spacing = 0.1;
        let values = shape.sample(origin, spacing, [41, 37, 34], 2.0);
        assert!(values.t().is_standard_layout());
        for (index, &value) in values.indexed_iter() {
            let distance = shape.distance(origin + spacing * USizeVec3::from(index).as_dvec3());
            assert_near(value.into(), (distance / spacing).clamp(-2.0, 2.0), 1.1e-4);
        }
    }
}

#[test]
fn cubes_on_grid_planes_have_their_exact_volume() {
    for half in [1.0, 1.0 - 1e-7, 1.0 + 1e-7] {
        for shape in [block([-half; 3], [half; 3]), solid(cube_mesh(-half, half), 0.0)] {
            assert_near(sampled_volume(&shape, 20), 8.0, 1e-9);
        }
    }
}

#[test]
fn shapes_that_share_a_face_join_without_a_seam() {
    let halves = Shape::Union(vec![
        block([-1.0; 3], [0.3, 1.0, 1.0]),
        block([0.1 + 0.2, -1.0, -1.0], [1.0; 3]),
    ]);
    assert_near(halves.distance(dvec3(0.3, 0.5, 0.0)), -0.5, 1e-9);
    assert_eq!(halves.distance(dvec3(0.3, 1.0, 0.0)), 0.0);
    assert_near(Shape::Invert(Box::new(halves)).distance(dvec3(0.3, 0.5, 0.0)), 0.5, 1e-9);

    let touching = Shape::Union(vec![ball(DVec3::X, 1.0), ball(-DVec3::X, 1.0)]);
    assert_near(touching.distance(DVec3::ZERO), 0.0, 1e-9);
    assert_near(touching.distance(DVec3::X / 2.0), -0.5, 1e-9);
}

#[test]
fn a_flush_cutter_leaves_no_skin() {
    let cutters = [
        block([-0.5; 3], [0.5, 1.0, 0.5]),
        Shape::Cylinder { from: -DVec3::Y / 2.0, to: DVec3::Y, radius: 0.5 },
    ];
    for cutter in cutters {
        let cup = Shape::Difference(vec![block([-1.0; 3], [1.0; 3]), cutter]);
        let turn = DQuat::from_rotation_x(0.4);
        let turned = moved(cup.clone(), 1.0, turn, DVec3::ZERO);
        for (point, distance) in
            [([0.1, 1.0], 0.4), ([0.1, 0.9], 0.4), ([0.1, 1.3], 0.5), ([0.7, 1.0], 0.0)]
        {
            let point = DVec2::from(point).extend(0.0);
            assert_near(cup.distance(point), distance, 1e-9);
            assert_near(turned.distance(turn * point), distance, 1e-9);
        }
    }
}

/// Boxes with whole-number corners coincide in every possible manner, and their cells can be counted.
#[test]
fn combinations_of_aligned_boxes_are_solid_exactly_next_to_solid_cells() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..400 {
        let mut random_box = || {
            let min = random_point(&mut rng, 1.0).floor();
            let max = min + random_point(&mut rng, 2.0).abs().ceil();
            if rng.u8(..4) == 0 { solid(box_mesh(min, max), 0.0) } else { Shape::Box { min, max } }
        };
        let kept = Shape::Union(vec![random_box(), random_box()]);
        let cut = Shape::Union(vec![random_box(), random_box()]);
        let shape = Shape::Difference(vec![kept.clone(), cut.clone()]);
        let values = shape.sample(DVec3::splat(-1.0), 0.5, [7; 3], 6.0);
        for (index, &value) in values.indexed_iter() {
            let node = USizeVec3::from(index).as_dvec3() / 2.0 - 1.0;
            let around = cube_mesh(-0.25, 0.25).vertices.into_iter().map(|offset| node + offset);
            let solid_cells =
                around.filter(|&p| kept.distance(p) < 0.0 && cut.distance(p) > 0.0).count();
            assert_eq!(value <= 0.0, solid_cells > 0, "{value} at {node}: {shape:?}");
            assert_eq!(value < 0.0, solid_cells == 8, "{value} at {node}: {shape:?}");
        }
    }
}
