//! The variables, constants and functions that a formula may name.

use std::f64::consts::{E, PI};

use super::erf;
use super::postfix::{Operation, Variable};

const FUNCTIONS: [(&str, Operation); 26] = [
    ("sin", Operation::Unary(f64::sin)),
    ("cos", Operation::Unary(f64::cos)),
    ("tan", Operation::Unary(f64::tan)),
    ("asin", Operation::Unary(f64::asin)),
    ("acos", Operation::Unary(f64::acos)),
    ("atan", Operation::Unary(f64::atan)),
    ("sinh", Operation::Unary(f64::sinh)),
    ("cosh", Operation::Unary(f64::cosh)),
    ("tanh", Operation::Unary(f64::tanh)),
    ("exp", Operation::Unary(f64::exp)),
    ("log", Operation::Unary(f64::ln)),
    ("ln", Operation::Unary(f64::ln)),
    ("log10", Operation::Unary(f64::log10)),
    ("sqrt", Operation::Unary(f64::sqrt)),
    ("abs", Operation::Unary(f64::abs)),
    ("floor", Operation::Unary(f64::floor)),
    ("ceil", Operation::Unary(f64::ceil)),
    ("erf", Operation::Unary(erf)),
    ("sign", Operation::Unary(|x| if x == 0.0 { 0.0 } else { x.signum() })),
    ("step", Operation::Unary(|x| if x.is_nan() { x } else { f64::from(x >= 0.0) })),
    ("min", Operation::Binary(|a, b| unless_nan(f64::min, a, b))),
    ("max", Operation::Binary(|a, b| unless_nan(f64::max, a, b))),
    ("pow", Operation::Binary(power)),
    ("atan2", Operation::Binary(f64::atan2)),
    ("hypot", Operation::Binary(|a, b| unless_nan(f64::hypot, a, b))),
    ("mod", Operation::Binary(f64::rem_euclid)),
];

/// Some functions can return a number though an argument is not one, which would hide a mistake.
fn unless_nan(function: fn(f64, f64) -> f64, a: f64, b: f64) -> f64 {
    if a.is_nan() || b.is_nan() { f64::NAN } else { function(a, b) }
}

pub(super) fn power(base: f64, exponent: f64) -> f64 {
    unless_nan(f64::powf, base, exponent)
}

/// The operation that a name stands for, if the name is known.
pub(super) fn look_up(name: &str) -> Option<Operation> {
    match name {
        "x" => Some(Operation::Variable(Variable::X)),
        "y" => Some(Operation::Variable(Variable::Y)),
        "z" => Some(Operation::Variable(Variable::Z)),
        "t" => Some(Operation::Variable(Variable::Time)),
        "pi" => Some(Operation::Number(PI)),
        "e" => Some(Operation::Number(E)),
        _ => FUNCTIONS.iter().find(|(known, _)| *known == name).map(|&(_, function)| function),
    }
}

/// The names of all functions with spaces between them, for a message.
pub(super) fn function_names() -> String {
    FUNCTIONS.map(|(name, _)| name).join(" ")
}
