//! Solids that are too thin for the grid grow, and no others. Cells are 1 m.

use curlflow::scene::Interpolation::Linear;

use crate::support::*;

fn among(dimension: usize, obstacle: Value) -> Run {
    Run::new(
        &json!({ "domain": { "size": vec![32; dimension], "resolution": 32 }, "obstacles": [obstacle] }),
    )
}

#[test]
fn a_plate_of_any_thickness_grows_to_the_same_one_whether_it_moves_or_not() {
    for dimension in [2, 3] {
        for thickness in [0.001, 0.3, 1.0, 1.7, 1.8, 2.5f64] {
            let (low, high) = ([-0.5 * thickness, -10.0, -10.0], [0.5 * thickness, 10.0, 10.0]);
            let middle = DVec3::new(16.2, 15.9, if dimension == 3 { 16.3 } else { 0.0 });
            let plate = json!({ "transform": {
                "shape": block(&low[..dimension], &high[..dimension]),
                "rotate": [0, 0, 30],
                "translate": middle.to_array()[..dimension]
            } });
            let normal = DVec3::new(0.75f64.sqrt(), 0.5, 0.0);
            for motion in [
                json!(null),
                json!({ "keyframes": [{ "time": 1 }, { "time": 2, "rotate": [0, 0, 9] }] }),
            ] {
                let mut run = among(dimension, json!({ "shape": plate, "motion": motion }));
                assert_eq!(run.warnings().contains("grew"), thickness < 1.8);
                let gaps = run.distances(Linear, &[middle + 2.0 * normal, middle - 2.0 * normal]);
                let seen = 4.0 - gaps[0] - gaps[1];
                assert!(
                    (seen - thickness.max(1.8)).abs() < 0.01,
                    "{dimension}D, {thickness}, {motion}: {seen}"
                );
            }
        }
    }
}

#[test]
fn only_the_thin_part_of_a_solid_grows() {
    let fin = json!({ "union": [block(&[6.3, 4.2, 6.1], &[25.6, 14.4, 25.7]), block(&[15.9, 10.0, 9.0], &[16.3, 26.0, 23.0])] });
    let [mut grown, mut plain] =
        [true, false].map(|thicken| among(3, json!({ "shape": fin, "thicken": thicken })));
    assert!(
        grown.warnings().contains("grew by up to 0.7 m")
            && plain.warnings().contains("may pass through")
    );
    let mut points = grown.random_points(50_000);
    points.retain(|x| x.y < 11.0 || ((x.x - 16.1).abs() > 4.0 && x.y < 15.0));
    let before = plain.distances(Linear, &points);
    let changes = grown.distances(Linear, &points).into_iter().zip(before);
    assert!(largest(changes.filter(|(_, old)| old.abs() < 1.0).map(|(new, old)| new - old)) < 1e-6);
    let top = [DVec3::new(16.1, 20.0, 16.0)];
    assert!(grown.distances(Linear, &top)[0] < -0.5 && plain.distances(Linear, &top)[0] > -0.2);
}

#[test]
fn edges_tips_and_parts_that_are_backed_are_not_thin() {
    let turned = json!({ "transform": { "shape": block(&[-5.0; 3], &[5.0; 3]), "rotate": [20, 35, 10], "translate": [16, 16, 16] } });
    let layer =
        |n: usize| block(&[8.0, 8.0 + 0.7 * n as f64, 8.0], &[24.0, 9.0 + 0.7 * n as f64, 24.0]);
    for (dimension, shape) in [
        (3, turned),
        (3, sphere(&[16.2, 16.1, 16.4], 1.0)),
        (3, json!({ "union": (0..5).map(layer).collect::<Vec<_>>() })),
        (2, json!({ "polygon": { "points": [[16, 25], [11, 12], [21, 12]] } })),
        (2, block(&[4.0, 0.0], &[20.0, 0.6])),
    ] {
        assert_eq!(among(dimension, json!({ "shape": shape })).warnings(), "", "{shape}");
    }
}
