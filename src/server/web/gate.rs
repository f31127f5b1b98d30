//! The middleware around every page: origin checks, admission, sign-in and security headers.

use std::sync::Arc;

use axum::body::HttpBody;
use axum::extract::{Request, State};
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

use super::page::{Page, Visitor};
use super::request::Call;
use super::{WebError, WebState, origin, session};
use crate::job::new_id;
use crate::server::admission::Account;
use crate::server::response_body::ResponseBody;
use crate::server::transport;

const SECURITY_HEADERS: [(&str, &str); 4] = [
    ("cross-origin-resource-policy", "same-origin"),
    // Under `no-referrer`, a browser would also hide a form's `Origin`, which `origin::check` needs.
    ("referrer-policy", "same-origin"),
    ("x-content-type-options", "nosniff"),
    ("x-frame-options", "DENY"),
];

pub(super) async fn guard(
    State(state): State<Arc<WebState>>,
    request: Request,
    next: Next,
) -> Response {
    let call_guard = transport::begin_call(&request);
    let visitor = session::visitor(&state, &request);
    let is_trusted_origin = state.has_tls || origin::is_loopback(&request);
    // A blank form holds no job's data. If it may be cached, the Back button keeps its chosen files.
    let is_blank_form = matches!(request.uri().path(), "/" | "/example");
    let caching = if is_blank_form { "private, no-cache" } else { "no-store" };
    let (mut response, account) = match admit(&state, &request) {
        Ok(account) => {
            (answer(&state, account.clone(), visitor, request, next).await, Some(account))
        }
        Err(error) => (error.into_response(), None),
    };
    let nonce = new_id() + &new_id() + &new_id();
    if let Some(page) = response.extensions_mut().remove::<Page>() {
        if page.status == StatusCode::SERVICE_UNAVAILABLE
            && state.jobs.admission.refusals.allows(tokio::time::Instant::now())
        {
            tracing::warn!(cause = page.error, "refusing web requests");
        }
        response = page.with_layout(visitor, &nonce);
    }
    let length = response.body().size_hint().exact();
    let headers = response.headers_mut();
    let policy = format!(
        "default-src 'none'; script-src 'self'; style-src 'self' 'nonce-{nonce}'; img-src 'self'; \
         connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    );
    headers.insert(header::CONTENT_SECURITY_POLICY, policy.try_into().expect("it is ASCII"));
    for (name, value) in SECURITY_HEADERS {
        headers.insert(name, HeaderValue::from_static(value));
    }
    // Over plain HTTP to another machine, a browser ignores this header and logs an error.
    if is_trusted_origin {
        headers.insert("cross-origin-opener-policy", HeaderValue::from_static("same-origin"));
    }
    headers.entry(header::CACHE_CONTROL).or_insert(HeaderValue::from_static(caching));
    let Some(account) = account.filter(|_| length != Some(0)) else { return response };
    headers.extend(length.map(|length| (header::CONTENT_LENGTH, length.into())));
    // A download that fails midway is cut off, so that the browser does not take it as whole.
    let admission = state.jobs.admission.clone();
    let body = ResponseBody { account, admission, call_guard, last_frame: Err };
    response.map(|reply| body.into_body(reply, true))
}

fn admit(state: &WebState, request: &Request) -> Result<Account, WebError> {
    origin::check(state, request)?;
    Ok(state.jobs.admission.open_account()?)
}

async fn answer(
    state: &Arc<WebState>,
    account: Account,
    visitor: Visitor,
    mut request: Request,
    next: Next,
) -> Response {
    let path = request.uri().path();
    if visitor == Visitor::SignedOut && path != session::SIGN_IN && !path.starts_with("/assets/") {
        return session::redirect_to_sign_in(&request);
    }
    request.extensions_mut().insert(Call { state: state.clone(), account });
    next.run(request).await
}
