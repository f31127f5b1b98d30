use super::*;
use crate::problem::Spec;

fn job(read_with: &[&str]) -> Spec {
    let mut spec = Spec::default();
    spec.provenance.read_with = read_with.iter().map(|flag| flag.to_string()).collect();
    spec
}

#[test]
fn a_job_remembers_what_holds_for_the_next_export() {
    let file = "Mins;Prio;By\n5;high;9\n0;low;9\n7;low;9\n1;low;9\n";
    let flags = "--duration-column Mins --weight-column Prio --weight-words high=2,5,low=1 \
        --due-column By --late-factor 10 --skip-rows 4,zeros --keep-rows 5 --delimiter ; \
        --merge-families --max-tasks 9 --max-unpacked 1GiB";
    let expected = [
        "--duration-column=Mins",
        "--weight-column=Prio",
        "--due-column=By",
        "--late-factor=10",
        "--weight-words=high=2.5,low=1",
        "--skip-rows=zeros",
        "--delimiter=;",
        "--merge-families",
    ];
    assert_eq!(read(file.as_bytes(), &options(flags)).unwrap().read_with, expected);
    let again = InputOptions::default().as_read_for(&job(&expected)).unwrap();
    let input = read(file.as_bytes(), &again).unwrap();
    assert_eq!(input.tasks.chunks[0].unpack(0).weights, [25, 10, 10]);
    assert_eq!(input.read_with, expected);

    let given = options("--weight-column none --late-weight-column By");
    let flags = given.as_read_for(&job(&expected)).unwrap().read_with().unwrap();
    assert_eq!(flags[1..4], ["--weight-column=none", "--due-column=By", "--late-weight-column=By"]);
    assert!(!flags.contains(&"--late-factor=10".to_owned()));
}

#[test]
fn stored_flags_lift_no_limit_and_name_no_rows() {
    let stored = [
        "--max-tasks=99",
        "--max-unpacked=9GiB",
        "--machines=a.csv",
        "--skip-rows=2",
        "--keep-rows=3",
    ];
    let taken = options("--max-tasks 5").as_read_for(&job(&stored)).unwrap();
    assert_eq!((taken.max_tasks, taken.notation.max_unpacked), (Some(5), None));
    assert!(taken.skip_rows.is_empty() && taken.keep_rows.is_empty());
    for flag in ["--shop=a.toml", "--round=99"] {
        let error = InputOptions::default().as_read_for(&job(&[flag])).unwrap_err();
        assert!(error.to_string().contains("cannot be used again"), "{error}");
    }
}
