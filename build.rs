//! Compiles the wire contract with protox, so that building needs no `protoc`.

use std::{env, error::Error, fs, path::PathBuf};

use prost::Message;
use prost_types::{
    FileDescriptorSet,
    field_descriptor_proto::{Label, Type},
};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo:rerun-if-changed=proto");
    println!("cargo:rerun-if-changed=migrations");

    let descriptors = protox::compile(["batchplan/v1/batchplan.proto"], ["proto"])?;
    let out_dir = PathBuf::from(env::var("OUT_DIR")?);
    fs::write(out_dir.join("descriptors.bin"), descriptors.encode_to_vec())?;
    let builder = || tonic_prost_build::configure().btree_map(".");
    // The tests and the benchmark call the server as any generated client would.
    builder().compile_fds(descriptors.clone())?;
    // The crate itself uses a second copy, with faster types for uploads and plans.
    let own = out_dir.join("own");
    fs::create_dir_all(&own)?;
    builder()
        .bytes(".")
        .extern_path(".batchplan.v1.StreamPlanResponse", "crate::proto::PlanPiece")
        .out_dir(own)
        .compile_fds(with_chunks_as_bytes(descriptors))?;
    Ok(())
}

/// Declares `SubmitJobRequest.chunk` as bytes, which look like a message on the wire, so that
/// `proto/chunk.rs` can decode it. It is repeated because protobuf lets a sender split a message
/// field into several pieces, which the receiver must join.
fn with_chunks_as_bytes(mut descriptors: FileDescriptorSet) -> FileDescriptorSet {
    let messages = descriptors.file.iter_mut().flat_map(|file| &mut file.message_type);
    let fields = messages
        .filter(|message| message.name() == "SubmitJobRequest")
        .flat_map(|message| &mut message.field);
    for field in fields.filter(|field| field.name() == "chunk") {
        field.set_type(Type::Bytes);
        field.set_label(Label::Repeated);
        (field.type_name, field.oneof_index) = (None, None);
    }
    descriptors
}
