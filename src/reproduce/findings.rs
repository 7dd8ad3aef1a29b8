//! What an experiment finds.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::{Deserialize, Serialize};

use crate::output::preview::Picture;

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Findings {
    /// What was run and measured, in words.
    pub setup: String,
    pub claims: Vec<Claim>,
    pub figures: Vec<Figure>,
    pub tables: Vec<Table>,
}

/// Something that the paper says, tested on our data.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Claim {
    /// Unique in the experiment.
    pub name: String,
    pub statement: String,
    /// The paper's figures, if it gives any.
    pub paper: String,
    pub ours: String,
    /// What our data must show.
    pub criterion: String,
    pub confirmed: bool,
    pub depends_on_timing: bool,
}

impl Claim {
    pub fn new(name: impl ToString, statement: impl ToString) -> Self {
        Self { name: name.to_string(), statement: statement.to_string(), ..Self::default() }
    }

    /// Judges speed-ups that the paper calls two orders of magnitude. Its own are 97 to 112.
    pub fn holds_at_two_orders(self, gains: impl IntoIterator<Item = f64>) -> Self {
        self.holds_if(
            "From 90 to 10^2.5 = 316 times.",
            gains.into_iter().all(|gain| (90.0..=316.0).contains(&gain)),
        )
    }

    /// A claim whose verdict may differ between machines, and between runs.
    pub fn timed(name: impl ToString, statement: impl ToString) -> Self {
        Self { depends_on_timing: true, ..Self::new(name, statement) }
    }

    pub fn paper(self, figures: impl ToString) -> Self {
        Self { paper: figures.to_string(), ..self }
    }

    pub fn ours(self, figures: impl ToString) -> Self {
        Self { ours: figures.to_string(), ..self }
    }

    pub fn holds_if(self, criterion: &str, confirmed: bool) -> Self {
        Self { criterion: criterion.to_owned(), confirmed, ..self }
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Figure {
    /// Without an extension.
    name: String,
    pub caption: String,
    image: Image,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Image {
    /// In base 64.
    Png(String),
    Svg(String),
}

impl From<Picture> for Image {
    fn from(picture: Picture) -> Self {
        Self::Png(png_in_base64(&picture))
    }
}

pub(super) fn png_in_base64(picture: &Picture) -> String {
    let mut png = Vec::new();
    picture.write_png(&mut png).expect("memory takes any picture");
    BASE64_STANDARD.encode(png)
}

impl Figure {
    pub fn file_name(&self) -> String {
        let extension = if matches!(self.image, Image::Png(_)) { "png" } else { "svg" };
        format!("{}.{extension}", self.name)
    }

    pub fn bytes(&self) -> std::io::Result<Vec<u8>> {
        match &self.image {
            Image::Png(text) => BASE64_STANDARD.decode(text).map_err(std::io::Error::other),
            Image::Svg(text) => Ok(text.clone().into_bytes()),
        }
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Table {
    name: String,
    pub title: String,
    /// The header comes first.
    pub rows: Vec<Vec<String>>,
}

impl Table {
    /// `header` has `|` between the columns.
    pub fn new(name: &str, title: &str, header: &str) -> Self {
        let header = header.split('|').map(|column| column.trim().to_owned()).collect();
        Self { name: name.to_owned(), title: title.to_owned(), rows: vec![header] }
    }

    /// Adds a row of some words and then some numbers. Any further columns stay empty.
    pub fn add(&mut self, words: &[&dyn ToString], numbers: &[f64]) {
        let words = words.iter().map(|word| word.to_string());
        let mut row: Vec<_> = words.chain(numbers.iter().copied().map(number)).collect();
        row.resize(self.rows[0].len(), String::new());
        self.rows.push(row);
    }

    pub fn file_name(&self) -> String {
        format!("{}.csv", self.name)
    }
}

impl Findings {
    pub fn new(setup: impl ToString) -> Self {
        Self { setup: setup.to_string(), ..Self::default() }
    }

    pub fn show(&mut self, name: impl ToString, caption: impl ToString, image: impl Into<Image>) {
        let name = name.to_string().replace(' ', "_");
        self.figures.push(Figure { name, caption: caption.to_string(), image: image.into() });
    }
}

/// A whole number in full, and any other to three digits.
pub(super) fn number(value: f64) -> String {
    let size = value.abs();
    if value.fract() == 0.0 || size >= 100.0 {
        format!("{value:.0}")
    } else if size >= 1e-3 {
        format!("{value:.*}", (2.0 - size.log10().floor()) as usize)
    } else {
        format!("{value:.2e}")
    }
}

/// Some numbers, with commas between them.
pub(super) fn numbers(values: impl IntoIterator<Item = f64>) -> String {
    Vec::from_iter(values.into_iter().map(number)).join(", ")
}

/// Each value after its name.
pub(super) fn named(names: &[impl std::fmt::Display], values: &[f64]) -> String {
    let pairs = names.iter().zip(values.iter().copied());
    Vec::from_iter(pairs.map(|(name, value)| format!("{name} {}", number(value)))).join(", ")
}

/// An experiment's findings, with the settings that they were made with.
#[derive(Serialize, Deserialize)]
pub(crate) struct Record {
    pub quick: bool,
    pub mesh: Option<String>,
    pub threads: usize,
    /// Wall time.
    pub seconds: f64,
    pub findings: Findings,
}

/// A record, or why there is none.
pub(super) type Attempt = std::result::Result<Record, String>;
