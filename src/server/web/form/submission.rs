//! Receives a form with its files.

use std::convert::Infallible;

use axum::body::Bytes;
use axum::extract::Request;
use axum::http::StatusCode;
use bytesize::ByteSize;
use futures_util::stream;
use multer::Multipart;

use super::FormValues;
use super::fields::{DROP_CHANGEOVERS, EXAMPLE, EXPORT_FILE, MACHINES_FILE, TASKS, all_fields};
use crate::message::Setting;
use crate::server::admission::{RequestMemory, Share};
use crate::server::web::request::Call;
use crate::server::web::{WebError, origin};

/// The limit on all the fields that are not files, together with the multipart framing.
const TEXT_BYTES: u64 = 128 << 10;
const MOST_PARTS: usize = 200;

pub(in crate::server::web) struct UploadedFile {
    pub name: String,
    pub bytes: Bytes,
}

pub(in crate::server::web) struct Submission {
    pub values: FormValues,
    /// A new job's file, or a replan's export.
    pub tasks: Option<UploadedFile>,
    pub added: Option<UploadedFile>,
    pub changeovers: Option<UploadedFile>,
    pub machines: Option<UploadedFile>,
    pub is_example: bool,
    /// Holds the body's memory and an upload slot for as long as the files are kept.
    _reserved: (RequestMemory, Share),
}

pub(super) fn too_large(limit: u64) -> String {
    format!(
        "the files are past the limit of {} (--web-max-upload); the command line takes larger ones",
        ByteSize(limit)
    )
}

impl Submission {
    pub async fn receive(call: &Call, request: Request) -> Result<Self, WebError> {
        let malformed = |_| WebError::bad_request("the request is no form with files");
        let content_type = origin::header(request.headers(), "content-type").unwrap_or_default();
        let boundary = multer::parse_boundary(content_type).map_err(malformed)?;
        let slot = call.jobs().admission.uploads.take()?;
        let limit = call.state.settings.max_upload_bytes;
        let most = limit.saturating_add(TEXT_BYTES);
        let (body, room) = call.receive(request.into_body(), most, || too_large(limit)).await?;
        let mut parts = Multipart::new(stream::iter([Ok::<_, Infallible>(body)]), boundary);
        let mut submission = Self {
            values: FormValues::new(),
            tasks: None,
            added: None,
            changeovers: None,
            machines: None,
            is_example: false,
            _reserved: (room, slot),
        };
        let mut text_bytes = 0;
        for _ in 0..MOST_PARTS {
            let Some(part) = parts.next_field().await.map_err(malformed)? else {
                if submission.file_bytes() > limit {
                    return Err(WebError::new(StatusCode::PAYLOAD_TOO_LARGE, too_large(limit)));
                }
                return Ok(submission);
            };
            let name = part.name().unwrap_or_default().to_owned();
            let file_name = part.file_name().and_then(base_name);
            let bytes = part.bytes().await.map_err(malformed)?;
            let file = file_name.map(|name| UploadedFile { name, bytes: bytes.clone() });
            if name == TASKS || name == EXPORT_FILE.name {
                submission.tasks = file;
            } else if name == Setting::Add.flag() {
                submission.added = file;
            } else if name == Setting::Changeovers.flag() {
                submission.changeovers = file;
            } else if name == MACHINES_FILE.name {
                submission.machines = file;
            } else if name == EXAMPLE {
                submission.is_example = true;
            } else if let Some(field) =
                all_fields().chain([DROP_CHANGEOVERS]).find(|it| it.name == name)
            {
                text_bytes += bytes.len() as u64;
                if text_bytes > TEXT_BYTES {
                    break;
                }
                let text = String::from_utf8_lossy(&bytes);
                submission.values.insert(field.setting, text.trim().into());
            }
        }
        let message = "the form has too many fields, or they hold more than 128 KiB";
        Err(WebError::new(StatusCode::PAYLOAD_TOO_LARGE, message))
    }

    pub(super) fn files(&self) -> [Option<&UploadedFile>; 4] {
        [
            self.tasks.as_ref(),
            self.changeovers.as_ref(),
            self.machines.as_ref(),
            self.added.as_ref(),
        ]
    }

    pub fn file_bytes(&self) -> u64 {
        self.files().into_iter().flatten().map(|file| file.bytes.len() as u64).sum()
    }
}

/// A file's name without its folders, or `None` if no file was chosen. A browser sends `"` as `%22`.
fn base_name(path: &str) -> Option<String> {
    let name = path.rsplit(['/', '\\']).next().filter(|name| !name.is_empty())?;
    Some(name.replace("%22", "\"").chars().take(255).collect())
}
