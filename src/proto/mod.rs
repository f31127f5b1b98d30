//! The generated wire types, and their conversions: `TryFrom` inward, `From` outward.

mod convert;
mod same_fields;
mod spec;

#[allow(clippy::large_enum_variant)]
pub(crate) mod v1 {
    tonic::include_proto!("batchplan.v1");
}

pub(crate) const CONTRACT: &str = include_str!("../../proto/batchplan/v1/batchplan.proto");
pub(crate) const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));

/// HTTP/2 windows. The connection's is far above a stream's, so stalled streams do not stop it.
pub(crate) const STREAM_WINDOW: u32 = 1 << 20;
pub(crate) const CONNECTION_WINDOW: u32 = 1 << 30;
/// The limit that gRPC libraries put on a message unless they are told otherwise.
pub(crate) const MESSAGE_BYTES: usize = 4 << 20;
