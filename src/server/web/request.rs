//! What a handler takes from a request: its account, its query and its body.

use std::convert::Infallible;
use std::sync::Arc;

use axum::body::{Body, HttpBody};
use axum::extract::FromRequestParts;
use axum::http::StatusCode;
use axum::http::request::Parts;
use bytesize::ByteSize;
use futures_util::StreamExt;

use super::{WebError, WebState};
use crate::problem::text::quoted;
use crate::server::admission::{Account, MinimumRate, RequestMemory, UploadTimer};
use crate::server::jobs::Jobs;

#[derive(Clone)]
pub(super) struct Call {
    pub state: Arc<WebState>,
    pub account: Account,
}

impl<S: Sync> FromRequestParts<S> for Call {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Infallible> {
        Ok(parts.extensions.remove().expect("the gate opens an account for every request"))
    }
}

impl Call {
    pub fn jobs(&self) -> &Jobs {
        &self.state.jobs
    }

    /// Reads a body, reserving memory for it and one copy. `too_large` words a refusal past
    /// `limit`.
    pub async fn receive(
        &self,
        body: Body,
        limit: u64,
        too_large: impl Fn() -> String,
    ) -> Result<(Vec<u8>, RequestMemory), WebError> {
        let (mut room, mut bytes) = (self.account.keep(0)?, Vec::new());
        let mut make_room = |bytes: &mut Vec<u8>, length: u64| {
            if length > limit {
                return Err(WebError::new(StatusCode::PAYLOAD_TOO_LARGE, too_large()));
            }
            if length > bytes.capacity() as u64 {
                let capacity = length.max(2 * bytes.capacity() as u64).min(limit);
                // The connection may buffer up to one flow-control window of it too.
                let window = capacity.min(self.jobs().admission.stream_window.into());
                room.grow_to(2 * capacity + window)?;
                bytes.reserve_exact(capacity as usize - bytes.len());
            }
            Ok(())
        };
        make_room(&mut bytes, body.size_hint().lower())?;
        let idle = self.jobs().admission.upload_idle;
        let mut timer = UploadTimer::new(idle);
        let mut pieces = body.into_data_stream();
        loop {
            timer.received = bytes.len() as u64;
            let next = timer.wait(MinimumRate::Average, pieces.next());
            let piece = self.jobs().unless_stopping(next).await?.map_err(|_| {
                let (sent, idle) = (ByteSize(bytes.len() as u64), humantime::format_duration(idle));
                let message =
                    format!("after {sent}, the upload stalled for {idle} (--upload-idle)");
                WebError::new(StatusCode::REQUEST_TIMEOUT, message)
            })?;
            let Some(piece) = piece else { break };
            let piece = piece.map_err(|_| WebError::bad_request("the upload was cut short"))?;
            let length = bytes.len() + piece.len();
            make_room(&mut bytes, length as u64)?;
            bytes.extend_from_slice(&piece);
        }
        Ok((bytes, room))
    }
}

/// The names and values of a URL's query, or of a form with no files.
pub(super) struct Query(Vec<(String, String)>);

impl<S: Sync> FromRequestParts<S> for Query {
    type Rejection = WebError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, WebError> {
        let query = parts.uri.query().unwrap_or_default();
        if query.len() > Self::MAX_BYTES {
            let message = "the address is longer than the limit of 8 KiB";
            return Err(WebError::new(StatusCode::URI_TOO_LONG, message));
        }
        Ok(Self::parse(query.as_bytes()))
    }
}

impl Query {
    pub const MAX_BYTES: usize = 8 << 10;

    pub fn parse(encoded: &[u8]) -> Self {
        Self(url::form_urlencoded::parse(encoded).into_owned().collect())
    }

    pub fn encode<'a>(pairs: impl IntoIterator<Item = (&'a str, &'a str)>) -> String {
        let given = pairs.into_iter().filter(|(_, value)| !value.is_empty());
        url::form_urlencoded::Serializer::new(String::new()).extend_pairs(given).finish()
    }

    pub fn all(&self, name: &str) -> impl Iterator<Item = &str> {
        self.0.iter().filter(move |(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    /// Empty if it is not given.
    pub fn get(&self, name: &str) -> &str {
        self.all(name).next().unwrap_or_default()
    }

    /// A position that counts from 1, such as a page number. It is 1 if it is not given.
    pub fn position(&self, name: &str) -> Result<u64, WebError> {
        match self.get(name) {
            "" => Ok(1),
            text => text.parse().ok().filter(|number| *number > 0).ok_or_else(|| {
                WebError::bad_request(format!("the {name} {} is no number from 1", quoted(text)))
            }),
        }
    }
}
