//! Tells our own pages' requests from those that another site has a browser make.

use std::net::IpAddr;

use axum::{
    extract::Request,
    http::{
        HeaderMap, StatusCode,
        header::{HOST, ORIGIN},
    },
};

use super::{Front, Trouble};
use crate::problem::limits::quoted;

/// Without its port.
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

pub(super) fn check(front: &Front, request: &Request) -> Result<(), Trouble> {
    let (host, known) = (host(request), &front.settings.hosts);
    let name = name_in(&host);
    // Another site can point a name of its own at our address, and would then be our origin.
    if address_in(&host).is_none()
        && name != "localhost"
        && !known.iter().any(|it| name_in(it) == name)
    {
        let message =
            format!("this server is not known as {}; --web-host gives it a name", quoted(name));
        return Err(Trouble::new(StatusCode::MISDIRECTED_REQUEST, message));
    }
    let header = |name| header(request.headers(), name);
    let is_foreign =
        header("sec-fetch-site").is_some_and(|site| !matches!(site, "same-origin" | "none"));
    let is_ours = |origin: &str| {
        let plain = origin.strip_prefix("http://").filter(|_| !front.has_tls);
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
    Err(Trouble::new(StatusCode::FORBIDDEN, message))
}
