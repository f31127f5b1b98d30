//! How long a planner waits for a replan: the whole command, through a real server.

use std::fmt::Write;
use std::fs;
use std::ops::Range;

use anyhow::{Context, Result};

use crate::rig::*;

const HEADER: &str = "Order,Customer,Colour,Cure (min),Load (kg),Priority,Due\n";

/// The orders with these numbers, for the shop of `examples/week/`. Each depends on its number alone.
fn orders(numbers: Range<u64>) -> Result<String> {
    let mut text = HEADER.to_owned();
    for number in numbers {
        let mut rng = fastrand::Rng::with_seed(number);
        let colour = ["black", "white", "grey", "red"][rng.usize(..4)];
        let (cure, load, priority) = (30 * rng.u32(4..=6), 10 * rng.u32(4..=14), rng.u32(1..=3));
        let (customer, day) = (rng.u32(1..=20), 11 + 7 * rng.u32(..3) + rng.u32(..5));
        let due = format!("2027-01-{day}");
        writeln!(text, "A{number},Customer {customer},{colour},{cure},{load},{priority},{due}")?;
    }
    Ok(text)
}

pub fn measure(rig: &Rig) -> Result<()> {
    let server = Server::start("")?;
    let shop = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/week/shop.toml");
    for (name, numbers) in [("monday.csv", 0..200), ("rush.csv", 200..201), ("new.csv", 10..210)] {
        fs::write(rig.folder.path().join(name), orders(numbers)?)?;
    }
    let run =
        |args: &str, more: &[&str]| timed(server.command(args).args(more).current_dir(&rig.folder));
    let submit = || run("submit monday.csv --start 2027-01-11T06:00", &["--shop", shop]);
    let said = submit()?.err;
    let job = said.lines().find_map(|line| line.strip_prefix("job ")).context("no job id")?;
    for (name, news) in [
        ("no news", ""),
        ("a rush order", "--add rush.csv --next A200 --keep-until 14:00"),
        ("a new export", "new.csv"),
    ] {
        let replan = format!("replan {job} --now 2027-01-11T10:30 {news}");
        let pairs = rig.repeat(|| Ok((run(&replan, &[])?.ms, submit()?.ms)))?;
        report(&format!("a replan of 200 orders with {name} / their first plan"), "ms", &pairs);
    }
    Ok(())
}
