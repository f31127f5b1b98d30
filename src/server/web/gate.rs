//! What every web request passes through: who may ask, admission, and the headers that guard a reply.

use std::sync::Arc;

use axum::{
    body::HttpBody,
    extract::{Request, State},
    http::{HeaderValue, StatusCode, header},
    middleware::Next,
    response::{IntoResponse, Response},
};

use super::{
    Front, Trouble,
    page::Page,
    request::Call,
    session::{self, Visitor},
    site,
};
use crate::{
    job::new_id,
    server::{admission::Account, outflow::Outflow, transport},
};

const GUARDS: [(&str, &str); 4] = [
    ("cross-origin-resource-policy", "same-origin"),
    // With no referrer at all, a form's origin would be hidden too.
    ("referrer-policy", "same-origin"),
    ("x-content-type-options", "nosniff"),
    ("x-frame-options", "DENY"),
];

pub(super) async fn pass(
    State(front): State<Arc<Front>>,
    request: Request,
    next: Next,
) -> Response {
    let (visit, visitor) = (transport::visit(&request), Visitor::of(&front, &request));
    let is_trusted_origin = front.has_tls || site::is_loopback(&request);
    // A blank form holds no job's data, and a browser that may keep it also keeps its files for Back.
    let keeping = if matches!(request.uri().path(), "/" | "/example") {
        "private, no-cache"
    } else {
        "no-store"
    };
    let (mut response, account) = match admit(&front, &request) {
        Ok(account) => {
            (answer(&front, account.clone(), visitor, request, next).await, Some(account))
        }
        Err(trouble) => (trouble.into_response(), None),
    };
    let nonce = new_id() + &new_id() + &new_id();
    if let Some(page) = response.extensions_mut().remove::<Page>() {
        if page.status == StatusCode::SERVICE_UNAVAILABLE && front.jobs.admission.refusals.is_due()
        {
            tracing::warn!(cause = page.trouble, "refusing web requests");
        }
        response = page.laid_out(visitor, &nonce);
    }
    let length = response.body().size_hint().exact();
    let headers = response.headers_mut();
    let policy = format!(
        "default-src 'none'; script-src 'self'; style-src 'self' 'nonce-{nonce}'; img-src 'self'; \
         connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    );
    headers.insert(header::CONTENT_SECURITY_POLICY, policy.try_into().expect("it is ASCII"));
    for (name, value) in GUARDS {
        headers.insert(name, HeaderValue::from_static(value));
    }
    // Elsewhere a browser ignores this one, and calls it an error.
    if is_trusted_origin {
        headers.insert("cross-origin-opener-policy", HeaderValue::from_static("same-origin"));
    }
    headers.entry(header::CACHE_CONTROL).or_insert(HeaderValue::from_static(keeping));
    let Some(account) = account.filter(|_| length != Some(0)) else { return response };
    headers.extend(length.map(|length| (header::CONTENT_LENGTH, length.into())));
    // A download that fails midway is cut off, so that the browser does not take it as whole.
    let outflow =
        Outflow { account, admission: front.jobs.admission.clone(), visit, last_frame: Err };
    response.map(|reply| outflow.into_body(reply, true))
}

fn admit(front: &Front, request: &Request) -> Result<Account, Trouble> {
    site::check(front, request)?;
    Ok(front.jobs.admission.open_account()?)
}

async fn answer(
    front: &Arc<Front>,
    account: Account,
    visitor: Visitor,
    mut request: Request,
    next: Next,
) -> Response {
    let path = request.uri().path();
    if visitor == Visitor::Stranger && path != session::SIGN_IN && !path.starts_with("/assets/") {
        return session::turn_away(&request);
    }
    request.extensions_mut().insert(Call { front: front.clone(), account });
    next.run(request).await
}
