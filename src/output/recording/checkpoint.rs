//! The file that a run resumes from: a zip archive of the state's sections and a header.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, Write};
use std::path::Path;

use serde::{Deserialize, Serialize};
use zip::ZipArchive;

use crate::geometry::files_of_mesh;
use crate::output::error::{OutputError, Result};
use crate::output::storage::archive::{ENTRY_OPTIONS, write_archive};
use crate::state::{STATE_VERSION, Sections};

const HEADER: &str = "checkpoint.json";

/// The contents of a checkpoint file.
#[derive(Debug, PartialEq)]
pub(crate) struct Checkpoint {
    /// The version of the state's format.
    pub version: u32,
    /// The CRC-32 of each mesh file, in the scene's order.
    pub meshes: Vec<u32>,
    pub sections: Sections,
}

#[derive(Serialize, Deserialize)]
struct Header {
    version: u32,
    #[serde(default)]
    meshes: Vec<u32>,
}

/// A checksum that detects changes to a file, and to any files that it stands for or refers to.
pub(crate) fn fingerprint(path: &Path) -> Result<u32> {
    let files =
        files_of_mesh(path).map_err(io::Error::other).map_err(OutputError::cannot("read", path))?;
    let mut hasher = crc32fast::Hasher::new();
    for file in files {
        hasher.update(&std::fs::read(&file).map_err(OutputError::cannot("read", &file))?);
    }
    Ok(hasher.finalize())
}

pub(crate) fn fingerprints(paths: &[&Path]) -> Result<Vec<u32>> {
    paths.iter().map(|path| fingerprint(path)).collect()
}

impl Checkpoint {
    /// Writes the header, and then each named section as it arrives.
    pub fn write(
        meshes: Vec<u32>,
        sections: impl IntoIterator<Item = io::Result<(String, Vec<u8>)>>,
        out: impl Write + Seek,
    ) -> io::Result<()> {
        let header = serde_json::to_vec(&Header { version: STATE_VERSION, meshes })?;
        write_archive(out, |archive| {
            archive.start_file(HEADER, ENTRY_OPTIONS)?;
            archive.write_all(&header)?;
            for section in sections {
                let (name, bytes) = section?;
                archive.start_file(name, ENTRY_OPTIONS)?;
                archive.write_all(&bytes)?;
            }
            Ok(())
        })
    }

    pub fn open(path: &Path) -> io::Result<Self> {
        let file = File::open(path)?;
        let length = file.metadata()?.len();
        Self::read(BufReader::new(file), length)
    }

    /// Sections are not compressed, so together they cannot be longer than `input_length`. This
    /// bounds the memory that a damaged file can ask for.
    fn read(input: impl Read + Seek, input_length: u64) -> io::Result<Self> {
        let mut archive = ZipArchive::new(input)?;
        let mut sections = Sections::new();
        let mut remaining = input_length;
        for number in 0..archive.len() {
            let entry = archive.by_index(number)?;
            let size = entry.size();
            if size > remaining {
                return Err(io::Error::other("it is cut short"));
            }
            remaining -= size;
            let name = String::from_utf8_lossy(entry.name_raw()).into_owned();
            let mut bytes = Vec::with_capacity(size as usize);
            // Reading past the end is what checks the entry's CRC.
            entry.take(size + 1).read_to_end(&mut bytes)?;
            sections.insert(name, bytes);
        }
        let header =
            sections.remove(HEADER).ok_or_else(|| io::Error::other("it is not a checkpoint"))?;
        let Header { version, meshes } = serde_json::from_slice(&header)?;
        if version > STATE_VERSION {
            return Err(io::Error::other(format!(
                "it has format version {version}, which needs a newer curlflow"
            )));
        }
        Ok(Self { version, meshes, sections })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_damaged_file_is_refused_or_loses_whole_sections() {
        let sample = || Checkpoint {
            version: STATE_VERSION,
            meshes: vec![7],
            sections: [("a".into(), vec![1; 300]), ("b/é".into(), vec![])].into(),
        };
        let mut file = io::Cursor::new(Vec::new());
        Checkpoint::write(sample().meshes, sample().sections.into_iter().map(Ok), &mut file)
            .unwrap();
        let read = |bytes: &[u8]| Checkpoint::read(io::Cursor::new(bytes), bytes.len() as u64);
        assert_eq!(read(file.get_ref()).unwrap(), sample());
        let mut random = fastrand::Rng::with_seed(6);
        for _ in 0..3000 {
            let mut bytes = file.get_ref().clone();
            for _ in 0..random.usize(1..4) {
                let index = random.usize(..bytes.len());
                bytes[index] = random.u8(..);
            }
            if random.u8(..8) == 0 {
                bytes.truncate(random.usize(..bytes.len()));
            }
            if let Ok(found) = read(&bytes) {
                assert!(
                    found.sections.get("a").is_none_or(|a| *a == [1; 300]) && found.meshes == [7]
                );
            }
        }
    }
}
