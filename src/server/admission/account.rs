//! The memory of calls, reserved before it is used.
//!
//! | pool | holds | for how long | when it is full, a call |
//! | --- | --- | --- | --- |
//! | calls | the fixed cost of a call | the call | is refused |
//! | requests | what has been received | as the caller pleases | is refused |
//! | replies | what is being sent | as the caller pleases | waits a while |
//! | work | decoding, reading and encoding | while the server computes | waits |
//!
//! A call never waits for memory or for its caller while it holds work, so every wait ends.
//! Small amounts are part of the fixed cost, and modest ones have lanes of their own, so neither
//! waits behind large ones.

use std::{
    ops::Add,
    sync::{Arc, Mutex},
    time::Duration,
};

use bytesize::ByteSize;
use tokio::time;

use super::{
    budget::Budget,
    pool::{Pool, Share},
    refusal::Refusal,
};
use crate::sync::locked;

/// A call's task, its stream, and tonic's first buffers.
const CALL_BYTES: u64 = 24 << 10;
const FREE_BUFFER_BYTES: u64 = 8 << 10;
const FREE_WORK_BYTES: u64 = 64 << 10;
const MODEST_BYTES: u64 = 2 << 20;
const REPLY_PATIENCE: Duration = Duration::from_secs(10);

pub(super) struct Pools {
    pub calls: Pool,
    pub requests: Pool,
    pub replies: Lanes,
    pub work: Lanes,
}

/// A pool in two parts, one of which is kept for modest amounts.
pub(super) struct Lanes {
    modest: Pool,
    large: Pool,
}

impl Lanes {
    fn new(bytes: u64) -> Self {
        Self { modest: Pool::new(bytes / 6), large: Pool::new(bytes - bytes / 6) }
    }

    fn lane(&self, bytes: u64) -> &Pool {
        if bytes <= MODEST_BYTES { &self.modest } else { &self.large }
    }

    pub fn both(&self) -> [&Pool; 2] {
        [&self.modest, &self.large]
    }
}

/// Why a call stays, as the sixteenths of the room for calls that such calls may fill.
#[derive(Clone, Copy)]
pub(in crate::server) enum Stay {
    Watching = 12,
    WaitingForMemory = 14,
    WaitingForItsJob = 15,
}

impl Pools {
    pub fn new(budget: &Budget) -> Self {
        let [calls, requests] = [budget.calls, budget.requests].map(Pool::new);
        let [replies, work] = [budget.replies, budget.work].map(Lanes::new);
        Self { calls, requests, replies, work }
    }
}

/// What a reply takes, at most.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::server) struct Need {
    /// Its bytes on the wire.
    pub message: u64,
    /// All that is held while it is made.
    pub work: u64,
}

impl Need {
    /// For a reply that holds `bytes` in all for as long as it is sent.
    pub fn holding(bytes: u64) -> Self {
        Self { message: bytes.div_ceil(2), work: 0 }
    }

    /// A buffer grows by doubling, and a stream keeps it for its next message.
    pub fn buffer(self) -> u64 {
        2 * self.message
    }
}

impl Add for Need {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { message: self.message + other.message, work: self.work + other.work }
    }
}

/// One call's memory, which goes back when the last clone is dropped.
#[derive(Clone)]
pub(in crate::server) struct Account(Arc<Shares>);

struct Shares {
    pools: Arc<Pools>,
    _call: Share,
    reply: Mutex<Share>,
    work: Mutex<Share>,
}

/// Room for something that a call has received and keeps.
pub(in crate::server) struct Kept {
    pools: Arc<Pools>,
    share: Share,
}

impl Account {
    pub(super) fn open(pools: &Arc<Pools>) -> Result<Self, Refusal> {
        let call =
            pools.calls.try_take(CALL_BYTES).ok_or_else(|| Refusal::out_of_memory("calls"))?;
        let (reply, work) = Default::default();
        Ok(Self(Arc::new(Shares { pools: pools.clone(), _call: call, reply, work })))
    }

    /// Calls that stay leave room for those that do not.
    pub fn check_may(&self, stay: Stay) -> Result<(), Refusal> {
        let calls = &self.0.pools.calls;
        if calls.in_use() > calls.limit() / 16 * stay as u64 {
            return Err(Refusal::out_of_memory("calls"));
        }
        Ok(())
    }

