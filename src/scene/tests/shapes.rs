//! Described shapes become the right geometry.

use std::f64::consts::FRAC_1_SQRT_2;
use std::fs;

use glam::DVec3;

use super::parse;
use crate::scene::ShapeSpec;

/// Reads a shape as an obstacle in a domain of the given size.
fn spec(size: &[f64], shape: &str) -> ShapeSpec {
    let text = format!("{{domain: {{size: {size:?}}}, obstacles: [{{shape: {shape}}}]}}");
    parse(&text, "").unwrap().obstacles.remove(0).shape
}

#[test]
fn distances_are_those_of_the_described_shapes() {
    #[rustfmt::skip]
    let cases: [(&str, &[f64], f64); 10] = [
        ("{box: {min: [0, 0], max: [4, 6]}}", &[2.0, 3.0], -2.0),
        ("{box: {min: [0, 0, -1], max: [4, 6, 1]}}", &[2.0, 3.0, 0.0], -1.0),
        ("{cylinder: {from: [0, 0], to: [4, 0], radius: 1}}", &[6.0, 0.5], 2.0),
        ("{polygon: {points: [[0, 0], [1, 0], [0, 1]]}}", &[1.0, 1.0], FRAC_1_SQRT_2),
        ("{invert: {half_space: {point: [0, 1], normal: [0, 5]}}}", &[7.0, 3.0], -2.0),
        ("{torus: {center: [0, 0, 1], axis: [0, 0, 2], major_radius: 3, minor_radius: 1}}", &[0.0, 0.0, 5.0], 4.0),
        ("{union: [SMALL, LARGE]}", &[2.5, 0.0], -0.5),
        ("{intersection: [SMALL, LARGE]}", &[2.5, 0.0], 1.5),
        ("{difference: [LARGE, SMALL]}", &[0.5, 0.0], 0.5),
        ("{transform: {shape: {box: {min: [1, -1], max: [3, 1]}}, scale: 2, rotate: 90, translate: [5, 0]}}", &[5.0, 4.0], -2.0),
    ];
    for (shape, point, expected) in cases {
        let shape = shape
            .replace("SMALL", "{sphere: {center: [0, 0], radius: 1}}")
            .replace("LARGE", "{sphere: {center: [0, 0], radius: 3}}");
        let built = spec(&vec![1.0; point.len()], &shape).build(point.len(), 30.0);
        let point = DVec3::new(point[0], point[1], *point.get(2).unwrap_or(&0.0));
        let distance = built.unwrap().distance(point);
        assert!((distance - expected).abs() < 1e-9, "{shape}: {distance}");
    }
}

#[test]
fn a_mesh_is_fitted_and_lies_within_its_rough_bounds() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("CORNER.OBJ");
    let mesh = |fit: &str| {
        let mesh = format!("{{mesh: {{path: {path:?}, thickness: 0.2, {fit}}}}}");
        spec(&[1.0; 3], &format!("{{transform: {{shape: {mesh}, rotate: [0, 0, 90]}}}}"))
    };
    let fitted = mesh("fit: {center: [5, 0, 0], size: 2}");
    assert!(fitted.build(3, 30.0).unwrap_err().to_string().contains("CORNER.OBJ"));

    fs::write(&path, "v 0 0 0\nv 8 0 0\nv 0 4 0\nv 0 0 4\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n")
        .unwrap();
    let bounds = fitted.build(3, 30.0).unwrap().bounds();
    assert!(bounds.min.abs_diff_eq(DVec3::new(-0.6, 3.9, -0.6), 1e-9));
    for spec in [fitted, mesh("")] {
        let exact = spec.build(3, 30.0).unwrap().bounds();
        let rough = spec.rough_bounds(3);
        assert!(rough.min.cmple(exact.min + 1e-9).all() && rough.max.cmpge(exact.max - 1e-9).all());
    }
}
