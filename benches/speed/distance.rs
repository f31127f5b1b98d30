//! Commands through a link with 50 ms of delay each way, against the same link with none.

use std::{
    io::{Read, Write},
    net::{Shutdown, TcpListener, TcpStream},
    sync::mpsc,
    thread,
    time::{Duration, Instant},
};

use anyhow::Result;

use crate::rig::*;

const DELAY: Duration = Duration::from_millis(50);

/// Starts a proxy to the server that delays all bytes, and returns its address. It never stops.
fn link(server: &Server, delay: Duration) -> Result<String> {
    let (listener, target) = (TcpListener::bind("127.0.0.1:0")?, server.address().to_owned());
    let address = listener.local_addr()?.to_string();
    thread::spawn(move || -> Result<()> {
        loop {
            let (near, far) = (listener.accept()?.0, TcpStream::connect(&target)?);
            near.set_nodelay(true).and(far.set_nodelay(true))?;
            forward_with_delay(near.try_clone()?, far.try_clone()?, delay);
            forward_with_delay(far, near, delay);
        }
    });
    Ok(address)
}

fn forward_with_delay(mut from: TcpStream, mut to: TcpStream, delay: Duration) {
    let (sent, arriving) = mpsc::channel();
    thread::spawn(move || {
        let mut buffer = vec![0; 256 << 10];
        while let Ok(count @ 1..) = from.read(&mut buffer) {
            let _ = sent.send((Instant::now() + delay, buffer[..count].to_vec()));
        }
    });
    thread::spawn(move || {
        let _ = arriving.into_iter().try_for_each(|(due, bytes)| {
            thread::sleep(due.saturating_duration_since(Instant::now()));
            to.write_all(&bytes)
        });
        to.shutdown(Shutdown::Write)
    });
}

pub fn delayed(rig: &Rig) -> Result<()> {
    let (server, input) = (Server::start("")?, rig.standard_file(10 * MILLION)?);
    let (far, near) = (link(&server, DELAY)?, link(&server, Duration::ZERO)?);
    let id = server.submit(&rig.standard_file(1000)?, "")?.job();
    let values = (1..=100).map(|setup| setup.to_string()).collect::<Vec<_>>().join(",");
    for (name, args) in [
        ("`submit`", format!("submit {} --format cost", input.display())),
        ("`sweep` of 100 values on 1,000 tasks", format!("sweep {id} --setup {values}")),
    ] {
        let through = |link: &str| {
            timed(&mut batchplan(&format!("{args} --server {link}"))).map(|run| run.ms)
        };
        report(
            &format!("{name}, 50 ms each way / no delay"),
            "ms",
            &rig.repeat(|| Ok((through(&far)?, through(&near)?)))?,
        );
    }
    Ok(())
}
