//! Laws for fire, the adaptive domain, surface tension, whitewater and the fine surface.

use super::draw::Draw;
use super::{
    ANY_SIDES, PERIODIC, Verdict, WALLS, at_most, smoke_budget_closes, smoke_source, trial,
};
use crate::fire::outflow;
use crate::support::*;
use crate::surfaces::enclosed;

pub fn a_fire_keeps_its_books_and_vents_its_gas(draw: &mut Draw) -> Verdict {
    let mut sides = draw.sides("xz", &ANY_SIDES);
    sides["y+"] = json!("open");
    let mut scene = draw.gas(2.0, sides);
    scene["obstacles"] = json!(draw.obstacles(0.45, 0.7));
    let fire = json!({ "burn_rate": draw.number(1.0, 20.0), "expansion": draw.number(0.1, 1.0), "soot": draw.number(0.2, 1.0) });
    scene["smoke"] = json!({ "sources": [smoke_source(draw)], "fire": fire, "buoyancy": 2, "cooling": draw.pick(&[0.0, 1.0]) });
    scene["smoke"]["sources"][0]["fuel"] = json!(1);
    trial(&scene, |stats, run| {
        // Twice the speed of a rise through the domain, for gas that the fire has heated to 3.
        at_most("the top speed", top_speed(stats), 2.0 * 12f64.sqrt())?;
        let gaps = stats.iter().map(|frame| {
            (frame.fuel_mass + frame.fuel_burnt + frame.fuel_exited) / frame.fuel_emitted - 1.0
        });
        at_most("the gap in the fuel's budget", largest(gaps), 1e-4)?;
        at_most(
            "the error in the outflow",
            (outflow(run) / run.stats().expansion - 1.0).abs(),
            0.01,
        )?;
        smoke_budget_closes(stats)
    })
}

pub fn an_adaptive_domain_loses_nothing(draw: &mut Draw) -> Verdict {
    let sides = draw.sides("xz", &ANY_SIDES);
    let mut scene = draw.gas(0.7, sides);
    // A domain that is much wider than the margin, with a small source near its middle.
    let (width, source) = (if draw.dimension == 2 { 4 } else { 3 }, smoke_source(draw));
    scene["domain"]["size"] = json!(vec![width; draw.dimension]);
    scene["domain"]["origin"] = json!(draw.vector([-1.0, 0.0, -1.0]));
    scene["domain"]["resolution"] = json!(width * draw.cells);
    scene["domain"]["adaptive"] = json!(true);
    if ["flip", "apic"].iter().any(|name| scene["solver"]["advection"] == *name) {
        scene["solver"]["advection"] = json!("maccormack");
    }
    scene["obstacles"] =
        json!([if draw.pick(&[true, false]) { draw.mover() } else { draw.obstacle(0.55, 0.9) }]);
    scene["domain"]["sides"]["y+"] = json!("open");
    scene["tracers"] = json!([{ "shape": source["shape"], "rate": 500 }]);
    scene["smoke"] = json!({ "sources": [source], "buoyancy": 2 });
    trial(&scene, |stats, run| {
        at_most("the top speed", top_speed(stats), 8.0)?;
        // Nothing may leave before it has come near the true sides.
        let (last, frame) = (run.stats(), run.simulation.frame());
        let cells = frame.solid_fraction().raw_dim();
        let at_side = |axis: usize| {
            frame.origin()[axis] == -1.0
                || frame.origin()[axis] + frame.cell_size() * (cells[axis] as f64 + 0.5)
                    > width as f64 - [1.0, 0.0, 1.0][axis]
        };
        if !(0..run.dimension()).any(at_side) {
            at_most("the smoke that has left", last.smoke_exited / last.smoke_emitted, 1e-3)?;
            at_most("the count of lost tracers", last.particles["tracers"].exited as f64, 0.0)?;
        }
        smoke_budget_closes(stats)
    })
}

pub fn a_blob_rounds_off_and_gains_no_energy(draw: &mut Draw) -> Verdict {
    let (half, tension) = ([(); 3].map(|()| draw.number(0.18, 0.27)), draw.number(5.0, 50.0));
    let mut scene = draw.liquid(2.0, json!({}), 1.0, 1.0);
    let blob = json!({ "transform": { "shape": draw.brick(half), "rotate": draw.turn(), "translate": draw.vector([0.5; 3]) } });
    scene["liquid"] = json!({ "volumes": [blob], "gravity": draw.vector([0.0; 3]), "surface_tension": tension, "surface": false });
    let [a, b, c] = half;
    let area = if draw.dimension == 2 { 4.0 * (a + b) } else { 8.0 * (a * b + b * c + c * a) };
    trial(&scene, |stats, _| {
        // A ball has a fifth less area than such a box, and one that sticks to a wall has half.
        at_most(
            "the energy",
            largest(stats.iter().map(|frame| frame.kinetic_energy)),
            0.25 * area * tension / 1000.0,
        )?;
        at_most(
            "the change of volume",
            (stats[stats.len() - 1].liquid_volume / stats[0].liquid_volume - 1.0).abs(),
            0.05,
        )
    })
}

pub fn whitewater_stays_in_the_tank_and_the_fine_surface_holds_the_volume(
    draw: &mut Draw,
) -> Verdict {
    let (sides, depth) = (draw.sides("xz", &[WALLS, WALLS, PERIODIC]), draw.number(0.5, 0.9));
    let mut scene = draw.liquid(1.5, sides, 0.4, depth);
    scene["obstacles"] =
        json!([if draw.pick(&[true, false]) { draw.mover() } else { draw.obstacle(0.1, 0.4) }]);
    scene["liquid"]["whitewater"] = json!({ "limit": 5000, "speed": 0.5, "lifetime": 0.5 });
    scene["liquid"]["surface"] = json!(true);
    scene["liquid"]["surface_detail"] = json!(draw.pick(&[2, 3]));
    trial(&scene, |stats, run| {
        let counts = stats.iter().map(|frame| frame.particles["whitewater"].count as f64);
        at_most("the count of whitewater", largest(counts.clone()), 5000.0)?;
        at_most("the lack of whitewater", 1.0, largest(counts))?;
        let positions = run.positions("whitewater");
        at_most(
            "the count outside the tank",
            positions.iter().filter(|&&x| !run.holds(x, -1e-6)).count() as f64,
            0.0,
        )?;
        let deepest = run
            .distances(curlflow::scene::Interpolation::Linear, &positions)
            .into_iter()
            .fold(0.0, f64::min);
        at_most(
            "a particle's depth in the solid",
            -deepest / run.simulation.frame().cell_size(),
            0.6,
        )?;
        let volume = run
            .simulation
            .frame()
            .surface()
            .map(|surface| enclosed(surface) / run.stats().liquid_volume);
        at_most("the error in the surface's volume", (volume.unwrap_or(1.0) - 1.0).abs(), 0.02)
    })
}
