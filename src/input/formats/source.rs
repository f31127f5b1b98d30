//! Unpacks a file, and tells its kind from its content.

use std::io::{self, Cursor, Read};

use anyhow::{Context, bail, ensure};
use bytesize::ByteSize;
use flate2::read::MultiGzDecoder;
use zip::ZipArchive;

use super::encoding;
use super::workbook::Workbook;
use crate::input::limits::{Unpacked, too_large, unwrap_message};
use crate::input::options::Notation;
use crate::input::table::is_in;
use crate::message::Message;
use crate::problem::text::quoted;

/// A file's format is told from this many bytes at its start.
pub(crate) const HEAD_BYTES: u64 = 16 << 10;

const MAX_LAYERS: usize = 3;

const GZIP: &[u8] = b"\x1f\x8b";
const ZIP: &[u8] = b"PK\x03\x04";
const COMPOUND_DOCUMENT: &[u8] = b"\xd0\xcf\x11\xe0";
/// Formats that are recognised but not read: an offset, the magic bytes there, and what to say.
const UNSUPPORTED: [(usize, &[u8], &str); 7] = [
    (0, b"\xfd7zXZ", "packed with xz; unpack it first"),
    (4, b"1AY&SY", "packed with bzip2; unpack it first"),
    (0, b"\x28\xb5\x2f\xfd", "packed with zstd; unpack it first"),
    (0, b"7z\xbc\xaf", "a 7z archive; unpack it first"),
    (257, b"ustar\0", "a tar archive; unpack it first"),
    (0, b"%PDF-", "a PDF; export the table as CSV or xlsx"),
    (0, b"MIME-Version:", "a web archive (HTML in MIME); save it as CSV or xlsx"),
];

pub(crate) enum Source<'a> {
    Workbook(Workbook),
    Text(TextStream<'a>),
}

/// A text file of which only the first bytes, its `head`, have been read so far.
pub(crate) struct TextStream<'a> {
    pub head: Vec<u8>,
    pub rest: Box<dyn Read + 'a>,
}

pub(crate) fn is_workbook_or_packed(head: &[u8]) -> bool {
    [GZIP, ZIP, COMPOUND_DOCUMENT].iter().any(|mark| head.starts_with(mark))
}

/// Unpacks and decodes one file, and keeps notes on how it did.
pub(crate) struct Opener<'n> {
    pub notation: &'n Notation,
    pub notes: Vec<Message>,
}

impl Opener<'_> {
    pub fn open<'a>(&mut self, file: impl Read + 'a) -> anyhow::Result<Source<'a>> {
        let mut rest: Box<dyn Read> = Box::new(file);
        for _ in 0..MAX_LAYERS {
            let mut head = Vec::new();
            rest.by_ref().take(HEAD_BYTES).read_to_end(&mut head).map_err(unwrap_message)?;
            if head.starts_with(GZIP) {
                let unpacked = MultiGzDecoder::new(Cursor::new(head).chain(rest));
                rest = Box::new(Unpacked::new(unpacked, "gzip", self.notation.unpacked_limit()));
            } else if head.starts_with(COMPOUND_DOCUMENT) {
                return Ok(Source::Workbook(Workbook::Xls(whole(head, rest)?)));
            } else if head.starts_with(ZIP) {
                let bytes = whole(head, rest)?;
                let zip = ZipArchive::new(Cursor::new(&*bytes)).ok();
                let zip = zip.context("it is a zip archive or a spreadsheet, and is damaged")?;
                match Workbook::kind_of(&zip) {
                    Some(workbook) => return Ok(Source::Workbook(workbook(bytes))),
                    None => rest = Box::new(Cursor::new(self.only_member(zip)?)),
                }
            } else {
                return self.text_or_markup(TextStream { head, rest });
            }
        }
        bail!("it is packed more than twice; unpack it first")
    }

    fn only_member(&mut self, mut zip: ZipArchive<Cursor<&[u8]>>) -> anyhow::Result<Vec<u8>> {
        let is_junk = |part: &str| part.starts_with("._") || is_in("__MACOSX .DS_Store", part);
        let is_content = |name: &String| !name.ends_with('/') && !name.split('/').any(is_junk);
        let names = zip.file_names().flatten().map(String::from).filter(is_content);
        let names: Vec<_> = names.take(6).collect();
        let [name] = &*names else {
            let listed = names.iter().map(|name| quoted(name)).collect::<Vec<_>>().join(", ");
            bail!("it is a zip archive with no file or several ({listed}); unpack the one to read");
        };
        let shown = quoted(name);
        let member = zip.by_name(name).context(format!("cannot unpack {shown} from the zip"))?;
        let limit = self.notation.unpacked_limit();
        ensure!(member.size() <= limit, too_large("zip", limit));
        self.notes.push(Message::new(format!("read from {shown} in the zip")));
        whole(Vec::new(), Unpacked::new(member, "zip", limit))
    }

    fn text_or_markup<'a>(&mut self, text: TextStream<'a>) -> anyhow::Result<Source<'a>> {
        for (at, magic, what) in UNSUPPORTED {
            ensure!(text.head.get(at..at + magic.len()) != Some(magic), "it is {what}");
        }
        let Some(workbook) = Workbook::kind_of_markup(&encoding::decode_head(&text.head))? else {
            return Ok(Source::Text(text));
        };
        let bytes = whole(text.head, text.rest)?;
        Ok(Source::Workbook(workbook(encoding::decode(bytes, self.notation, &mut self.notes)?)))
    }

    /// Reads and decodes all the text, but fails early at a line of more than `longest` bytes.
    pub fn read_text(&mut self, text: TextStream<'_>, longest: usize) -> anyhow::Result<String> {
        let TextStream { head: mut bytes, mut rest } = text;
        let is_wide = encoding::marked_encoding(&bytes).is_some_and(|it| it != encoding_rs::UTF_8);
        ensure!(is_wide || !bytes.contains(&0), "it is neither text nor a spreadsheet");
        let mut line_start = 0;
        while read_more(&mut bytes, &mut rest)? > 0 {
            while let Some(ahead) = bytes[line_start..].get(..=longest) {
                let Some(end) = ahead.iter().rposition(|byte| matches!(byte, b'\n' | b'\r')) else {
                    let line = encoding::line_at(&bytes, line_start);
                    bail!("line {line} is longer than the limit of {}", ByteSize(longest as u64));
                };
                line_start += end + 1;
            }
        }
        encoding::decode(bytes, self.notation, &mut self.notes)
    }
}

fn whole(mut head: Vec<u8>, mut rest: impl Read) -> anyhow::Result<Vec<u8>> {
    while read_more(&mut head, &mut rest)? > 0 {}
    Ok(head)
}

/// Grows `bytes` by an eighth at a time, since doubling would waste up to half of a memory limit.
fn read_more(bytes: &mut Vec<u8>, source: impl Read) -> anyhow::Result<usize> {
    const STEP: usize = 1 << 20;
    if bytes.capacity() - bytes.len() <= STEP {
        bytes.try_reserve_exact(2 * STEP + bytes.len() / 8).map_err(io::Error::from)?;
    }
    source.take(STEP as u64).read_to_end(bytes).map_err(unwrap_message)
}
