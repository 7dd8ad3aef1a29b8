//! Reads a formula by recursive descent.
//!
//! ```text
//! sum     = product { ("+" | "-") product }
//! product = power { ("*" | "/") power }
//! power   = ("+" | "-") power | atom [ "^" power ]
//! atom    = number | name | name "(" sum [ "," sum ] ")" | "(" sum ")"
//! ```

use super::names::{function_names, look_up, power};
use super::postfix::{Formula, Operation};

/// The maximum length of a formula in bytes.
const MAX_BYTES: usize = 4096;

/// The maximum nesting of brackets, signs and powers, which bounds the parser's recursion.
const MAX_DEPTH: usize = 64;

/// The maximum number of characters of an unknown name that a message quotes.
const MAX_QUOTED_CHARACTERS: usize = 30;

/// Why a formula cannot be read.
#[derive(Debug, thiserror::Error)]
#[error("at character {position}: {problem}")]
pub(crate) struct FormulaError {
    /// The number of the character at which reading stopped, counted from 1.
    position: usize,
    problem: String,
}

type ParseResult = Result<(), FormulaError>;

impl Formula {
    pub fn parse(text: &str) -> Result<Self, FormulaError> {
        let mut parser = Parser { text, rest: text.trim_start(), depth: 0, operations: Vec::new() };
        if text.len() > MAX_BYTES {
            return Err(parser.error(&format!("it is longer than {MAX_BYTES} bytes; shorten it")));
        }
        parser.sum()?;
        match parser.rest.chars().next() {
            None => Ok(Self::from_postfix(parser.operations)),
            Some(')') => Err(parser.error("this \")\" closes nothing")),
            Some(_) => Err(parser.unexpected("an operator")),
        }
    }
}

/// Each rule of the grammar is a method, which reads its text and appends its operations.
struct Parser<'a> {
    text: &'a str,
    /// The text that is still to be read, which never starts with white space.
    rest: &'a str,
    /// The number of calls of [`Self::power`] in progress.
    depth: usize,
    /// The output so far, in postfix order.
    operations: Vec<Operation>,
}

