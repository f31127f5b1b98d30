//! A `TaskChunk`'s bytes, made and read with no branch on the length of each number.
//!
//! Numbers are nearly all of an upload, and their lengths are as hard to predict as their values.

use prost::{
    DecodeError, Message,
    encoding::{
        WireType, decode_key, decode_varint, encode_key, encode_varint, encoded_len_varint,
    },
};

use super::{v1, zigzag};
use crate::problem::{Chunk, NumberColumn, Tasks, TextColumn};

const LONGEST_VARINT: usize = 10;

/// Its field's number, and whether that is a `sint64`.
fn number_field(column: NumberColumn) -> (u32, bool) {
    match column {
        NumberColumn::Duration => (1, true),
        NumberColumn::Weight => (2, false),
        NumberColumn::Size => (4, false),
        NumberColumn::Release => (6, false),
        NumberColumn::Due => (7, true),
        NumberColumn::LateWeight => (8, false),
    }
}

fn text_field(column: TextColumn) -> u32 {
    match column {
        TextColumn::Name => 3,
        TextColumn::Family => 5,
    }
}

/// A field's number, and its content if it has a length.
pub(crate) fn next_field<'a>(wire: &mut &'a [u8]) -> Option<(u32, &'a [u8])> {
    let (number, wire_type) = decode_key(wire).ok()?;
    let length = match wire_type {
        WireType::LengthDelimited => decode_varint(wire).ok()?.try_into().ok()?,
        WireType::Varint => decode_varint(wire).ok().map(|_| 0)?,
        WireType::SixtyFourBit => 8,
        WireType::ThirtyTwoBit => 4,
        WireType::StartGroup | WireType::EndGroup => 0,
    };
    Some((number, wire.split_off(..length)?))
}

/// Whether it ends where a field does.
pub(crate) fn is_whole(mut wire: &[u8]) -> bool {
    while !wire.is_empty() {
        if next_field(&mut wire).is_none() {
            return false;
        }
    }
    true
}

fn push_field(wire: &mut Vec<u8>, number: u32, content: &[u8]) {
    encode_key(number, WireType::LengthDelimited, wire);
    encode_varint(content.len() as u64, wire);
    wire.extend_from_slice(content);
}

pub(crate) fn encode(chunk: &Chunk) -> Vec<u8> {
    let (mut wire, mut content) = (Vec::new(), vec![0; LONGEST_VARINT * chunk.len()]);
    for (column, values) in &chunk.numbers {
        let (Some(values), (number, is_signed)) = (values, number_field(column)) else { continue };
        let len = if is_signed {
            put_varints(&values.unpack(), &mut content, zigzag::encode)
        } else {
            put_varints(&values.unpack(), &mut content, |value| value as u64)
        };
        push_field(&mut wire, number, &content[..len]);
    }
    for (column, texts) in &chunk.texts {
        for text in texts.iter().flat_map(|texts| (0..chunk.len()).map(|row| texts.get(row))) {
            push_field(&mut wire, text_field(column), text.as_bytes());
        }
    }
    wire
}

/// Says how many bytes it took.
fn put_varints(values: &[i64], room: &mut [u8], convert: impl Fn(i64) -> u64) -> usize {
    let mut len = 0;
    for value in values.iter().map(|value| convert(*value)) {
        if value < 1 << 14 {
            // Adding the upper seven bits again moves them up by one.
            let has_two = u64::from(value > 0x7f);
            room[len..len + 2].copy_from_slice(
                &((value + (value & 0x3f80) + (has_two << 7)) as u16).to_le_bytes(),
            );
            len += 1 + has_two as usize;
        } else {
            encode_varint(value, &mut &mut room[len..]);
            len += encoded_len_varint(value);
        }
    }
    len
}

/// The same as prost would make of it.
pub(crate) fn decode(wire: &[u8]) -> Result<Tasks, DecodeError> {
    decode_usual(wire).map_or_else(|| v1::TaskChunk::decode(wire).map(Tasks::from), Ok)
}

