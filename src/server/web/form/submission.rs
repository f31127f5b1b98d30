//! Receives a form with its files.

use std::convert::Infallible;

use axum::{body::Bytes, extract::Request, http::StatusCode};
use bytesize::ByteSize;
use futures_util::stream;
use multer::Multipart;

use super::{
    EXAMPLE, Values,
    fields::{CHANGEOVERS, TASKS, field},
};
use crate::server::{
    admission::{Kept, Share},
    web::{Trouble, request::Call, site},
};

/// For all the fields that are not files, with the form's own framing.
const TEXT_BYTES: u64 = 128 << 10;
const MOST_PARTS: usize = 200;

pub(in crate::server::web) struct File {
    pub name: String,
    pub bytes: Bytes,
}

pub(in crate::server::web) struct Submission {
    pub values: Values,
    pub tasks: Option<File>,
    pub changeovers: Option<File>,
    _room: (Kept, Share),
}

pub(super) fn too_large(limit: u64) -> String {
    format!(
        "the files are past the limit of {} (--web-max-upload); the command line takes larger ones",
        ByteSize(limit)
    )
}

impl Submission {
    pub async fn receive(call: &Call, request: Request) -> Result<Self, Trouble> {
        let malformed = |_| Trouble::bad_request("the request is no form with files");
        let boundary = multer::parse_boundary(
            site::header(request.headers(), "content-type").unwrap_or_default(),
        )
        .map_err(malformed)?;
        let (slot, limit) =
            (call.jobs().admission.uploads.take()?, call.front.settings.max_upload_bytes);
        let (body, room) = call
            .receive(request.into_body(), limit.saturating_add(TEXT_BYTES), || too_large(limit))
            .await?;
        let mut parts = Multipart::new(stream::iter([Ok::<_, Infallible>(body)]), boundary);
        let mut submission =
            Self { values: Values::new(), tasks: None, changeovers: None, _room: (room, slot) };
        let mut text_bytes = 0;
        for _ in 0..MOST_PARTS {
            let Some(part) = parts.next_field().await.map_err(malformed)? else {
                return submission.checked(limit);
            };
            let name = part.name().unwrap_or_default().to_owned();
            let file_name =
                part.file_name().unwrap_or_default().rsplit(['/', '\\']).next().unwrap_or_default();
            // A browser sends a quote in this way.
            let file_name: String = file_name.replace("%22", "\"").chars().take(255).collect();
            let bytes = part.bytes().await.map_err(malformed)?;
            let file =
                (!file_name.is_empty()).then(|| File { name: file_name, bytes: bytes.clone() });
            match &*name {
                TASKS => submission.tasks = file,
                CHANGEOVERS => submission.changeovers = file,
                _ if name == EXAMPLE || field(&name).is_some() => {
                    text_bytes += bytes.len() as u64;
                    if text_bytes > TEXT_BYTES {
                        break;
                    }
                    submission.values.insert(name, String::from_utf8_lossy(&bytes).into_owned());
                }
                _ => {}
            }
        }
        Err(Trouble::new(
            StatusCode::PAYLOAD_TOO_LARGE,
            "the form has too many fields, or they hold more than 128 KiB",
        ))
    }

    pub fn file_bytes(&self) -> u64 {
        self.tasks.iter().chain(&self.changeovers).map(|file| file.bytes.len() as u64).sum()
    }

    fn checked(self, limit: u64) -> Result<Self, Trouble> {
        if self.file_bytes() > limit {
            return Err(Trouble::new(StatusCode::PAYLOAD_TOO_LARGE, too_large(limit)));
        }
        Ok(self)
    }
}
