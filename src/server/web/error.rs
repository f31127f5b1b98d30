//! The one mapping from errors to pages.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use maud::html;

use super::page::{Page, sentence};
use crate::output::text::printable;
use crate::server::admission::Refusal;
use crate::server::jobs::JobsError;
use crate::store::StoreError;

pub(super) struct WebError {
    status: StatusCode,
    message: String,
}

impl WebError {
    pub fn new(status: StatusCode, message: impl Into<String>) -> Self {
        Self { status, message: message.into() }
    }

    pub fn bad_request(message: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, message)
    }

    pub fn no_such_page() -> Self {
        Self::new(StatusCode::NOT_FOUND, "there is no such page")
    }
}

impl<E: Into<JobsError>> From<E> for WebError {
    fn from(error: E) -> Self {
        let error = error.into();
        let status = match &error {
            JobsError::Invalid(_) => StatusCode::BAD_REQUEST,
            JobsError::Store(StoreError::NotFound(_)) => StatusCode::NOT_FOUND,
            JobsError::NoPlan(_) | JobsError::Store(StoreError::RequestIdReused(_)) => {
                StatusCode::CONFLICT
            }
            JobsError::Refused(Refusal::TooLarge { .. }) => StatusCode::PAYLOAD_TOO_LARGE,
            JobsError::Refused(Refusal::Busy { .. })
            | JobsError::Store(StoreError::QueueFull(_) | StoreError::LaterFormat(_))
            | JobsError::ShuttingDown => StatusCode::SERVICE_UNAVAILABLE,
            JobsError::Store(error) if error.is_outage() => StatusCode::SERVICE_UNAVAILABLE,
            JobsError::Store(_) | JobsError::Internal(_) => {
                tracing::error!(%error, "a web request failed");
                StatusCode::INTERNAL_SERVER_ERROR
            }
        };
        Self::new(status, error.to_string())
    }
}

impl IntoResponse for WebError {
    fn into_response(self) -> Response {
        let (title, advice) = match self.status {
            StatusCode::NOT_FOUND => ("Not found", ""),
            StatusCode::SERVICE_UNAVAILABLE => ("Not now", " Try again in a moment."),
            _ => ("That did not work", ""),
        };
        let error = sentence(&printable(&self.message)) + advice;
        Page { status: self.status, error, ..Page::new(title, html! {}) }.into_response()
    }
}
