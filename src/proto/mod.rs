//! The generated wire types, and their conversions: `TryFrom` inward, `From` outward.

pub(crate) mod chunk;
mod convert;
mod plan_piece;
mod same_fields;
mod spec;
pub(crate) mod v1;
mod zigzag;

pub(crate) use plan_piece::PlanPiece;

pub(crate) const CONTRACT: &str = include_str!("../../proto/batchplan/v1/batchplan.proto");
pub(crate) const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));

/// The widest HTTP/2 window for a stream. With a round trip of 100 ms it allows 160 MB a second.
pub(crate) const WIDEST_STREAM_WINDOW: u32 = 16 << 20;
/// Far above a stream's, so that stalled streams do not stop their connection.
pub(crate) const CONNECTION_WINDOW: u32 = 1 << 30;
/// The limit that gRPC libraries put on a message unless they are told otherwise.
pub(crate) const MESSAGE_BYTES: usize = 4 << 20;