impl Parser<'_> {
    /// An error at the next character to be read.
    fn error(&self, problem: &str) -> FormulaError {
        let already_read = &self.text[..self.text.len() - self.rest.len()];
        FormulaError { position: already_read.chars().count() + 1, problem: problem.to_owned() }
    }

    /// Moves past some bytes, and past any white space after them.
    fn advance(&mut self, bytes: usize) {
        self.rest = self.rest[bytes..].trim_start();
    }

    /// Moves past `symbol` if it comes next, and returns whether it did.
    fn accept(&mut self, symbol: char) -> bool {
        let is_next = self.rest.starts_with(symbol);
        if is_next {
            self.advance(symbol.len_utf8());
        }
        is_next
    }

    fn expect(&mut self, symbol: char) -> ParseResult {
        if self.accept(symbol) { Ok(()) } else { Err(self.unexpected(&format!("\"{symbol}\""))) }
    }

    /// An error for a character that is not the `expected` one, with advice on what it may have meant.
    fn unexpected(&self, expected: &str) -> FormulaError {
        let advice = match self.rest.chars().next() {
            Some('<' | '>' | '=' | '!' | '?' | '&' | '|') => {
                "; there are no comparisons, so write y < 0.5 as step(0.5 - y)"
            }
            Some('%') => "; write a remainder as mod(a, b)",
            Some(',') => {
                "; write a decimal with a point, as in 1.5, and each component in quotes of its own"
            }
            Some(next)
                if (next.is_alphanumeric() || next == '(') && !expected.contains(['(', ',']) =>
            {
                "; write a product with *"
            }
            _ => "",
        };
        self.error(&format!("expected {expected}{advice}"))
    }

    fn sum(&mut self) -> ParseResult {
        self.product()?;
        loop {
            let operation = if self.accept('+') {
                Operation::Binary(|a, b| a + b)
            } else if self.accept('-') {
                Operation::Binary(|a, b| a - b)
            } else {
                return Ok(());
            };
            self.product()?;
            self.operations.push(operation);
        }
    }

    fn product(&mut self) -> ParseResult {
        self.power()?;
        loop {
            let operation = if self.accept('*') {
                Operation::Binary(|a, b| a * b)
            } else if self.accept('/') {
                Operation::Binary(|a, b| a / b)
            } else {
                return Ok(());
            };
            self.power()?;
            self.operations.push(operation);
        }
    }

    /// A power with any signs before it. `-x^2` is `-(x^2)`, and `a^b^c` is `a^(b^c)`.
    fn power(&mut self) -> ParseResult {
        if self.depth == MAX_DEPTH {
            return Err(
                self.error(&format!("it is nested more than {MAX_DEPTH} deep; simplify it"))
            );
        }
        self.depth += 1;
        if self.accept('-') {
            self.power()?;
            self.operations.push(Operation::Unary(|x| -x));
        } else if self.accept('+') {
            self.power()?;
        } else {
            self.atom()?;
            if self.accept('^') {
                self.power()?;
                self.operations.push(Operation::Binary(power));
            }
        }
        self.depth -= 1;
        Ok(())
    }

    fn atom(&mut self) -> ParseResult {
        match self.rest.chars().next() {
            Some('(') => {
                self.advance(1);
                self.sum()?;
                self.expect(')')
            }
            Some('0'..='9' | '.') => self.number(),
            Some(letter) if letter.is_alphabetic() => self.name(),
            Some('*') => {
                Err(self.error("expected a number, a name or \"(\"; write a power with ^"))
            }
            _ => Err(self.error("expected a number, a name or \"(\"")),
        }
    }

    fn number(&mut self) -> ParseResult {
        let after_mantissa = self.rest.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
        let after_number = skip_exponent(after_mantissa);
        let word = &self.rest[..self.rest.len() - after_number.len()];
        let Ok(value) = word.parse() else {
            return Err(self.error(&format!("{word} is not a number")));
        };
        self.advance(word.len());
        self.operations.push(Operation::Number(value));
        Ok(())
    }

    /// A variable, a constant, or a function with its arguments.
    fn name(&mut self) -> ParseResult {
        let length = self.rest.find(|c: char| !c.is_alphanumeric()).unwrap_or(self.rest.len());
        let name = &self.rest[..length];
        let Some(operation) = look_up(name) else {
            let quoted: String = name.chars().take(MAX_QUOTED_CHARACTERS).collect();
            let known = function_names();
            return Err(self.error(&format!(
                "\"{quoted}\" is unknown; use x y z t pi e, or the functions {known}"
            )));
        };
        self.advance(length);
        match operation {
            Operation::Number(_) | Operation::Variable(_) => {}
            Operation::Unary(_) => self.arguments(1)?,
            Operation::Binary(_) => self.arguments(2)?,
        }
        self.operations.push(operation);
        Ok(())
    }

    /// `count` arguments in brackets, with commas between them.
    fn arguments(&mut self, count: usize) -> ParseResult {
        self.expect('(')?;
        self.sum()?;
        for _ in 1..count {
            self.expect(',')?;
            self.sum()?;
        }
        if self.rest.starts_with(',') {
            let takes = if count == 1 { "one argument" } else { "two arguments" };
            return Err(self.error(&format!("it takes {takes}; a decimal is written with a point")));
        }
        self.expect(')')
    }
}

/// The text after a leading exponent such as `e-3`, or the whole text if it starts with none.
fn skip_exponent(text: &str) -> &str {
    let Some(after_e) = text.strip_prefix(['e', 'E']) else { return text };
    let digits = after_e.strip_prefix(['+', '-']).unwrap_or(after_e);
    if digits.starts_with(|c: char| c.is_ascii_digit()) {
        digits.trim_start_matches(|c: char| c.is_ascii_digit())
    } else {
        text
    }
}
