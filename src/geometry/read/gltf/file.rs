//! A glTF or GLB file, with its document parsed and its buffers loaded.

use std::cell::Cell;
use std::path::{Path, PathBuf};

use super::accessor::{Buffers, ElementType};
use super::document::{Document, VISIBILITY, entry};
use super::uri;
use crate::geometry::read::bytes::read_bytes;
use crate::geometry::read::error::{Problem, in_header, malformed};
use crate::geometry::read::limits::MAX_NUMBERS;
use crate::text;

/// A file may require extensions whose names start with these prefixes. Each such extension either
/// changes no shape or is implemented here.
const ACCEPTED_EXTENSIONS: [&str; 6] = [
    "KHR_materials_",
    "KHR_texture_",
    "EXT_texture_",
    "KHR_lights_",
    "KHR_mesh_quantization",
    VISIBILITY,
];

/// The length of a GLB's magic number, version and total length.
const GLB_HEADER_BYTES: usize = 12;

pub(super) struct File {
    document: Document,
    buffers: Vec<Vec<u8>>,
    buffer_files: Vec<PathBuf>,
    /// How much of [`MAX_NUMBERS`] is unused.
    numbers_left: Cell<usize>,
}

impl File {
    pub fn open(path: &Path) -> Result<Self, Problem> {
        let bytes = read_bytes(path)?;
        let chunks = Chunks::split(&bytes)?;
        let document = parse_document(chunks.json)?;

        let mut binary_chunk = chunks.binary;
        let mut buffers = Vec::new();
        let mut buffer_files = Vec::new();
        for (index, buffer) in document.buffers.iter().enumerate() {
            let error = |reason: &str| malformed(&format!("buffers[{index}].uri"), reason);
            let contents = match buffer.uri.as_deref() {
                // The first buffer without a URI is a GLB's binary chunk.
                None => binary_chunk.take().unwrap_or_default().to_vec(),
                Some(uri) if uri.starts_with("data:") => {
                    uri::decode_data(uri).ok_or_else(|| error("its data is not base64"))?
                }
                Some(uri) => {
                    let buffer_file =
                        uri::resolve_file(path, uri).map_err(|reason| error(&reason))?;
                    if buffer_files.contains(&buffer_file) {
                        return Err(error("an earlier buffer names the same file"));
                    }
                    let contents = read_bytes(&buffer_file)?;
                    buffer_files.push(buffer_file);
                    contents
                }
            };
            buffers.push(contents);
        }
        Ok(Self { document, buffers, buffer_files, numbers_left: Cell::new(MAX_NUMBERS) })
    }

    pub fn document(&self) -> &Document {
        &self.document
    }

    /// The separate files that buffers were read from.
    pub fn buffer_files(&self) -> &[PathBuf] {
        &self.buffer_files
    }

    /// The numbers of the accessor at `index`, one element after another. The accessor's elements
    /// must be of the given type.
    pub fn numbers(&self, index: usize, element_type: ElementType) -> Result<Vec<f64>, Problem> {
        let accessor = entry(&self.document.accessors, index, "accessors")?;
        let error = |reason: &str| malformed(&format!("accessors[{index}]"), reason);
        let type_name = element_type.name();
        if accessor.element_type != type_name {
            return Err(error(&format!("its type must be {type_name} where it is used")));
        }
        let count = accessor.count.saturating_mul(element_type.components());
        let numbers_left =
            self.numbers_left.get().checked_sub(count).ok_or(Problem::TooManyNumbers)?;
        self.numbers_left.set(numbers_left);
        // Such an array is zeros but for its sparse entries. It is of use only beside another that is
        // as long, and does take up room in the file.
        if accessor.buffer_view.is_none()
            && accessor.count > self.buffers.iter().map(Vec::len).sum()
        {
            return Err(error(
                "it has no buffer view, and more elements than the file has data for",
            ));
        }

        let buffers = Buffers { views: &self.document.buffer_views, bytes: &self.buffers };
        buffers.decode(accessor, element_type).map_err(error)
    }
}

/// Parses the JSON, and checks that its version and its required extensions can be read.
fn parse_document(json: &[u8]) -> Result<Document, Problem> {
    let json = text::decode(json);
    check_version(&json)?;
    let parser = &mut serde_json::Deserializer::from_str(&json);
    let document: Document = serde_path_to_error::deserialize(parser).map_err(|error| {
        let is_at_root = error.path().iter().next().is_none();
        let location = if is_at_root { "its JSON".to_owned() } else { error.path().to_string() };
        malformed(&location, &error.inner().to_string())
    })?;
    if !document.asset.version.starts_with("2.") {
        return Err(malformed("asset.version", "it must be \"2.0\""));
    }
    for extension in &document.extensions_required {
        if !ACCEPTED_EXTENSIONS.iter().any(|prefix| extension.starts_with(prefix)) {
            return Err(Problem::unsupported(extension));
        }
    }
    Ok(document)
}

/// Refuses a document that says it is of another version, before its other layout gives an error.
fn check_version(json: &str) -> Result<(), Problem> {
    #[derive(serde::Deserialize)]
    struct Versioned {
        asset: serde_json::Value,
    }
    let Ok(Versioned { asset }) = serde_json::from_str(json) else { return Ok(()) };
    let version = asset["version"].to_string().replace('"', "");
    if version.starts_with(|c: char| c.is_ascii_digit() && c != '2') {
        return Err(Problem::gltf_version(&version));
    }
    Ok(())
}

/// The contents of a file. A text glTF is all JSON, and a GLB may have a binary chunk too.
struct Chunks<'a> {
    json: &'a [u8],
    binary: Option<&'a [u8]>,
}

impl<'a> Chunks<'a> {
    fn split(bytes: &'a [u8]) -> Result<Self, Problem> {
        if !bytes.starts_with(b"glTF") {
            return Ok(Self { json: bytes, binary: None });
        }
        if bytes.starts_with(b"glTF\x01") {
            return Err(Problem::gltf_version("1.0"));
        }
        let mut rest = bytes.get(GLB_HEADER_BYTES..).unwrap_or_default();
        let Some(json) = take_chunk(&mut rest, b"JSON") else {
            return Err(in_header("the JSON chunk is missing or cut short"));
        };
        Ok(Self { json, binary: take_chunk(&mut rest, b"BIN\0") })
    }
}

/// Takes a GLB chunk off the front of `bytes`, if the chunk is complete and of the expected type.
fn take_chunk<'a>(bytes: &mut &'a [u8], expected_type: &[u8; 4]) -> Option<&'a [u8]> {
    let length = u32::from_le_bytes(*bytes.split_off(..4)?.first_chunk()?);
    let chunk_type = bytes.split_off(..4)?;
    if chunk_type != expected_type {
        return None;
    }
    bytes.split_off(..length as usize)
}
