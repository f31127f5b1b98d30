//! Signing in with the token.
//!
//! A browser also sends a cookie to the other ports of its host, so the cookie does not hold the
//! token. It holds an expiry time, signed with the token. No server stores it, so it is valid on
//! every server that has the token, and on none once the token changes.

use std::time::{Duration, SystemTime};

use axum::extract::Request;
use axum::http::{HeaderName, StatusCode, header};
use axum::response::{IntoResponse, Redirect, Response};
use maud::html;
use subtle::ConstantTimeEq;

use super::page::{Page, Visitor};
use super::request::{Call, Query};
use super::{WebError, WebState, origin};
use crate::server::Token;

pub(super) const SIGN_IN: &str = "/sign-in";
const LIFETIME: Duration = Duration::from_secs(12 * 3600);

pub(super) fn visitor(state: &WebState, request: &Request) -> Visitor {
    let headers = request.headers();
    let Some(token) = state.token.as_ref().filter(|token| !token.is_in_headers(headers)) else {
        return Visitor::NeedsNoSession;
    };
    let prefix = cookie_name(request) + "=";
    let lines = headers.get_all(header::COOKIE).iter().filter_map(|line| line.to_str().ok());
    let is_signed_in = lines
        .flat_map(|line| line.split(';'))
        .filter_map(|cookie| cookie.trim().strip_prefix(&prefix))
        .any(|given| is_valid(token, given, SystemTime::now()));
    if is_signed_in { Visitor::SignedIn } else { Visitor::SignedOut }
}

fn seconds(time: SystemTime) -> u64 {
    time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_secs()
}

fn signed_expiry(token: &Token, until: u64) -> String {
    format!("{until}.{}", token.sign(&format!("signed in until {until}")))
}

fn is_valid(token: &Token, given: &str, now: SystemTime) -> bool {
    let until = given.split_once('.').and_then(|(until, _)| until.parse().ok());
    until.is_some_and(|until| {
        until > seconds(now)
            && signed_expiry(token, until).as_bytes().ct_eq(given.as_bytes()).into()
    })
}

/// It includes the port, so that two servers on one machine do not replace each other's cookies.
fn cookie_name(request: &Request) -> String {
    let host = origin::host(request);
    let port = host[origin::name_in(&host).len()..].chars().filter(char::is_ascii_digit);
    "batchplan".chars().chain(port).collect()
}

fn set_cookie(request: &Request, value: &str, lifetime: Duration) -> [(HeaderName, String); 1] {
    let origin = origin::header(request.headers(), "origin").unwrap_or_default();
    let secure = if origin.starts_with("https:") { "; Secure" } else { "" };
    let age = lifetime.as_secs();
    let attributes = format!("Path=/; Max-Age={age}; HttpOnly; SameSite=Lax{secure}");
    [(header::SET_COOKIE, format!("{}={value}; {attributes}", cookie_name(request)))]
}

pub(super) fn redirect_to_sign_in(request: &Request) -> Response {
    let wanted = request.uri().path_and_query().filter(|_| request.method().is_safe());
    let next = Query::encode([("next", wanted.map_or("", |wanted| wanted.as_str()))]);
    Redirect::to(&format!("{SIGN_IN}?{next}")).into_response()
}

pub(super) async fn show_form(call: Call, query: Query) -> Response {
    match call.state.token {
        Some(_) => form(query.get("next"), false).into_response(),
        None => Redirect::to("/").into_response(),
    }
}

fn form(next: &str, was_wrong: bool) -> Page {
    let body = html! {
        form.narrow method="post" action=(SIGN_IN) {
            input type="hidden" name="next" value=(next);
            div.field {
                label for="token" { "Token" }
                input #token name="token" type="password" autocomplete="current-password" required autofocus
                    aria-describedby="hint-token fault-token" aria-invalid=(was_wrong);
                small #hint-token { "Whoever runs this server has it." }
                p.fault #fault-token role="alert" { @if was_wrong { "That is not the token." } }
            }
            button.main { "Sign in" }
        }
    };
    let status = if was_wrong { StatusCode::FORBIDDEN } else { StatusCode::OK };
    Page { status, ..Page::new("Sign in", body) }
}

pub(super) async fn sign_in(call: Call, mut request: Request) -> Result<Response, WebError> {
    let body = std::mem::take(request.body_mut());
    let too_large = || "the form is past the limit of 8 KiB".to_owned();
    let given = Query::parse(&call.receive(body, Query::MAX_BYTES as u64, too_large).await?.0);
    let (next, typed) = (given.get("next"), given.get("token").trim());
    let Some(token) = call.state.token.as_ref().filter(|token| token.is(typed.as_bytes())) else {
        return Ok(form(next, true).into_response());
    };
    // A browser takes //name and /\name as another site.
    let is_ours = next.starts_with('/')
        && !next[1..].starts_with(['/', '\\'])
        && next.bytes().all(|byte| byte.is_ascii_graphic());
    let redirect = Redirect::to(if is_ours { next } else { "/" });
    let value = signed_expiry(token, seconds(SystemTime::now() + LIFETIME));
    Ok((set_cookie(&request, &value, LIFETIME), redirect).into_response())
}

pub(super) async fn sign_out(request: Request) -> impl IntoResponse {
    (set_cookie(&request, "", Duration::ZERO), Redirect::to(SIGN_IN))
}

#[test]
fn a_cookie_holds_until_its_time_and_for_its_token() {
    let (token, now) = (Token("one".to_owned()), SystemTime::now());
    let until = seconds(now + LIFETIME);
    let given = signed_expiry(&token, until);
    assert!(is_valid(&token, &given, now));
    assert!(!is_valid(&token, &given, now + LIFETIME));
    assert!(!is_valid(&Token("other".to_owned()), &given, now));
    assert!(!is_valid(&token, &given.replace(&until.to_string(), &(until + 1).to_string()), now));
}
