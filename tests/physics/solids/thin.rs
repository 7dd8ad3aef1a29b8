//! Solids that are too thin for the grid grow, and no others do. Cells are 1 m.

use curlflow::scene::Interpolation::Linear;

use crate::support::*;

/// The thickness in cells to which a thinner solid grows.
const MIN_THICKNESS: f64 = 1.8;

fn run_with(dimension: usize, obstacle: Value) -> Run {
    Run::new(&json!({
        "domain": { "size": vec![32; dimension], "resolution": 32 },
        "obstacles": [obstacle]
    }))
}

#[test]
fn a_plate_of_any_thickness_grows_to_the_same_one_whether_it_moves_or_not() {
    let turning = json!({ "keyframes": [{ "time": 1 }, { "time": 2, "rotate": [0, 0, 9] }] });
    // The x axis, turned by 30°.
    let normal = DVec3::new(0.75f64.sqrt(), 0.5, 0.0);
    for dimension in [2, 3] {
        let centre = &[16.2, 15.9, 16.3][..dimension];
        let either_side = [point(centre) + 2.0 * normal, point(centre) - 2.0 * normal];
        for thickness in [0.001, 0.3, 1.0, 1.7, 1.8, 2.5] {
            let min = [-0.5 * thickness, -10.0, -10.0];
            let max = [0.5 * thickness, 10.0, 10.0];
            let plate = json!({
                "transform": {
                    "shape": block(&min[..dimension], &max[..dimension]),
                    "rotate": [0, 0, 30],
                    "translate": centre
                }
            });
            for motion in [&Value::Null, &turning] {
                let mut run = run_with(dimension, json!({ "shape": plate, "motion": motion }));
                assert_eq!(run.warnings().contains("grew"), thickness < MIN_THICKNESS);
                let distances = run.distances(Linear, &either_side);
                let measured = 4.0 - distances[0] - distances[1];
                assert!(
                    (measured - thickness.max(MIN_THICKNESS)).abs() < 0.01,
                    "{dimension}D, {thickness}, {motion}: {measured}"
                );
            }
        }
    }
}

#[test]
fn only_the_thin_part_of_a_solid_grows() {
    let base = block(&[6.3, 4.2, 6.1], &[25.6, 14.4, 25.7]);
    let fin = block(&[15.9, 10.0, 9.0], &[16.3, 26.0, 23.0]);
    let shape = json!({ "union": [base, fin] });
    let mut grown = run_with(3, json!({ "shape": shape, "thicken": true }));
    let mut plain = run_with(3, json!({ "shape": shape, "thicken": false }));
    // Each face of the 0.4-cell fin moves out by half of what it lacks.
    assert!(grown.warnings().contains("grew by up to 0.7 m"));
    assert!(plain.warnings().contains("may pass through"));

    let mut far_from_fin = grown.random_points(50_000);
    far_from_fin.retain(|x| x.y < 11.0 || ((x.x - 16.1).abs() > 4.0 && x.y < 15.0));
    let before = plain.distances(Linear, &far_from_fin);
    let after = grown.distances(Linear, &far_from_fin);
    let near_surface = before.into_iter().zip(after).filter(|(before, _)| before.abs() < 1.0);
    assert!(max_abs(near_surface.map(|(before, after)| after - before)) < 1e-6);

    let in_fin = [DVec3::new(16.1, 20.0, 16.0)];
    assert!(grown.distances(Linear, &in_fin)[0] < -0.5);
    assert!(plain.distances(Linear, &in_fin)[0] > -0.2);
}

#[test]
fn edges_tips_and_parts_that_are_backed_are_not_thin() {
    let turned_cube = json!({
        "transform": {
            "shape": block(&[-5.0; 3], &[5.0; 3]),
            "rotate": [20, 35, 10],
            "translate": [16, 16, 16]
        }
    });
    let small_ball = sphere(&[16.2, 16.1, 16.4], 1.0);
    let overlapping_layers: Vec<_> = (0..5)
        .map(|layer| 0.7 * f64::from(layer))
        .map(|rise| block(&[8.0, 8.0 + rise, 8.0], &[24.0, 9.0 + rise, 24.0]))
        .collect();
    let triangle = json!({ "polygon": { "points": [[16, 25], [11, 12], [21, 12]] } });
    let strip_on_floor = block(&[4.0, 0.0], &[20.0, 0.6]);
    for (dimension, shape) in [
        (3, turned_cube),
        (3, small_ball),
        (3, json!({ "union": overlapping_layers })),
        (2, triangle),
        (2, strip_on_floor),
    ] {
        assert_eq!(run_with(dimension, json!({ "shape": shape })).warnings(), "", "{shape}");
    }
}
