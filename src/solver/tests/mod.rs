mod oracle;

use fastrand::Rng;
use oracle::{Case, random_case};

use super::{queue::Recurrence, sieve::Sieve, *};
use crate::problem::{Rules, Tasks};

/// The cost of the solver's plan, once the oracle and the clock have both confirmed it.
fn checked_cost(case: &Case) -> Option<i128> {
    let problem = case.problem();
    let plan = match solve(&problem, &Control::default()) {
        Ok(plan) => plan,
        Err(SolveError::Infeasible(_)) => return None,
        Err(error) => panic!("{error}"),
    };
    let cost = plan.total_cost().units_at(0);
    assert_eq!(case.price(&plan.ends), cost, "{case:?}");
    let price = problem.price(plan.lengths());
    assert_eq!((price.total_cost, price.violations), (plan.total_cost(), vec![]));
    cost
}

fn sample(rules: Rules) -> Case {
    let spec = Spec { setup_time: 1, rules, ..Spec::default() };
    let mut tasks = Tasks::new(vec![1, 3, 4, 2, 1], vec![3, 2, 3, 3, 4]);
    tasks.sizes = vec![4, 4, 1, 7, 3];
    Case { spec, tasks }
}

#[test]
fn known_traps() {
    let traps: Vec<serde_json::Value> =
        serde_json::from_str(include_str!("../../../tests/data/traps.json")).unwrap();
    assert_eq!(traps.len(), 18);
    for trap in traps {
        let mut fields = trap["problem"].clone();
        fields["rules"] = fields.clone();
        fields["batch_cost"] = fields["batch_cost"].as_i64().unwrap_or(0).to_string().into();
        let numbers = |name: &str| serde_json::from_value(fields[name].clone()).unwrap_or_default();
        let mut tasks = Tasks::new(numbers("durations"), numbers("weights"));
        tasks.sizes = numbers("sizes");
        tasks.families = serde_json::from_value(fields["families"].clone()).unwrap_or_default();
        let spec = serde_json::from_value(fields).unwrap();
        let cost = checked_cost(&Case { spec, tasks }).map(|cost| cost.to_string());
        assert_eq!(cost.as_deref(), trap["cost"].as_str(), "{}", trap["what"]);
    }
}

#[test]
fn agrees_with_exhaustive_search() {
    let mut rng = Rng::with_seed(1);
    let mut infeasible = 0;
    for round in 0..30_000 {
        let case = random_case(&mut rng, 9, round % 3 > 0);
        let cost = checked_cost(&case);
        assert_eq!(cost, case.exhaustive(), "{case:?}");
        infeasible += usize::from(cost.is_none());
    }
    assert!((1_000..15_000).contains(&infeasible), "{infeasible}");
}

#[test]
fn agrees_with_the_quadratic_recurrence() {
    let mut rng = Rng::with_seed(2);
    for round in 0..2_400 {
        let case = random_case(&mut rng, if round % 8 == 0 { 300 } else { 40 }, round % 3 > 0);
        assert_eq!(checked_cost(&case), case.quadratic(), "{case:?}");
    }
}

#[test]
fn ties_go_to_the_fewest_batches() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..5_000 {
        let mut case = random_case(&mut rng, 8, true);
        case.tasks.durations.iter_mut().for_each(|duration| *duration = duration.abs() % 2);
        case.spec.rules.max_batches = None;
        let best =
            case.every_plan().filter_map(|ends| Some((case.price(&ends)?, ends.len()))).min();
        let plan = solve(&case.problem(), &Control::default()).ok();
        assert_eq!(plan.map(|plan| plan.batch_count()), best.map(|best| best.1), "{case:?}");
    }
}

#[test]
fn the_clock_finds_a_violation_exactly_when_there_is_one() {
    let mut rng = Rng::with_seed(4);
    for _ in 0..1_000 {
        let case = random_case(&mut rng, 7, true);
        let problem = case.problem();
        for ends in case.every_plan() {
            let expected = case.price(&ends);
            let total_cost = Decimal::default();
            let price = problem.price(Plan { total_cost, ends: ends.into() }.lengths());
            let cost = price.total_cost.units_at(0).filter(|_| price.violations.is_empty());
            assert_eq!(cost, expected, "{case:?}");
        }
    }
}

/// Families force 2,000 batches, and the limit decides whether one hugely valuable cut is made.
#[test]
fn a_price_per_batch_may_pass_128_bits() {
    let count = 2_002;
    let mut tasks = Tasks::new(vec![1; count], vec![1; count]);
    tasks.weights[0] = 900_000_000_000_000_000;
    tasks.durations[1] = 900_000_000_000_000_000;
    tasks.families = (0..count).map(|task| (task.max(2) % 2).to_string()).collect();
    let mut case = Case { spec: Spec::default(), tasks };
    for (limit, first_ends) in [(2_000, [3, 4]), (2_001, [1, 3])] {
        case.spec.rules.max_batches = Some(limit);
        let problem = case.problem();
        let price = prohibitive_price(&problem.spec, &problem.tasks.totals);
        assert_eq!(width(&problem.spec, &problem.tasks.totals, price), Width::Bits256);
        let ends: Vec<u32> =
            first_ends.into_iter().chain(first_ends[1] + 1..=count as u32).collect();
        assert_eq!(checked_cost(&case), Some(case.price(&ends).unwrap()));
    }
}

