//! The bearer token, and other secrets read from files.

use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};

#[derive(clap::Args)]
pub(super) struct TokenSource {
    /// Bearer token. Other users can see a flag, so prefer the variable or --token-file
    #[arg(long, env = "BATCHPLAN_TOKEN", hide_env_values = true)]
    token: Option<String>,
    /// File that holds the bearer token; it wins over --token
    #[arg(long, env = "BATCHPLAN_TOKEN_FILE", value_name = "FILE")]
    pub token_file: Option<PathBuf>,
}

impl TokenSource {
    pub fn read(&self) -> anyhow::Result<Option<String>> {
        let text = match (&self.token_file, &self.token) {
            (Some(path), _) => String::from_utf8_lossy(&read_file(path)?).into_owned(),
            (None, Some(token)) => token.clone(),
            (None, None) => return Ok(None),
        };
        let token = text.trim_start_matches('\u{feff}').trim();
        // An empty token is most likely an unset variable, and must not switch authentication off.
        ensure!(!token.is_empty(), "the token is empty; give one, or unset BATCHPLAN_TOKEN");
        ensure!(
            token.bytes().all(|byte| byte.is_ascii_graphic()),
            "the token must be printable ASCII with no spaces"
        );
        Ok(Some(token.to_owned()))
    }
}

pub(super) fn read_file(path: &Path) -> anyhow::Result<Vec<u8>> {
    std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))
}
