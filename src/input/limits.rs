//! Limits on memory, since a file of a few bytes can unpack to any size.

use std::io::{self, Read};
use std::rc::Rc;

use anyhow::ensure;
use bytesize::ByteSize;

use crate::message::{Message, Phrase, Setting};

/// The limit on a line of a table, on a row that takes several lines, and on a spreadsheet's cell.
pub(super) const MAX_LINE_BYTES: usize = 1 << 20;

pub(super) fn too_large(what: &str, limit: u64) -> Message {
    let cause = format!("the {what} unpacks to more than the limit of {} (", ByteSize(limit));
    Message::new(Phrase::from(cause) + Setting::MaxUnpacked + ")")
}

/// The memory that one workbook's cells may take. Its clones, one for each sheet, share it.
#[derive(Clone, Default)]
pub(super) struct CellBudget {
    pub limit: u64,
    used: Rc<std::cell::Cell<u64>>,
}

impl CellBudget {
    pub fn new(limit: u64) -> Self {
        Self { limit, used: Rc::default() }
    }

    pub fn spend(&self, bytes: usize) -> anyhow::Result<()> {
        self.used.update(|used| used + bytes as u64);
        ensure!(self.used.get() <= self.limit, too_large("workbook", self.limit));
        Ok(())
    }
}

/// Wraps a decompressor, and fails once it has given more than `limit` bytes.
pub(super) struct Unpacked<R> {
    stream: R,
    packing: &'static str,
    limit: u64,
    count: u64,
}

impl<R> Unpacked<R> {
    pub fn new(stream: R, packing: &'static str, limit: u64) -> Self {
        Self { stream, packing, limit, count: 0 }
    }
}

impl<R: Read> Read for Unpacked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.stream.read(buffer).map_err(|error| match error.kind() {
            io::ErrorKind::Interrupted | io::ErrorKind::Other => error,
            _ => io::Error::other(format!("the {} is damaged or cut short: {error}", self.packing)),
        })?;
        self.count += count as u64;
        if self.count > self.limit {
            return Err(io::Error::other(too_large(self.packing, self.limit)));
        }
        Ok(count)
    }
}

/// Takes out the message that [`Unpacked`] had to wrap, which an `io::Error` would hide.
pub(super) fn unwrap_message(error: io::Error) -> anyhow::Error {
    error.downcast::<Message>().map_or_else(anyhow::Error::from, anyhow::Error::from)
}
