//! Standard output. A second thread writes a long result, while this one makes the rest.

use std::{
    io::{self, Write},
    mem,
    sync::mpsc::{self, Receiver, Sender},
    thread,
};

const BUFFER_BYTES: usize = 256 << 10;
const BUFFERS: usize = 4;

/// Each buffer that is sent comes back empty, unless writing it has failed.
type Writer = (Sender<Vec<u8>>, Receiver<io::Result<Vec<u8>>>);

#[derive(Default)]
pub(super) struct Stdout {
    buffer: Vec<u8>,
    writer: Option<Writer>,
    unwritten: usize,
}

impl Stdout {
    fn send(&mut self) -> io::Result<()> {
        let next = if self.unwritten == BUFFERS { self.wait()? } else { Vec::new() };
        let (to_write, _) = match &self.writer {
            Some(writer) => writer,
            None => self.writer.insert(start_writer()?),
        };
        self.unwritten += 1;
        to_write.send(mem::replace(&mut self.buffer, next)).map_err(io::Error::other)
    }

    fn wait(&mut self) -> io::Result<Vec<u8>> {
        self.unwritten -= 1;
        let (_, written) = self.writer.as_ref().expect("it has been sent a buffer");
        written.recv().map_err(io::Error::other)?
    }
}

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.buffer.len() >= BUFFER_BYTES {
            self.send()?;
        }
        self.buffer.extend_from_slice(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        while self.unwritten > 0 {
            self.wait().inspect_err(|_| self.buffer.clear())?;
        }
        write_out(&mem::take(&mut self.buffer))
    }
}

fn write_out(bytes: &[u8]) -> io::Result<()> {
    let mut out = io::stdout().lock();
    out.write_all(bytes).and_then(|()| out.flush())
}

fn start_writer() -> io::Result<Writer> {
    // Waking a pipe's reader for each 64 KiB takes longer than making them.
    #[cfg(target_os = "linux")]
    let _ = rustix::pipe::fcntl_setpipe_size(io::stdout(), 1 << 20);
    let ((to_write, unwritten), (done, written)) = (mpsc::channel::<Vec<u8>>(), mpsc::channel());
    thread::Builder::new().spawn(move || {
        // After a failure nothing more is written, so the output has no gap.
        let mut failure = None;
        unwritten.into_iter().try_for_each(|mut buffer| {
            let outcome =
                failure.map_or_else(|| write_out(&buffer), |kind: io::ErrorKind| Err(kind.into()));
            failure = outcome.as_ref().err().map(io::Error::kind);
            buffer.clear();
            done.send(outcome.map(|()| buffer))
        })
    })?;
    Ok((to_write, written))
}