/// `None` unless it is sound, and its numbers are below 2^63 and packed as every library packs them.
fn decode_usual(mut wire: &[u8]) -> Option<Tasks> {
    let mut tasks = Tasks::default();
    while let Some(key) = wire.first() {
        (key & 7 == WireType::LengthDelimited as u8).then_some(())?;
        let (number, content) = next_field(&mut wire)?;
        if let Some(column) = TextColumn::all().find(|column| text_field(*column) == number) {
            tasks[column].push(str::from_utf8(content).ok()?.to_owned());
            continue;
        }
        let column = NumberColumn::all().find(|column| number_field(*column).0 == number)?;
        if number_field(column).1 {
            take_varints(content, &mut tasks[column], zigzag::decode)?;
        } else {
            take_varints(content, &mut tasks[column], |value| value as i64)?;
        }
    }
    Some(tasks)
}

/// Each byte stores the number so far, and only a number's last moves on to the next.
fn take_varints(content: &[u8], values: &mut Vec<i64>, convert: impl Fn(u64) -> i64) -> Option<()> {
    content.last().is_none_or(|last| *last < 0x80).then_some(())?;
    let known = values.len();
    values.resize(known + count_varints(content), 0);
    let (new, mut next, mut value, mut shift, mut longest) = (&mut values[known..], 0, 0, 0, 0);
    for &byte in content {
        value |= u64::from(byte & 0x7f).wrapping_shl(shift);
        new[next] = value as i64;
        let goes_on = i64::from(byte as i8 >> 7) as u64;
        next += usize::from(byte < 0x80);
        (value, shift) = (value & goes_on, (shift + 7) & goes_on as u32);
        longest |= shift + 1;
    }
    new.iter_mut().for_each(|value| *value = convert(*value as u64));
    // A tenth byte may overflow.
    (longest < u64::BITS).then_some(())
}

/// Each has one byte that ends it. Counting in bytes, a short stretch at a time, is vectorised.
pub(crate) fn count_varints(content: &[u8]) -> usize {
    let count = |stretch: &[u8]| {
        stretch.iter().map(|byte| u8::from(*byte < 0x80)).fold(0, u8::wrapping_add)
    };
    content.chunks(224).map(|stretch| usize::from(count(stretch))).sum()
}

#[test]
fn the_bytes_mean_what_they_do_to_prost() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..2000 {
        let (mut chunk, mut tasks, len) = (Chunk::default(), Tasks::default(), rng.usize(1..40));
        for column in NumberColumn::all() {
            tasks[column] = (0..len).map(|_| rng.i64(..) >> rng.u32(..64)).collect();
            chunk.numbers[column] = Some(crate::problem::packed::Packed::pack(&tasks[column]));
        }
        for column in TextColumn::all() {
            tasks[column] = (0..len).map(|_| "é".repeat(rng.usize(..3))).collect();
            let mut texts = crate::problem::packed::Texts::default();
            tasks[column].iter().for_each(|text| texts.push(text));
            chunk.texts[column] = Some(crate::problem::packed::PackedTexts::Each(texts));
        }
        let mut wire = encode(&chunk);
        assert_eq!(v1::TaskChunk::decode(&*wire).map(Tasks::from).as_ref(), Ok(&tasks));
        assert_eq!(decode(&wire), Ok(tasks.clone()));
        NumberColumn::all().for_each(|column| {
            tasks[column].iter_mut().for_each(|value| *value = value.wrapping_abs() >> 3)
        });
        wire = v1::TaskChunk::from(tasks.clone()).encode_to_vec();
        assert_eq!(decode_usual(&wire), Some(tasks));
        for _ in 0..4 {
            let at = rng.usize(..wire.len());
            wire[at] = rng.u8(..);
            assert_eq!(decode(&wire), v1::TaskChunk::decode(&*wire).map(Tasks::from));
        }
    }
}
