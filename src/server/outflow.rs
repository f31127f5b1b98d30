//! Hands a reply to the connection in small pieces, so that one which nobody reads can be dropped.
//!
//! The connection polls a reply only when it can send, and keeps what it is given until it has.
//! So a task of its own feeds it copies, and counts those that have not come back.

use std::sync::Arc;

use axum::body::{Body, Bytes};
use futures_util::stream;
use http_body::Frame;
use http_body_util::{BodyExt, StreamBody};
use tokio::{sync::mpsc, time};

use super::admission::{Account, Admission, Pool, Share, Visit};

const PIECE_BYTES: usize = 64 << 10;
const PIECES_UNSENT: u64 = 4;

pub(super) struct Outflow {
    pub account: Account,
    pub admission: Arc<Admission>,
    pub visit: Option<Visit>,
    /// How the front ends a reply that fails midway.
    pub last_frame: fn(axum::Error) -> Sent,
}

type Sent = Result<Frame<Bytes>, axum::Error>;

#[derive(Debug, thiserror::Error)]
#[error(
    "the reply was not read for {0} (--stream-idle), and its room was needed; call again to resume"
)]
pub(super) struct Unread(humantime::Duration);

struct Piece {
    bytes: Vec<u8>,
    _turn: Share,
}

impl AsRef<[u8]> for Piece {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

impl Outflow {
    pub fn into_body(self, reply: Body, is_stream: bool) -> Body {
        if !is_stream && self.account.reply_bytes() == 0 {
            // One small message is part of the call's fixed cost.
            return Body::new(reply.map_frame(move |frame| {
                self.encoded();
                frame
            }));
        }
        let (frames, mut sending) = mpsc::unbounded_channel();
        tokio::spawn(self.run(reply, frames));
        Body::new(StreamBody::new(stream::poll_fn(move |cx| sending.poll_recv(cx))))
    }

    /// As a method, it has a closure keep the whole of this, and so the visit.
    fn encoded(&self) {
        self.account.rest();
    }

    async fn run(self, reply: Body, frames: mpsc::UnboundedSender<Sent>) {
        let turns = Pool::new(PIECES_UNSENT);
        tokio::select! {
            outcome = self.feed(reply, &turns, &frames) => {
                if let Err(error) = outcome {
                    let _ = frames.send((self.last_frame)(error));
                }
            }
            () = frames.closed() => {}
        }
        drop(frames);
        self.account.rest();
        self.account.shrink_reply(PIECES_UNSENT * PIECE_BYTES as u64);
        // Nothing but the end of the connection frees the last pieces, if they are never read.
        if self.wait(&turns, PIECES_UNSENT, Admission::is_short_of_memory).await.is_none() {
            tracing::warn!("closing a connection that leaves its replies unread");
            self.visit.inspect(Visit::close_connection);
        }
    }

    async fn feed(
        &self,
        mut reply: Body,
        turns: &Pool,
        frames: &mpsc::UnboundedSender<Sent>,
    ) -> Result<(), axum::Error> {
        while let Some(frame) = reply.frame().await {
            self.encoded();
            let frame = frame?;
            let Some(data) = frame.data_ref() else {
                let _ = frames.send(Ok(frame));
                break;
            };
            for bytes in data.chunks(PIECE_BYTES) {
                let turn = self.wait(turns, 1, Admission::is_crowded).await;
                let piece =
                    Piece { bytes: bytes.to_vec(), _turn: turn.ok_or_else(|| self.unread())? };
                let _ = frames.send(Ok(Frame::data(Bytes::from_owner(piece))));
            }
        }
        Ok(())
    }

    /// Waits for pieces to be sent, unless the caller has stopped reading and the room is needed.
    async fn wait(
        &self,
        turns: &Pool,
        count: u64,
        is_needed: fn(&Admission) -> bool,
    ) -> Option<Share> {
        let mut patience = self.admission.stream_idle;
        loop {
            match time::timeout(patience, turns.take(count)).await {
                Ok(turn) => return Some(turn),
                Err(_) if is_needed(&self.admission) => return None,
                Err(_) => patience = time::Duration::from_secs(1),
            }
        }
    }

    fn unread(&self) -> axum::Error {
        if self.admission.drops.is_due() {
            tracing::warn!("dropping replies that go unread (--stream-idle)");
        }
        axum::Error::new(Unread(self.admission.stream_idle.into()))
    }
}
