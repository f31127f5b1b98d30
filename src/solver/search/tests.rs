use std::time::Duration;

use fastrand::Rng;

use super::anneal::Annealer;
use super::move_selector::MoveSelector;
use super::schedule::Schedule;
use super::solution::{Batching, Solution};
use super::*;
use crate::problem::{MachineSpec, Tasks};
use crate::solver::tests::checked_cost;
use crate::solver::tests::oracle::{Case, random_shop};
use crate::solver::tests::oracle_machines::random_floor;
use crate::solver::tests::oracle_pins::add_pins;
use crate::solver::tests::shifts::with_closures;

/// A shop whose families are interleaved.
fn random_reordering(rng: &mut Rng, max_tasks: usize) -> Case {
    let with_rules = rng.u8(..5) > 0;
    let mut case = random_shop(rng, max_tasks, with_rules);
    case.spec.reorder = true;
    if rng.bool() {
        case.tasks
            .families
            .iter_mut()
            .for_each(|family| *family = ["a", "b", ""][rng.usize(..3)].into());
    }
    case
}

fn search_for(work: u64, problem: &Problem, stages: Stages) -> Result<Plan, SolveError> {
    let control = Control::default();
    solve_within(problem, &control, Budget::new(&control, None, work), stages)
}

fn units(cost: Decimal) -> i128 {
    cost.units_at(0).unwrap()
}

fn mixed_tasks(count: usize) -> Case {
    let mut rng = Rng::with_seed(count as u64);
    let mut column = || Vec::from_iter((0..count).map(|_| rng.i64(1..100)));
    let mut tasks = Tasks::new(column(), column());
    (tasks.sizes, tasks.families) =
        (column(), column().iter().map(|n| (n % 4).to_string()).collect());
    let mut spec =
        Spec { setup_time: 30, repeat_setup_time: Some(5), reorder: true, ..Spec::default() };
    spec.rules.max_batch_size = Some(200);
    Case { spec, tasks }
}

#[test]
fn small_jobs_agree_with_exhaustive_search() {
    let (mut rng, mut infeasible) = (Rng::with_seed(21), 0);
    for _ in 0..4_000 {
        let case = random_reordering(&mut rng, 6);
        let cost = checked_cost(&case);
        assert_eq!(cost, case.exhaustive_in_any_order(), "{case:?}");
        infeasible += usize::from(cost.is_none());
    }
    assert!((200..2_000).contains(&infeasible), "{infeasible}");
}

#[test]
fn small_jobs_are_proved_and_without_the_proof_the_bound_never_passes_the_optimum() {
    let (mut rng, mut bounded, mut tight) = (Rng::with_seed(22), 0, 0);
    for round in 0..2_400 {
        let mut case = if round >= 1_400 {
            let machines = 1 + round % 3;
            with_closures(&mut rng, |rng| {
                random_floor(rng, if round % 16 == 0 { 10 } else { 7 }, machines, true)
            })
        } else if round % 2 == 0 {
            random_reordering(&mut rng, if round % 16 == 0 { 12 } else { 8 })
        } else {
            random_floor(&mut rng, if round % 16 == 1 { 10 } else { 7 }, 4, true)
        };
        if round % 5 == 0 {
            add_pins(&mut rng, &mut case, 3);
        }
        let without_proof = |problem: &Problem| search_for(300_000, problem, Stages::WithoutProof);
        let found = if case.spec.pinned_batches.is_empty() {
            without_proof(&case.problem())
        } else {
            crate::solver::pins::solve(&case.problem(), &Control::default(), without_proof)
        };
        let optimum = checked_cost(&case);
        match (optimum, found) {
            (Some(optimum), Ok(plan)) => {
                let (bound, cost) = (units(plan.lower_bound), units(plan.total_cost));
                assert!((bound..=cost).contains(&optimum), "{bound} {optimum} {cost} {case:?}");
                assert_eq!(case.price_on_machines(&plan), Some(cost), "{case:?}");
                (bounded, tight) = (bounded + 1, tight + usize::from(bound >= optimum / 10 * 9));
            }
            (_, Err(SolveError::NoPlanFound)) | (None, Err(SolveError::Infeasible(_))) => {}
            other => panic!("{other:?} for {case:?}"),
        }
    }
    assert!(bounded > 1_400 && tight > bounded / 3, "{bounded} {tight}");
}

