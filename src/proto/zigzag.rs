//! How protobuf maps a `sint64` to a varint, so that small negative numbers are short too.

#[inline(always)]
pub(super) fn encode(value: i64) -> u64 {
    ((value << 1) ^ (value >> 63)) as u64
}

#[inline(always)]
pub(super) fn decode(value: u64) -> i64 {
    (value >> 1) as i64 ^ -((value & 1) as i64)
}
