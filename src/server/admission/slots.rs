//! A limit on calls of one kind, which refuses at once instead of queueing.

use super::{
    pool::{Pool, Share},
    refusal::Refusal,
};

pub(in crate::server) struct Slots {
    pub(super) pool: Pool,
    what: &'static str,
    setting: &'static str,
}

impl Slots {
    pub(super) fn new(limit: u32, what: &'static str, setting: &'static str) -> Self {
        Self { pool: Pool::new(limit.into()), what, setting }
    }

    pub fn take(&self) -> Result<Share, Refusal> {
        self.pool.try_take(1).ok_or_else(|| {
            let (limit, what, setting) = (self.pool.limit(), self.what, self.setting);
            let message = format!("the server is at its limit of {limit} {what} (--{setting})");
            Refusal::Busy { limit: setting, message }
        })
    }
}
