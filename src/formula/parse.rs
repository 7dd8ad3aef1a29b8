//! Reads a formula by recursive descent.

use std::f64::consts::{E, PI};

use super::{Formula, Operation, VARIABLES, erf};

/// Bytes in a formula, and brackets, signs and powers inside one another.
const LONGEST: usize = 4096;
const DEEPEST: usize = 64;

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
    ("step", Operation::Unary(|x| f64::from(x >= 0.0))),
    ("min", Operation::Binary(f64::min)),
    ("max", Operation::Binary(f64::max)),
    ("pow", Operation::Binary(f64::powf)),
    ("atan2", Operation::Binary(f64::atan2)),
    ("hypot", Operation::Binary(f64::hypot)),
    ("mod", Operation::Binary(f64::rem_euclid)),
];

/// Why a formula cannot be read.
#[derive(Debug, thiserror::Error)]
#[error("at character {place}: {problem}")]
pub(crate) struct FormulaError {
    /// Counted from 1.
    place: usize,
    problem: String,
}

type Parsed = Result<(), FormulaError>;

impl Formula {
    pub fn parse(text: &str) -> Result<Self, FormulaError> {
        let mut parser = Parser { text, rest: text.trim_start(), depth: 0, operations: Vec::new() };
        if text.len() > LONGEST {
            parser.refuse(&format!("it is longer than {LONGEST} bytes; shorten it"))?;
        }
        parser.sum()?;
        match parser.rest.chars().next() {
            None => {}
            Some(')') => parser.refuse("this \")\" closes nothing")?,
            Some(_) => parser.refuse("expected an operator; write a product with *")?,
        }
        Ok(Self(parser.operations))
    }
}

struct Parser<'a> {
    text: &'a str,
    /// What is still to be read. It never starts with a space.
    rest: &'a str,
    depth: usize,
    operations: Vec<Operation>,
}

impl Parser<'_> {
    fn refuse(&self, problem: &str) -> Parsed {
        let place = self.text[..self.text.len() - self.rest.len()].chars().count() + 1;
        Err(FormulaError { place, problem: problem.to_owned() })
    }

    fn skip(&mut self, bytes: usize) {
        self.rest = self.rest[bytes..].trim_start();
    }

    /// Passes a sign, if it comes next.
    fn takes(&mut self, sign: char) -> bool {
        let found = self.rest.starts_with(sign);
        self.skip(usize::from(found));
        found
    }

    fn expect(&mut self, sign: char) -> Parsed {
        if self.takes(sign) { Ok(()) } else { self.refuse(&format!("expected \"{sign}\"")) }
    }

    fn sum(&mut self) -> Parsed {
        self.chain(
            Self::product,
            [('+', Operation::Binary(|a, b| a + b)), ('-', Operation::Binary(|a, b| a - b))],
        )
    }

    fn product(&mut self) -> Parsed {
        self.chain(
            Self::power,
            [('*', Operation::Binary(|a, b| a * b)), ('/', Operation::Binary(|a, b| a / b))],
        )
    }

    /// Operands with operators of one rank between them, which apply from the left.
    fn chain(
        &mut self,
        operand: fn(&mut Self) -> Parsed,
        operators: [(char, Operation); 2],
    ) -> Parsed {
        operand(self)?;
        while let Some(&(_, operation)) = operators.iter().find(|(sign, _)| self.takes(*sign)) {
            operand(self)?;
            self.operations.push(operation);
        }
        Ok(())
    }

    /// A power with any signs before it. `-x^2` is `-(x^2)`, and `a^b^c` is `a^(b^c)`.
    fn power(&mut self) -> Parsed {
        if self.depth == DEEPEST {
            return self.refuse(&format!("it is nested more than {DEEPEST} deep; simplify it"));
        }
        self.depth += 1;
        if self.takes('-') {
            self.power()?;
            self.operations.push(Operation::Unary(|x| -x));
        } else if self.takes('+') {
            self.power()?;
        } else {
            self.atom()?;
            if self.takes('^') {
                self.power()?;
                self.operations.push(Operation::Binary(f64::powf));
            }
        }
        self.depth -= 1;
        Ok(())
    }

    fn atom(&mut self) -> Parsed {
        match self.rest.chars().next() {
            Some('(') => {
                self.skip(1);
                self.sum()?;
                self.expect(')')
            }
            Some('0'..='9' | '.') => self.number(),
            Some(letter) if letter.is_alphabetic() => self.name(),
            Some('*') => self.refuse("expected a number, a name or \"(\"; write a power with ^"),
            _ => self.refuse("expected a number, a name or \"(\""),
        }
    }

    fn number(&mut self) -> Parsed {
        let after = self.rest.trim_start_matches(|sign: char| sign.is_ascii_digit() || sign == '.');
        let exponent = after
            .strip_prefix(['e', 'E'])
            .map(|rest| rest.strip_prefix(['+', '-']).unwrap_or(rest));
        let after = match exponent
            .filter(|digits| digits.starts_with(|sign: char| sign.is_ascii_digit()))
        {
            Some(digits) => digits.trim_start_matches(|sign: char| sign.is_ascii_digit()),
            None => after,
        };
        let word = &self.rest[..self.rest.len() - after.len()];
        let Ok(value) = word.parse() else {
            return self.refuse(&format!("{word} is not a number"));
        };
        self.skip(word.len());
        self.operations.push(Operation::Number(value));
        Ok(())
    }

    fn name(&mut self) -> Parsed {
        let length =
            self.rest.find(|sign: char| !sign.is_alphanumeric()).unwrap_or(self.rest.len());
        let name = &self.rest[..length];
        let operation = match name {
            "pi" => Some(Operation::Number(PI)),
            "e" => Some(Operation::Number(E)),
            _ => VARIABLES.iter().position(|&known| known == name).map(Operation::Variable),
        };
        let function =
            || FUNCTIONS.iter().find(|(known, _)| *known == name).map(|&(_, function)| function);
        let Some(operation) = operation.or_else(function) else {
            let (name, known) = (
                name.chars().take(30).collect::<String>(),
                FUNCTIONS.map(|(name, _)| name).join(" "),
            );
            return self.refuse(&format!(
                "\"{name}\" is unknown; use x y z t pi e, or the functions {known}"
            ));
        };
        self.skip(length);
        if let Operation::Unary(_) | Operation::Binary(_) = operation {
            self.expect('(')?;
            self.sum()?;
            if let Operation::Binary(_) = operation {
                self.expect(',')?;
                self.sum()?;
            }
            self.expect(')')?;
        }
        self.operations.push(operation);
        Ok(())
    }
}
