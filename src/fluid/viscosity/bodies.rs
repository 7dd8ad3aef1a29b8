//! Free no-slip bodies as unknowns of the viscous solve.
//!
//! A face that is fixed to a body changes its velocity by `J ΔV`, where `ΔV` is the change in the
//! body's twist. So each body adds six rows to the system:
//!
//! `M ΔV + Σ Jᵀ (m J ΔV - F(δ)) = P + Σ Jᵀ (F(u*) + m slip)`.
//!
//! `P` is the impulse of the other forces on the body, and the sums are over those faces.
//! `m` is the fluid on a face, and `slip` that fluid's velocity relative
//! to the body before the solve. The matrix stays symmetric and positive definite, so the drag is stable
//! however light the body is. Masses have a cell of fluid as their unit.

use std::array::from_fn;

use crate::grid::Field;
use crate::linalg::SpatialVector;
use crate::solids::rigid::spatial::dot;

/// A body that the viscous solve may accelerate.
pub(crate) struct DraggedBody {
    /// `M`.
    pub mass: [SpatialVector; 6],
    /// `P`.
    pub impulse: SpatialVector,
    pub faces: Vec<BodyFace>,
}

/// A face that is fixed to a body.
pub(crate) struct BodyFace {
    pub axis: usize,
    pub index: usize,
    /// `J`.
    pub row: SpatialVector,
    /// `m`.
    pub fluid_mass: f64,
    /// Whether it is near enough to the fluid to feel its stress.
    pub is_at_surface: bool,
}

/// One body's part of the vectors of conjugate gradients.
pub(super) struct BodyIteration<'a> {
    body: &'a DraggedBody,
    inverse_diagonal: SpatialVector,
    residual: SpatialVector,
    direction: SpatialVector,
    product: SpatialVector,
    solution: SpatialVector,
}

impl<'a> BodyIteration<'a> {
    /// Starts from `ΔV = 0`. `force` is `F(u*)`, and `slip_momentum` is `m slip`.
    pub fn new(
        body: &'a DraggedBody,
        diffusion_number: f32,
        force: &[Field],
        slip_momentum: &[Field],
    ) -> Self {
        let mut residual = body.impulse;
        // An estimate of the diagonal will do for a preconditioner.
        let mut diagonal: SpatialVector = from_fn(|n| body.mass[n][n]);
        for face in &body.faces {
            let load = force[face.axis][face.index] + slip_momentum[face.axis][face.index];
            add_scaled(&mut residual, face.row, load.into());
            if face.is_at_surface {
                let stiffness = face.fluid_mass + f64::from(diffusion_number);
                add_scaled(&mut diagonal, face.row.map(|entry| entry * entry), stiffness);
            }
        }
        let inverse_diagonal = diagonal.map(f64::recip);
        let zero = [0.0; 6];
        Self { body, inverse_diagonal, residual, direction: zero, product: zero, solution: zero }
    }

    /// `ΔV`.
    pub fn solution(&self) -> SpatialVector {
        self.solution
    }

    /// This body's part of `ρ`.
    pub fn rho(&self) -> f64 {
        dot(self.residual, self.preconditioned_residual())
    }

    /// Updates the search direction, and gives it to the body's faces in the fluid's `direction`.
    pub fn update_direction(&mut self, beta: f32, direction: &mut [Field]) {
        let previous = self.direction;
        self.direction = self.preconditioned_residual();
        add_scaled(&mut self.direction, previous, beta.into());
        for face in &self.body.faces {
            direction[face.axis][face.index] = dot(face.row, self.direction) as f32;
        }
    }

    /// Computes this body's rows of `A p`, given the fluid's `product`, which is `-F(p)` on the body's
    /// faces. Returns this body's part of `p · A p`.
    pub fn multiply(&mut self, product: &[Field]) -> f64 {
        self.product = self.body.mass.map(|row| dot(row, self.direction));
        for face in &self.body.faces {
            let inertia = face.fluid_mass * dot(face.row, self.direction);
            let load = inertia + f64::from(product[face.axis][face.index]);
            add_scaled(&mut self.product, face.row, load);
        }
        dot(self.direction, self.product)
    }

    pub fn advance(&mut self, alpha: f32) {
        add_scaled(&mut self.solution, self.direction, alpha.into());
        add_scaled(&mut self.residual, self.product, (-alpha).into());
    }

    fn preconditioned_residual(&self) -> SpatialVector {
        from_fn(|n| self.residual[n] * self.inverse_diagonal[n])
    }
}

fn add_scaled(sum: &mut SpatialVector, vector: SpatialVector, factor: f64) {
    for n in 0..6 {
        sum[n] += vector[n] * factor;
    }
}
