//! Lets a call's messages through to tonic one at a time, each once there is memory to decode it.

use std::io::Read;
use std::sync::Arc;

use axum::body::{Body, BodyDataStream, Bytes};
use flate2::read::MultiGzDecoder;
use futures_util::{StreamExt, stream};
use prost::bytes::Buf;
use prost_types::MethodDescriptorProto;

use tonic::Status;

use super::contract;
use crate::offload::offload_if_large;
use crate::proto::MESSAGE_BYTES;
use crate::server::admission::{
    Account, Admission, MinimumRate, Refusal, RequestMemory, UploadTimer,
};

/// Each gRPC message starts with a byte that says whether it is compressed, and a 4-byte length.
const PREFIX_BYTES: usize = 5;
/// The limit for health and reflection requests, which are too small to need a reservation.
const SMALL_BYTES: usize = 8 << 10;
/// The size of a chunk with no tasks, plain and compressed. Sending one does not count as progress.
const EMPTY_BYTES: usize = 2;
const EMPTY_COMPRESSED_BYTES: usize = 64;

pub(super) struct RequestBody {
    body: BodyDataStream,
    unread: Bytes,
    method: Option<&'static MethodDescriptorProto>,
    takes_gzip: bool,
    account: Account,
    admission: Arc<Admission>,
    buffers: RequestMemory,
    timer: UploadTimer,
    has_ended: bool,
}

impl RequestBody {
    pub fn new(
        body: Body,
        method: Option<&'static MethodDescriptorProto>,
        takes_gzip: bool,
        account: Account,
        admission: Arc<Admission>,
    ) -> Result<Self, Refusal> {
        let mut request = Self {
            body: body.into_data_stream(),
            unread: Bytes::new(),
            method,
            takes_gzip,
            buffers: account.keep(0)?,
            timer: UploadTimer::new(admission.upload_idle),
            account,
            admission,
            has_ended: false,
        };
        request.make_room(0).map(|()| request)
    }

    pub fn into_body(self) -> Body {
        Body::from_stream(stream::try_unfold(self, async |mut request| {
            Ok::<_, Status>(request.next().await?.map(|message| (message, request)))
        }))
    }

    fn is_upload(&self) -> bool {
        self.method.is_some_and(MethodDescriptorProto::client_streaming)
    }

    /// The next message, uncompressed and with its prefix.
    async fn next(&mut self) -> Result<Option<Bytes>, Status> {
        if self.has_ended {
            return Ok(None);
        }
        self.account.release_work();
        let Some(message) = self.receive().await? else { return Ok(None) };
        let Some(method) = self.method else { return Ok(Some(message.into())) };
        if !self.is_upload() {
            while self.read_more().await? {}
            self.has_ended = true;
        }
        let decoded = contract::decoded_bytes(method, &message[PREFIX_BYTES..]);
        self.account.check_fits(decoded, "decoding this message", "send smaller ones")?;
        // The message is also held as tonic's copy, and as whatever the handler converts it to.
        self.account.work(2 * (decoded + message.len() as u64)).await?;
        Ok(Some(message.into()))
    }

    async fn receive(&mut self) -> Result<Option<Vec<u8>>, Status> {
        if self.unread.is_empty() && !self.read_more().await? {
            return Ok(None);
        }
        let mut message = Vec::new();
        self.fill(&mut message, PREFIX_BYTES).await?;
        let (flag, length) = (message[0], (&message[1..]).get_u32() as usize);
        self.check_length(length)?;
        self.make_room(length)?;
        self.fill(&mut message, PREFIX_BYTES + length).await?;
        // Any other flag is for tonic to refuse.
        if flag == 1 && self.takes_gzip {
            message = self.inflate(message).await?;
        }
        if message.len() > PREFIX_BYTES + EMPTY_BYTES && length <= EMPTY_COMPRESSED_BYTES {
            self.timer.received += message.len() as u64;
        }
        Ok(Some(message))
    }

