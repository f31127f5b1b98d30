//! Standard output. A second thread writes a long result, while this one makes the rest.

use std::io::{self, Write};
use std::sync::mpsc::{self, Receiver, Sender};
use std::{mem, thread};

use crate::output::BufferWrite;

const BUFFER_BYTES: usize = 256 << 10;
const BUFFERS: usize = 4;

/// The channels to and from the writing thread. Each buffer comes back for reuse, or else its error.
type WriterThread = (Sender<Vec<u8>>, Receiver<io::Result<Vec<u8>>>);

#[derive(Default)]
pub(super) struct Stdout {
    buffer: Vec<u8>,
    writer: Option<WriterThread>,
    /// How many buffers have been sent to the thread and have not come back.
    in_flight: usize,
}

impl Stdout {
    /// Gives `full` to the writing thread. Returns a spare buffer, which still has its old content.
    fn send(&mut self, full: Vec<u8>) -> io::Result<Vec<u8>> {
        let spare = if self.in_flight == BUFFERS { self.wait()? } else { Vec::new() };
        let (to_write, _) = match &self.writer {
            Some(writer) => writer,
            None => self.writer.insert(start_writer()?),
        };
        self.in_flight += 1;
        to_write.send(full).map_err(io::Error::other)?;
        Ok(spare)
    }

    fn send_own_buffer(&mut self) -> io::Result<()> {
        let full = mem::take(&mut self.buffer);
        self.buffer = self.send(full)?;
        self.buffer.clear();
        Ok(())
    }

    fn wait(&mut self) -> io::Result<Vec<u8>> {
        self.in_flight -= 1;
        let (_, written) = self.writer.as_ref().expect("it has been sent a buffer");
        written.recv().map_err(io::Error::other)?
    }
}

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.buffer.len() >= BUFFER_BYTES {
            self.send_own_buffer()?;
        }
        self.buffer.extend_from_slice(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        while self.in_flight > 0 {
            self.wait().inspect_err(|_| self.buffer.clear())?;
        }
        write_out(&mem::take(&mut self.buffer))
    }
}

impl BufferWrite for &mut Stdout {
    fn write_buffer(&mut self, buffer: &mut Vec<u8>) -> io::Result<()> {
        if !self.buffer.is_empty() {
            self.send_own_buffer()?;
        }
        *buffer = self.send(mem::take(buffer))?;
        Ok(())
    }
}

fn write_out(bytes: &[u8]) -> io::Result<()> {
    let mut out = io::stdout().lock();
    out.write_all(bytes).and_then(|()| out.flush())
}

fn start_writer() -> io::Result<WriterThread> {
    // A pipe holds 64 KiB by default, and waking its reader that often is slower than formatting.
    #[cfg(target_os = "linux")]
    let _ = rustix::pipe::fcntl_setpipe_size(io::stdout(), 1 << 20);
    let (to_write, unwritten) = mpsc::channel::<Vec<u8>>();
    let (done, written) = mpsc::channel();
    thread::Builder::new().spawn(move || {
        // After a failure nothing more is written, so the output has no gap.
        let mut failure = None;
        unwritten.into_iter().try_for_each(|buffer| {
            let outcome =
                failure.map_or_else(|| write_out(&buffer), |kind: io::ErrorKind| Err(kind.into()));
            failure = outcome.as_ref().err().map(io::Error::kind);
            done.send(outcome.map(|()| buffer))
        })
    })?;
    Ok((to_write, written))
}
