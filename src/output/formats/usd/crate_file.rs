//! USD's binary "crate" format, version 0.8, for a layer that holds one value of each of some attributes.
//!
//! Arrays are written as they come. The tables that follow them name the prims and point at the arrays. The format
//! wants those tables compressed; they are tiny, so they are only wrapped as if they were.

use std::io::{self, Seek, SeekFrom, Write};

/// The format's numbers for the types of values.
const INT: u64 = 3;
const INT64: u64 = 5;
const FLOAT: u64 = 8;
const TOKEN: u64 = 11;
const VEC3F: u64 = 24;
const TOKEN_VECTOR: u64 = 41;
const SPECIFIER: u64 = 42;
const TIME_SAMPLES: u64 = 46;
const DOUBLE_VECTOR: u64 = 48;

/// Flags of a reference to a value: it is an array, or it is held in the reference itself.
const ARRAY: u64 = 1 << 63;
const INLINE: u64 = 1 << 62;

/// The kinds of spec, and the specifier `over`.
const ATTRIBUTE: i32 = 1;
const PRIM: i32 = 6;
const PSEUDO_ROOT: i32 = 7;
const OVER: u64 = 1;

const HEADER_BYTES: usize = 88;

pub(super) enum Array {
    Int(Vec<u32>),
    Int64(Vec<i64>),
    Float(Vec<f32>),
    Vector(Vec<[f32; 3]>),
}

pub(super) struct Attribute {
    pub name: String,
    /// As USD spells it, such as `point3f[]`.
    pub type_name: &'static str,
    pub values: Array,
}

pub(super) struct Prim {
    pub name: String,
    pub attributes: Vec<Attribute>,
}

/// Writes a layer with the prims under one `root`, whose attributes have their values at `time`, or else always.
pub(super) fn write(
    root: &str,
    prims: &[Prim],
    time: Option<f64>,
    out: &mut (impl Write + Seek),
) -> io::Result<()> {
    out.write_all(&[0; HEADER_BYTES])?;
    // A property's name is stored negated, so no name may be token 0.
    let mut layer = Layer {
        out,
        tokens: vec![String::new()],
        fields: Vec::new(),
        field_sets: Vec::new(),
        specs: Vec::new(),
    };
    let children = layer.names([root])?;
    layer.spec("", PSEUDO_ROOT, ONLY_CHILD, &[("primChildren", children)]);
    let children = layer.names(prims.iter().map(|prim| prim.name.as_str()))?;
    let over = ("specifier", INLINE | SPECIFIER << 48 | OVER);
    layer.spec(root, PRIM, jump(prims.len(), false), &[over, ("primChildren", children)]);
    for (number, Prim { name, attributes }) in prims.iter().enumerate() {
        let properties = layer.names(attributes.iter().map(|attribute| attribute.name.as_str()))?;
        layer.spec(
            name,
            PRIM,
            jump(attributes.len(), number + 1 < prims.len()),
            &[over, ("properties", properties)],
        );
        for (number, Attribute { name, type_name, values }) in attributes.iter().enumerate() {
            let kind = INLINE | TOKEN << 48 | layer.token(type_name) as u64;
            let array = layer.array(values)?;
            let value = match time {
                Some(time) => ("timeSamples", layer.sample(time, array)?),
                None => ("default", array),
            };
            layer.spec(
                name,
                ATTRIBUTE,
                jump(0, number + 1 < attributes.len()),
                &[("typeName", kind), value],
            );
        }
    }
    layer.finish()
}

const ONLY_CHILD: i32 = -1;

/// Paths are listed depth first. This tells what follows one: how far on its sibling is, if it has children too.
fn jump(descendants: usize, has_sibling: bool) -> i32 {
    match (descendants, has_sibling) {
        (0, false) => -2,
        (0, true) => 0,
        (_, false) => ONLY_CHILD,
        (_, true) => descendants as i32 + 1,
    }
}

struct Layer<'a, W> {
    out: &'a mut W,
    tokens: Vec<String>,
    /// A name's token, and the reference to a value.
    fields: Vec<(i32, u64)>,
    /// Lists of fields, each ended by -1.
    field_sets: Vec<i32>,
    /// For each path: its last name's token, its jump, the start of its fields, and its kind.
    specs: Vec<[i32; 4]>,
}

