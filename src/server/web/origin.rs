//! Refuses the requests that another site makes a browser send: CSRF and DNS rebinding.

use std::net::IpAddr;

use axum::extract::Request;
use axum::http::header::{HOST, ORIGIN};
use axum::http::{HeaderMap, StatusCode};

use super::{WebError, WebState};
use crate::problem::text::quoted;

/// A host without its port: `[::1]:80` gives `[::1]`.
pub(super) fn name_in(host: &str) -> &str {
    host.rsplit_once(':').filter(|(_, port)| !port.ends_with(']')).map_or(host, |(name, _)| name)
}

pub(super) fn header<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name).map(|value| value.to_str().unwrap_or_default())
}

/// What the browser calls this server, with its port.
pub(super) fn host(request: &Request) -> String {
    let named = request.uri().authority().map(|authority| authority.as_str());
    named.or(header(request.headers(), HOST.as_str())).unwrap_or_default().to_lowercase()
}

pub(super) fn is_loopback(request: &Request) -> bool {
    let host = host(request);
    name_in(&host) == "localhost" || address_in(&host).is_some_and(|address| address.is_loopback())
}

fn address_in(host: &str) -> Option<IpAddr> {
    name_in(host).trim_matches(['[', ']']).parse().ok()
}

pub(super) fn check(state: &WebState, request: &Request) -> Result<(), WebError> {
    let host = host(request);
    let name = name_in(&host);
    let known = &state.settings.hosts;
    // In DNS rebinding, another site points its own name at our address. The browser then takes
    // that site's pages to have our origin.
    let is_known = name == "localhost" || known.iter().any(|it| name_in(it) == name);
    if !is_known && address_in(&host).is_none() {
        let message =
            format!("this server is not known as {}; --web-host gives it a name", quoted(name));
        return Err(WebError::new(StatusCode::MISDIRECTED_REQUEST, message));
    }
    let header = |name| header(request.headers(), name);
    let is_foreign =
        header("sec-fetch-site").is_some_and(|site| !matches!(site, "same-origin" | "none"));
    let is_ours = |origin: &str| {
        let plain = origin.strip_prefix("http://").filter(|_| !state.has_tls);
        plain
            .or(origin.strip_prefix("https://"))
            .is_some_and(|from| from == host || known.iter().any(|it| it == from))
    };
    let is_allowed = match (request.method().is_safe(), header(ORIGIN.as_str())) {
        (_, Some(origin)) => is_ours(origin) && !is_foreign,
        // A link from elsewhere opens a page that the other site cannot read.
        (true, None) => !is_foreign || header("sec-fetch-dest") == Some("document"),
        (false, None) => false,
    };
    if is_allowed {
        return Ok(());
    }
    let message = "the request did not come from this server's own pages; behind a proxy, give its name with --web-host";
    Err(WebError::new(StatusCode::FORBIDDEN, message))
}
