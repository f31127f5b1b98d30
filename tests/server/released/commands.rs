//! A script written for a release still works, whichever of the client and the server is upgraded.

use std::collections::BTreeSet;

use super::{
    outputs::{assert_compatible, without_varying_fields},
    release::{Release, run_quoted},
};
use crate::support::*;

for_each_release!(
    every_command_keeps_its_flags,
    either_command_line_works_with_either_server,
    its_command_line_works_with_our_server_on_a_shared_database,
);

/// A command, and the exit code that it must give. `JOB` stands for the id of the first job that
/// the script detached, and `OTHER` for the second. `FORMAT` runs it with both `csv` and `json`.
type Step = (&'static str, i32);

const SCRIPT_OF_0_1: &[Step] = &[
    ("submit examples/oven.csv --setup 15 --max-batch-size 300 --label line=oven --detach", 0),
    ("watch JOB", 0),
    ("rerun JOB --setup 1 --name quicker --detach", 0),
    ("watch OTHER", 0),
    ("show JOB --format FORMAT", 0),
    ("list --format FORMAT", 0),
    ("list --state succeeded --label line=oven --name quick --format csv", 0),
    ("plan JOB --format FORMAT", 0),
    ("plan JOB --by-task --format FORMAT", 0),
    ("report JOB", 0),
    ("compare JOB OTHER --format FORMAT", 0),
    ("price JOB --batches 5,5,2 --format FORMAT", 0),
    ("sweep JOB --setup 5,30 --format FORMAT", 0),
    ("rerun JOB --setup 7.25 --format cost", 0),
    ("rerun JOB --max-batches 2", 3),
    ("cancel JOB", 0),
    ("delete JOB", 0),
    ("show JOB", 5),
];

const SCRIPT_OF_0_2: &[Step] = &[
    (
        "submit examples/oven.csv --setup 15 --max-batch-size 300 --batch-time longest \
         --changeovers examples/colours.csv --repeat-setup 2 --initial-family white \
         --release-column 7 --due-column 8 --late-factor 2 \
         --start '2027-01-08 12:00' --hours 'Mon-Fri 06:00-14:00' --closed 2027-01-11 --detach",
        0,
    ),
    ("watch JOB", 0),
    // Twelve tasks are always proved, so the plan cannot get better.
    ("rerun JOB --reorder --seed 7 --time-limit 10m --batch-time sum --detach", 0),
    ("watch OTHER", 0),
    ("stop OTHER", 0),
    ("show JOB --format FORMAT", 0),
    ("show OTHER --format FORMAT", 0),
    ("list --format FORMAT", 0),
    ("plan JOB --format FORMAT", 0),
    ("plan JOB --by-task --format FORMAT", 0),
    ("plan OTHER --format FORMAT", 0),
    ("plan OTHER --by-task --format FORMAT", 0),
    ("tasks OTHER", 0),
    ("tasks OTHER --changeovers", 0),
    ("compare JOB OTHER --format FORMAT", 0),
    ("price JOB --batches 3,2,2,3,2 --order 1,0,2,3,4,5,6,7,8,9,10,11 --format FORMAT", 0),
    ("sweep JOB --repeat-setup 1,5 --format FORMAT", 0),
    ("sweep JOB --batch-time sum,longest --format FORMAT", 0),
    ("sweep examples/oven.csv --setup 15 --max-batch-size 100,300,none --format FORMAT", 0),
    ("price examples/oven.csv --setup 15 --tasks-per-batch 4 --format FORMAT", 0),
    ("rerun OTHER --keep-order --format cost", 0),
    ("rerun JOB --start '2027-01-08 13:00' --by-task --format csv", 0),
    ("rerun JOB --start none --format csv", 0),
    ("rerun OTHER --max-batches 2", 3),
    ("rerun JOB --repeat-setup soon", 2),
];

fn scripts(release: Release) -> &'static [&'static [Step]] {
    match release {
        Release::V0_1 => &[SCRIPT_OF_0_1],
        Release::V0_2 => &[SCRIPT_OF_0_1, SCRIPT_OF_0_2],
    }
}

