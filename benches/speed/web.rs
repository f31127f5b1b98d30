//! How long pages take to arrive whole.

use std::{
    io::{self, Write},
    net::TcpStream,
    time::Instant,
};

use anyhow::{Result, ensure};

use crate::{calls::Clients, rig::*};

/// Milliseconds for a page, which must hold `part`.
fn fetch(server: &Server, path: &str, part: &str) -> Result<f64> {
    let start = Instant::now();
    let mut socket = TcpStream::connect(server.address())?;
    socket.write_all(format!("GET {path} HTTP/1.0\r\nhost: localhost\r\n\r\n").as_bytes())?;
    let page = io::read_to_string(socket)?;
    ensure!(page.starts_with("HTTP/1.0 200") && page.contains(part), "{path}: {page}");
    Ok(ms(start))
}

pub fn pages(rig: &Rig) -> Result<()> {
    let (large, small) = (Server::start("--web")?, Server::start("--web")?);
    Clients::of(&large)?.solve(100_000 / 32, &[])?;
    Clients::of(&small)?.solve(1_000 / 32, &[])?;
    for (name, path, part) in [
        ("history", "/jobs", "Older"),
        ("the same, by a name that none has", "/jobs?name=x", "No job matches"),
    ] {
        let pairs = rig.repeat(|| Ok((fetch(&large, path, part)?, fetch(&small, path, part)?)))?;
        report(&format!("{name}, 100,000 / 1,000 jobs"), "ms", &pairs);
    }
    for (name, flags, query) in [
        ("a plan's first page", "", ""),
        ("its last page", "", "?batch=99999999"),
        ("the last, with a batch for each task", "--setup 0", "?batch=99999999"),
        ("a plan of one batch", "--max-batches 1", ""),
    ] {
        let path = |count| {
            let job = large.submit(&rig.standard_file(count)?, flags)?.job();
            anyhow::Ok(format!("/jobs/{job}{query}"))
        };
        let (long, short) = (path(10 * MILLION)?, path(10_000)?);
        let pairs = rig.repeat(|| {
            Ok((fetch(&large, &long, "Timeline")?, fetch(&large, &short, "Timeline")?))
        })?;
        report(&format!("{name}, 10 million / 10,000 tasks"), "ms", &pairs);
    }
    Ok(())
}