impl<W: Write + Seek> Layer<'_, W> {
    fn token(&mut self, text: &str) -> i32 {
        let known = self.tokens.iter().position(|token| token == text);
        known.unwrap_or_else(|| {
            self.tokens.push(text.to_owned());
            self.tokens.len() - 1
        }) as i32
    }

    fn spec(&mut self, name: &str, kind: i32, jump: i32, fields: &[(&str, u64)]) {
        let element = self.token(name) * if kind == ATTRIBUTE { -1 } else { 1 };
        self.specs.push([element, jump, self.field_sets.len() as i32, kind]);
        for &(name, value) in fields {
            let field = (self.token(name), value);
            self.field_sets.push(self.fields.len() as i32);
            self.fields.push(field);
        }
        self.field_sets.push(-1);
    }

    /// Writes a count and the items, and returns the reference to them.
    fn list<T: bytemuck::NoUninit>(&mut self, kind: u64, items: &[T]) -> io::Result<u64> {
        // Readers map large arrays straight from the file, if they are aligned.
        let end = self.out.stream_position()?;
        let start = end.next_multiple_of(8);
        self.out.write_all(&[0; 8][..(start - end) as usize])?;
        self.out.write_all(&(items.len() as u64).to_le_bytes())?;
        self.out.write_all(bytemuck::cast_slice(items))?;
        Ok(kind << 48 | start)
    }

    fn names<'n>(&mut self, names: impl IntoIterator<Item = &'n str>) -> io::Result<u64> {
        let tokens: Vec<_> = names.into_iter().map(|name| self.token(name)).collect();
        self.list(TOKEN_VECTOR, &tokens)
    }

    fn array(&mut self, values: &Array) -> io::Result<u64> {
        let array = match values {
            Array::Int(values) => self.list(INT, values),
            Array::Int64(values) => self.list(INT64, values),
            Array::Float(values) => self.list(FLOAT, values),
            Array::Vector(values) => self.list(VEC3F, values),
        }?;
        Ok(ARRAY | array)
    }

    fn sample(&mut self, time: f64, array: u64) -> io::Result<u64> {
        let times = self.list(DOUBLE_VECTOR, &[time])?;
        let start = self.out.stream_position()?;
        // The times and then the values, each behind the distance from there to them.
        self.out.write_all([8, times, 8, 1, array].map(u64::to_le_bytes).as_flattened())?;
        Ok(TIME_SAMPLES << 48 | start)
    }

    fn finish(self) -> io::Result<()> {
        let Self { out, tokens, fields, field_sets, specs } = self;
        let count = |count: usize| (count as u64).to_le_bytes().to_vec();
        let text = (tokens.join("\0") + "\0").into_bytes();
        let values: Vec<_> = fields.iter().flat_map(|(_, value)| value.to_le_bytes()).collect();
        let column = |n: usize| integers(specs.iter().map(|spec| spec[n]));
        let paths = || integers(0..specs.len() as i32);
        let sections = [
            ("TOKENS", vec![count(tokens.len()), count(text.len()), wrapped(&text)]),
            ("STRINGS", vec![count(0)]),
            (
                "FIELDS",
                vec![
                    count(fields.len()),
                    integers(fields.iter().map(|&(name, _)| name)),
                    wrapped(&values),
                ],
            ),
            ("FIELDSETS", vec![count(field_sets.len()), integers(field_sets)]),
            ("PATHS", vec![count(specs.len()), count(specs.len()), paths(), column(0), column(1)]),
            ("SPECS", vec![count(specs.len()), paths(), column(2), column(3)]),
        ];
        let mut contents = count(sections.len());
        for (name, parts) in sections {
            let bytes = parts.concat();
            contents.extend(format!("{name:\0<16}").bytes());
            contents.extend(
                [out.stream_position()?, bytes.len() as u64].map(u64::to_le_bytes).as_flattened(),
            );
            out.write_all(&bytes)?;
        }
        let start = out.stream_position()?;
        out.write_all(&contents)?;
        out.seek(SeekFrom::Start(0))?;
        out.write_all([*b"PXR-USDC", [0, 8, 0, 0, 0, 0, 0, 0], start.to_le_bytes()].as_flattened())
    }
}

/// Integers in USD's code: the commonest difference, two bits for each that say that it takes four bytes,
/// and the differences.
fn integers(values: impl IntoIterator<Item = i32>) -> Vec<u8> {
    let mut last = 0;
    let differences: Vec<_> =
        values.into_iter().map(|value| value - std::mem::replace(&mut last, value)).collect();
    wrapped(
        &[
            &[0; 4][..],
            &vec![0xFF; differences.len().div_ceil(4)],
            bytemuck::cast_slice(&differences),
        ]
        .concat(),
    )
}

/// Bytes as one LZ4 block of literals, behind its size.
fn wrapped(bytes: &[u8]) -> Vec<u8> {
    let mut block = vec![0, (bytes.len().min(15) << 4) as u8];
    if let Some(rest) = bytes.len().checked_sub(15) {
        block.extend(std::iter::repeat_n(255, rest / 255).chain([(rest % 255) as u8]));
    }
    [&((block.len() + bytes.len()) as u64).to_le_bytes()[..], &block, bytes].concat()
}
