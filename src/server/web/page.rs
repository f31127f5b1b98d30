//! The layout that every page shares.

use axum::http::StatusCode;
use axum::response::{Html, IntoResponse, Response};
use maud::{DOCTYPE, Markup, PreEscaped, html};

/// Who is asking, which decides the links at the top of a page.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Visitor {
    SignedOut,
    SignedIn,
    /// The server has no token, or the request has it in a header.
    NeedsNoSession,
}

/// A page's own content. A handler returns it, and the gate puts the layout around it, because only
/// the gate knows the visitor and the nonce of the content security policy.
#[derive(Clone)]
pub(super) struct Page {
    pub status: StatusCode,
    pub title: String,
    pub body: Markup,
    /// CSS for this page alone. It is not escaped, so it must hold no user's text.
    pub style: String,
    /// Why the request failed. The script shows this on the page that made it.
    pub error: String,
}

impl Page {
    pub fn new(title: impl Into<String>, body: Markup) -> Self {
        let title = title.into();
        Self { status: StatusCode::OK, title, body, style: String::new(), error: String::new() }
    }

    pub fn with_layout(self, visitor: Visitor, nonce: &str) -> Response {
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    title { (self.title) " · batchplan" }
                    link rel="icon" href="/assets/icon.svg";
                    link rel="stylesheet" href="/assets/sheet.css";
                    link rel="stylesheet" href="/assets/page.css";
                    @if !self.style.is_empty() { style nonce=(nonce) { (PreEscaped(self.style)) } }
                    script type="module" src="/assets/page.js" {}
                }
                body {
                    nav #top aria-label="Site" {
                        strong { "batchplan" }
                        @if visitor != Visitor::SignedOut {
                            a href="/" { "New plan" }
                            a href="/jobs" { "History" }
                        }
                        @if visitor == Visitor::SignedIn {
                            form method="post" action="/sign-out" { button { "Sign out" } }
                        }
                    }
                    main {
                        h1 { (self.title) }
                        p.fault #error data-part role="alert" { (self.error) }
                        (self.body)
                    }
                }
            }
        };
        (self.status, Html(page.into_string())).into_response()
    }
}

impl IntoResponse for Page {
    fn into_response(self) -> Response {
        let mut response = Response::default();
        response.extensions_mut().insert(self);
        response
    }
}

/// Turns one of our messages, such as `there is no such page`, into a sentence.
pub(super) fn sentence(message: &str) -> String {
    capitalized(message) + full_stop(message)
}

pub(super) fn capitalized(text: &str) -> String {
    let mut chars = text.chars();
    chars.next().map(|first| first.to_ascii_uppercase()).into_iter().chain(chars).collect()
}

/// The full stop that `text` needs to end a sentence, if it needs one.
pub(super) fn full_stop(text: &str) -> &'static str {
    if text.ends_with(['.', '?']) { "" } else { "." }
}
