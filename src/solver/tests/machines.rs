//! Several machines, and machines with a speed of their own.

use fastrand::Rng;

use super::checked_cost;
use super::oracle::Case;
use super::oracle_machines::random_floor;
use crate::problem::{MachineSpec, Problem, Spec, Tasks};
use crate::solver::{Control, solve};

#[test]
fn small_jobs_agree_with_exhaustive_search() {
    let (mut rng, mut infeasible) = (Rng::with_seed(31), 0);
    for round in 0..5_000 {
        let reorder = round % 2 == 0;
        let case = random_floor(&mut rng, if reorder { 5 } else { 7 }, 3, reorder);
        let cost = checked_cost(&case);
        assert_eq!(cost, case.exhaustive_on_machines(), "{case:?}");
        infeasible += usize::from(cost.is_none());
    }
    assert!((300..2_500).contains(&infeasible), "{infeasible}");
}

/// Long batches of short tasks make the rounding of each batch's work decide the split.
#[test]
fn each_machine_is_split_exactly_at_its_own_speed() {
    let mut rng = Rng::with_seed(32);
    for round in 0..1_200 {
        let mut case = random_floor(&mut rng, 70, 2, false);
        if round % 2 == 0 {
            case.tasks.durations.iter_mut().for_each(|duration| *duration %= 4);
            case.spec.setup_time %= 6;
        }
        case.spec.rules.max_batches = case.spec.rules.max_batches.filter(|_| case.len() < 30);
        let on_machine = |machine| {
            let listed = |task: &usize| case.tasks.machines[*task] == format!("m{machine}");
            let tasks = Vec::from_iter((0..case.len()).filter(listed));
            case.on_machine(machine, &tasks)?.plain_dp()
        };
        let expected = (0..case.spec.machines.len()).map(on_machine).sum::<Option<i128>>();
        assert_eq!(checked_cost(&case), expected, "{case:?}");
    }
}

#[test]
fn the_evaluator_agrees_with_the_oracle_when_the_machines_batches_are_interleaved() {
    let (mut rng, mut allowed) = (Rng::with_seed(33), 0);
    for _ in 0..6_000 {
        let case = random_floor(&mut rng, 7, 3, true);
        let problem = case.problem();
        let mut order = Vec::from_iter(0..case.len() as u32);
        rng.shuffle(&mut order);
        let count = case.len() as u32;
        let ends = Vec::from_iter((1..=count).filter(|end| *end == count || rng.u8(..3) > 0));
        let machines =
            Vec::from_iter(ends.iter().map(|_| rng.u8(..case.spec.machines.len() as u8)));
        let lengths =
            ends.iter().scan(0, |start, end| Some(u64::from(end - std::mem::replace(start, *end))));
        let mut evaluator = problem.evaluator(lengths).on_machines(machines.clone().into());
        problem.tasks.in_order(&order).for_each(|chunk| evaluator.run(&chunk, drop));
        let price = evaluator.price();
        let cost = price.total_cost.units_at(0).filter(|_| price.violations.is_empty());
        assert_eq!(
            cost,
            case.price_batches(&order, &ends, &machines),
            "{order:?} {ends:?} {machines:?} {case:?}"
        );
        allowed += usize::from(cost.is_some());
    }
    assert!(allowed > 1_500, "{allowed}");
}

fn three_machines() -> Case {
    let mut tasks = Tasks::new(vec![1, 2, 3], vec![1; 3]);
    tasks.sizes = vec![1, 2, 9];
    tasks.families = ["a", "a", "b"].map(String::from).into();
    tasks.machines = ["x", "z", "y,z"].map(String::from).into();
    let mut machines = Vec::from(["x", "y", "z"].map(MachineSpec::new));
    machines[1].families = vec!["a".into()];
    machines[2].max_batch_size = Some(5);
    Case { spec: Spec { machines, ..Spec::default() }, tasks }
}

#[test]
fn infeasible_says_why_each_machine_refuses_the_task() {
    let explain =
        |case: &Case| solve(&case.problem(), &Control::default()).unwrap_err().to_string();
    let others =
        r#"on "x", the task may run only on "y,z"; on "y", its family, "b", is not accepted"#;
    let too_large = "alone it has a size of 9, and that machine's capacity is 5";
    let mut case = three_machines();
    assert_eq!(
        explain(&case),
        format!(
            r#"on the machine "z", task 2 fits no batch: {too_large}; the task has no other machine: {others}"#
        )
    );
    case.spec.reorder = true;
    assert_eq!(
        explain(&case),
        format!(r#"no machine can take task 2: {others}; on "z", {too_large}"#)
    );
    case.tasks.machines[2] = "w".into();
    assert_eq!(
        explain(&case),
        r#"no machine can take task 2: on "x", "y", "z", the task may run only on "w"; add a machine of that name, or change the task's entry"#
    );
}

#[test]
fn a_choice_of_machines_needs_reorder_and_max_batches_needs_one_machine() {
    let Case { mut spec, mut tasks } = three_machines();
    tasks.machines[1].clear();
    let refusal = |spec: &Spec| Problem::new(spec.clone(), &tasks).unwrap_err().to_string();
    assert!(refusal(&spec).contains(r#"task 1 can run on "x" or "y""#), "{}", refusal(&spec));
    assert!(refusal(&spec).contains("set reorder"), "{}", refusal(&spec));
    spec.rules.max_batches = Some(9);
    assert_eq!(
        refusal(&spec),
        "spec.rules.max_batches: works on one machine only, and the job has 3"
    );
}

#[test]
fn the_submitted_order_has_a_cost_only_if_it_settles_the_machines() {
    let mut case = three_machines();
    case.tasks.sizes[2] = 1;
    let in_order = checked_cost(&case);
    case.spec.reorder = true;
    let submitted =
        |case: &Case| solve(&case.problem(), &Control::default()).unwrap().submitted_order_cost();
    assert_eq!(submitted(&case).and_then(|cost| cost.units_at(0)), in_order);
    assert_eq!(in_order, Some(1 + 2 + 5));
    case.tasks.machines[0].clear();
    assert_eq!(submitted(&case), None);
}
