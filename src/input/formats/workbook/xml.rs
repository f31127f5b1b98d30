//! Walks XML from a workbook, in bounded memory.

use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::sync::Arc;

use anyhow::{Context, bail, ensure};
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, escape};
use zip::ZipArchive;

use super::loader::CELL_TOO_LONG;
use crate::input::limits::{MAX_LINE_BYTES, Unpacked, unwrap_message};

pub(super) type Archive<'a> = ZipArchive<Cursor<&'a [u8]>>;

/// One step through the XML. Names come without their namespace prefix.
pub(super) enum Node<'a> {
    Open(&'a str, Tag<'a>),
    Close(&'a str),
    Text(&'a str),
}

#[derive(Clone, Copy)]
pub(super) struct Tag<'a>(&'a BytesStart<'a>);

impl Tag<'_> {
    pub fn get(self, name: &str) -> Option<String> {
        let mut attributes = self.0.attributes();
        let mut attributes = attributes.with_checks(false).flatten();
        let found = attributes.find(|it| it.key.local_name().as_ref() == name)?;
        escape::unescape(&found.value).ok().map(String::from)
    }

    pub fn number(self, name: &str) -> Option<u32> {
        self.get(name)?.parse().ok()
    }

    pub fn is_set(self, name: &str) -> bool {
        matches!(self.get(name).as_deref(), Some("1" | "true"))
    }
}

pub(super) fn walk(
    xml: impl BufRead,
    mut visit: impl FnMut(Node<'_>) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let mut reader = Reader::from_reader(xml);
    let mut buffer = Vec::new();
    let mut depth = 0;
    reader.config_mut().expand_empty_elements = true;
    loop {
        buffer.clear();
        match reader.read_event_into(&mut buffer).map_err(fault)? {
            Event::Start(tag) => {
                depth += 1;
                ensure!(depth < 256, "its XML is nested too deeply");
                visit(Node::Open(tag.local_name().as_ref(), Tag(&tag)))?;
            }
            Event::End(tag) => {
                depth -= 1;
                visit(Node::Close(tag.local_name().as_ref()))?;
            }
            Event::Text(text) => visit(Node::Text(&text.xml10_content()))?,
            Event::CData(text) => visit(Node::Text(&text.xml10_content()))?,
            Event::GeneralRef(name) => {
                let reference = format!("&{};", name.xml10_content());
                visit(Node::Text(escape::unescape(&reference).as_deref().unwrap_or(&reference)))?;
            }
            Event::Eof if depth > 0 => bail!("its XML is cut short"),
            Event::Eof => return Ok(()),
            _ => {}
        }
    }
}

fn fault(error: quick_xml::Error) -> anyhow::Error {
    match error {
        quick_xml::Error::Io(error) => {
            Arc::try_unwrap(error).map_or_else(Into::into, unwrap_message)
        }
        other => anyhow::anyhow!("its XML is damaged: {other}"),
    }
}

/// Opens a file in the archive. Reading fails if it is longer than declared, or a text is too long.
pub(super) fn part<'a>(
    archive: &'a mut Archive<'_>,
    name: &str,
) -> anyhow::Result<impl BufRead + 'a> {
    let same = |index: &usize| {
        let Some(Ok(found)) = archive.name_for_index(*index) else { return false };
        found.replace('\\', "/").eq_ignore_ascii_case(name)
    };
    let index = (0..archive.len()).find(same);
    let index = index.with_context(|| format!("it is damaged: it has no {name}"))?;
    let part = archive.by_index(index).context("it is damaged, or has a password")?;
    let size = part.size();
    Ok(BufReader::new(ShortTexts { xml: Unpacked::new(part, "workbook", size), since_tag: 0 }))
}

/// Fails at too long a run of XML with no tag, which the parser would buffer whole.
struct ShortTexts<R> {
    xml: R,
    since_tag: usize,
}

impl<R: Read> Read for ShortTexts<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.xml.read(buffer)?;
        let last_tag = buffer[..count].iter().rposition(|byte| *byte == b'<');
        self.since_tag = last_tag.map_or(self.since_tag + count, |at| count - at);
        if self.since_tag > MAX_LINE_BYTES {
            return Err(io::Error::other(CELL_TOO_LONG));
        }
        Ok(count)
    }
}
