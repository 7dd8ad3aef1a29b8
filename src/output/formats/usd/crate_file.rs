//! USD's binary "crate" format, version 0.8, for a layer with one value of each attribute.
//!
//! The arrays come first. The tables that follow them name the prims and point at the arrays. The
//! format requires compressed tables. Ours are tiny, so they are stored as LZ4 literals.

use std::io::{self, Seek, SeekFrom, Write};

// The format's codes for the types of values. A 64-bit *reference* to a value has the type's code
// from bit 48 up, and the value's offset in the file below that.
const INT: u64 = 3;
const INT64: u64 = 5;
const FLOAT: u64 = 8;
const TOKEN: u64 = 11;
const QUATF: u64 = 17;
const VEC3D: u64 = 23;
const VEC3F: u64 = 24;
const TOKEN_VECTOR: u64 = 41;
const SPECIFIER: u64 = 42;
const TIME_SAMPLES: u64 = 46;
const DOUBLE_VECTOR: u64 = 48;

/// A flag of a reference: the value is an array.
const ARRAY: u64 = 1 << 63;
/// A flag of a reference: it holds the value itself in place of an offset.
const INLINE: u64 = 1 << 62;

// The format's codes for the kinds of spec.
const ATTRIBUTE: i32 = 1;
const PRIM: i32 = 6;
const PSEUDO_ROOT: i32 = 7;

/// The code of the specifier `over`.
const OVER: u64 = 1;

const HEADER_BYTES: usize = 88;

pub(super) enum Value {
    Int(Vec<u32>),
    Int64(Vec<i64>),
    Float(Vec<f32>),
    Vector(Vec<[f32; 3]>),
    /// A single vector.
    Translation([f64; 3]),
    /// A single quaternion, with its real part last.
    Rotation([f32; 4]),
}

pub(super) struct Attribute {
    pub name: String,
    /// As USD spells it, such as `point3f[]`.
    pub type_name: &'static str,
    pub values: Value,
}

pub(super) struct Prim {
    pub name: String,
    pub attributes: Vec<Attribute>,
}

/// Writes a layer with the prims under one `root`. The attributes' values are samples at `time`,
/// or defaults if there is no time.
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
    layer.spec("", PSEUDO_ROOT, jump(1, false), &[("primChildren", children)]);
    let children = layer.names(prims.iter().map(|prim| prim.name.as_str()))?;
    let over = ("specifier", INLINE | SPECIFIER << 48 | OVER);
    layer.spec(root, PRIM, jump(prims.len(), false), &[over, ("primChildren", children)]);
    for (index, Prim { name, attributes }) in prims.iter().enumerate() {
        let properties = layer.names(attributes.iter().map(|attribute| attribute.name.as_str()))?;
        let has_sibling = index + 1 < prims.len();
        let fields = [over, ("properties", properties)];
        layer.spec(name, PRIM, jump(attributes.len(), has_sibling), &fields);
        layer.attributes(attributes, time)?;
    }
    layer.finish()
}

/// The code that links a path to the next ones in the depth-first list of paths. For a path with
/// both descendants and a later sibling, the code is the offset to that sibling.
fn jump(descendants: usize, has_sibling: bool) -> i32 {
    const NOTHING_FOLLOWS: i32 = -2;
    const CHILD_FOLLOWS: i32 = -1;
    const SIBLING_FOLLOWS: i32 = 0;
    match (descendants, has_sibling) {
        (0, false) => NOTHING_FOLLOWS,
        (0, true) => SIBLING_FOLLOWS,
        (_, false) => CHILD_FOLLOWS,
        (_, true) => descendants as i32 + 1,
    }
}

/// A named value of a spec.
struct Field {
    name_token: i32,
    reference: u64,
}

/// The description of one path: a prim or an attribute.
struct Spec {
    /// The token of the path's last name, negated for an attribute.
    name_token: i32,
    /// See [`jump`].
    jump: i32,
    /// Where the spec's fields start in `Layer::field_sets`.
    field_set: i32,
    kind: i32,
}

/// A file whose values are being written, and the tables that will end it.
struct Layer<'a, W> {
    out: &'a mut W,
    tokens: Vec<String>,
    fields: Vec<Field>,
    /// Lists of indices into `fields`, each ended by -1.
    field_sets: Vec<i32>,
    specs: Vec<Spec>,
}

