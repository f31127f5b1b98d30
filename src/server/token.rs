//! The secret that callers must know.

use axum::http::HeaderMap;
use axum::http::header::AUTHORIZATION;
use ring::hmac;
use subtle::ConstantTimeEq;

#[derive(Clone)]
pub(crate) struct Token(pub String);

impl Token {
    pub(super) fn is(&self, given: &[u8]) -> bool {
        given.ct_eq(self.0.as_bytes()).into()
    }

    pub(super) fn is_in_headers(&self, headers: &HeaderMap) -> bool {
        let header =
            headers.get(AUTHORIZATION).and_then(|value| value.as_bytes().split_at_checked(7));
        header.is_some_and(|(scheme, given)| {
            scheme.eq_ignore_ascii_case(b"bearer ") && self.is(given)
        })
    }

    /// The HMAC-SHA256 of `text` in hexadecimal, with the token as its key.
    pub(super) fn sign(&self, text: &str) -> String {
        let tag =
            hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, self.0.as_bytes()), text.as_bytes());
        tag.as_ref().iter().map(|byte| format!("{byte:02x}")).collect()
    }
}
