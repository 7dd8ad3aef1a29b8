//! Laws for deforming meshes, moving sources, free bodies and rivers.

use std::f64::consts::TAU;

use super::draw::Draw;
use super::{GRAVITY, Verdict, at_most, particles_stay_out, pours, trial};
use crate::support::*;

pub fn a_deforming_mesh_keeps_particles_out_and_the_volume(draw: &mut Draw) -> Verdict {
    let (folder, sides) =
        (tempfile::tempdir().unwrap(), draw.pick(&[json!({}), json!({ "y+": "open" })]));
    let mut scene = if draw.pick(&[true, false]) {
        draw.liquid(2.0, sides, 1.0, 0.5)
    } else {
        draw.gas(2.0, sides)
    };
    if scene["liquid"].is_null() {
        scene["tracers"] = json!([{ "count": 3000 }]);
    }
    // Two lobes that stretch, bend and pass through each other.
    let (middle, bend, stretch) = (
        DVec3::new(0.5, draw.number(0.4, 0.6), 0.5 * (draw.dimension - 2) as f64),
        draw.number(0.0, 0.1),
        draw.number(0.0, 0.4),
    );
    let pose = |frame: u32| {
        let phase = (TAU * f64::from(frame) / 12.0).sin();
        globe(8, |x| {
            middle
                + 0.14 * x * DVec3::new(1.0 + stretch * phase, 1.0 / (1.0 + stretch * phase), 1.0)
                + DVec3::X * phase * (0.15 + bend * x.y * x.y)
        })
    };
    let mut lobe = sequence(&folder, (0..12).map(pose));
    lobe["mesh"]["loop"] = json!(true);
    lobe["mesh"]["fps"] = json!(6);
    let mut other = lobe.clone();
    other["mesh"]["speed"] = json!(draw.number(0.3, 1.5));
    scene["obstacles"] = json!([{ "shape": { "union": [lobe, other] } }]);
    trial(&scene, |stats, run| {
        at_most("the top speed", top_speed(stats), 8.0)?;
        let change = stats[stats.len() - 1].liquid_volume - stats[0].liquid_volume;
        at_most("the change of volume", change.abs(), 0.03 * stats[0].liquid_volume)?;
        particles_stay_out(stats, run)
    })
}

pub fn a_moving_source_pours_its_flux(draw: &mut Draw) -> Verdict {
    let (speed, radius) = (draw.number(0.5, 1.5), if draw.dimension == 2 { 0.07 } else { 0.17 });
    let mut scene = draw.liquid(4.0, json!({}), 1.0, 0.1);
    let end = json!({ "time": draw.number(0.3, 1.0), "translate": draw.vector([0.5, 0.0, 0.0]), "rotate": [0.0, 0.0, draw.number(-40.0, 40.0)] });
    scene["liquid"]["sources"] = json!([{
        "shape": sphere(&draw.vector([0.25, 0.75, 0.5]), radius), "velocity": draw.vector([0.0, -speed, 0.0]), "end": 1.5,
        "motion": { "keyframes": [{ "time": 0 }, end], "interpolation": draw.pick(&["linear", "smooth"]) }
    }]);
    pours(draw, &scene, radius, speed)
}

pub fn free_bodies_gain_no_energy_and_stay_in_the_tank(draw: &mut Draw) -> Verdict {
    let depth = draw.number(0.25, 0.5);
    let mut scene = if draw.pick(&[true, true, false]) {
        draw.liquid(4.0, json!({}), 1.0, depth)
    } else {
        draw.gas(2.0, json!({}))
    };
    let is_viscous = scene["flow"]["viscosity"] != 0.0;
    let bodies = [0.25, 0.75].map(|x| {
        let half = [(); 3].map(|()| draw.number(0.08, 0.13));
        let shape = draw.pick(&[draw.brick(half), sphere(&draw.vector([0.0; 3]), half[0])]);
        let place = [x, draw.number(0.3, 0.7), 0.5];
        json!({
            "shape": { "transform": { "shape": shape, "rotate": draw.turn(), "translate": draw.vector(place) } },
            "density": 10f64.powf(draw.number(1.0, 3.9)), "no_slip": is_viscous && draw.pick(&[true, false])
        })
    });
    scene["obstacles"] = json!(bodies);
    let dimension = draw.dimension;
    trial(&scene, |stats, _| {
        // Nothing can outrun a fall through the tank by much, and what rises can at most swap places with the liquid.
        let step = stats[1].time;
        for pair in
            stats.array_windows().flat_map(|[a, b]| a.obstacles.values().zip(b.obstacles.values()))
        {
            let [from, to] = [pair.0, pair.1].map(|body| DVec3::from(body.position));
            at_most("a body's speed", from.distance(to) / step, 1.5 * (2.0 * GRAVITY).sqrt())?;
            at_most(
                "a body's distance from the middle",
                largest((0..dimension).map(|axis| to[axis] - 0.5)),
                0.43,
            )?;
        }
        let last = &stats[stats.len() - 1];
        at_most(
            "the bodies' loss of volume",
            1.0 - last.solid_volume / stats[0].solid_volume,
            0.2,
        )?;
        at_most(
            "the change of volume",
            (last.liquid_volume - stats[0].liquid_volume).abs(),
            0.03 * stats[0].liquid_volume,
        )
    })
}

pub fn a_river_passes_on_what_it_is_given(draw: &mut Draw) -> Verdict {
    let (level, speed) = (draw.number(0.3, 0.6), draw.number(0.2, 0.8));
    let stream = draw.vector([speed, 0.0, 0.0]);
    let mut scene =
        draw.liquid(6.0, json!({ "x-": { "inflow": stream }, "x+": "open" }), 1.0, level);
    scene["liquid"]["levels"] = json!({ "x-": level, "x+": level });
    scene["flow"]["initial"] = json!({ "uniform": stream });
    if draw.pick(&[true, false]) {
        scene["obstacles"] = json!([{ "shape": sphere(&draw.vector([0.4, 0.0, 0.5]), 0.1) }]);
    }
    let per_volume = 8.0 * (draw.cells as f64).powi(draw.dimension as i32);
    trial(&scene, |stats, _| {
        let last = &stats[stats.len() - 1];
        let discharge = last.particles["fluid"].exited as f64 / per_volume / last.time;
        at_most("the error in the discharge", (discharge / (level * speed) - 1.0).abs(), 0.05)?;
        at_most(
            "the change of volume",
            largest(stats.iter().map(|frame| frame.liquid_volume / stats[0].liquid_volume - 1.0)),
            0.06,
        )
    })
}
