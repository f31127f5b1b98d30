//! Unpacks a file, and tells its kind from its content.

use std::io::{self, Cursor, Read};

use anyhow::{Context, bail, ensure};
use bytesize::ByteSize;
use flate2::read::MultiGzDecoder;
use zip::ZipArchive;

use super::{Notation, text::encoding, workbook::Workbook};
use crate::problem::limits::quoted;

/// Enough of a file to tell its kind.
pub(crate) const HEAD_BYTES: u64 = 16 << 10;
/// For a line of a table, or a row that takes several.
pub(super) const MAX_LINE_BYTES: usize = 1 << 20;
const MAX_LAYERS: usize = 3;

const GZIP: &[u8] = b"\x1f\x8b";
const ZIP: &[u8] = b"PK\x03\x04";
const COMPOUND_DOCUMENT: &[u8] = b"\xd0\xcf\x11\xe0";
/// What we know by its mark, at its offset, and do not read.
const UNREAD: [(usize, &[u8], &str); 7] = [
    (0, b"\xfd7zXZ", "packed with xz; unpack it first"),
    (4, b"1AY&SY", "packed with bzip2; unpack it first"),
    (0, b"\x28\xb5\x2f\xfd", "packed with zstd; unpack it first"),
    (0, b"7z\xbc\xaf", "a 7z archive; unpack it first"),
    (257, b"ustar\0", "a tar archive; unpack it first"),
    (0, b"%PDF-", "a PDF; export the table as CSV or xlsx"),
    (0, b"MIME-Version:", "a web archive (HTML in MIME); save it as CSV or xlsx"),
];

pub(super) enum Source<'a> {
    Workbook(Workbook),
    Text(Unread<'a>),
}

/// Text of which only the head has been read.
pub(super) struct Unread<'a> {
    pub head: Vec<u8>,
    pub rest: Box<dyn Read + 'a>,
}

pub(super) fn is_workbook_or_packed(head: &[u8]) -> bool {
    [GZIP, ZIP, COMPOUND_DOCUMENT].iter().any(|mark| head.starts_with(mark))
}

pub(super) fn open<'a>(
    file: impl Read + 'a,
    notation: &Notation,
    notes: &mut Vec<String>,
) -> anyhow::Result<Source<'a>> {
    let (mut rest, limit): (Box<dyn Read>, _) = (Box::new(file), notation.unpacked_limit());
    for _ in 0..MAX_LAYERS {
        let mut head = Vec::new();
        rest.by_ref().take(HEAD_BYTES).read_to_end(&mut head)?;
        if head.starts_with(GZIP) {
            let unpacked = MultiGzDecoder::new(Cursor::new(head).chain(rest));
            rest = Box::new(Unpacked::new(unpacked, "gzip", limit));
        } else if head.starts_with(COMPOUND_DOCUMENT) {
            return Ok(Source::Workbook(Workbook::Xls(whole(head, rest)?)));
        } else if head.starts_with(ZIP) {
            let bytes = whole(head, rest)?;
            let archive = ZipArchive::new(Cursor::new(&*bytes)).ok();
            let archive =
                archive.context("it is a zip archive or a spreadsheet, and is damaged")?;
            match Workbook::kind_of(&archive) {
                Some(workbook) => return Ok(Source::Workbook(workbook(bytes))),
                None => rest = Box::new(Cursor::new(only_member(archive, limit, notes)?)),
            }
        } else {
            return Unread { head, rest }.into_source(notation, notes);
        }
    }
    bail!("it is packed more than twice; unpack it first")
}

fn whole(mut head: Vec<u8>, mut rest: impl Read) -> io::Result<Vec<u8>> {
    while read_more(&mut head, &mut rest)? > 0 {}
    Ok(head)
}

/// Grows `bytes` by an eighth at a time, since doubling would waste up to half of a memory limit.
fn read_more(bytes: &mut Vec<u8>, source: impl Read) -> io::Result<usize> {
    const STEP: usize = 1 << 20;
    if bytes.capacity() - bytes.len() <= STEP {
        bytes.try_reserve_exact(2 * STEP + bytes.len() / 8)?;
    }
    source.take(STEP as u64).read_to_end(bytes)
}

