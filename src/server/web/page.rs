//! What stands around every view.

use axum::{
    http::StatusCode,
    response::{Html, IntoResponse, Response},
};
use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::session::Visitor;

/// A view. The gate lays it out, since it knows the visitor and the content policy.
#[derive(Clone)]
pub(super) struct Page {
    pub status: StatusCode,
    pub title: String,
    pub body: Markup,
    /// Rules of its own, which hold no user's text.
    pub style: String,
    /// Why the request failed. The script shows this on the page that made it.
    pub trouble: String,
}

impl Page {
    pub fn new(title: impl Into<String>, body: Markup) -> Self {
        Self {
            status: StatusCode::OK,
            title: title.into(),
            body,
            style: String::new(),
            trouble: String::new(),
        }
    }

    pub fn laid_out(self, visitor: Visitor, nonce: &str) -> Response {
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
                        @if visitor != Visitor::Stranger {
                            a href="/" { "New plan" }
                            a href="/jobs" { "History" }
                        }
                        @if visitor == Visitor::SignedIn {
                            form method="post" action="/sign-out" { button { "Sign out" } }
                        }
                    }
                    main {
                        h1 { (self.title) }
                        p.fault #trouble data-part role="alert" { (self.trouble) }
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

/// One of our messages, which start in lower case and have no stop, as a sentence.
pub(super) fn sentence(message: &str) -> String {
    let mut chars = message.chars();
    let first = chars.next().map(|first| first.to_ascii_uppercase());
    first.into_iter().chain(chars).chain((!message.ends_with(['.', '?'])).then_some('.')).collect()
}
