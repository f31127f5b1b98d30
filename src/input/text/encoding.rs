//! Turns a file's bytes into text.

use std::borrow::Cow;

use anyhow::{Context, bail};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The encoding that the file's first bytes declare or, for UTF-16, give away.
pub(in crate::input) fn marked_encoding(head: &[u8]) -> Option<&'static Encoding> {
    Encoding::for_bom(head).map(|(encoding, _)| encoding).or(match head {
        [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    })
}

pub(in crate::input) fn check_is_text(head: &[u8]) -> anyhow::Result<()> {
    if marked_encoding(head).unwrap_or(UTF_8) == UTF_8 && head.contains(&0) {
        bail!("it is neither text nor a spreadsheet");
    }
    Ok(())
}

/// The head of a file as text, for telling its kind.
pub(in crate::input) fn glimpse(head: &[u8]) -> Cow<'_, str> {
    marked_encoding(head).unwrap_or(UTF_8).decode_with_bom_removal(head).0
}

pub(in crate::input) fn decode(
    mut bytes: Vec<u8>,
    label: Option<&str>,
    notes: &mut Vec<String>,
) -> anyhow::Result<String> {
    let named = label.map(|label| {
        Encoding::for_label(label.as_bytes())
            .with_context(|| format!("--encoding {label:?} is not an encoding's name"))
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
        notes.push(
            "it is not UTF-8, so it was read as windows-1252; if names look wrong, give --encoding"
                .to_owned(),
        );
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
pub(in crate::input) fn line_at(bytes: &[u8], offset: usize) -> usize {
    let before = &bytes[..offset];
    // Counting in bytes, a short stretch at a time, is vectorised.
    let count = |wanted: u8| -> usize {
        let stretches = before.chunks(224);
        stretches
            .map(|stretch| {
                usize::from(
                    stretch.iter().map(|byte| u8::from(*byte == wanted)).fold(0, u8::wrapping_add),
                )
            })
            .sum()
    };
    let is_lone_return = |(byte, next): &(&u8, &u8)| **byte == b'\r' && **next != b'\n';
    let lone_returns = if before.contains(&b'\r') {
        before.iter().zip(&bytes[1..]).filter(is_lone_return).count()
    } else {
        0
    };
    1 + count(b'\n') + lone_returns
}
