//! Rules for the grid and for the sides of the domain.

use super::flow::check_viscous;
use crate::scene::fault::{Checked, Fault};
use crate::scene::key_path::numbered;
use crate::scene::{Scene, Side, Sides, limits};

/// Inflows balance if their net flux is at most this fraction of the sum of their magnitudes.
const BALANCE_TOLERANCE: f64 = 1e-6;

pub(super) fn check_grid(scene: &Scene) -> Checked {
    let min_length = limits::SHORTEST_SIDE;
    for (path, &length) in numbered("domain.size", scene.domain.size.as_slice()) {
        if length < min_length {
            let message = format!("must be at least {min_length:e} m, not {length}");
            return Err(Fault::new(path, message));
        }
    }
    let [x, y, z] = scene.lattice().cells.map(|cells| cells as u64);
    let cells = x * y * z;
    let limit = limits::CELLS;
    if cells > limit {
        let message =
            format!("gives {x}×{y}×{z} = {cells} cells, and the limit is {limit}; lower it");
        return Err(Fault::new("domain.resolution", message).caused_by("domain.size"));
    }
    Ok(())
}

pub(super) fn check_sides(scene: &Scene) -> Checked {
    for (direction, side) in scene.sides() {
        let path = Sides::path(direction);
        let opposite = direction.opposite();
        if *side == Side::Periodic && *scene.domain.sides.get(opposite) != Side::Periodic {
            let opposite_path = Sides::path(opposite);
            let message = format!("is periodic, so {opposite_path} must be too");
            return Err(Fault::new(path, message).caused_by(opposite_path));
        }
        if let Side::NoSlip(velocity) = side {
            let axis = direction.axis();
            if velocity.to_dvec3()[axis] != 0.0 {
                let message = "a wall slides only in its own plane; make this component 0";
                return Err(Fault::new(format!("{path}.no_slip.{axis}"), message));
            }
            check_viscous(scene, &path)?;
        }
    }
    Ok(())
}

/// A closed domain that is full of fluid can take in only what it lets out: `∮ u·n dA = 0`.
pub(super) fn check_flux_balance(scene: &Scene) -> Checked {
    if scene.liquid.is_some() || scene.has_open_side() {
        return Ok(());
    }
    let size = scene.lattice().size();
    // The fluxes are inward, and divided by the domain's volume.
    let mut net_flux = 0.0;
    let mut gross_flux = 0.0;
    let mut first_inflow = None;
    for (direction, side) in scene.sides() {
        let Side::Inflow(velocity) = side else { continue };
        // The flux of a formula is known only on the grid, where the run checks it.
        let Some(velocity) = velocity.constant() else { return Ok(()) };
        let axis = direction.axis();
        let flux = f64::from(direction.inward_sign()) * velocity[axis] / size[axis];
        if flux != 0.0 {
            net_flux += flux;
            gross_flux += flux.abs();
            first_inflow.get_or_insert(direction);
        }
    }
    let Some(first_inflow) = first_inflow else { return Ok(()) };

    let is_unbalanced = if scene.obstacles.is_empty() {
        net_flux.abs() > BALANCE_TOLERANCE * gross_flux
    } else {
        // Obstacles may cover parts of the sides, so any fluxes that oppose each other may balance.
        net_flux.abs() == gross_flux
    };
    if is_unbalanced {
        let message =
            "the inflow has no way out, and the fluid is incompressible; make a side \"open\"";
        return Err(Fault::new(Sides::path(first_inflow), message).caused_by("domain.sides"));
    }
    Ok(())
}
