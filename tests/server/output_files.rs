//! The files that commands write.

use std::{
    fs::{self, File, Permissions},
    os::unix::fs::{PermissionsExt, symlink},
};

use rustix::process::Signal;

use crate::support::*;

const TASKS: &str = "duration\n1\n2\n";

#[test]
fn no_report_replaces_an_input_under_any_name() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name).display().to_string();
    fs::write(path("tasks"), TASKS).unwrap();
    fs::write(path("other.CSV"), "1,2").unwrap();
    fs::create_dir(path("below")).unwrap();
    fs::hard_link(path("tasks"), path("hard")).unwrap();
    symlink("../tasks", path("below/soft")).unwrap();
    let solve = |input: &str, report: &str| {
        run(&format!("solve {} --setup 1 --report {}", path(input), path(report)), "")
    };
    for name in ["tasks", "below/../tasks", "hard", "below/soft"] {
        solve("tasks", name).fails(2, "an input of this command");
        solve(name, "tasks").fails(2, "an input of this command");
    }
    for name in ["other.CSV", "hard"] {
        run(&format!("solve - --setup 1 --report {}", path(name)), TASKS).fails(2, "a task list");
    }
    let mut from_stdin = command(OURS);
    from_stdin.args(["solve", "-", "--setup", "1", "--report", &path("tasks")]);
    let ended = from_stdin.stdin(File::open(path("tasks")).unwrap()).output().unwrap();
    assert_eq!(ended.status.code(), Some(2));
    assert_eq!(
        ["tasks", "other.CSV"].map(|name| fs::read_to_string(path(name)).unwrap()),
        [TASKS, "1,2"]
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn no_output_replaces_a_database() {
    let database = Database::sqlite();
    let server = Server::start(&database, "").await;
    let job = server.rpc().finished(spec(1), &five_tasks()).await;
    let path = |name: &str| database.path(name).display().to_string();
    fs::hard_link(path("jobs.db"), path("hard")).unwrap();
    fs::hard_link(path("jobs.db-wal"), path("log")).unwrap();
    symlink("jobs.db-journal", path("dangling")).unwrap();
    for name in ["jobs.db", "jobs.db-wal", "jobs.db-shm", "jobs.db.lock", "hard", "log", "dangling"]
    {
        for command in
            ["submit examples/five-tasks.txt --report", "report JOB -o", "rerun JOB --report"]
        {
            server
                .cli(&format!("{} {}", command.replace("JOB", &job.id), path(name)))
                .fails(2, "a database");
        }
    }
    assert_eq!(server.rpc().all_jobs().await, [job]);
    for name in ["jobs.db", "hard", "jobs.db-wal", "jobs.db-journal", "jobs.db.lock"] {
        for command in ["backup --database SOURCE", "copy --from SOURCE --to"] {
            run(&format!("{} {}", command.replace("SOURCE", &database.url), path(name)), "")
                .fails(2, "a database");
        }
    }
    server.stop(Signal::TERM).await;
    fs::copy(path("jobs.db"), path("other-wal")).unwrap();
    run(&format!("copy --from {} --to {}", path("other-wal"), path("other")), "")
        .fails(2, "a database");
}

#[test]
fn a_report_reaches_an_open_descriptor() {
    let log = tempfile::NamedTempFile::new().unwrap();
    let mut solve = command(OURS);
    solve.args(["solve", "examples/five-tasks.txt", "--report", "/dev/stderr"]);
    assert!(solve.stderr(log.reopen().unwrap()).output().unwrap().status.success());
    assert_contains(&std::io::read_to_string(log.as_file()).unwrap(), "<h1>Batch plan</h1>");
}

#[test]
fn a_report_is_replaced_whole_or_not_at_all() {
    let folder = tempfile::tempdir().unwrap();
    let (page, link) = (folder.path().join("plan.html"), folder.path().join("latest"));
    symlink("plan.html", &link).unwrap();
    let solve = |name: &str| {
        format!("solve examples/five-tasks.txt --name {name} --report {}", link.display())
    };
    run(&solve("first"), "").ok();
    fs::set_permissions(&page, Permissions::from_mode(0o640)).unwrap();
    run(&solve("second"), "").ok();
    let second = fs::read_to_string(&page).unwrap();
    assert_contains(&second, "<h1>second</h1>");
    assert_eq!(fs::metadata(&page).unwrap().permissions().mode() & 0o777, 0o640);

    let mut limited = command("/bin/sh");
    limited.args(["-c", &format!("trap '' XFSZ; ulimit -f 2; exec {OURS} {}", solve("third"))]);
    assert_contains(&String::from_utf8(limited.output().unwrap().stderr).unwrap(), "cannot write");
    assert_eq!(fs::read_to_string(&page).unwrap(), second);
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 2);
}