impl<W: Write + Seek> Layer<'_, W> {
    /// The index of a string in the table of tokens. A new string is added.
    fn token(&mut self, text: &str) -> i32 {
        if let Some(index) = self.tokens.iter().position(|token| token == text) {
            return index as i32;
        }
        self.tokens.push(text.to_owned());
        (self.tokens.len() - 1) as i32
    }

    /// Writes the values of one prim's attributes, and adds their specs.
    fn attributes(&mut self, attributes: &[Attribute], time: Option<f64>) -> io::Result<()> {
        for (index, Attribute { name, type_name, values }) in attributes.iter().enumerate() {
            let type_field = ("typeName", INLINE | TOKEN << 48 | self.token(type_name) as u64);
            let array = self.value(values)?;
            let value_field = match time {
                Some(time) => ("timeSamples", self.sample(time, array)?),
                None => ("default", array),
            };
            let has_sibling = index + 1 < attributes.len();
            self.spec(name, ATTRIBUTE, jump(0, has_sibling), &[type_field, value_field]);
        }
        Ok(())
    }

    /// Adds the next path, with the name and reference of each of its fields.
    fn spec(&mut self, name: &str, kind: i32, jump: i32, fields: &[(&str, u64)]) {
        let token = self.token(name);
        let name_token = if kind == ATTRIBUTE { -token } else { token };
        self.specs.push(Spec { name_token, jump, field_set: self.field_sets.len() as i32, kind });
        for &(name, reference) in fields {
            let name_token = self.token(name);
            self.field_sets.push(self.fields.len() as i32);
            self.fields.push(Field { name_token, reference });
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

    fn value(&mut self, values: &Value) -> io::Result<u64> {
        Ok(match values {
            Value::Int(values) => ARRAY | self.list(INT, values)?,
            Value::Int64(values) => ARRAY | self.list(INT64, values)?,
            Value::Float(values) => ARRAY | self.list(FLOAT, values)?,
            Value::Vector(values) => ARRAY | self.list(VEC3F, values)?,
            Value::Translation(vector) => self.single(VEC3D, vector)?,
            Value::Rotation(quaternion) => self.single(QUATF, quaternion)?,
        })
    }

    /// Writes one value that has some components, and returns the reference to it.
    fn single<T: bytemuck::NoUninit>(&mut self, kind: u64, components: &[T]) -> io::Result<u64> {
        let start = self.out.stream_position()?;
        self.out.write_all(bytemuck::cast_slice(components))?;
        Ok(kind << 48 | start)
    }

    fn sample(&mut self, time: f64, array: u64) -> io::Result<u64> {
        let times = self.list(DOUBLE_VECTOR, &[time])?;
        let start = self.out.stream_position()?;
        // The record is: the offset to the times (8), their reference, the offset to the values
        // (8), the number of values (1), and the reference to the one value.
        self.out.write_all([8, times, 8, 1, array].map(u64::to_le_bytes).as_flattened())?;
        Ok(TIME_SAMPLES << 48 | start)
    }

    /// The name and the bytes of each table.
    fn sections(&self) -> [(&'static str, Vec<u8>); 6] {
        let text = (self.tokens.join("\0") + "\0").into_bytes();
        let tokens =
            [encode_count(self.tokens.len()), encode_count(text.len()), lz4_literals(&text)];

        let references: Vec<_> =
            self.fields.iter().flat_map(|field| field.reference.to_le_bytes()).collect();
        let fields = [
            encode_count(self.fields.len()),
            encode_integers(self.fields.iter().map(|field| field.name_token)),
            lz4_literals(&references),
        ];
        let field_sets =
            [encode_count(self.field_sets.len()), encode_integers(self.field_sets.iter().copied())];

        // Path n is described by spec n.
        let count = self.specs.len();
        let column = |value: fn(&Spec) -> i32| encode_integers(self.specs.iter().map(value));
        let paths = [
            encode_count(count),
            encode_count(count),
            encode_integers(0..count as i32),
            column(|spec| spec.name_token),
            column(|spec| spec.jump),
        ];
        let specs = [
            encode_count(count),
            encode_integers(0..count as i32),
            column(|spec| spec.field_set),
            column(|spec| spec.kind),
        ];
        [
            ("TOKENS", tokens.concat()),
            ("STRINGS", encode_count(0)),
            ("FIELDS", fields.concat()),
            ("FIELDSETS", field_sets.concat()),
            ("PATHS", paths.concat()),
            ("SPECS", specs.concat()),
        ]
    }

    /// Writes the tables, the table of contents, and the header that points to it.
    fn finish(self) -> io::Result<()> {
        const VERSION: [u8; 8] = [0, 8, 0, 0, 0, 0, 0, 0];
        let sections = self.sections();
        let out = self.out;
        let mut contents = encode_count(sections.len());
        for (name, bytes) in sections {
            contents.extend(format!("{name:\0<16}").bytes());
            contents.extend(out.stream_position()?.to_le_bytes());
            contents.extend(encode_count(bytes.len()));
            out.write_all(&bytes)?;
        }
        let contents_start = out.stream_position()?;
        out.write_all(&contents)?;
        out.seek(SeekFrom::Start(0))?;
        out.write_all([*b"PXR-USDC", VERSION, contents_start.to_le_bytes()].as_flattened())
    }
}

fn encode_count(count: usize) -> Vec<u8> {
    (count as u64).to_le_bytes().to_vec()
}

/// Integers in USD's delta coding. The code has the commonest difference (unused, so 0), two bits
/// for each difference's width (`11`, for four bytes), and then the differences.
fn encode_integers(values: impl IntoIterator<Item = i32>) -> Vec<u8> {
    let mut differences = Vec::new();
    let mut previous = 0;
    for value in values {
        differences.push(value - previous);
        previous = value;
    }
    let mut bytes = vec![0; 4];
    bytes.extend(std::iter::repeat_n(0xFF, differences.len().div_ceil(4)));
    bytes.extend_from_slice(bytemuck::cast_slice(&differences));
    lz4_literals(&bytes)
}

/// Bytes as one LZ4 block of literals, preceded by the block's size.
fn lz4_literals(bytes: &[u8]) -> Vec<u8> {
    // The 0 says that there is a single chunk. The next byte has the length, up to 15, in its
    // upper half. Any further length follows as a sum of bytes, ended by one below 255.
    let mut header = vec![0, (bytes.len().min(15) << 4) as u8];
    if let Some(rest) = bytes.len().checked_sub(15) {
        header.extend(std::iter::repeat_n(255, rest / 255));
        header.push((rest % 255) as u8);
    }
    [&encode_count(header.len() + bytes.len())[..], &header, bytes].concat()
}
