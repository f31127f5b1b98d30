//! The style sheets, the script and the icon, which are part of the binary.

use axum::extract::Path;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use twox_hash::XxHash3_64;

use super::{WebError, origin};
use crate::output::report;

pub(super) async fn serve(
    Path(name): Path<String>,
    headers: HeaderMap,
) -> Result<Response, WebError> {
    let (kind, content) = match &*name {
        "sheet.css" => ("text/css", report::STYLE),
        "page.css" => ("text/css", include_str!("assets/page.css")),
        "page.js" => ("text/javascript", include_str!("assets/page.js")),
        "icon.svg" => ("image/svg+xml", include_str!("assets/icon.svg")),
        _ => return Err(WebError::no_such_page()),
    };
    let tag = format!("\"{:x}\"", XxHash3_64::oneshot(content.as_bytes()));
    let revalidate = (header::CACHE_CONTROL, "no-cache");
    if origin::header(&headers, "if-none-match") == Some(&tag) {
        return Ok((StatusCode::NOT_MODIFIED, [revalidate]).into_response());
    }
    let kind = format!("{kind}; charset=utf-8");
    let headers = [(header::CONTENT_TYPE, &*kind), (header::ETAG, &*tag), revalidate];
    Ok((headers, content).into_response())
}