#[test]
fn every_move_has_the_oracles_price() {
    let (mut rng, control, mut accepted) = (Rng::with_seed(23), Control::default(), 0);
    for round in 0..1_200 {
        let case = if round >= 900 {
            with_closures(&mut rng, |rng| random_floor(rng, 20, 3, true))
        } else if round % 3 == 0 {
            random_reordering(&mut rng, 30)
        } else {
            random_floor(&mut rng, 30, 4, true)
        };
        let problem = case.problem();
        let Ok(plan) = search_for(100_000, &problem, Stages::StartOnly) else { continue };
        let instance = Instance::new(&problem, &control).unwrap();
        let mut machines = plan.machines.to_vec();
        machines.resize(plan.ends.len(), 0);
        let batching =
            Batching { order: plan.order().unwrap().to_vec(), ends: plan.ends.to_vec(), machines };
        let mut annealer = Annealer::new(Schedule::<i128>::of_whole(&instance, &batching));
        let (selector, mut random) =
            (MoveSelector::new(&instance, instance.has_several_machines()), Random::new(round));
        let mut cost = units(plan.total_cost);
        for _ in 0..400 {
            let (kind, place) =
                (selector.draw(&mut random).1, annealer.schedule.random_place(&mut random));
            let keeps_sorted = annealer.moves.keeps_sorted;
            let mut try_below =
                |tolerance| annealer.try_edit(kind, place, tolerance, &mut random.clone(), &mut 0);
            let Some(change) = try_below(i128::MAX / 4) else { continue };
            assert_eq!(try_below(change), None, "{kind:?} {case:?}");
            // No shortcut may refuse an edit that is just good enough, unless by sorting it anew.
            let tolerance = if keeps_sorted { i128::MAX / 4 } else { change + 1 };
            assert_eq!(try_below(tolerance), Some(change), "{kind:?} {case:?}");
            annealer.accept();
            let mut batching = Batching::default();
            annealer.schedule.write_to(&mut batching);
            let order = Vec::from_iter(batching.order.iter().map(|task| *task as usize));
            (cost, accepted) = (cost + change, accepted + 1);
            let price = if case.spec.machines.is_empty() {
                case.price_in_order(&order, &batching.ends)
            } else {
                case.price_batches(&batching.order, &batching.ends, &batching.machines)
            };
            assert_eq!(price, Some(cost), "{kind:?} {case:?}");
            assert_eq!(annealer.schedule.cost(), cost);
        }
    }
    assert!(accepted > 10_000, "{accepted}");
}

#[test]
fn a_search_keeps_the_rules_repeats_itself_and_never_loses_to_the_submitted_order() {
    let (mut rng, mut improved) = (Rng::with_seed(24), 0);
    for round in 0..150 {
        let mut case = random_reordering(&mut rng, if round % 10 == 0 { 4_000 } else { 120 });
        let problem = case.problem();
        let found = search_for(400_000 + 1_000 * case.len() as u64, &problem, Stages::All);
        assert_eq!(found, search_for(400_000 + 1_000 * case.len() as u64, &problem, Stages::All));
        if let Ok(plan) = &found {
            assert_eq!(case.price_on_machines(plan), Some(units(plan.total_cost)), "{case:?}");
            assert!(units(plan.lower_bound) <= units(plan.total_cost), "{case:?}");
        }
        case.spec.reorder = false;
        if let Some(submitted) = (case.len() <= 120).then(|| checked_cost(&case)).flatten() {
            let plan = found.unwrap();
            assert_eq!(plan.submitted_order_cost.map(units), Some(submitted), "{case:?}");
            assert!(units(plan.total_cost) <= submitted, "{case:?}");
            improved += usize::from(units(plan.total_cost) < submitted);
        }
    }
    assert!(improved > 40, "{improved}");
}

#[test]
fn a_search_on_several_machines_keeps_the_rules_and_repeats_itself() {
    let (mut rng, mut planned, mut gave_up) = (Rng::with_seed(26), 0, 0);
    for round in 0..280 {
        let floor =
            |rng: &mut Rng| random_floor(rng, if round % 10 == 0 { 4_000 } else { 120 }, 9, true);
        let case = if round < 200 { floor(&mut rng) } else { with_closures(&mut rng, floor) };
        let (problem, work) = (case.problem(), 600_000 + 2_000 * case.len() as u64);
        let found = search_for(work, &problem, Stages::All);
        assert_eq!(found, search_for(work, &problem, Stages::All));
        gave_up += usize::from(found == Err(SolveError::NoPlanFound));
        let Ok(plan) = found else { continue };
        assert_eq!(case.price_on_machines(&plan), Some(units(plan.total_cost)), "{case:?}");
        assert!(plan.is_confirmed_by(&plan.price(&problem)), "{case:?}");
        planned += 1;
    }
    assert!(planned > 160 && gave_up < 35, "{planned} {gave_up}");
}

