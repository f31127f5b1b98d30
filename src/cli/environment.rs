//! Settings that libraries take only from the environment.
//!
//! A running process cannot change its environment safely, so it starts itself again.

use std::env;

use anyhow::{Context, bail};

use crate::store::{Location, Trust};

/// Below this, the allocator's waste matters more than its speed.
const TIGHT_MEMORY: u64 = 4 << 30;

/// Restarts the process if a variable must change, so call this before any input is read.
pub(super) fn prepare(databases: &[&Location], memory: Option<u64>) -> anyhow::Result<()> {
    let mut wanted = Vec::new();
    // glibc gives threads their own heaps (arenas), and each stays as large as it has ever been.
    if cfg!(all(target_os = "linux", target_env = "gnu"))
        && memory.is_some_and(|bytes| bytes < TIGHT_MEMORY)
        && env::var_os("MALLOC_ARENA_MAX").is_none()
    {
        wanted.push(("MALLOC_ARENA_MAX", "1"));
    }
    // libpq trusts only `sslrootcert`, but sqlx trusts the system's roots too, so those are hidden.
    let any = |trust| databases.iter().any(|database| database.trust() == trust);
    if any(Trust::OwnRoots) {
        if any(Trust::SystemRoots) {
            bail!("one URL has an sslrootcert, so the other needs one too");
        }
        let nothing = if cfg!(windows) { "NUL" } else { "/dev/null" };
        wanted.extend([("SSL_CERT_FILE", nothing), ("SSL_CERT_DIR", "")]);
    }
    wanted.retain(|(name, value)| env::var_os(name).unwrap_or_default() != *value);
    if wanted.is_empty() {
        return Ok(());
    }
    start_again(&wanted).with_context(|| format!("cannot start again with {wanted:?}; set those"))
}

#[cfg(unix)]
fn start_again(variables: &[(&str, &str)]) -> std::io::Result<()> {
    use std::os::unix::process::CommandExt;
    use std::process::Command;
    let mut again = Command::new(env::current_exe()?);
    Err(again.args(env::args_os().skip(1)).envs(variables.iter().copied()).exec())
}

#[cfg(not(unix))]
fn start_again(_: &[(&str, &str)]) -> std::io::Result<()> {
    Err(std::io::ErrorKind::Unsupported.into())
}
