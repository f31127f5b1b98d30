//! Limits the number of connections, and closes those that are silent, or idle when room is short.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::sync::{Arc, Mutex, Weak};
use std::task::{Context, Poll};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{self, Instant, Sleep};
use tokio_util::sync::{CancellationToken, WaitForCancellationFutureOwned};

use super::log_throttle::LogThrottle;
use super::pool::{Pool, Share};
use crate::sync::locked;

/// A new peer has this long to send its greeting: the HTTP/2 preface, or as many other bytes.
pub(in crate::server) const GREETING_TIMEOUT: Duration = Duration::from_secs(10);
const GREETING_BYTES: usize = 24;
/// A live peer answers a ping well within this.
const SILENCE_TIMEOUT: Duration = Duration::from_secs(150);
/// At the limit, a connection that has had no call for this long is closed to admit a new one.
const MIN_IDLE_BEFORE_CLOSING: Duration = Duration::from_secs(1);
const PAUSE: Duration = Duration::from_millis(50);
/// A connection yields after reading this much, so that its calls can admit or refuse the data.
const BYTES_PER_TURN: usize = 256 << 10;

pub(in crate::server) struct Connections {
    pub listener: TcpListener,
    room: Arc<Pool>,
    peers: Vec<Weak<Peer>>,
    warnings: LogThrottle,
}

/// The state of a connection that its calls share.
pub(in crate::server) struct Peer {
    activity: Mutex<Activity>,
    closed: CancellationToken,
}

#[derive(Clone, Copy)]
struct Activity {
    calls: usize,
    has_called: bool,
    idle_since: Instant,
}

/// Marks a connection as in use until it is dropped.
pub(in crate::server) struct CallGuard(Arc<Peer>);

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
        Self { listener, room, peers: Vec::new(), warnings: LogThrottle::default() }
    }

    pub async fn accept(&mut self) -> Socket {
        let stream = loop {
            match self.listener.accept().await {
                Ok((stream, _)) => break stream,
                Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => {}
                Err(error) => {
                    self.make_room(format_args!("cannot accept a connection: {error}"));
                    time::sleep(PAUSE).await;
                }
            }
        };
        let mut slot = self.room.try_take(1);
        while slot.is_none() {
            let limit = self.room.limit();
            self.make_room(format_args!("at the limit of {limit} connections; idle ones give way"));
            slot = time::timeout(PAUSE, self.room.take(1)).await.ok();
        }
        let socket = Socket::new(stream, slot.unwrap_or_default(), Instant::now());
        if self.peers.len() == self.peers.capacity() {
            self.peers.retain(|peer| peer.strong_count() > 0);
        }
        self.peers.push(Arc::downgrade(&socket.peer));
        socket
    }

    fn make_room(&self, warning: std::fmt::Arguments<'_>) {
        let now = Instant::now();
        if self.warnings.allows(now) {
            tracing::warn!("{warning}");
        }
        close_the_idlest(&self.peers, now);
    }
}

/// Closes the connection that has been idle longest, preferring one that has never made a call.
fn close_the_idlest(peers: &[Weak<Peer>], now: Instant) {
    let open = peers.iter().filter_map(Weak::upgrade).filter(|peer| !peer.closed.is_cancelled());
    let idlest = open
        .map(|peer| (*locked(&peer.activity), Arc::clone(&peer)))
        .filter(|(activity, _)| activity.calls == 0)
        .min_by_key(|(activity, _)| (activity.has_called, activity.idle_since));
    if let Some((activity, peer)) = idlest
        && now - activity.idle_since >= MIN_IDLE_BEFORE_CLOSING
    {
        peer.closed.cancel();
    }
}

impl Peer {
    fn new(now: Instant) -> Arc<Self> {
        let activity = Mutex::new(Activity { calls: 0, has_called: false, idle_since: now });
        Arc::new(Self { activity, closed: CancellationToken::new() })
    }

    pub fn begin_call(self: &Arc<Self>) -> CallGuard {
        let mut activity = locked(&self.activity);
        activity.calls += 1;
        activity.has_called = true;
        CallGuard(self.clone())
    }
}

impl CallGuard {
    pub fn close_connection(&self) {
        self.0.closed.cancel();
    }
}

impl Drop for CallGuard {
    fn drop(&mut self) {
        let mut activity = locked(&self.0.activity);
        activity.calls -= 1;
        activity.idle_since = Instant::now();
    }
}

