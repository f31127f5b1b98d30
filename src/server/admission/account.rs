//! The memory of calls, reserved before it is used.
//!
//! | pool | holds | for how long | when it is full, a call |
//! | --- | --- | --- | --- |
//! | calls | the fixed cost of a call | the call | is refused |
//! | requests | what has been received | as long as the caller takes | is refused |
//! | replies | what is being sent | as long as the caller takes | waits a while |
//! | work | decoding, reading and encoding | while the server computes | waits |
//!
//! A call that holds `work` never waits for memory or for its caller, so no deadlock is possible.
//! Tiny amounts count as part of the fixed cost. Amounts up to 2 MiB have a part of `replies` and
//! of `work` to themselves, so they never wait behind large ones.

use std::ops::Add;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use bytesize::ByteSize;
use tokio::time;

use super::pool::{Pool, Share};
use super::refusal::Refusal;
use crate::server::budget::Budget;
use crate::sync::locked;

/// The fixed cost of a call: its tokio task, its HTTP/2 stream, and tonic's first buffers.
const CALL_BYTES: u64 = 24 << 10;
const FREE_BUFFER_BYTES: u64 = 8 << 10;
const FREE_WORK_BYTES: u64 = 64 << 10;
const MODEST_BYTES: u64 = 2 << 20;
const REPLY_TIMEOUT: Duration = Duration::from_secs(10);

pub(super) struct MemoryPools {
    pub calls: Pool,
    pub requests: Pool,
    pub replies: SplitPool,
    pub work: SplitPool,
}

impl MemoryPools {
    pub fn new(budget: &Budget) -> Self {
        let [calls, requests] = [budget.calls, budget.requests].map(Pool::new);
        let [replies, work] = [budget.replies, budget.work].map(SplitPool::new);
        Self { calls, requests, replies, work }
    }
}

/// A pool with a sixth kept for amounts of up to [`MODEST_BYTES`].
pub(super) struct SplitPool {
    modest: Pool,
    large: Pool,
}

impl SplitPool {
    fn new(bytes: u64) -> Self {
        Self { modest: Pool::new(bytes / 6), large: Pool::new(bytes - bytes / 6) }
    }

    fn part_for(&self, bytes: u64) -> &Pool {
        if bytes <= MODEST_BYTES { &self.modest } else { &self.large }
    }

    pub fn both(&self) -> [&Pool; 2] {
        [&self.modest, &self.large]
    }
}

/// What a call waits for. It may wait while up to this many sixteenths of `calls` are in use.
#[derive(Clone, Copy)]
pub(in crate::server) enum WaitReason {
    Watch = 12,
    Memory = 14,
    Solve = 15,
}

/// The most memory that a reply can take.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::server) struct MemoryNeed {
    /// Its bytes on the wire.
    pub message: u64,
    /// The working memory for making it.
    pub work: u64,
}

impl MemoryNeed {
    /// The need of a reply that takes `bytes` in all for as long as it is being sent.
    pub fn holding(bytes: u64) -> Self {
        Self { message: bytes.div_ceil(2), work: 0 }
    }

    /// The size of its send buffer, which grows by doubling and is kept for a stream's next
    /// message.
    pub fn buffer(self) -> u64 {
        2 * self.message
    }
}

impl Add for MemoryNeed {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { message: self.message + other.message, work: self.work + other.work }
    }
}

/// The memory that one call has reserved. It is released when the last clone is dropped.
#[derive(Clone)]
pub(in crate::server) struct Account(Arc<Reservations>);

struct Reservations {
    pools: Arc<MemoryPools>,
    _call: Share,
    reply: Mutex<Share>,
    work: Mutex<Share>,
}

/// A reservation in the `requests` pool, for something that a call has received and keeps.
pub(in crate::server) struct RequestMemory {
    pools: Arc<MemoryPools>,
    share: Share,
}

impl Account {
    pub(super) fn open(pools: &Arc<MemoryPools>) -> Result<Self, Refusal> {
        let call =
            pools.calls.try_take(CALL_BYTES).ok_or_else(|| Refusal::out_of_memory("calls"))?;
        let (reply, work) = Default::default();
        Ok(Self(Arc::new(Reservations { pools: pools.clone(), _call: call, reply, work })))
    }

    /// Refuses a call that would wait, if that could leave no room for calls that answer at once.
    pub fn check_may_wait(&self, reason: WaitReason) -> Result<(), Refusal> {
        let calls = &self.0.pools.calls;
        if calls.in_use() > calls.limit() / 16 * reason as u64 {
            return Err(Refusal::out_of_memory("calls"));
        }
        Ok(())
    }

    pub fn keep(&self, bytes: u64) -> Result<RequestMemory, Refusal> {
        let mut kept = RequestMemory { pools: self.0.pools.clone(), share: Share::default() };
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

    /// Releases the call's working memory, and waits for `bytes` of it for the next step.
    pub async fn work(&self, bytes: u64) -> Result<(), Refusal> {
        self.release_work();
        if bytes > FREE_WORK_BYTES {
            let share = self.wait_for(self.0.pools.work.part_for(bytes), bytes).await?;
            *locked(&self.0.work) = share;
        }
        Ok(())
    }

    pub fn release_work(&self) {
        *locked(&self.0.work) = Share::default();
    }

    /// Reserves a reply's buffer and working memory. The response body releases the latter.
    pub async fn reply(&self, need: MemoryNeed) -> Result<(), Refusal> {
        self.release_work();
        let replies = self.0.pools.replies.part_for(need.buffer());
        let buffer = need.buffer().min(replies.limit());
        if buffer > FREE_BUFFER_BYTES.max(self.reply_bytes()) {
            self.shrink_reply(0);
            let share = time::timeout(REPLY_TIMEOUT, self.wait_for(replies, buffer)).await;
            *locked(&self.0.reply) = share.map_err(|_| Refusal::out_of_memory("replies"))??;
        }
        self.work(need.work).await
    }

    /// Reserves for a stream that may last for hours. Such streams may fill only half of the pool.
    pub fn reserve_lasting_reply(&self, need: MemoryNeed) -> Result<(), Refusal> {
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
        self.check_may_wait(WaitReason::Memory)?;
        Ok(pool.take(bytes).await)
    }
}

impl RequestMemory {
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
