//! Asks a server its version, so that it is never sent what it would silently ignore.

use tonic::Code;

use super::{Client, ClientError, Result};
use crate::{problem::Feature, proto::v1};

impl Client {
    /// The server's version, such as `0.2.0`.
    pub async fn server_version(&self) -> Result<String> {
        let reply =
            self.call(
                |mut stub| async move { stub.get_server_info(v1::GetServerInfoRequest {}).await },
            );
        match reply.await {
            // Only the first release lacks the call.
            Err(ClientError::Refused { code, .. }) if Code::from(code) == Code::Unimplemented => {
                Ok("0.1.0".to_owned())
            }
            reply => Ok(reply?.version),
        }
    }

    /// What uses nothing later than the first release costs no call.
    pub(super) async fn check_knows(&self, mut unknown: Vec<Feature>) -> Result<()> {
        if unknown.is_empty() {
            return Ok(());
        }
        let version = self.server_version().await?;
        let mut numbers = version.split('.').map(|number| number.parse().unwrap_or(0));
        let server = (numbers.next().unwrap_or(0), numbers.next().unwrap_or(0));
        unknown.retain(|(_, since)| since.version() > server);
        let Some((major, minor)) = unknown.iter().map(|(_, since)| since.version()).max() else {
            return Ok(());
        };
        Err(ClientError::ServerTooOld {
            version,
            needed: format!("{major}.{minor}"),
            fields: unknown.into_iter().map(|(field, _)| field.to_owned()).collect(),
        })
    }
}
