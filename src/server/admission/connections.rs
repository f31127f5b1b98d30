//! Accepts no more connections than there is room for, and closes those that only take up room.

use std::{
    io::{self, IoSlice},
    pin::Pin,
    sync::{Arc, Mutex, Weak},
    task::{Context, Poll},
    time::Duration,
};

use tokio::{
    io::{AsyncRead, AsyncWrite, ReadBuf},
    net::{TcpListener, TcpStream},
    time::{self, Instant, Sleep},
};
use tokio_util::sync::{CancellationToken, WaitForCancellationFutureOwned};

use super::{
    pool::{Pool, Share},
    reminder::Reminder,
};
use crate::sync::locked;

/// A peer has this long for its first words: an HTTP/2 preface, or as many other bytes.
pub(in crate::server) const GREETING_TIMEOUT: Duration = Duration::from_secs(10);
const GREETING_BYTES: usize = 24;
/// A live peer answers a ping well within this.
const SILENCE_TIMEOUT: Duration = Duration::from_secs(150);
/// A connection with no call for this long gives way to a new one, if there is no room for both.
const IDLE_BEFORE_GIVING_WAY: Duration = Duration::from_secs(1);
const PAUSE: Duration = Duration::from_millis(50);
/// A connection reads this much, and then lets its calls run, so that they admit or refuse it.
const BYTES_PER_TURN: usize = 256 << 10;

pub(in crate::server) struct Connections {
    pub listener: TcpListener,
    room: Arc<Pool>,
    peers: Vec<Weak<Peer>>,
    warnings: Reminder,
}

/// What calls know of their connection.
pub(in crate::server) struct Peer {
    activity: Mutex<Activity>,
    closed: CancellationToken,
}

struct Activity {
    calls: usize,
    has_called: bool,
    idle_since: Instant,
}

/// Marks a connection as in use.
pub(in crate::server) struct Visit(Arc<Peer>);

pub(in crate::server) struct Socket {
    pub peer: Arc<Peer>,
    stream: TcpStream,
    closed: Pin<Box<WaitForCancellationFutureOwned>>,
    alarm: Pin<Box<Sleep>>,
    deadline: Instant,
    bytes_read: usize,
    bytes_this_turn: usize,
    _slot: Share,
}

impl Connections {
    pub fn new(listener: TcpListener, room: Arc<Pool>) -> Self {
        Self { listener, room, peers: Vec::new(), warnings: Reminder::default() }
    }

    pub async fn accept(&mut self) -> Socket {
        let stream = loop {
            match self.listener.accept().await {
                Ok((stream, _)) => break stream,
                Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => {}
                Err(error) => {
                    self.warn(format_args!("cannot accept a connection: {error}"));
                    self.close_the_idlest();
                    time::sleep(PAUSE).await;
                }
            }
        };
        let mut slot = self.room.try_take(1);
        while slot.is_none() {
            let limit = self.room.limit();
            self.warn(format_args!("at the limit of {limit} connections; idle ones give way"));
            self.close_the_idlest();
            slot = time::timeout(PAUSE, self.room.take(1)).await.ok();
        }
        let socket = Socket::new(stream, slot.unwrap_or_default());
        if self.peers.len() == self.peers.capacity() {
            self.peers.retain(|peer| peer.strong_count() > 0);
        }
        self.peers.push(Arc::downgrade(&socket.peer));
        socket
    }

    /// One that has never made a call goes first.
    fn close_the_idlest(&self) {
        let open = self.peers.iter().filter_map(Weak::upgrade);
        let idle = open.filter(|peer| !peer.closed.is_cancelled()).filter_map(|peer| {
            let Activity { calls, has_called, idle_since } = *locked(&peer.activity);
            (calls == 0).then_some(((has_called, idle_since), peer))
        });
        if let Some(((_, idle_since), peer)) = idle.min_by_key(|(idleness, _)| *idleness)
            && idle_since.elapsed() >= IDLE_BEFORE_GIVING_WAY
        {
            peer.close();
        }
    }

    fn warn(&self, message: std::fmt::Arguments<'_>) {
        if self.warnings.is_due() {
            tracing::warn!("{message}");
        }
    }
}

impl Peer {
    pub fn visit(self: &Arc<Self>) -> Visit {
        let mut activity = locked(&self.activity);
        (activity.calls, activity.has_called) = (activity.calls + 1, true);
        Visit(self.clone())
    }

    fn close(&self) {
        self.closed.cancel();
    }
}

impl Visit {
    pub fn close_connection(&self) {
        self.0.close();
    }
}

impl Drop for Visit {
    fn drop(&mut self) {
        let mut activity = locked(&self.0.activity);
        (activity.calls, activity.idle_since) = (activity.calls - 1, Instant::now());
    }
}

impl Socket {
    fn new(stream: TcpStream, slot: Share) -> Self {
        let _ = stream.set_nodelay(true);
        let (closed, deadline) = (CancellationToken::new(), Instant::now() + GREETING_TIMEOUT);
        let activity = Activity { calls: 0, has_called: false, idle_since: Instant::now() };
        Self {
            stream,
            closed: Box::pin(closed.clone().cancelled_owned()),
            peer: Arc::new(Peer { activity: Mutex::new(activity), closed }),
            alarm: Box::pin(time::sleep_until(deadline)),
            deadline,
            bytes_read: 0,
            bytes_this_turn: 0,
            _slot: slot,
        }
    }

    /// Turns a wait for the peer into an error, once the connection is to be closed.
    fn unless_closed<T>(
        &mut self,
        cx: &mut Context<'_>,
        outcome: Poll<io::Result<T>>,
    ) -> Poll<io::Result<T>> {
        if outcome.is_ready() {
            return outcome;
        }
        while self.alarm.as_mut().poll(cx).is_ready() {
            if Instant::now() >= self.deadline {
                return Poll::Ready(Err(io::ErrorKind::TimedOut.into()));
            }
            self.alarm.as_mut().reset(self.deadline);
        }
        self.closed.as_mut().poll(cx).map(|()| Err(io::ErrorKind::ConnectionAborted.into()))
    }
}

impl AsyncRead for Socket {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        if self.bytes_this_turn >= BYTES_PER_TURN {
            self.bytes_this_turn = 0;
            cx.waker().wake_by_ref();
            return Poll::Pending;
        }
        let before = buffer.filled().len();
        let outcome = Pin::new(&mut self.stream).poll_read(cx, buffer);
        let count = buffer.filled().len() - before;
        self.bytes_this_turn += count;
        self.bytes_read = self.bytes_read.saturating_add(count);
        if count > 0 && self.bytes_read >= GREETING_BYTES {
            self.deadline = Instant::now() + SILENCE_TIMEOUT;
        }
        self.unless_closed(cx, outcome)
    }
}

impl AsyncWrite for Socket {
    fn poll_write(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(cx, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let outcome = Pin::new(&mut self.stream).poll_write_vectored(cx, slices);
        // HTTP/1 has no pings, so a long download shows life only by taking what it is sent.
        if matches!(outcome, Poll::Ready(Ok(1..))) && self.bytes_read >= GREETING_BYTES {
            self.deadline = Instant::now() + SILENCE_TIMEOUT;
        }
        self.unless_closed(cx, outcome)
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(cx)
    }
}
