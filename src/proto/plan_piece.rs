//! A `StreamPlanResponse` with its own encoding. The generated type goes through tonic's buffers
//! one byte at a time, which for a long plan is slower than all the other work together.

use prost::bytes::{Buf, BufMut};
use prost::encoding::{self, DecodeContext, WireType, encoded_len_varint};
use prost::{DecodeError, Message};

use super::{v1, zigzag};
use crate::problem::Batch;

const BATCHES_FIELD: u32 = 1;
/// Seven fields, each a key and a varint of up to ten bytes. Being below 128, a length takes one byte.
const LONGEST_BATCH: usize = 7 * 11;

#[derive(Debug, Default, PartialEq)]
pub struct PlanPiece(pub Vec<Batch>);

/// Fields 1 to 7, as the wire has them.
#[inline(always)]
fn fields(batch: &Batch) -> [u64; 7] {
    let Batch { first_task, task_count, start_time, finish_time, weight, setup_time, machine } =
        *batch;
    let [start, finish] = [zigzag::encode(start_time), zigzag::encode(finish_time)];
    [first_task, task_count, start, finish, weight as u64, setup_time as u64, machine.into()]
}

/// Decodes the batch that `wire` starts with, and returns it with its length in bytes. `None` if it
/// has other fields or another order, which the generated decoder then handles.
#[inline(always)]
fn decode_fast(wire: &[u8]) -> Option<(Batch, usize)> {
    let len = usize::from(*wire.first().filter(|len| **len < 0x80)?);
    let (mut rest, mut fields) = (wire.get(1..=len)?, [0; 7]);
    for (number, value) in (1..).zip(&mut fields) {
        let Some(bytes) = rest.strip_prefix(&[number << 3]) else { continue };
        // A varint of ten bytes may overflow, so it is left to prost.
        let last = bytes.iter().take(9).position(|byte| *byte < 0x80)?;
        *value = bytes[..=last].iter().rfold(0, |value, byte| value << 7 | u64::from(byte & 0x7f));
        rest = &bytes[last + 1..];
    }
    let [first_task, task_count, start, finish, weight, setup, machine] = fields;
    let [start_time, finish_time] = [start, finish].map(zigzag::decode);
    let (weight, setup_time, machine) = (weight as i64, setup as i64, machine as u32);
    let batch =
        Batch { first_task, task_count, start_time, finish_time, weight, setup_time, machine };
    rest.is_empty().then_some((batch, 1 + len))
}

impl Message for PlanPiece {
    fn encode_raw(&self, out: &mut impl BufMut) {
        let mut wire = [0; 4096];
        for batches in self.0.chunks(wire.len() / (2 + LONGEST_BATCH)) {
            let mut len = 0;
            for batch in batches {
                let start = len + 2;
                len = start;
                for (number, mut value) in (1..).zip(fields(batch)).filter(|(_, value)| *value != 0)
                {
                    wire[len] = number << 3;
                    while value >= 0x80 {
                        len += 1;
                        (wire[len], value) = (value as u8 | 0x80, value >> 7);
                    }
                    (wire[len + 1], len) = (value as u8, len + 2);
                }
                wire[start - 2] = (BATCHES_FIELD << 3) as u8 | WireType::LengthDelimited as u8;
                wire[start - 1] = (len - start) as u8;
            }
            out.put_slice(&wire[..len]);
        }
    }

    fn merge_field(
        &mut self,
        number: u32,
        kind: WireType,
        wire: &mut impl Buf,
        context: DecodeContext,
    ) -> Result<(), DecodeError> {
        if number != BATCHES_FIELD {
            return encoding::skip_field(kind, number, wire, context);
        }
        if kind == WireType::LengthDelimited
            && let Some((batch, len)) = decode_fast(wire.chunk())
        {
            wire.advance(len);
            self.0.push(batch);
            return Ok(());
        }
        let mut batch = v1::Batch::default();
        encoding::message::merge(kind, &mut batch, wire, context)
            .map(|()| self.0.push(batch.into()))
    }

    fn encoded_len(&self) -> usize {
        let field_len = |value: u64| if value == 0 { 0 } else { 1 + encoded_len_varint(value) };
        self.0.iter().map(|batch| 2 + fields(batch).into_iter().map(field_len).sum::<usize>()).sum()
    }

    fn clear(&mut self) {
        self.0.clear();
    }
}

/// A `GetPlanResponse` with no page token has the same bytes as a `StreamPlanResponse`.
#[test]
fn the_bytes_are_those_of_the_generated_message() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..500 {
        let count = rng.usize(1..150);
        let mut number = || (rng.u64(..) >> rng.u32(..64)) as i64;
        let batch = |_| v1::Batch {
            first_task: number(),
            task_count: number(),
            start_time: number(),
            finish_time: !number(),
            weight: number(),
            setup_time: number(),
            machine: number() as u32,
        };
        let page =
            v1::GetPlanResponse { batches: (0..count).map(batch).collect(), ..Default::default() };
        let ours = |page: v1::GetPlanResponse| {
            PlanPiece(page.batches.into_iter().map(Batch::from).collect())
        };
        let (mut wire, piece) = (page.encode_to_vec(), ours(page));
        assert_eq!((piece.encode_to_vec(), piece.encoded_len()), (wire.clone(), wire.len()));
        assert_eq!(PlanPiece::decode(&*wire), Ok(piece));
        let at = rng.usize(..wire.len());
        wire[at] = rng.u8(..);
        if let Ok(page) = v1::GetPlanResponse::decode(&*wire) {
            assert_eq!(PlanPiece::decode(&*wire), Ok(ours(page)));
        }
    }
}
