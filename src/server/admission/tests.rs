use std::pin::pin;
use std::time::Duration;

use futures_util::FutureExt;
use tokio::time::Instant;

use super::*;
use crate::server::tests::config;
use crate::server::{Budget, Config, Web};

const MIB: u64 = 1 << 20;
const SECOND: Duration = Duration::from_secs(1);

#[test]
fn the_log_throttle_allows_one_warning_a_minute() {
    let throttle = LogThrottle::default();
    let start = Instant::now();
    let allowed = [0, 1, 59, 60, 61, 119, 500].map(|time| throttle.allows(start + time * SECOND));
    assert_eq!(allowed, [true, false, false, true, false, false, true]);
}

/// The seconds left after each step of so many seconds waited and bytes received.
fn seconds_left<const N: usize>(rate: MinimumRate, steps: [(u32, u64); N]) -> [u64; N] {
    let mut timer = UploadTimer::new(60 * SECOND);
    steps.map(|(seconds, bytes)| {
        timer.waited += seconds * SECOND;
        timer.received += bytes;
        timer.time_left(rate).as_secs()
    })
}

#[test]
fn one_byte_restarts_an_uploads_idle_period() {
    let steps = [(40, 0), (10, 1), (59, 0), (2, 0)];
    assert_eq!(seconds_left(MinimumRate::AnyBytes, steps), [20, 60, 1, 0]);
}

#[test]
fn on_a_crowded_server_only_a_kibibyte_restarts_it() {
    let steps = [(20, 1000), (20, 23), (10, 1), (60, 1023)];
    assert_eq!(seconds_left(MinimumRate::Crowded, steps), [40, 20, 60, 0]);
}

#[test]
fn a_form_earns_time_by_its_bytes_but_never_a_silence_past_the_idle_period() {
    let steps = [(30, 20 << 10), (0, 200 << 10), (100, 0), (69, 0), (1, 0)];
    assert_eq!(seconds_left(MinimumRate::Average, steps), [40, 60, 40, 0, 0]);
}

#[tokio::test]
async fn a_pool_serves_those_who_wait_first_and_takes_back_what_is_dropped() {
    let pool = Pool::new(10);
    let mut first = pool.try_take(8).unwrap();
    assert!(pool.try_take(3).is_none());
    let mut waiting = pin!(pool.take(5));
    assert!(waiting.as_mut().now_or_never().is_none());
    assert!(pool.try_take(1).is_none());
    first.shrink_to(5);
    first.add(waiting.await);
    assert_eq!((first.amount(), pool.in_use()), (10, 10));
    drop(first);
    assert_eq!(pool.try_take(1000).unwrap().amount(), 10);
}

#[test]
fn the_budget_is_the_documented_one_and_never_more_than_the_total() {
    let parts = |total| {
        let Budget { solves, work, requests, replies, calls, connections, .. } =
            Budget::new(Some(total), None);
        [solves, work, requests, replies, calls, connections]
    };
    let in_mib = |total| parts(total).map(|bytes| (bytes + MIB / 2) / MIB);
    assert_eq!(in_mib(512 * MIB), [192, 91, 61, 46, 46, 30]);
    assert_eq!(in_mib(2048 * MIB), [1536, 146, 98, 73, 73, 49]);
    for total in (7..20).map(|power| MIB << power) {
        assert!(parts(total).iter().sum::<u64>() < total);
    }
    assert!(!Budget::new(Some(512 * MIB), Some(192 * MIB)).is_overdrawn());
    assert!(Budget::new(Some(512 * MIB), Some(193 * MIB)).is_overdrawn());
}

#[test]
fn fewer_uploads_get_wider_windows() {
    let budget = Budget::new(Some(2048 * MIB), None);
    let windows = [128, 8, 1].map(|uploads| u64::from(budget.stream_window(uploads)) / MIB);
    assert_eq!(windows, [1, 7, 16]);
}

#[test]
fn connections_are_limited_by_their_setting_and_by_memory() {
    let limit = |config| Admission::new(&config).connections.limit();
    assert_eq!(limit(Config { max_connections: Some(7), ..config() }), 7);
    let web = Web { hosts: Vec::new(), max_upload_bytes: MIB };
    assert_eq!(limit(Config { web: Some(web), ..config() }), 65);
}

#[test]
fn slots_refuse_at_their_limit_and_crowd_the_server_at_half_of_it() {
    let admission = Admission::new(&Config { max_uploads: 3, ..config() });
    let mut slots = Vec::new();
    for is_crowded in [false, true, true] {
        slots.push(admission.uploads.take().unwrap());
        assert_eq!(admission.is_crowded(), is_crowded);
    }
    assert!(matches!(admission.uploads.take(), Err(Refusal::Busy { limit: "max-uploads", .. })));
    slots.pop();
    assert!(admission.uploads.take().is_ok());
}

#[test]
fn calls_that_wait_leave_room_for_those_that_do_not() {
    let admission = Admission::new(&config());
    let mut accounts = Vec::new();
    for reason in [WaitReason::Watch, WaitReason::Memory, WaitReason::Solve] {
        accounts.push(admission.open_account().unwrap());
        assert!(accounts[0].check_may_wait(reason).is_ok());
        while accounts[0].check_may_wait(reason).is_ok() {
            accounts.push(admission.open_account().unwrap());
        }
    }
    accounts.extend(std::iter::from_fn(|| admission.open_account().ok()));
    assert!(admission.is_short_of_memory());
    accounts.clear();
    assert!(!admission.is_short_of_memory());
}

#[test]
fn large_requests_leave_an_eighth_to_small_ones() {
    let account = Admission::new(&config()).open_account().unwrap();
    assert!(matches!(account.keep(54 * MIB), Err(Refusal::TooLarge { .. })));
    let large = account.keep(53 * MIB).unwrap();
    assert!(matches!(account.keep(3 * MIB), Err(Refusal::Busy { .. })));
    assert!(account.keep(2 * MIB).is_ok());
    drop(large);
    assert!(account.keep(3 * MIB).is_ok());
}

#[tokio::test]
async fn modest_work_does_not_wait_behind_large_work() {
    let admission = Admission::new(&config());
    let [first, second, modest] = [(); 3].map(|()| admission.open_account().unwrap());
    first.work(first.most_work()).await.unwrap();
    let mut waiting = pin!(second.work(3 * MIB));
    assert!(waiting.as_mut().now_or_never().is_none());
    assert!(matches!(modest.work(2 * MIB).now_or_never(), Some(Ok(()))));
    first.release_work();
    assert!(matches!(waiting.now_or_never(), Some(Ok(()))));
}