async fn every_command_keeps_its_flags(release: Release) {
    let old = release.program();
    let help = run_program(&old, "--help", "").ok();
    let commands = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let commands = commands.map_while(|line| line.split_whitespace().next());
    let mut flag_count = 0;
    for command in commands.filter(|command| *command != "help") {
        let old_flags = flags_and_variables(&old, command);
        let new_flags = flags_and_variables(OURS, command);
        let lost = Vec::from_iter(old_flags.difference(&new_flags));
        assert!(lost.is_empty(), "{command} has lost {lost:?}");
        flag_count += old_flags.len();
    }
    assert!(flag_count > 200, "only {flag_count} flags were found in the help");
}

/// The flags and the environment variables that a command's help lists.
fn flags_and_variables(program: &str, command: &str) -> BTreeSet<String> {
    let help = run_program(program, &format!("{command} --help"), "").ok();
    // A line that defines a flag begins with it, as in `-o, --output <FILE>`. Prose is further in.
    let definitions = help.lines().filter(|line| !line.starts_with("       "));
    let flags = definitions
        .flat_map(|line| line.split_whitespace().take_while(|word| word.starts_with('-')));
    let variables = help.split_whitespace().filter(|word| word.starts_with("BATCHPLAN_"));
    let names = flags.chain(variables).map(|word| word.trim_end_matches([',', '=', ']']));
    names.map(str::to_owned).collect()
}

async fn either_command_line_works_with_either_server(release: Release) {
    let old = &*release.program();
    for script in scripts(release) {
        let expected = run_script(script, old, old, Database::sqlite()).await;
        for (client, server) in [(old, OURS), (OURS, old), (OURS, OURS)] {
            let printed = run_script(script, client, server, Database::sqlite()).await;
            assert_same_output(&expected, &printed, &format!("client {client}, server {server}"));
        }
    }
}

async fn its_command_line_works_with_our_server_on_a_shared_database(release: Release) {
    let old = &*release.program();
    let script = scripts(release).last().unwrap();
    let expected = run_script(script, old, old, Database::postgres().await).await;
    let printed = run_script(script, old, OURS, Database::postgres().await).await;
    assert_same_output(&expected, &printed, "the old client, our server");
}

fn assert_same_output(expected: &[(String, String)], printed: &[(String, String)], setting: &str) {
    for ((command, expected), (_, printed)) in expected.iter().zip(printed) {
        assert_compatible(expected, printed, &format!("{command}\nwith {setting}"));
    }
}

/// Returns each command with what it printed for programs, with the ids and timestamps masked.
async fn run_script(
    script: &[Step],
    client: &str,
    server: &str,
    database: Database,
) -> Vec<(String, String)> {
    let server = Server::start_program(server, "127.0.0.1:0", &database, "").await;
    let mut detached: Vec<String> = Vec::new();
    let mut printed = Vec::new();
    for (template, exit_code) in script {
        let mut commands =
            ["csv", "json"].map(|format| template.replace("FORMAT", format)).to_vec();
        commands.dedup();
        for command in commands {
            let mut args = format!("{command} --server {}", server.url());
            for (placeholder, id) in ["JOB", "OTHER"].iter().zip(&detached) {
                args = args.replace(placeholder, id);
            }
            let ran = run_quoted(client, &args, "");
            assert_eq!(ran.code, *exit_code, "{client} {args}\n{}", ran.err);
            if command.ends_with("--detach") {
                detached.push(ran.out.trim_end().to_owned());
            }
            let mut output = match command.split_whitespace().next().unwrap() {
                _ if ran.code != 0 => ran.out,
                "show" | "list" => without_varying_fields(&ran.out),
                // The next two print for people, so only the gist has to stay.
                "watch" | "stop" => gist(&ran.out, "succeeded"),
                "report" => gist(&ran.out, "Bike frames"),
                _ => ran.out,
            };
            for job in server.rpc().all_jobs().await {
                let place = detached.iter().position(|id| *id == job.id);
                output = output.replace(&job.id, place.map_or("ID", |at| ["JOB", "OTHER"][at]));
            }
            printed.push((command, output));
        }
    }
    printed
}

#[track_caller]
fn gist(output: &str, part: &str) -> String {
    assert_contains(output, part);
    part.to_owned()
}