#[test]
fn tasks_that_run_alone_on_like_machines_reach_the_proved_optimum() {
    let mut rng = Rng::with_seed(30);
    for machine_count in [2, 3, 4].repeat(4) {
        let mut column = |most| Vec::from_iter((0..10).map(|_| rng.i64(0..most)));
        let mut tasks = Tasks::new(column(100), column(2));
        (tasks.release_times, tasks.due_times, tasks.late_weights) =
            (column(40), column(150), column(10));
        let machines = (0..machine_count).map(|it| MachineSpec::new(it.to_string())).collect();
        let case = Case { spec: Spec { machines, reorder: true, ..Spec::default() }, tasks };
        let control = Control::default();
        let instance = Instance::new(&case.problem(), &control).unwrap();
        assert!(list_scheduling::applies(&instance));
        let mut start = Batching::default();
        (0..10).for_each(|task| start.push(0, [task]));
        let budget = &mut Budget::new(&control, None, 500_000);
        let Solution { batching, cost } = list_scheduling::improve::<i64>(
            &instance,
            &start,
            1 << 40,
            &mut Random::new(0),
            budget,
        );
        assert_eq!(
            case.price_batches(&batching.order, &batching.ends, &batching.machines),
            Some(cost)
        );
        assert_eq!(checked_cost(&case), Some(cost), "{case:?}");
    }
}

#[test]
fn due_times_that_a_plan_meets_exactly_are_all_met() {
    let Case { mut spec, mut tasks } = mixed_tasks(600);
    spec.repeat_setup_time = Some(20);
    tasks.sizes.iter_mut().for_each(|size| *size = *size / 2 + 10);
    tasks.late_weights = std::mem::replace(&mut tasks.weights, vec![0; 600]);
    tasks.due_times = vec![0; 600];
    let (mut left, mut clock, mut previous) = (Vec::from_iter(0..600), 0, String::new());
    Rng::with_seed(27).shuffle(&mut left);
    while let Some(family) = left.first().map(|task: &usize| tasks.families[*task].clone()) {
        let batch = Vec::from_iter(
            left.iter().copied().filter(|task| tasks.families[*task] == family).take(3),
        );
        left.retain(|task| !batch.contains(task));
        clock += if family == previous { 20 } else { 30 };
        clock += batch.iter().map(|task| tasks.durations[*task]).sum::<i64>();
        batch.iter().for_each(|task| tasks.due_times[*task] = clock);
        previous = family;
    }
    let plan = search_for(20_000_000, &Problem::new(spec, &tasks).unwrap(), Stages::All).unwrap();
    assert_eq!((units(plan.total_cost), plan.ending), (0, Ending::Optimal));
}

#[test]
fn a_plan_is_found_when_the_families_can_run_in_only_one_order() {
    let mut rng = Rng::with_seed(28);
    let mut shades = Vec::from_iter(0..60);
    rng.shuffle(&mut shades);
    let mut case = mixed_tasks(180);
    case.tasks.families =
        shades.repeat(3).iter().map(|shade| format!("{}", shade * 37 % 60)).collect();
    (case.spec.setup_time, case.spec.rules.max_batch_duration) = (1_000, Some(200));
    case.spec.initial_family = Some("start".into());
    let name =
        |shade: i32| if shade < 0 { "start".to_owned() } else { (shade * 37 % 60).to_string() };
    for from in -1..60 {
        let darker = (from + 1..60).map(|to| (name(to), rng.i64(10..90)));
        case.spec.changeovers.insert(name(from), darker.collect());
    }
    let plan = search_for(5_000_000, &case.problem(), Stages::All).unwrap();
    assert_eq!(case.price_on_machines(&plan), Some(units(plan.total_cost)));
}

