//! Asks a server its version, so that it is never sent what it would silently ignore.

use tonic::Code;

use super::error::ClientError;
use super::retry::{Client, Result};
use crate::problem::{Feature, Spec, TextColumn, Totals};
use crate::proto::v1;

/// What a job uses that the first release did not have. The spec and the chunks both have a field
/// called `machines`, so those two are named with their messages.
pub(super) fn later_features(spec: &Spec, totals: &Totals) -> Vec<Feature> {
    let mut features = spec.later_features(totals);
    let mut namesakes =
        features.iter_mut().filter(|(field, _)| *field == TextColumn::Machine.field());
    if !spec.machines.is_empty()
        && let Some((field, _)) = namesakes.next()
    {
        *field = "spec.machines";
    }
    if let Some((field, _)) = namesakes.next() {
        *field = "chunk.machines";
    }
    features
}

impl Client {
    /// The server's version, such as `0.2.0`.
    pub async fn server_version(&self) -> Result<String> {
        let request = v1::GetServerInfoRequest {};
        let reply = self.call(|mut stub| async move { stub.get_server_info(request).await });
        match reply.await {
            // Only the first release lacks the call.
            Err(ClientError::Refused { code, .. }) if Code::from(code) == Code::Unimplemented => {
                Ok("0.1.0".to_owned())
            }
            reply => Ok(reply?.version),
        }
    }

    /// Refuses if the server predates any of these features. An empty list needs no call.
    pub(super) async fn check_server_supports(&self, mut features: Vec<Feature>) -> Result<()> {
        if features.is_empty() {
            return Ok(());
        }
        let version = self.server_version().await?;
        let mut numbers = version.split('.').map(|number| number.parse().unwrap_or(0));
        let server = (numbers.next().unwrap_or(0), numbers.next().unwrap_or(0));
        features.retain(|(_, since)| since.version() > server);
        let Some((major, minor)) = features.iter().map(|(_, since)| since.version()).max() else {
            return Ok(());
        };
        Err(ClientError::ServerTooOld {
            version,
            needed: format!("{major}.{minor}"),
            fields: features.into_iter().map(|(field, _)| field.to_owned()).collect(),
        })
    }
}
