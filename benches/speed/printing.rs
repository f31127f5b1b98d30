//! Times commands that print long plans or keep a rule, against the C++ baseline from start to exit.

use std::{
    io::Read,
    process::{Command, Stdio},
    time::Instant,
};

use anyhow::{Context, Result, ensure};

use crate::{byte_count::count_bytes, rig::*};

/// Runs a command that must write at least `lines` lines to a pipe. Returns its time in milliseconds
/// and its peak memory in megabytes.
fn run_into_pipe(command: &mut Command, lines: usize) -> Result<(f64, f64)> {
    let start = Instant::now();
    let mut child = command.stdout(Stdio::piped()).spawn()?;
    let (mut out, mut buffer, mut seen) =
        (child.stdout.take().context("no pipe")?, vec![0; 1 << 16], 0);
    // Memory has peaked by the first output, because printing holds only one piece of the plan.
    let mut count = out.read(&mut buffer)?;
    let peak = peak_megabytes(child.id()).unwrap_or(f64::NAN);
    while count > 0 {
        seen += count_bytes(&buffer[..count], |byte| byte == b'\n');
        count = out.read(&mut buffer)?;
    }
    ensure!(child.wait()?.success() && seen >= lines, "{command:?} wrote {seen} lines");
    Ok((ms(start), peak))
}

pub fn commands(rig: &Rig) -> Result<()> {
    let (count, input) = (10 * MILLION, rig.standard_file(10 * MILLION)?);
    let against_the_baseline = |name: &str, command: &dyn Fn() -> Command, lines| {
        let pairs = rig
            .repeat(|| Ok((run_into_pipe(&mut command(), lines)?.0, rig.baseline(&input)?.0.ms)))?;
        report(&format!("{name} / baseline process"), "ms", &pairs);
        anyhow::Ok(())
    };
    let solve = |flags: &str| batchplan(&format!("solve {} {flags}", input.display()));
    for (flags, lines) in [
        ("--format cost --max-batch-tasks 700", 1),
        ("--format csv --by-task", count),
        ("--format csv --setup 0", count),
        ("--format json --setup 0", count),
    ] {
        against_the_baseline(&format!("`solve {flags}`"), &|| solve(flags), lines)?;
    }
    let (_, peak) = run_into_pipe(&mut solve("--format csv --max-batch-tasks 700"), count / 700)?;
    report("peak bytes of `solve --max-batch-tasks 700` / tasks", "million", &[(peak, 10.0)]);

    let server = Server::start("")?;
    for (rules, flags, name) in [
        ("", "--by-task", "`plan --format csv --by-task`"),
        ("--setup 0", "", "`plan --format csv`, at `--setup 0`"),
    ] {
        let id = server.submit(&input, rules)?.job();
        against_the_baseline(
            name,
            &|| server.command(&format!("plan {id} --format csv {flags}")),
            count,
        )?;
    }
    Ok(())
}