    pub fn keep(&self, bytes: u64) -> Result<Kept, Refusal> {
        let mut kept = Kept { pools: self.0.pools.clone(), share: Share::default() };
        kept.grow_to(bytes).map(|()| kept)
    }

    pub fn most_work(&self) -> u64 {
        self.0.pools.work.large.limit()
    }

    /// Refuses work that would never fit. `what` says what needs it, and `remedy` how to need less.
    pub fn check_fits(&self, bytes: u64, what: &str, remedy: &str) -> Result<(), Refusal> {
        let limit = self.most_work();
        if bytes <= limit {
            return Ok(());
        }
        let (needed, limit) = (ByteSize(bytes), ByteSize(limit));
        let message = format!(
            "{what} may need {needed} of memory, and a call may have {limit} (--memory); {remedy}"
        );
        Err(Refusal::TooLarge { limit: "memory", message })
    }

    /// Ends the call's last step of work, and waits for the memory for its next.
    pub async fn work(&self, bytes: u64) -> Result<(), Refusal> {
        self.rest();
        if bytes > FREE_WORK_BYTES {
            let share = self.wait_for(self.0.pools.work.lane(bytes), bytes).await?;
            *locked(&self.0.work) = share;
        }
        Ok(())
    }

    pub fn rest(&self) {
        *locked(&self.0.work) = Share::default();
    }

    /// The same for the step that makes a reply. The front ends it once the reply is encoded.
    pub async fn reply(&self, need: Need) -> Result<(), Refusal> {
        self.rest();
        let replies = self.0.pools.replies.lane(need.buffer());
        let buffer = need.buffer().min(replies.limit());
        if buffer > FREE_BUFFER_BYTES.max(self.reply_bytes()) {
            self.shrink_reply(0);
            let share = time::timeout(REPLY_PATIENCE, self.wait_for(replies, buffer)).await;
            *locked(&self.0.reply) = share.map_err(|_| Refusal::out_of_memory("replies"))??;
        }
        self.work(need.work).await
    }

    /// Reserves for a stream that may rightly last for hours. Such streams get half of the room.
    pub fn reserve_lasting_reply(&self, need: Need) -> Result<(), Refusal> {
        let replies = &self.0.pools.replies.large;
        if need.buffer() > FREE_BUFFER_BYTES {
            let had_room = !replies.is_half_used();
            let share = replies.try_take(need.buffer()).filter(|_| had_room);
            *locked(&self.0.reply) = share.ok_or_else(|| Refusal::out_of_memory("replies"))?;
        }
        Ok(())
    }

    pub fn reply_bytes(&self) -> u64 {
        locked(&self.0.reply).amount()
    }

    pub fn shrink_reply(&self, bytes: u64) {
        locked(&self.0.reply).shrink_to(bytes);
    }

    async fn wait_for(&self, pool: &Pool, bytes: u64) -> Result<Share, Refusal> {
        if let Some(share) = pool.try_take(bytes) {
            return Ok(share);
        }
        self.check_may(Stay::WaitingForMemory)?;
        Ok(pool.take(bytes).await)
    }
}

impl Kept {
    pub fn grow_to(&mut self, bytes: u64) -> Result<(), Refusal> {
        let requests = &self.pools.requests;
        // Large requests leave the last eighth to the others.
        let room = requests.limit() / 8 * if bytes > MODEST_BYTES { 7 } else { 8 };
        if bytes > room {
            let (needed, room) = (ByteSize(bytes), ByteSize(room));
            let message = format!(
                "receiving this may need {needed} of memory, and there is {room} (--memory); \
                 send smaller messages"
            );
            return Err(Refusal::TooLarge { limit: "memory", message });
        }
        let more = bytes.saturating_sub(self.share.amount());
        if bytes > FREE_BUFFER_BYTES && more > 0 {
            let share = requests.try_take(more).filter(|_| requests.in_use() <= room);
            self.share.add(share.ok_or_else(|| Refusal::out_of_memory("requests"))?);
        }
        Ok(())
    }
}
