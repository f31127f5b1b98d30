//! Makes `sslrootcert` the only authority for a PostgreSQL connection, as it is for libpq.
//!
//! sqlx adds the system's roots, and only the environment can tell it that there are none. A
//! running process cannot change its environment safely, so this one starts itself again.

use anyhow::bail;

use crate::store::{Location, Trust};

/// Call this before any input is read. It may not return.
pub(super) fn confine(databases: &[&Location]) -> anyhow::Result<()> {
    let any = |trust| databases.iter().any(|database| database.trust() == trust);
    if !any(Trust::OwnRoots) {
        return Ok(());
    }
    if any(Trust::SystemRoots) {
        bail!("one URL has an sslrootcert, so the other needs one too");
    }
    drop_system_roots()
}

#[cfg(unix)]
fn drop_system_roots() -> anyhow::Result<()> {
    use std::{env, os::unix::process::CommandExt, process::Command};
    const NO_ROOTS: &str = "/dev/null";
    let has_none = env::var_os("SSL_CERT_FILE").is_some_and(|file| file == NO_ROOTS)
        && env::var_os("SSL_CERT_DIR").is_none();
    if has_none {
        return Ok(());
    }
    let mut again = Command::new(env::current_exe()?);
    again.args(env::args_os().skip(1)).env("SSL_CERT_FILE", NO_ROOTS).env_remove("SSL_CERT_DIR");
    bail!("cannot start again without the system's root certificates: {}", again.exec())
}

#[cfg(not(unix))]
fn drop_system_roots() -> anyhow::Result<()> {
    if std::env::var_os("SSL_CERT_FILE").is_none() {
        bail!("to trust sslrootcert alone, set SSL_CERT_FILE to the same file");
    }
    Ok(())
}
