//! Encodes and decodes a `TaskChunk` faster than the generated code does.
//!
//! An upload is nearly all varints, whose lengths the processor cannot predict. These loops
//! therefore avoid branching on the length of each number.

use prost::encoding::{
    WireType, decode_key, decode_varint, encode_key, encode_varint, encoded_len_varint,
};
use prost::{DecodeError, Message};

use super::{v1, zigzag};
use crate::byte_count::count_bytes;
use crate::problem::{Chunk, DetailColumn, NumberColumn, Tasks, TextColumn};

const LONGEST_VARINT: usize = 10;
/// The number of `TaskChunk.details`, and those of the two fields in each of its entries.
const DETAILS_FIELD: u32 = 11;
const HEADER_FIELD: u32 = 1;
const VALUES_FIELD: u32 = 2;

/// The column's field number in `TaskChunk`, and whether the field is a `sint64`.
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
        TextColumn::Machine => 10,
    }
}

/// Takes one field off `wire`, and returns its number and content. A varint's content is empty.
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

/// Whether `wire` consists of complete fields.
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
    for (header, values) in &chunk.details {
        content.clear();
        push_field(&mut content, HEADER_FIELD, header.as_bytes());
        values.iter().for_each(|value| push_field(&mut content, VALUES_FIELD, value.as_bytes()));
        push_field(&mut wire, DETAILS_FIELD, &content);
    }
    wire
}

/// Returns the number of bytes written.
fn put_varints(values: &[i64], room: &mut [u8], convert: impl Fn(i64) -> u64) -> usize {
    let mut len = 0;
    for value in values.iter().map(|value| convert(*value)) {
        if value < 1 << 14 {
            // Adding the upper seven bits to themselves shifts them left, past the continuation bit.
            let has_two = u64::from(value > 0x7f);
            let bytes = (value + (value & 0x3f80) + (has_two << 7)) as u16;
            room[len..len + 2].copy_from_slice(&bytes.to_le_bytes());
            len += 1 + has_two as usize;
        } else {
            encode_varint(value, &mut &mut room[len..]);
            len += encoded_len_varint(value);
        }
    }
    len
}

/// Gives the same result as prost's decoder, which it falls back on for unusual input.
pub(crate) fn decode(wire: &[u8]) -> Result<Tasks, DecodeError> {
    decode_fast(wire).map_or_else(|| v1::TaskChunk::decode(wire).map(Tasks::from), Ok)
}

/// The fast path. It takes only valid input whose numbers are in packed fields and below 2^63.
fn decode_fast(mut wire: &[u8]) -> Option<Tasks> {
    let mut tasks = Tasks::default();
    while let Some(key) = wire.first() {
        if key & 7 != WireType::LengthDelimited as u8 {
            return None;
        }
        let (number, content) = next_field(&mut wire)?;
        if let Some(column) = TextColumn::all().find(|column| text_field(*column) == number) {
            tasks[column].push(str::from_utf8(content).ok()?.to_owned());
            continue;
        }
        if number == DETAILS_FIELD {
            // These are only texts, which prost reads as fast as we could.
            tasks.details.push(DetailColumn::from(v1::TextColumn::decode(content).ok()?));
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

/// To avoid a branch, it stores the value after every byte, and advances only after a last byte.
fn take_varints(content: &[u8], values: &mut Vec<i64>, convert: impl Fn(u64) -> i64) -> Option<()> {
    if content.last().is_some_and(|last| *last >= 0x80) {
        return None;
    }
    let known = values.len();
    values.resize(known + count_varints(content), 0);
    let new = &mut values[known..];
    let (mut next, mut value, mut shift, mut longest) = (0, 0, 0, 0);
    for &byte in content {
        value |= u64::from(byte & 0x7f).wrapping_shl(shift);
        new[next] = value as i64;
        let continuation_mask = i64::from(byte as i8 >> 7) as u64;
        next += usize::from(byte < 0x80);
        (value, shift) = (value & continuation_mask, (shift + 7) & continuation_mask as u32);
        longest |= shift + 1;
    }
    new.iter_mut().for_each(|value| *value = convert(*value as u64));
    // A varint of ten bytes may overflow, so it is left to prost.
    (longest < u64::BITS).then_some(())
}

/// Only the last byte of a varint is below 0x80.
pub(crate) fn count_varints(content: &[u8]) -> usize {
    count_bytes(content, |byte| byte < 0x80)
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
        for column in 0..rng.usize(..4) {
            let values = Vec::from_iter((0..len).map(|_| "ü".repeat(rng.usize(..3))));
            let mut texts = crate::problem::packed::Texts::default();
            values.iter().for_each(|value| texts.push(value));
            chunk.details.push(("h".repeat(column), texts));
            tasks.details.push(DetailColumn::new("h".repeat(column), values));
        }
        let mut wire = encode(&chunk);
        assert_eq!(v1::TaskChunk::decode(&*wire).map(Tasks::from).as_ref(), Ok(&tasks));
        assert_eq!(decode(&wire), Ok(tasks.clone()));
        NumberColumn::all().for_each(|column| {
            tasks[column].iter_mut().for_each(|value| *value = value.wrapping_abs() >> 3)
        });
        wire = v1::TaskChunk::from(tasks.clone()).encode_to_vec();
        assert_eq!(decode_fast(&wire), Some(tasks));
        for _ in 0..4 {
            let at = rng.usize(..wire.len());
            wire[at] = rng.u8(..);
            assert_eq!(decode(&wire), v1::TaskChunk::decode(&*wire).map(Tasks::from));
        }
    }
}
