//! What every request to the web pages needs.

use crate::server::jobs::Jobs;
use crate::server::{Token, Web};

pub(super) struct WebState {
    pub jobs: Jobs,
    pub token: Option<Token>,
    pub settings: Web,
    pub has_tls: bool,
}
