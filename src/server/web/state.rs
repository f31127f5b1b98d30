//! What every request to the web pages needs.

use crate::server::{Token, Web, jobs::Jobs};

pub(super) struct WebState {
    pub jobs: Jobs,
    pub token: Option<Token>,
    pub settings: Web,
    pub has_tls: bool,
}
