//! The types that `build.rs` generates from the contract.
#![allow(clippy::large_enum_variant)]

tonic::include_proto!("own/batchplan.v1");
