//! Shifts and downtime against a walk through every moment, and at their limits.

use std::sync::Arc;
use std::time::Duration;

use fastrand::Rng;

use super::slow_clock::{SlowClock, add_random_shifts};
use super::{Availability, Pace, Placement};
use crate::problem::{Calendar, Downtime, Problem, ShiftEnd, Shifts, Spec, Tasks};

fn availability(spec: &Spec) -> Availability {
    let shift_end = spec.shifts.as_ref().map_or(ShiftEnd::Pause, |shifts| shifts.shift_end);
    let downtimes = spec.downtimes.iter().map(|it| it.start_time..it.end_time).collect();
    Availability::new(spec.shift_table().map(Arc::new), shift_end, downtimes)
}

/// Its unit is about an hour, and may divide neither the shifts nor a week.
fn random_spec(rng: &mut Rng) -> Spec {
    let mut spec = Spec::default();
    if rng.u8(..8) > 0 {
        let (unit, grain) =
            rng.choice([(60, 60), (60, 180), (60, 20), (55, 5), (120, 60)]).unwrap();
        add_random_shifts(rng, &mut spec, [unit, grain, 28]);
    }
    let (count, longest) =
        (rng.choice([0, 0, 2, 10, 70]).unwrap(), rng.choice([1, 4, 30]).unwrap());
    for _ in 0..count {
        let start = rng.i64(0..600);
        spec.downtimes.push(Downtime::new(start, start + rng.i64(1..=longest)));
    }
    spec
}

fn random_batch(rng: &mut Rng) -> [i64; 3] {
    let mut time = || rng.choice([0, 2, 9, 30]).map_or(0, |most| rng.i64(0..=most));
    [time(), time(), if rng.bool() { 0 } else { rng.i64(0..500) }]
}

#[test]
fn the_table_has_the_same_shifts_as_a_walk() {
    let mut rng = Rng::with_seed(41);
    for _ in 0..1_500 {
        let spec = random_spec(&mut rng);
        let (Some(table), slow) = (spec.shift_table(), SlowClock::of(&spec)) else { continue };
        let (mut open, mut worked) = (vec![false; 3_000], 0);
        for shift in table.shifts_from(0).take_while(|shift| shift.start < 3_000) {
            assert!(shift.start == 0 || !open[shift.start as usize - 1], "{spec:?}");
            open[shift.start as usize..shift.end.min(3_000) as usize].fill(true);
        }
        for (time, is_open) in (0..).zip(open) {
            assert_eq!(
                (is_open, table.worked_by(time)),
                (slow.is_open(time), worked),
                "{time} {spec:?}"
            );
            assert!(!is_open || table.resumes_after(worked) == time, "{time} {spec:?}");
            worked += i64::from(is_open);
        }
    }
}

#[test]
fn a_batch_is_placed_where_trying_every_start_puts_it() {
    let (mut rng, mut placeless) = (Rng::with_seed(42), 0);
    for _ in 0..1_500 {
        let spec = random_spec(&mut rng);
        let (fast, slow) = (availability(&spec), SlowClock::of(&spec));
        for _ in 0..20 {
            let (free_at, batch @ [setup, work, release]) =
                (rng.i64(0..500), random_batch(&mut rng));
            let placed = fast.place(free_at, setup, work, release);
            assert_eq!(
                placed,
                slow.place(&spec.downtimes, free_at, batch),
                "{free_at} {batch:?} {spec:?}"
            );
            placeless += usize::from(placed.is_none());
        }
    }
    assert!((300..6_000).contains(&placeless), "{placeless}");
}

/// The solvers' proofs rest on this.
#[test]
fn nothing_later_or_longer_finishes_sooner() {
    let mut rng = Rng::with_seed(43);
    for _ in 0..2_000 {
        let spec = random_spec(&mut rng);
        let availability = availability(&spec);
        let finish = |[free_at, setup, work, release]: [i64; 4]| {
            availability
                .place(free_at, setup, work, release)
                .map_or(i64::MAX, |placed| placed.finish)
        };
        for _ in 0..200 {
            let [setup, work, release] = random_batch(&mut rng);
            let batch = [rng.i64(0..500), setup, work, release];
            assert!(finish(batch) >= Placement::unhindered(batch[0], setup, work, release).finish);
            for changed in (0..4).filter(|changed| *changed != 1 || setup + work > 0) {
                let mut more = batch;
                more[changed] += 1;
                assert!(finish(batch) <= finish(more), "{batch:?} {more:?} {spec:?}");
            }
        }
    }
}

