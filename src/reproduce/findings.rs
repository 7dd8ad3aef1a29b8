//! What an experiment finds: claims with their verdicts, figures and tables.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::{Deserialize, Serialize};

use super::format::number;
use crate::output::preview::Picture;

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Findings {
    /// What was run and measured, in words.
    pub setup: String,
    pub claims: Vec<Claim>,
    pub figures: Vec<Figure>,
    pub tables: Vec<Table>,
}

impl Findings {
    pub fn new(setup: impl ToString) -> Self {
        Self { setup: setup.to_string(), ..Self::default() }
    }

    /// Adds a figure. Its file is called `name`, with underscores for spaces.
    pub fn add_figure(
        &mut self,
        name: impl ToString,
        caption: impl ToString,
        image: impl Into<Image>,
    ) {
        let name = name.to_string().replace(' ', "_");
        self.figures.push(Figure { name, caption: caption.to_string(), image: image.into() });
    }
}

/// Something that the paper says, tested on our data.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Claim {
    /// A short name that is unique within the experiment.
    pub name: String,
    pub statement: String,
    /// The numbers that the paper gives. Empty if it has only pictures.
    pub paper: String,
    /// The numbers that we measured.
    pub ours: String,
    /// What our numbers must show for the claim to be confirmed.
    pub criterion: String,
    pub confirmed: bool,
    pub depends_on_timing: bool,
}

impl Claim {
    pub fn new(name: impl ToString, statement: impl ToString) -> Self {
        Self { name: name.to_string(), statement: statement.to_string(), ..Self::default() }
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

    /// Judges speed-ups that the paper calls two orders of magnitude. The speed-ups that the paper
    /// describes so range from 97 to 112.
    pub fn holds_at_two_orders(self, speedups: &[f64]) -> Self {
        let confirmed = speedups.iter().all(|speedup| (90.0..=316.0).contains(speedup));
        self.holds_if("From 90 to 10^2.5 = 316 times.", confirmed)
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Figure {
    /// The file's name, without an extension.
    name: String,
    pub caption: String,
    image: Image,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Image {
    /// The bytes of the file, in base 64.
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
        let extension = match self.image {
            Image::Png(_) => "png",
            Image::Svg(_) => "svg",
        };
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
    rows: Vec<Vec<String>>,
}

impl Table {
    /// `header` has `|` between the columns.
    pub fn new(name: &str, title: &str, header: &str) -> Self {
        let header = header.split('|').map(|column| column.trim().to_owned()).collect();
        Self { name: name.to_owned(), title: title.to_owned(), rows: vec![header] }
    }

    /// Adds a row of labels followed by numbers. Any further columns stay empty.
    pub fn add_row(&mut self, labels: &[&dyn ToString], numbers: &[f64]) {
        let mut row: Vec<String> = labels.iter().map(|label| label.to_string()).collect();
        row.extend(numbers.iter().copied().map(number));
        let columns = self.rows[0].len();
        row.resize(columns, String::new());
        self.rows.push(row);
    }

    /// The header, and then the other rows.
    pub fn rows(&self) -> &[Vec<String>] {
        &self.rows
    }

    pub fn file_name(&self) -> String {
        format!("{}.csv", self.name)
    }
}

/// An experiment's findings, with the settings that they were made with.
#[derive(Serialize, Deserialize)]
pub(crate) struct Record {
    pub quick: bool,
    /// The name and checksum of the user's mesh, if the experiment used one.
    pub mesh: Option<String>,
    pub threads: usize,
    /// The experiment's wall time.
    pub seconds: f64,
    pub findings: Findings,
}

/// An experiment's record, or the message with which it failed.
pub(super) type Attempt = std::result::Result<Record, String>;
