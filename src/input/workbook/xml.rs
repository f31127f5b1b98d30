//! Walks XML from a workbook, in bounded memory.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use anyhow::Context;
use quick_xml::{
    Reader, escape,
    events::{BytesStart, Event},
};
use zip::ZipArchive;

use crate::input::source::{MAX_LINE_BYTES, Unpacked};

pub(super) type Archive<'a> = ZipArchive<Cursor<&'a [u8]>>;

/// Names are without their namespace.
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
        let found = attributes
            .with_checks(false)
            .flatten()
            .find(|it| it.key.local_name().as_ref() == name)?;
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
    let (mut reader, mut buffer, mut depth) = (Reader::from_reader(xml), Vec::new(), 0);
    reader.config_mut().expand_empty_elements = true;
    loop {
        buffer.clear();
        match reader.read_event_into(&mut buffer).map_err(fault)? {
            Event::Start(tag) => {
                depth += 1;
                anyhow::ensure!(depth < 256, "its XML is nested too deeply");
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
                visit(Node::Text(
                    &escape::unescape(&reference).unwrap_or(reference.as_str().into()),
                ))?;
            }
            Event::Eof if depth > 0 => anyhow::bail!("its XML is cut short"),
            Event::Eof => return Ok(()),
            _ => {}
        }
    }
}

fn fault(error: quick_xml::Error) -> anyhow::Error {
    match error {
        quick_xml::Error::Io(error) => anyhow::anyhow!("{error}"),
        other => anyhow::anyhow!("its XML is damaged: {other}"),
    }
}

/// A part of the archive, which fails if it is longer than it says, or holds an endless text.
pub(super) fn part<'a>(
    archive: &'a mut Archive<'_>,
    name: &str,
) -> anyhow::Result<impl BufRead + 'a> {
    let same = |index: &usize| {
        archive
            .name_for_index(*index)
            .is_some_and(|it| it.is_ok_and(|it| it.replace('\\', "/").eq_ignore_ascii_case(name)))
    };
    let index = (0..archive.len())
        .find(same)
        .with_context(|| format!("it is damaged: it has no {name}"))?;
    let part = archive.by_index(index).context("it is damaged, or has a password")?;
    let size = part.size();
    Ok(BufReader::new(ShortTexts { xml: Unpacked::new(part, "workbook", size), since_tag: 0 }))
}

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
            return Err(io::Error::other("a cell is longer than the limit of 1 MiB"));
        }
        Ok(count)
    }
}