impl Socket {
    fn new(stream: TcpStream, slot: Share, now: Instant) -> Self {
        let _ = stream.set_nodelay(true);
        let peer = Peer::new(now);
        let deadline = now + GREETING_TIMEOUT;
        Self {
            stream,
            closed: Box::pin(peer.closed.clone().cancelled_owned()),
            peer,
            alarm: Box::pin(time::sleep_until(deadline)),
            deadline,
            bytes_read: 0,
            bytes_this_turn: 0,
            _slot: slot,
        }
    }

    /// Extends the deadline, but only once the peer has sent its greeting.
    fn note_traffic(&mut self, now: Instant) {
        if self.bytes_read >= GREETING_BYTES {
            self.deadline = now + SILENCE_TIMEOUT;
        }
    }

    /// Replaces a pending read or write with an error if the connection has timed out or been
    /// closed.
    fn unless_closed<T>(
        &mut self,
        cx: &mut Context<'_>,
        outcome: Poll<io::Result<T>>,
    ) -> Poll<io::Result<T>> {
        if outcome.is_ready() {
            return outcome;
        }
        while self.alarm.as_mut().poll(cx).is_ready() {
            if self.alarm.deadline() >= self.deadline {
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
        if count > 0 {
            self.note_traffic(Instant::now());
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
        // HTTP/1 has no pings, so during a long download only accepted writes show a live peer.
        if matches!(outcome, Poll::Ready(Ok(1..))) {
            self.note_traffic(Instant::now());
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

#[cfg(test)]
mod tests {
    use tokio::io::AsyncReadExt;

    use super::*;

    const SECOND: Duration = Duration::from_secs(1);

    /// Makes room once, and returns which of the connections are closed.
    fn closed_at<const N: usize>(peers: [&Arc<Peer>; N], now: Instant) -> [bool; N] {
        close_the_idlest(&peers.map(Arc::downgrade), now);
        peers.map(|peer| peer.closed.is_cancelled())
    }

    /// A socket that was accepted at `now`, and its other end.
    async fn socket(now: Instant) -> (Socket, TcpStream) {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let client = TcpStream::connect(listener.local_addr().unwrap()).await.unwrap();
        (Socket::new(listener.accept().await.unwrap().0, Share::default(), now), client)
    }

    #[test]
    fn connections_that_never_called_are_closed_first_and_busy_ones_never() {
        let start = Instant::now();
        let [busy, used, newer, older] =
            [0, 0, 200, 100].map(|age| Peer::new(start + age * SECOND));
        let _call = busy.begin_call();
        drop(used.begin_call());
        let peers = [&busy, &used, &newer, &older];
        let later = start + 1000 * SECOND;
        assert_eq!(closed_at(peers, later), [false, false, false, true]);
        assert_eq!(closed_at(peers, later), [false, false, true, true]);
        assert_eq!(closed_at(peers, later), [false, true, true, true]);
        assert_eq!(closed_at(peers, later), [false, true, true, true]);
    }

    #[test]
    fn a_new_connection_has_a_second_to_make_its_first_call() {
        let start = Instant::now();
        let peer = Peer::new(start);
        assert_eq!(closed_at([&peer], start + SECOND / 2), [false]);
        assert_eq!(closed_at([&peer], start + SECOND), [true]);
    }

    #[tokio::test]
    async fn traffic_extends_the_deadline_only_after_the_greeting() {
        let start = Instant::now();
        let (mut socket, _client) = socket(start).await;
        socket.bytes_read = GREETING_BYTES - 1;
        socket.note_traffic(start + SECOND);
        assert_eq!(socket.deadline, start + GREETING_TIMEOUT);
        socket.bytes_read = GREETING_BYTES;
        socket.note_traffic(start + SECOND);
        assert_eq!(socket.deadline, start + SECOND + SILENCE_TIMEOUT);
    }

    #[tokio::test]
    async fn a_read_fails_past_the_deadline_or_once_the_connection_is_closed() {
        let (mut silent, _client) = socket(Instant::now() - GREETING_TIMEOUT).await;
        assert_eq!(silent.read_u8().await.unwrap_err().kind(), io::ErrorKind::TimedOut);
        let (mut closed, _client) = socket(Instant::now()).await;
        closed.peer.begin_call().close_connection();
        assert_eq!(closed.read_u8().await.unwrap_err().kind(), io::ErrorKind::ConnectionAborted);
    }
}
