//! Formulas in `x`, `y`, `z` and `t`, as scenes write them.

mod parse;

/// The variables, in the order in which their values are given.
const VARIABLES: [&str; 4] = ["x", "y", "z", "t"];

/// A formula in postfix order.
#[derive(Clone, Debug)]
pub(crate) struct Formula(Vec<Operation>);

#[derive(Clone, Copy, Debug)]
enum Operation {
    Number(f64),
    Variable(usize),
    Unary(fn(f64) -> f64),
    Binary(fn(f64, f64) -> f64),
}

impl Formula {
    pub fn constant(value: f64) -> Self {
        Self(vec![Operation::Number(value)])
    }

    fn uses(&self, wanted: impl Fn(usize) -> bool) -> bool {
        self.0.iter().any(|operation| matches!(*operation, Operation::Variable(n) if wanted(n)))
    }

    pub fn varies_in_space(&self) -> bool {
        self.uses(|variable| variable < 3)
    }

    pub fn varies_in_time(&self) -> bool {
        self.uses(|variable| variable == 3)
    }

    /// The value at a position in metres and a time in seconds.
    pub fn at(&self, position: glam::DVec3, time: f64) -> f64 {
        self.along_x(position, 0.0, 1, time)[0]
    }

    /// The values at `count` positions, `spacing` apart along x. There is only one if all are the same:
    /// what does not depend on x is worked out once.
    pub fn along_x(&self, first: glam::DVec3, spacing: f64, count: usize, time: f64) -> Vec<f64> {
        let mut stack: Vec<Vec<f64>> = Vec::new();
        for &operation in &self.0 {
            let mut operand = || stack.pop().expect("the parser gives each operation its operands");
            let values = match operation {
                Operation::Number(value) => vec![value],
                Operation::Variable(0) => {
                    (0..count).map(|n| first.x + spacing * n as f64).collect()
                }
                Operation::Variable(n) => vec![[first.x, first.y, first.z, time][n]],
                Operation::Unary(function) => operand().into_iter().map(function).collect(),
                Operation::Binary(function) => {
                    let (right, left) = (operand(), operand());
                    let pairs = left.iter().cycle().zip(right.iter().cycle());
                    pairs.take(left.len().max(right.len())).map(|(&a, &b)| function(a, b)).collect()
                }
            };
            stack.push(values);
        }
        stack.pop().expect("a formula has a value")
    }
}

/// The error function, to 1.5e-7 (Abramowitz and Stegun, 7.1.26).
pub(crate) fn erf(x: f64) -> f64 {
    const TERMS: [f64; 5] =
        [1.061_405_429, -1.453_152_027, 1.421_413_741, -0.284_496_736, 0.254_829_592];
    let t = (1.0 + 0.327_591_1 * x.abs()).recip();
    (1.0 - TERMS.iter().fold(0.0, |sum, term| (sum + term) * t) * (-x * x).exp()).copysign(x)
}

#[cfg(test)]
mod tests {
    use glam::DVec3;

    use super::*;

    #[test]
    fn formulas_have_the_values_of_school_arithmetic() {
        for (text, expected) in [
            ("1 + 2 * 3 - 4 / 8", 6.5),
            ("-x^2", -4.0),
            ("2^-1 + 2^3^2", 512.5),
            ("10 - y - z", 2.0),
            ("t / x / +2", 1.75),
            ("1e-1*.5E1 + 2.", 2.5),
            ("sin(pi/2) + log(e) + max(x, min(y, z))", 5.0),
            ("step(x - y) + step(0) + sign(0) + mod(-1, y)", 3.0),
            ("erf(-1)", -0.842_700_793),
        ] {
            let found = Formula::parse(text).unwrap().at(DVec3::new(2.0, 3.0, 5.0), 7.0);
            assert!((found - expected).abs() < 2e-7, "{text}: {found}");
        }
        let row = Formula::parse("y - x*t").unwrap().along_x(DVec3::ONE, 0.5, 3, 2.0);
        assert_eq!(row, [-1.0, -2.0, -3.0]);
    }

    #[test]
    fn a_bad_formula_is_refused_at_its_place() {
        let (deep, long) = ("(".repeat(100), "1+".repeat(3000));
        for (text, words) in [
            ("", "character 1: expected a number"),
            ("2x", "character 2: expected an operator; write a product with *"),
            ("x**2", "write a power with ^"),
            ("sin x", "expected \"(\""),
            ("(1", "character 3: expected \")\""),
            ("min(1)", "expected \",\""),
            ("1 + é", "character 5"),
            ("Sin(x)", "\"Sin\" is unknown"),
            ("1.2.3", "not a number"),
            (&deep, "nested"),
            (&long, "longer"),
        ] {
            let message = Formula::parse(text).unwrap_err().to_string();
            assert!(message.contains(words), "{text}: {message}");
        }
    }

    #[test]
    fn any_text_is_refused_or_has_a_value() {
        let pieces = ["x", "2", ".", "e", "(", ")", "-", "^", "*", ",", "min", "sin", " ", "π"];
        let (mut random, mut accepted) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..20_000 {
            let text: String =
                (0..random.usize(..8)).map(|_| pieces[random.usize(..pieces.len())]).collect();
            accepted += Formula::parse(&text)
                .map_or(0, |formula| formula.along_x(DVec3::ONE, 1.0, 1, 0.0).len());
        }
        assert!(accepted > 200, "{accepted}");
    }
}
