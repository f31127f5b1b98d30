//! Hands a reply to the connection in small pieces, so that one which nobody reads can be dropped.
//!
//! hyper polls a body only when it can send, so the body itself cannot notice a stalled reader.
//! Instead a spawned task feeds it copied pieces, each with a permit that is released once sent.

use std::sync::Arc;

use axum::body::{Body, Bytes};
use futures_util::stream;
use http_body::Frame;
use http_body_util::{BodyExt, StreamBody};
use tokio::sync::mpsc;
use tokio::time;

use super::admission::{Account, Admission, CallGuard, Pool, Share};

const PIECE_BYTES: usize = 64 << 10;
const PIECES_UNSENT: u64 = 4;

pub(super) struct ResponseBody {
    pub account: Account,
    pub admission: Arc<Admission>,
    pub call_guard: Option<CallGuard>,
    /// Makes the last frame of a reply that fails midway: trailers for gRPC, an error for the page.
    pub last_frame: fn(axum::Error) -> FrameResult,
}

type FrameResult = Result<Frame<Bytes>, axum::Error>;

#[derive(Debug, thiserror::Error)]
#[error(
    "the reply was not read for {0} (--stream-idle), and its room was needed; call again to resume"
)]
pub(super) struct UnreadReply(humantime::Duration);

struct ReplyPiece {
    bytes: Vec<u8>,
    _permit: Share,
}

impl AsRef<[u8]> for ReplyPiece {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

impl ResponseBody {
    pub fn into_body(self, reply: Body, is_stream: bool) -> Body {
        if !is_stream && self.account.reply_bytes() == 0 {
            // One small message is part of the call's fixed cost.
            return Body::new(reply.map_frame(move |frame| {
                // Naming all of `self` keeps the call guard alive for as long as the body.
                let whole = &self;
                whole.account.release_work();
                frame
            }));
        }
        let (frames, mut sending) = mpsc::unbounded_channel();
        tokio::spawn(self.run(reply, frames));
        Body::new(StreamBody::new(stream::poll_fn(move |cx| sending.poll_recv(cx))))
    }

    async fn run(self, reply: Body, frames: mpsc::UnboundedSender<FrameResult>) {
        let unsent = Pool::new(PIECES_UNSENT);
        tokio::select! {
            outcome = self.feed(reply, &unsent, &frames) => {
                if let Err(error) = outcome {
                    let _ = frames.send((self.last_frame)(error));
                }
            }
            () = frames.closed() => {}
        }
        drop(frames);
        self.account.release_work();
        self.account.shrink_reply(PIECES_UNSENT * PIECE_BYTES as u64);
        // If the last pieces are never read, only closing the connection frees them.
        if self.wait(&unsent, PIECES_UNSENT, Admission::is_short_of_memory).await.is_none() {
            tracing::warn!("closing a connection that leaves its replies unread");
            self.call_guard.inspect(CallGuard::close_connection);
        }
    }

    async fn feed(
        &self,
        mut reply: Body,
        unsent: &Pool,
        frames: &mpsc::UnboundedSender<FrameResult>,
    ) -> Result<(), axum::Error> {
        while let Some(frame) = reply.frame().await {
            self.account.release_work();
            let frame = frame?;
            let Some(data) = frame.data_ref() else {
                let _ = frames.send(Ok(frame));
                break;
            };
            for bytes in data.chunks(PIECE_BYTES) {
                let permit = self.wait(unsent, 1, Admission::is_crowded).await;
                let permit = permit.ok_or_else(|| self.unread())?;
                let piece = ReplyPiece { bytes: bytes.to_vec(), _permit: permit };
                let _ = frames.send(Ok(Frame::data(Bytes::from_owner(piece))));
            }
        }
        Ok(())
    }

    /// Waits for `count` permits. `None` if the caller has stopped reading and the room is needed.
    async fn wait(
        &self,
        unsent: &Pool,
        count: u64,
        is_needed: fn(&Admission) -> bool,
    ) -> Option<Share> {
        let mut timeout = self.admission.stream_idle;
        loop {
            match time::timeout(timeout, unsent.take(count)).await {
                Ok(permit) => return Some(permit),
                Err(_) if is_needed(&self.admission) => return None,
                Err(_) => timeout = time::Duration::from_secs(1),
            }
        }
    }

    fn unread(&self) -> axum::Error {
        if self.admission.drops.allows(time::Instant::now()) {
            tracing::warn!("dropping replies that go unread (--stream-idle)");
        }
        axum::Error::new(UnreadReply(self.admission.stream_idle.into()))
    }
}
