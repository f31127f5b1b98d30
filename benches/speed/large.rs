//! One large job at a time, through the command line.

use std::{path::Path, time::Instant};

use anyhow::{Context, Result, ensure};

use crate::rig::*;

/// The solver's time as the job reports it, and the baseline's kernel on the same tasks.
fn kernels(rig: &Rig, server: &Server, input: &Path, rules: &str) -> Result<Vec<(f64, f64)>> {
    rig.repeat(|| {
        let ours = server.submit(input, rules)?;
        let id = ours.job();
        let job: serde_json::Value = serde_json::from_str(
            &timed(&mut server.command(&format!("show {id} --format json")))?.out,
        )?;
        let (baseline, kernel) = rig.baseline(input)?;
        let (cost, without_rules): (i128, i128) = (ours.out.parse()?, baseline.out.parse()?);
        ensure!(
            cost == without_rules || (cost > without_rules && !rules.is_empty()),
            "the costs disagree: {cost} and {without_rules}"
        );
        Ok((job["solve_seconds"].as_f64().context("no solve time")? * 1e3, kernel))
    })
}

pub fn solver(rig: &Rig) -> Result<()> {
    let (server, count) = (Server::start("")?, 10 * MILLION);
    for (name, input) in [
        ("solver / kernel", rig.standard_file(count)?),
        ("the same, 300,000 tasks", rig.standard_file(300_000)?),
        ("the same, durations in -256..256", rig.input(count, Some(256), -256..=256, 1..=512)?),
        ("the same, setup 0", rig.input(count, Some(0), 1..=512, 1..=512)?),
        ("the same, all tasks equal", rig.input(count, Some(256), 256..=256, 256..=256)?),
    ] {
        report(name, "ms", &kernels(rig, &server, &input, "")?);
    }
    Ok(())
}

pub fn rules(rig: &Rig) -> Result<()> {
    let (server, input) = (Server::start("")?, rig.standard_file(MILLION)?);
    for rule in [
        "--max-batch-tasks 10",
        "--max-batch-tasks 100000",
        "--max-batch-duration 2816",
        "--max-batches 10",
        "--max-batches 900",
    ] {
        report(
            &format!("1 million tasks, `{rule}` / kernel"),
            "ms",
            &kernels(rig, &server, &input, rule)?,
        );
    }
    Ok(())
}

fn same_cost(ours: Timed, reference: Timed) -> Result<(f64, f64)> {
    ensure!(ours.out == reference.out, "the costs disagree: {} and {}", ours.out, reference.out);
    Ok((ours.ms, reference.ms))
}

pub fn files(rig: &Rig) -> Result<()> {
    let (input, csv) =
        (rig.standard_file(10 * MILLION)?, rig.input(10 * MILLION, None, 1..=512, 1..=512)?);
    let solve = |input: &Path| timed(batchplan("solve --setup 256 --format cost").arg(input));
    report(
        "`solve` / baseline process",
        "ms",
        &rig.repeat(|| same_cost(solve(&input)?, rig.baseline(&input)?.0))?,
    );
    report(
        "`solve`, CSV / judge format",
        "ms",
        &rig.repeat(|| same_cost(solve(&csv)?, solve(&input)?))?,
    );

    let server = Server::start("")?;
    report(
        "`submit` / baseline process",
        "ms",
        &rig.repeat(|| same_cost(server.submit(&input, "")?, rig.baseline(&input)?.0))?,
    );
    report(
        "server's peak bytes over those jobs / tasks",
        "million",
        &[(server.peak_megabytes()?, 10.0)],
    );
    let bytes: u64 = std::fs::read_dir(&server.folder)?
        .map(|file| Ok(file?.metadata()?.len()))
        .sum::<Result<_>>()?;
    report(
        "database bytes / tasks",
        "million",
        &[(bytes as f64 / 1e6, 10.0 * (rig.runs + 1) as f64)],
    );
    Ok(())
}

pub fn scale(rig: &Rig) -> Result<()> {
    let (server, large, huge) =
        (Server::start("")?, rig.standard_file(10 * MILLION)?, rig.standard_file(100 * MILLION)?);
    let pairs = rig.repeat(|| Ok((server.submit(&huge, "")?.ms, server.submit(&large, "")?.ms)))?;
    report("`submit`, 100 million / 10 million tasks", "ms", &pairs);
    report(
        "server's peak bytes at 100 million / tasks",
        "million",
        &[(server.peak_megabytes()?, 100.0)],
    );
    Ok(())
}

pub fn postgres(rig: &Rig) -> Result<()> {
    let Ok(url) = std::env::var("BATCHPLAN_TEST_POSTGRES") else {
        eprintln!("the postgres group was skipped; run the benchmark through .ci/with-postgres");
        return Ok(());
    };
    let flags = format!("--workers 1 --database {url}/postgres");
    let (shared, local, input) =
        (Server::start(&flags)?, Server::start("")?, rig.standard_file(10 * MILLION)?);
    report(
        "`submit`, PostgreSQL / SQLite",
        "ms",
        &rig.repeat(|| same_cost(shared.submit(&input, "")?, local.submit(&input, "")?))?,
    );

    let source = timed(
        shared
            .command("submit --detach --min-batch-tasks 2 --max-batches 300")
            .arg(rig.standard_file(MILLION / 4)?),
    )?
    .out;
    timed(&mut shared.command(&format!("watch {source}")))?;
    let jobs_per_second = || {
        let start = Instant::now();
        timed(&mut shared.command(&format!("sweep {source} --setup 1,2,3,4,5,6,7,8")))?;
        anyhow::Ok(8e3 / ms(start))
    };
    let pairs = rig.repeat(|| {
        let alone = jobs_per_second()?;
        let _second = Server::start(&flags)?;
        Ok((jobs_per_second()?, alone))
    })?;
    report("solver-bound jobs, two servers / one", "per s", &pairs);
    Ok(())
}