#[test]
fn a_dearer_changeover_never_lowers_the_bound() {
    let mut case = mixed_tasks(120);
    let bounds = [40, 100, 400, 4_000].map(|dear| {
        for from in 0..4 {
            let row = (0..4)
                .filter(|to| *to != from)
                .map(|to| (to.to_string(), if to == 0 { dear } else { 40 }));
            case.spec.changeovers.insert(from.to_string(), row.collect());
        }
        units(search_for(10_000_000, &case.problem(), Stages::All).unwrap().lower_bound)
    });
    assert!(bounds.is_sorted() && bounds[0] < bounds[3], "{bounds:?}");
}

#[test]
fn a_stop_ends_the_proof_of_the_submitted_order_whose_cost_is_then_not_claimed() {
    let mut rng = Rng::with_seed(29);
    let mut tasks = Tasks::new(vec![5; 20_000], vec![1; 20_000]);
    tasks.release_times = (0..20_000).map(|task| 6 * task + rng.i64(0..500)).collect();
    let mut spec = Spec { setup_time: 9, reorder: true, ..Spec::default() };
    spec.search.time_limit = Some(Duration::from_secs(3_600));
    let control = Control::default();
    control.stop();
    let plan = solve(&Problem::new(spec.clone(), &tasks).unwrap(), &control).unwrap();
    assert_eq!((plan.ending, plan.submitted_order_cost), (Ending::Stopped, None));

    (spec.reorder, spec.search.time_limit) = (false, None);
    let in_order =
        crate::solver::solve(&Problem::new(spec, &tasks).unwrap(), &Control::default()).unwrap();
    assert!(
        plan.submitted_order_bound.is_some_and(|bound| units(bound) <= units(in_order.total_cost))
    );
}

#[test]
fn the_seed_changes_the_search() {
    let mut case = mixed_tasks(80);
    let orders = [0, 1].map(|seed| {
        case.spec.search.seed = seed;
        search_for(3_000_000, &case.problem(), Stages::All).unwrap().order
    });
    assert_ne!(orders[0], orders[1]);
}

#[test]
fn a_stop_keeps_the_best_plan_and_a_cancel_does_not() {
    let mut case = mixed_tasks(300);
    case.spec.search.time_limit = Some(Duration::from_secs(3_600));
    let (problem, control) = (case.problem(), Control::default());
    let (seen, plan) = std::thread::scope(|scope| {
        let search = scope.spawn(|| solve(&problem, &control));
        let seen = std::iter::repeat_with(|| control.best_so_far()).flatten().next().unwrap();
        control.stop();
        (seen, search.join().unwrap().unwrap())
    });
    assert_eq!(plan.ending, Ending::Stopped);
    assert_eq!(case.price_on_machines(&plan), Some(units(plan.total_cost)));
    assert!(
        units(plan.total_cost) <= units(seen.total_cost)
            && units(seen.lower_bound) <= units(plan.lower_bound)
    );
    let at_once = solve(&problem, &control).unwrap();
    assert!(Some(units(at_once.total_cost)) < at_once.submitted_order_cost.map(units));
    control.cancel();
    assert_eq!(solve(&problem, &control), Err(SolveError::Cancelled));
}

#[test]
fn tight_rules_are_packed_and_no_plan_without_a_proof_is_not_called_infeasible() {
    // Each three tasks fill a batch exactly, but not as submitted.
    let mut rng = Rng::with_seed(25);
    let mut sizes = Vec::from_iter((0..14).flat_map(|_| [rng.i64(26..37), rng.i64(26..37)]));
    sizes.extend(sizes.clone().chunks(2).map(|pair| 100 - pair[0] - pair[1]));
    let mut case = Case {
        spec: Spec { reorder: true, ..Spec::default() },
        tasks: Tasks::new(vec![1; 42], vec![1; 42]),
    };
    (case.spec.rules.max_batch_size, case.spec.rules.max_batches, case.tasks.sizes) =
        (Some(100), Some(14), sizes);
    let plan = search_for(50_000_000, &case.problem(), Stages::All).unwrap();
    assert_eq!(
        (case.price_on_machines(&plan), plan.submitted_order_cost),
        (Some(units(plan.total_cost)), None)
    );

    case.tasks.sizes = [34, 35].repeat(21);
    case.spec.rules.max_batches = Some(20);
    assert_eq!(search_for(1_000_000, &case.problem(), Stages::All), Err(SolveError::NoPlanFound));
}
