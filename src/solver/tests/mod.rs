mod machines;
pub(super) mod oracle;
pub(super) mod oracle_machines;
pub(super) mod oracle_pins;
mod pins;
pub(super) mod shifts;
mod shops;

use std::time::Duration;

use fastrand::Rng;
use oracle::{Case, random_case, random_shop};

use super::*;
use crate::problem::slow_clock::DAYS;
use crate::problem::{
    Calendar, Decimal, Downtime, Ending, NumberColumn, Rules, Shifts, Spec, Tasks,
};

/// The cost of the solver's plan, once the oracle and the evaluator have both confirmed it.
pub(super) fn checked_cost(case: &Case) -> Option<i128> {
    let problem = case.problem();
    let plan = match solve(&problem, &Control::default()) {
        Ok(plan) => plan,
        Err(SolveError::Infeasible(_)) => return None,
        Err(error) => panic!("{error}"),
    };
    let cost = plan.total_cost().units_at(0);
    assert_eq!(case.price_on_machines(&plan), cost, "{case:?}");
    assert!(plan.is_confirmed_by(&plan.price(&problem)), "{case:?}");
    assert_eq!(plan.ending(), Ending::Optimal, "{case:?}");
    cost
}

/// A small job with any mix of features, for the tests of other modules.
pub(crate) fn random_job(rng: &mut Rng, max_tasks: usize, reorder: bool) -> (Spec, Tasks) {
    let Case { spec, tasks } = pins::random_week(rng, max_tasks, reorder);
    (spec, tasks)
}

fn sample(rules: Rules) -> Case {
    let spec = Spec { setup_time: 1, rules, ..Spec::default() };
    let mut tasks = Tasks::new(vec![1, 3, 4, 2, 1], vec![3, 2, 3, 3, 4]);
    tasks.sizes = vec![4, 4, 1, 7, 3];
    Case { spec, tasks }
}

/// Checks a file of problems with their costs, and says how many it has.
fn check_traps(file: &str) -> usize {
    let traps: Vec<serde_json::Value> = serde_json::from_str(file).unwrap();
    for trap in &traps {
        let mut fields = trap["problem"].clone();
        fields["rules"] = fields.clone();
        fields["batch_cost"] = fields["batch_cost"].as_i64().unwrap_or(0).to_string().into();
        fields["batch_time"] = if fields["longest"] == true { "longest" } else { "sum" }.into();
        let mut tasks = Tasks::default();
        for column in NumberColumn::all() {
            tasks[column] =
                serde_json::from_value(fields[column.field()].clone()).unwrap_or_default();
        }
        tasks.families = serde_json::from_value(fields["families"].clone()).unwrap_or_default();
        tasks.machines =
            serde_json::from_value(fields["task_machines"].clone()).unwrap_or_default();
        let [shifts, downtimes] =
            ["shifts", "downtimes"].map(|it| fields.as_object_mut().unwrap().remove(it));
        let shift_end = serde_json::from_value(fields["shift_end"].clone()).unwrap_or_default();
        let mut spec: Spec = serde_json::from_value(fields).unwrap();
        if let Some(shifts) = shifts {
            // Each day has one shift from midnight, of so many hours.
            let hours = shifts[0][0].as_i64().unwrap();
            let working_hours = DAYS.map(|day| format!("{day} 00:00-{hours:02}:00")).into();
            spec.shifts = Some(Shifts { working_hours, shift_end, ..Shifts::default() });
            let (start, unit) = ("2027-03-01T00:00".into(), Duration::from_secs(3600));
            spec.calendar = Some(Calendar { start, unit, ..Calendar::default() });
        }
        for downtime in downtimes.iter().flat_map(|list| list.as_array().unwrap()) {
            let (machine, start_time, end_time) = serde_json::from_value(downtime.clone()).unwrap();
            spec.downtimes.push(Downtime { machine, start_time, end_time });
        }
        let cost = checked_cost(&Case { spec, tasks }).map(|cost| cost.to_string());
        assert_eq!(cost.as_deref(), trap["cost"].as_str(), "{}", trap["what"]);
    }
    traps.len()
}

#[test]
fn known_traps() {
    assert_eq!(check_traps(include_str!("../../../tests/data/traps.json")), 18);
    assert_eq!(check_traps(include_str!("../../../tests/data/shop-traps.json")), 11);
    assert_eq!(check_traps(include_str!("../../../tests/data/floor-traps.json")), 18);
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
        assert_eq!(checked_cost(&case), case.plain_dp(), "{case:?}");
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
fn the_evaluator_finds_a_violation_exactly_when_there_is_one() {
    let mut rng = Rng::with_seed(4);
    for generate in [random_case, random_shop].repeat(1_000) {
        let case = generate(&mut rng, 7, true);
        let problem = case.problem();
        for ends in case.every_plan() {
            let expected = case.price(&ends);
            let price = problem.price(Plan::optimal(Decimal::default(), ends).lengths());
            let cost = price.total_cost.units_at(0).filter(|_| price.violations.is_empty());
            assert_eq!(cost, expected, "{case:?}");
        }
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
