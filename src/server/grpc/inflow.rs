//! Lets a call's messages through to tonic one at a time, each once there is memory to decode it.

use std::{io::Read, sync::Arc, time::Duration};

use axum::body::{Body, BodyDataStream, Bytes};
use flate2::read::MultiGzDecoder;
use futures_util::{StreamExt, stream};
use prost::bytes::Buf;
use prost_types::MethodDescriptorProto;
use tokio::time::{self, Instant};
use tonic::Status;

use super::contract;
use crate::{
    offload::offload_if_large,
    proto::MESSAGE_BYTES,
    server::admission::{Account, Admission, Kept, Refusal},
};

/// A flag for compression, and the length.
const PREFIX_BYTES: usize = 5;
/// For health and reflection, whose requests are names. So little needs no reservation.
const SMALL_BYTES: usize = 8 << 10;
/// A chunk with no tasks, and the most that compression makes of it.
const EMPTY_BYTES: usize = 2;
const EMPTY_COMPRESSED_BYTES: usize = 64;
/// On a crowded server, less than this is no progress.
const TRICKLE_BYTES: usize = 1024;

pub(super) struct Inflow {
    body: BodyDataStream,
    unread: Bytes,
    method: Option<&'static MethodDescriptorProto>,
    takes_gzip: bool,
    account: Account,
    admission: Arc<Admission>,
    buffers: Kept,
    /// How long it has waited for the caller, and what has come, since the last progress.
    waited: Duration,
    received: usize,
    has_ended: bool,
}

impl Inflow {
    pub fn new(
        body: Body,
        method: Option<&'static MethodDescriptorProto>,
        takes_gzip: bool,
        account: Account,
        admission: Arc<Admission>,
    ) -> Result<Self, Refusal> {
        let mut inflow = Self {
            body: body.into_data_stream(),
            unread: Bytes::new(),
            method,
            takes_gzip,
            buffers: account.keep(0)?,
            account,
            admission,
            waited: Duration::ZERO,
            received: 0,
            has_ended: false,
        };
        inflow.make_room(0).map(|()| inflow)
    }

    pub fn into_body(self) -> Body {
        Body::from_stream(stream::try_unfold(self, async |mut inflow| {
            Ok::<_, Status>(inflow.next().await?.map(|message| (message, inflow)))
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
        self.account.rest();
        let Some(message) = self.receive().await? else { return Ok(None) };
        let Some(method) = self.method else { return Ok(Some(message.into())) };
        if !self.is_upload() {
            while self.more().await? {}
            self.has_ended = true;
        }
        let decoded = contract::decoded_bytes(method, &message[PREFIX_BYTES..]);
        self.account.check_fits(decoded, "decoding this message", "send smaller ones")?;
        // Beside it are tonic's copy of the message, and what the call makes of it.
        self.account.work(2 * (decoded + message.len() as u64)).await?;
        Ok(Some(message.into()))
    }

    async fn receive(&mut self) -> Result<Option<Vec<u8>>, Status> {
        if self.unread.is_empty() && !self.more().await? {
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
            self.received += message.len();
        }
        Ok(Some(message))
    }

    fn limit(&self) -> usize {
        if self.method.is_some() { MESSAGE_BYTES } else { SMALL_BYTES }
    }

    fn check_length(&self, length: usize) -> Result<(), Status> {
        let limit = self.limit();
        if length <= limit {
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
        // An upload sends ahead, and tonic keeps a buffer of up to twice its largest message.
        let upload_bytes = self.admission.stream_window as usize + 3 * length;
        self.buffers.grow_to(if self.is_upload() { upload_bytes } else { length } as u64)
    }

    async fn fill(&mut self, message: &mut Vec<u8>, length: usize) -> Result<(), Status> {
        message.reserve_exact(length - message.len());
        while message.len() < length {
            if self.unread.is_empty() && !self.more().await? {
                return Err(Status::internal("the request ends in the middle of a message"));
            }
            let piece = self.unread.split_to(self.unread.len().min(length - message.len()));
            message.extend_from_slice(&piece);
            if length > PREFIX_BYTES + EMPTY_COMPRESSED_BYTES {
                self.received += piece.len();
            }
        }
        Ok(())
    }

    /// Waits for more bytes, and says whether there are any.
    async fn more(&mut self) -> Result<bool, Status> {
        let idle = self.admission.upload_idle;
        loop {
            let enough = if self.admission.is_crowded() { TRICKLE_BYTES } else { 1 };
            if self.received >= enough {
                (self.waited, self.received) = (Duration::ZERO, 0);
            }
            let start = Instant::now();
            let piece = time::timeout(idle.saturating_sub(self.waited), self.body.next()).await;
            self.waited += start.elapsed();
            match piece.map_err(|_| self.too_slow())? {
                None => return Ok(false),
                Some(piece) => {
                    self.unread = piece.map_err(|error| Status::from_error(error.into_inner()))?
                }
            }
            if !self.unread.is_empty() {
                return Ok(true);
            }
        }
    }

    fn too_slow(&self) -> Status {
        let idle = humantime::format_duration(self.admission.upload_idle);
        let what = if self.received == 0 { "no tasks" } else { "under 1 KiB to a crowded server" };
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
        self.account.rest();
        Ok(message)
    }
}

/// Stops one byte past `limit`.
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