#[test]
fn work_is_never_done_sooner_than_its_pace_says() {
    let (mut rng, mut tight) = (Rng::with_seed(44), 0);
    for _ in 0..2_000 {
        let availability = availability(&random_spec(&mut rng));
        let Some(pace) = Pace::of(&availability, 1 << 40) else { continue };
        for _ in 0..100 {
            let (start, work) = (rng.i64(0..900), rng.i64(0..400));
            let table = availability.shifts.as_ref().unwrap();
            let done = table.worked_by(start) + work;
            let finish = if work == 0 { start } else { table.resumes_after(done - 1) + 1 };
            let bound = pace.origin(start) + pace.stretch(work.into()).as_i64();
            assert!(bound <= finish, "{start} {work} {availability:?}");
            tight += usize::from(work > 200 && finish - bound <= 2);
        }
    }
    assert!(tight > 500, "{tight}");
}

fn weekdays(shift_end: ShiftEnd) -> Spec {
    let working_hours = vec!["Mon-Fri 06:00-14:00".into()];
    let (start, unit) = ("2027-01-04T06:00".into(), Duration::from_secs(60));
    Spec {
        shifts: Some(Shifts { working_hours, shift_end, ..Shifts::default() }),
        calendar: Some(Calendar { start, unit, ..Calendar::default() }),
        ..Spec::default()
    }
}

#[test]
fn a_batch_may_pause_for_longer_than_any_walk_could_follow() {
    let (weeks, week) = (10_i64.pow(13), 7 * 1440);
    let placed = availability(&weekdays(ShiftEnd::Pause)).place(0, 30, weeks * 2400, 0);
    assert_eq!(placed, Some(Placement { start: 0, finish: weeks * week + 30 }));
}

/// Each gap is long enough in all, but the setup spills into the next morning.
#[test]
fn a_load_skips_all_the_gaps_that_its_setup_makes_too_short() {
    let mut spec = weekdays(ShiftEnd::RunOn);
    spec.shifts.as_mut().unwrap().working_hours = vec!["06:00-14:00".into()];
    spec.downtimes =
        (0..10_000).map(|day| Downtime::new(day * 1440 + 420, day * 1440 + 450)).collect();
    let availability = availability(&spec);
    let start = |setup| availability.place(0, setup, 600, 0).unwrap().start;
    assert_eq!((start(29), start(30)), (450, 9_999 * 1440 + 450));
    let room = super::room::Room::in_gap(
        450..1860,
        availability.shifts.as_ref().unwrap(),
        ShiftEnd::RunOn,
    );
    assert!(room.may_hold(29, 600) && !room.may_hold(30, 600));
}

#[test]
fn bad_shifts_and_downtimes_are_refused_by_name() {
    fn shifts(spec: &mut Spec) -> &mut Shifts {
        spec.shifts.as_mut().unwrap()
    }
    fn calendar(spec: &mut Spec) -> &mut Calendar {
        spec.calendar.as_mut().unwrap()
    }
    type Change = fn(&mut Spec);
    let cases: [(Change, &str); 14] = [
        (|spec| spec.calendar = None, "spec.calendar.start: is needed with shifts"),
        (
            |spec| calendar(spec).closed_dates = vec!["2027-01-05".into()],
            "closed_dates: must be empty",
        ),
        (|spec| shifts(spec).working_hours = vec!["6-14".into()], "shifts.working_hours: \"6-14\""),
        (|spec| shifts(spec).closed_dates = vec!["x".into()], "shifts.closed_dates: \"x\""),
        (
            |spec| shifts(spec).extra_shifts = vec!["2027-01-09".into()],
            "extra_shifts: \"2027-01-09\"",
        ),
        (
            |spec| shifts(spec).extra_shifts = vec![String::new(); 3661],
            "there are 3661; the limit is 3660",
        ),
        (|spec| calendar(spec).unit *= 1440, "no shift holds a whole value"),
        (|spec| calendar(spec).unit = Duration::from_nanos(1_000_003), "every 1000003 weeks"),
        (
            |spec| (calendar(spec).unit, spec.decimals.time) = (Duration::from_nanos(1), 9),
            "limit of 10^17",
        ),
        (|spec| spec.setup_time = 10_i64.pow(18) / 4, "could take longer than the limit"),
        (|spec| spec.downtimes = vec![Downtime::new(-1, 3)], "downtime 0 starts at -1"),
        (|spec| spec.downtimes = vec![Downtime::new(3, 3)], "downtime 0 ends at 3"),
        (|spec| spec.downtimes = vec![Downtime::new(0, 1); 10_001], "the limit is 10000"),
        (
            |spec| spec.downtimes = vec![Downtime { machine: "x".into(), ..Downtime::new(0, 1) }],
            "no machine of that name",
        ),
    ];
    for (change, expected) in cases {
        let mut spec = weekdays(ShiftEnd::Pause);
        change(&mut spec);
        let refusal = Problem::new(spec, &Tasks::new(vec![1], vec![1])).unwrap_err().to_string();
        assert!(refusal.contains(expected), "{refusal}");
    }
}