/// Thousands of tasks in the shapes that decide whether, and how well, the sieve applies.
fn long_batches(rng: &mut Rng) -> (Tasks, i64) {
    let count = rng.usize(1_000..6_000);
    let column = |rng: &mut Rng| {
        let top = rng.choice([1, 2, 512, 1 << 16, 1 << 21]).unwrap();
        let (shape, period) = (rng.u8(..6), rng.usize(2..400));
        let values = (0..count).map(|task| match shape {
            0 => top,
            1 => rng.i64(0..=top) * i64::from(rng.u8(..10) == 0),
            2 => rng.i64(0..=top) * (task / period % 2) as i64,
            3 => top * (task % period) as i64 / period as i64,
            _ => rng.i64(0..=top),
        });
        (values.collect::<Vec<_>>(), top)
    };
    let ((durations, top), (weights, _)) = (column(rng), column(rng));
    (Tasks::new(durations, weights), top << rng.u8(..11))
}

#[test]
fn the_sieve_changes_nothing() {
    let mut rng = Rng::with_seed(5);
    let (mut cuts, mut steps) = (0, 0);
    for _ in 0..2_000 {
        let (tasks, setup) = long_batches(&mut rng);
        let price = rng.choice([0, 0, 1 << 20, 1 << 50]).unwrap();
        let list = Problem::new(Spec::default(), &tasks).unwrap().tasks;
        let [mut plain, mut sifted] =
            [(); 2].map(|()| Recurrence::<i128>::new(setup, price, list.totals.weight as i64));
        let mut sieve = Sieve::new();
        cuts::for_each_block(&list, Meter::new(&Control::default(), 1.0, 1), |times, weights| {
            times.iter().zip(weights).for_each(|(time, weight)| plain.step(1, *time, *weight));
            steps += sieve.feed(&mut sifted, times, weights);
            cuts += times.len();
            let [plain, sifted] = [&plain, &sifted].map(|recurrence| {
                (0..20)
                    .map(|ahead| {
                        recurrence.hull.search(times[times.len() - 1] + (1 << (2 * ahead))).cut
                    })
                    .collect::<Vec<_>>()
            });
            assert_eq!(plain, sifted);
        })
        .unwrap();
        assert_eq!(plain.finish(), sifted.finish());
    }
    assert!(steps < cuts * 3 / 4, "the sieve was hardly used: {steps} steps for {cuts} cuts");
}

/// One family for all changes nothing, but takes the windowed solver, which skips no cut.
#[test]
fn the_queue_agrees_with_the_searched_hull() {
    let mut rng = Rng::with_seed(6);
    for round in 0..300 {
        let (mut tasks, setup_time) = long_batches(&mut rng);
        if round % 50 == 0 {
            tasks = Tasks::new(tasks.durations.repeat(70), tasks.weights.repeat(70));
        }
        let drop = tasks.durations.iter().max().unwrap() * rng.i64(0..=4) / 8;
        tasks.durations.iter_mut().for_each(|duration| *duration -= drop);
        let spec = Spec { setup_time, ..Spec::default() };
        let mut case = Case { spec, tasks };
        let cost = checked_cost(&case);
        case.tasks.families = vec![String::new(); case.tasks.durations.len()];
        assert_eq!(cost, checked_cost(&case), "round {round}");
    }
}

#[test]
fn a_batch_cost_may_be_finer_than_the_tasks() {
    let mut case = sample(Rules::default());
    case.spec.batch_cost = "0.125".to_owned();
    let problem = case.problem();
    let plan = solve(&problem, &Control::default()).unwrap();
    assert_eq!(plan.total_cost().to_string(), "153.375");
    assert_eq!(problem.price(plan.lengths()).total_cost, plan.total_cost());
}

#[test]
fn infeasible_names_the_task_the_rule_and_the_numbers() {
    let explain = |change: fn(&mut Rules), families: &str| {
        let mut case = sample(Rules::default());
        change(&mut case.spec.rules);
        case.tasks.families = families.chars().map(String::from).collect();
        solve(&case.problem(), &Control::default()).unwrap_err().to_string()
    };
    assert_eq!(
        explain(|rules| rules.max_batch_size = Some(6), ""),
        "task 3 fits no batch: alone it has a size of 7, and max_batch_size is 6"
    );
    assert_eq!(
        explain(|rules| rules.max_batch_duration = Some(4), ""),
        "task 2 fits no batch: alone it takes 5 with its setup of 1, and max_batch_duration is 4"
    );
    assert_eq!(
        explain(|rules| (rules.min_batch_tasks, rules.max_batch_tasks) = (Some(2), Some(2)), ""),
        "min_batch_tasks is 2, but no plan gets past task 4: a batch that starts there holds at most 1, because the job ends there"
    );
    assert_eq!(
        explain(|rules| rules.min_batch_tasks = Some(2), "aabcc"),
        "min_batch_tasks is 2, but no plan gets past task 2: a batch that starts there holds at most 1, because with task 3 it would mix the families \"b\" and \"c\""
    );
    assert_eq!(
        explain(|rules| rules.max_batches = Some(2), "aabcc"),
        "max_batches is 2, but the other rules need at least 3 batches"
    );
}

#[test]
fn every_path_reports_progress_and_can_be_cancelled() {
    for (max_batch_tasks, max_batches) in [(None, None), (Some(3), None), (None, Some(2))] {
        let problem = sample(Rules { max_batch_tasks, max_batches, ..Rules::default() }).problem();
        let control = Control::default();
        solve(&problem, &control).unwrap();
        assert_eq!(control.progress(), 1.0);
        control.cancel();
        assert_eq!(solve(&problem, &control), Err(SolveError::Cancelled));
    }
}
