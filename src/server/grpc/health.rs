//! Reports through the standard gRPC health service whether the janitor finds the store writable.

use tokio::sync::watch;
use tokio_util::sync::CancellationToken;
use tonic_health::ServingStatus;
use tonic_health::server::HealthReporter;

use crate::proto::v1::batch_plan_service_server::SERVICE_NAME;

pub(in crate::server) async fn report(reporter: &HealthReporter, serving: bool) {
    let status = if serving { ServingStatus::Serving } else { ServingStatus::NotServing };
    for service in ["", SERVICE_NAME] {
        reporter.set_service_status(service, status).await;
    }
}

/// Reports each change of health. At shutdown it reports NOT_SERVING and returns.
pub(in crate::server) async fn follow(
    reporter: HealthReporter,
    mut health: watch::Receiver<bool>,
    shutdown: CancellationToken,
) {
    let mut serving = true;
    let following = async {
        while health.wait_for(|healthy| *healthy != serving).await.is_ok() {
            serving = !serving;
            report(&reporter, serving).await;
        }
    };
    shutdown.run_until_cancelled(following).await;
    report(&reporter, false).await;
}
