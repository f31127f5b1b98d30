//! Turns a file's bytes into text.

use std::borrow::Cow;

use anyhow::bail;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::byte_count::count_bytes;
use crate::input::options::Notation;
use crate::message::{Message, Phrase, Setting};

/// The encoding that a byte order mark declares, or UTF-16 if every other byte is 0.
pub(crate) fn marked_encoding(head: &[u8]) -> Option<&'static Encoding> {
    Encoding::for_bom(head).map(|(encoding, _)| encoding).or(match head {
        [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    })
}

/// Decodes a file's first bytes, never failing, so that its format can be told.
pub(crate) fn decode_head(head: &[u8]) -> Cow<'_, str> {
    marked_encoding(head).unwrap_or(UTF_8).decode_with_bom_removal(head).0
}

pub(crate) fn decode(
    mut bytes: Vec<u8>,
    notation: &Notation,
    notes: &mut Vec<Message>,
) -> anyhow::Result<String> {
    let named = notation.encoding.as_ref().map(|name| {
        let unknown = format!(" {name:?} is not an encoding's name");
        Encoding::for_label(name.as_bytes())
            .ok_or(Message::new(Phrase::from(Setting::Encoding) + unknown))
    });
    let known = marked_encoding(&bytes).or(named.transpose()?);
    let encoding = known.unwrap_or(UTF_8);
    if encoding == UTF_8 {
        bytes.drain(..Encoding::for_bom(&bytes).map_or(0, |(_, length)| length));
        match String::from_utf8(bytes) {
            Ok(text) => return Ok(text),
            Err(error) => bytes = error.into_bytes(),
        }
    }
    if known.is_none() {
        // Digits and separators are the same in every Windows code page, so only names are at stake.
        let note = Message::new("it is not UTF-8, so it was read as windows-1252");
        notes.push(note.remedy(Phrase::from("if names look wrong, ") + Setting::Encoding.choose()));
        return Ok(WINDOWS_1252.decode_without_bom_handling(&bytes).0.into_owned());
    }
    let (text, is_faulty) = encoding.decode_with_bom_removal(&bytes);
    if is_faulty {
        let line = line_at(text.as_bytes(), text.find('\u{fffd}').unwrap_or(0));
        bail!("line {line} is not valid {}", encoding.name());
    }
    Ok(text.into_owned())
}

/// The number, from 1, of the line with the byte at `offset`. Lines end in LF, CRLF or CR.
pub(crate) fn line_at(bytes: &[u8], offset: usize) -> usize {
    let before = &bytes[..offset];
    let feeds = count_bytes(before, |byte| byte == b'\n');
    let is_lone_return = |(byte, next): &(&u8, &u8)| **byte == b'\r' && **next != b'\n';
    if !before.contains(&b'\r') {
        return 1 + feeds;
    }
    1 + feeds + before.iter().zip(&bytes[1..]).filter(is_lone_return).count()
}
