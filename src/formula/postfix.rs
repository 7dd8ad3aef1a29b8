//! A formula as a list of operations, and its evaluation on a stack.

use glam::DVec3;

/// A formula in postfix order: each operation follows its operands.
#[derive(Clone, Debug)]
pub(crate) struct Formula {
    operations: Vec<Operation>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Operation {
    Number(f64),
    Variable(Variable),
    Unary(fn(f64) -> f64),
    Binary(fn(f64, f64) -> f64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Variable {
    X,
    Y,
    Z,
    Time,
}

impl Formula {
    /// `operations` must be one whole expression in postfix order.
    pub(super) fn from_postfix(operations: Vec<Operation>) -> Self {
        Self { operations }
    }

    pub fn constant(value: f64) -> Self {
        Self::from_postfix(vec![Operation::Number(value)])
    }

    fn uses(&self, variable: Variable) -> bool {
        self.operations
            .iter()
            .any(|operation| matches!(*operation, Operation::Variable(used) if used == variable))
    }

    pub fn varies_in_space(&self) -> bool {
        self.uses(Variable::X) || self.uses(Variable::Y) || self.uses(Variable::Z)
    }

    pub fn varies_in_time(&self) -> bool {
        self.uses(Variable::Time)
    }

    /// The value at a position in metres and a time in seconds.
    pub fn at(&self, position: DVec3, time: f64) -> f64 {
        self.along_x(position, 0.0, 1, time)[0]
    }

    /// The values at `count` positions that start at `first` and are `spacing` apart along x.
    ///
    /// Any part of the formula that does not depend on x is evaluated only once. So if the whole
    /// formula does not depend on x, the result has a single value.
    pub fn along_x(&self, first: DVec3, spacing: f64, count: usize, time: f64) -> Vec<f64> {
        let mut stack: Vec<Vec<f64>> = Vec::new();
        for &operation in &self.operations {
            let values = match operation {
                Operation::Number(value) => vec![value],
                Operation::Variable(Variable::X) => {
                    (0..count).map(|n| first.x + spacing * n as f64).collect()
                }
                Operation::Variable(Variable::Y) => vec![first.y],
                Operation::Variable(Variable::Z) => vec![first.z],
                Operation::Variable(Variable::Time) => vec![time],
                Operation::Unary(function) => {
                    pop_operand(&mut stack).into_iter().map(function).collect()
                }
                Operation::Binary(function) => {
                    let right = pop_operand(&mut stack);
                    let left = pop_operand(&mut stack);
                    broadcast(function, &left, &right)
                }
            };
            stack.push(values);
        }
        stack.pop().expect("a formula has a value")
    }
}

fn pop_operand(stack: &mut Vec<Vec<f64>>) -> Vec<f64> {
    stack.pop().expect("the parser gives each operation its operands")
}

/// Applies `function` to each pair of values. An operand with a single value is repeated to the length
/// of the other operand.
fn broadcast(function: fn(f64, f64) -> f64, left: &[f64], right: &[f64]) -> Vec<f64> {
    let count = left.len().max(right.len());
    let pairs = left.iter().cycle().zip(right.iter().cycle());
    pairs.take(count).map(|(&a, &b)| function(a, b)).collect()
}