fn only_member(
    mut archive: ZipArchive<Cursor<&[u8]>>,
    limit: u64,
    notes: &mut Vec<String>,
) -> anyhow::Result<Vec<u8>> {
    let is_content = |name: &String| {
        !name.ends_with('/')
            && !name
                .split('/')
                .any(|part| part == "__MACOSX" || part.starts_with("._") || part == ".DS_Store")
    };
    let names = archive.file_names().flatten().map(String::from).filter(is_content);
    let names: Vec<_> = names.take(6).collect();
    let [name] = &*names else {
        let listed = names.iter().map(|name| quoted(name)).collect::<Vec<_>>().join(", ");
        bail!("it is a zip archive with no file or several ({listed}); unpack the one to read");
    };
    let member = archive
        .by_name(name)
        .with_context(|| format!("cannot unpack {} from the zip", quoted(name)))?;
    ensure!(member.size() <= limit, too_large("zip", limit));
    notes.push(format!("read from {} in the zip", quoted(name)));
    Ok(whole(Vec::new(), Unpacked::new(member, "zip", limit))?)
}

pub(super) fn too_large(what: &str, limit: u64) -> String {
    format!("the {what} unpacks to more than the limit of {} (--max-unpacked)", ByteSize(limit))
}

/// What comes out of a packed stream, up to a limit.
pub(super) struct Unpacked<R> {
    stream: R,
    packing: &'static str,
    limit: u64,
    count: u64,
}

impl<R> Unpacked<R> {
    pub fn new(stream: R, packing: &'static str, limit: u64) -> Self {
        Self { stream, packing, limit, count: 0 }
    }
}

impl<R: Read> Read for Unpacked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.stream.read(buffer).map_err(|error| match error.kind() {
            io::ErrorKind::Interrupted | io::ErrorKind::Other => error,
            _ => io::Error::other(format!("the {} is damaged or cut short: {error}", self.packing)),
        })?;
        self.count += count as u64;
        if self.count > self.limit {
            return Err(io::Error::other(too_large(self.packing, self.limit)));
        }
        Ok(count)
    }
}

impl<'a> Unread<'a> {
    fn into_source(
        self,
        notation: &Notation,
        notes: &mut Vec<String>,
    ) -> anyhow::Result<Source<'a>> {
        for (offset, mark, what) in UNREAD {
            ensure!(
                !self.head.get(offset..).is_some_and(|at| at.starts_with(mark)),
                "it is {what}"
            );
        }
        let Some(workbook) = Workbook::kind_of_markup(&encoding::glimpse(&self.head))? else {
            return Ok(Source::Text(self));
        };
        let bytes = whole(self.head, self.rest)?;
        Ok(Source::Workbook(workbook(encoding::decode(
            bytes,
            notation.encoding.as_deref(),
            notes,
        )?)))
    }

    /// All the text, unless a line is longer than `longest_line`.
    pub fn read(
        self,
        longest_line: usize,
        notation: &Notation,
        notes: &mut Vec<String>,
    ) -> anyhow::Result<String> {
        let Self { head: mut bytes, mut rest } = self;
        encoding::check_is_text(&bytes)?;
        let mut line_start = 0;
        while read_more(&mut bytes, &mut rest)? > 0 {
            while let Some(stretch) = bytes[line_start..].get(..=longest_line) {
                let Some(end) = stretch.iter().rposition(|byte| matches!(byte, b'\n' | b'\r'))
                else {
                    let line = encoding::line_at(&bytes, line_start);
                    bail!(
                        "line {line} is longer than the limit of {}",
                        ByteSize(longest_line as u64)
                    );
                };
                line_start += end + 1;
            }
        }
        encoding::decode(bytes, notation.encoding.as_deref(), notes)
    }
}
