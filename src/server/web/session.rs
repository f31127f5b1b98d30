//! Signing in with the token.
//!
//! A cookie also goes to the other ports of its host, so it is not the token but a signed time. No
//! server stores it, so it holds on each that has the token, and ends when that changes.

use std::time::{Duration, SystemTime};

use axum::{
    extract::Request,
    http::{StatusCode, header},
    response::{IntoResponse, Redirect, Response},
};
use maud::html;
use subtle::ConstantTimeEq;

use super::{
    Front, Trouble,
    page::Page,
    request::{Call, Query},
    site,
};
use crate::server::Token;

pub(super) const SIGN_IN: &str = "/sign-in";
const LIFETIME: Duration = Duration::from_secs(12 * 3600);

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Visitor {
    Stranger,
    SignedIn,
    /// There is no token, or the request bears it.
    Admitted,
}

impl Visitor {
    pub fn of(front: &Front, request: &Request) -> Self {
        let Some(token) =
            front.token.as_ref().filter(|token| !token.is_borne_by(request.headers()))
        else {
            return Self::Admitted;
        };
        let lines =
            request.headers().get_all(header::COOKIE).iter().filter_map(|line| line.to_str().ok());
        let name = cookie_name(request) + "=";
        let mut passes = lines
            .flat_map(|line| line.split(';'))
            .filter_map(|cookie| cookie.trim().strip_prefix(&name));
        if passes.any(|given| is_valid(token, given, SystemTime::now())) {
            Self::SignedIn
        } else {
            Self::Stranger
        }
    }
}

fn seconds(time: SystemTime) -> u64 {
    time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_secs()
}

fn pass(token: &Token, until: u64) -> String {
    format!("{until}.{}", token.sign(&format!("signed in until {until}")))
}

fn is_valid(token: &Token, given: &str, now: SystemTime) -> bool {
    let until = given.split_once('.').and_then(|(until, _)| until.parse().ok());
    until.is_some_and(|until| {
        until > seconds(now) && pass(token, until).as_bytes().ct_eq(given.as_bytes()).into()
    })
}

/// Servers on two ports of one machine must not replace each other's.
fn cookie_name(request: &Request) -> String {
    let host = site::host(request);
    let port = host[site::name_in(&host).len()..].chars().filter(char::is_ascii_digit);
    "batchplan".chars().chain(port).collect()
}

/// What goes around a cookie's value.
fn cookie(request: &Request, lifetime: Duration) -> impl FnOnce(&str) -> String + use<> {
    let is_secure = site::header(request.headers(), "origin")
        .is_some_and(|origin| origin.starts_with("https:"));
    let (name, age, secure) =
        (cookie_name(request), lifetime.as_secs(), if is_secure { "; Secure" } else { "" });
    move |value| format!("{name}={value}; Path=/; Max-Age={age}; HttpOnly; SameSite=Lax{secure}")
}

pub(super) fn turn_away(request: &Request) -> Response {
    let wanted = request.uri().path_and_query().filter(|_| request.method().is_safe());
    let next = Query::encode([("next", wanted.map_or("", |wanted| wanted.as_str()))]);
    Redirect::to(&format!("{SIGN_IN}?{next}")).into_response()
}

pub(super) async fn ask(call: Call, query: Query) -> Response {
    match call.front.token {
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
    Page {
        status: if was_wrong { StatusCode::FORBIDDEN } else { StatusCode::OK },
        ..Page::new("Sign in", body)
    }
}

pub(super) async fn sign_in(call: Call, request: Request) -> Result<Response, Trouble> {
    let cookie = cookie(&request, LIFETIME);
    let too_large = || "the form is past the limit of 8 KiB".to_owned();
    let given = Query::parse(
        &call.receive(request.into_body(), Query::MAX_BYTES as u64, too_large).await?.0,
    );
    let (next, typed) = (given.get("next"), given.get("token").trim());
    let Some(token) = call.front.token.as_ref().filter(|token| token.is(typed.as_bytes())) else {
        return Ok(form(next, true).into_response());
    };
    // A browser takes //name and /\name as another site.
    let is_ours = next.starts_with('/')
        && !next[1..].starts_with(['/', '\\'])
        && next.bytes().all(|byte| byte.is_ascii_graphic());
    let cookie = cookie(&pass(token, seconds(SystemTime::now() + LIFETIME)));
    Ok(([(header::SET_COOKIE, cookie)], Redirect::to(if is_ours { next } else { "/" }))
        .into_response())
}

pub(super) async fn sign_out(request: Request) -> impl IntoResponse {
    ([(header::SET_COOKIE, cookie(&request, Duration::ZERO)(""))], Redirect::to(SIGN_IN))
}

#[test]
fn a_pass_holds_until_its_time_and_for_its_token() {
    let (token, now) = (Token("one".to_owned()), SystemTime::now());
    let until = seconds(now + LIFETIME);
    let given = pass(&token, until);
    assert!(is_valid(&token, &given, now));
    assert!(!is_valid(&token, &given, now + LIFETIME));
    assert!(!is_valid(&Token("other".to_owned()), &given, now));
    assert!(!is_valid(&token, &given.replace(&until.to_string(), &(until + 1).to_string()), now));
}