    fn limit(&self) -> usize {
        if self.method.is_some() { MESSAGE_BYTES } else { SMALL_BYTES }
    }

    fn check_length(&self, length: usize) -> Result<(), Status> {
        if length <= self.limit() {
            return Ok(());
        }
        let limit = if self.method.is_some() { "4 MiB" } else { "8 KiB" };
        let message = format!("a message is past the limit of {limit}");
        if self.is_upload() {
            let message = message + "; send smaller chunks";
            return Err(Refusal::TooLarge { limit: "message-size", message }.into());
        }
        Err(Status::out_of_range(message))
    }

    fn make_room(&mut self, length: usize) -> Result<(), Refusal> {
        // An upload may fill its window, and tonic's buffer grows to twice the largest message.
        let upload_bytes = self.admission.stream_window as usize + 3 * length;
        self.buffers.grow_to(if self.is_upload() { upload_bytes } else { length } as u64)
    }

    async fn fill(&mut self, message: &mut Vec<u8>, length: usize) -> Result<(), Status> {
        message.reserve_exact(length - message.len());
        while message.len() < length {
            if self.unread.is_empty() && !self.read_more().await? {
                return Err(Status::internal("the request ends in the middle of a message"));
            }
            let piece = self.unread.split_to(self.unread.len().min(length - message.len()));
            message.extend_from_slice(&piece);
            if length > PREFIX_BYTES + EMPTY_COMPRESSED_BYTES {
                self.timer.received += piece.len() as u64;
            }
        }
        Ok(())
    }

    /// Waits for more bytes. Returns false at the end of the body.
    async fn read_more(&mut self) -> Result<bool, Status> {
        loop {
            let is_crowded = self.admission.is_crowded();
            let rate = if is_crowded { MinimumRate::Crowded } else { MinimumRate::AnyBytes };
            let piece = self.timer.wait(rate, self.body.next()).await;
            let Some(piece) = piece.map_err(|_| self.too_slow())? else { return Ok(false) };
            self.unread = piece.map_err(|error| Status::from_error(error.into_inner()))?;
            if !self.unread.is_empty() {
                return Ok(true);
            }
        }
    }

    fn too_slow(&self) -> Status {
        let idle = humantime::format_duration(self.admission.upload_idle);
        let what =
            if self.timer.received == 0 { "no tasks" } else { "under 1 KiB to a crowded server" };
        Status::deadline_exceeded(if self.is_upload() {
            format!("the upload sent {what} for {idle} (--upload-idle), so no job was created")
        } else {
            format!("the request stalled for {idle} (--upload-idle)")
        })
    }

    async fn inflate(&mut self, compressed: Vec<u8>) -> Result<Vec<u8>, Status> {
        let mut message = inflated(&compressed, SMALL_BYTES)?;
        if message.len() > PREFIX_BYTES + SMALL_BYTES {
            let limit = self.limit();
            self.account.work(4 * limit as u64).await?;
            message = offload_if_large(limit, move || inflated(&compressed, limit)).await?;
        }
        self.check_length(message.len() - PREFIX_BYTES)?;
        self.make_room(message.len() - PREFIX_BYTES)?;
        self.account.release_work();
        Ok(message)
    }
}

/// Decompresses a message, stopping one byte past `limit` so that the caller can tell it is too
/// long.
fn inflated(compressed: &[u8], limit: usize) -> Result<Vec<u8>, Status> {
    let mut message = vec![0; PREFIX_BYTES];
    let length = MultiGzDecoder::new(&compressed[PREFIX_BYTES..])
        .take(limit as u64 + 1)
        .read_to_end(&mut message)
        .map_err(|error| Status::internal(format!("cannot unpack the message's gzip: {error}")))?;
    message[1..PREFIX_BYTES].copy_from_slice(&(length as u32).to_be_bytes());
    message.shrink_to_fit();
    Ok(message)
}
