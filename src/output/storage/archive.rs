//! Uncompressed zip archives, which hold flows and checkpoints.

use std::io::{self, Seek, SeekFrom, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, System, ZipWriter};

/// Like NumPy, we always use 64-bit sizes, so entries past 4 GiB are no special case.
pub(in crate::output) const ENTRY_OPTIONS: SimpleFileOptions = SimpleFileOptions::DEFAULT
    .compression_method(CompressionMethod::Stored)
    .system(System::Unix)
    .large_file(true);

/// Writes the archive that `fill` makes, to a file that is still empty.
pub(in crate::output) fn write_archive<W: Write + Seek>(
    file: W,
    fill: impl FnOnce(&mut ZipWriter<&mut DeferredErrors<W>>) -> io::Result<()>,
) -> io::Result<()> {
    let mut out = DeferredErrors { file: Ok(file), position: 0, length: 0 };
    let mut archive = ZipWriter::new(&mut out);
    fill(&mut archive)?;
    archive.finish()?;
    out.file?.flush()
}

/// A file whose operations appear to succeed, and which keeps its first error for later.
/// A `ZipWriter` that meets an error prints it to the terminal.
pub(in crate::output) struct DeferredErrors<W> {
    /// The file, or the first error.
    file: io::Result<W>,
    position: u64,
    length: u64,
}

impl<W> DeferredErrors<W> {
    /// Applies `action` to the file, unless an earlier action has failed.
    fn attempt(&mut self, action: impl FnOnce(&mut W) -> io::Result<()>) {
        let Ok(file) = &mut self.file else {
            return;
        };
        if let Err(error) = action(file) {
            self.file = Err(error);
        }
    }
}

impl<W: Write> Write for DeferredErrors<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.attempt(|file| file.write_all(bytes));
        self.position += bytes.len() as u64;
        self.length = self.length.max(self.position);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.attempt(W::flush);
        Ok(())
    }
}

impl<W: Seek> Seek for DeferredErrors<W> {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let position = match target {
            SeekFrom::Start(position) => position,
            SeekFrom::Current(offset) => self.position.saturating_add_signed(offset),
            SeekFrom::End(offset) => self.length.saturating_add_signed(offset),
        };
        self.attempt(|file| file.seek(SeekFrom::Start(position)).map(drop));
        self.position = position;
        Ok(position)
    }
}
