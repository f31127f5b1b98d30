//! Measures speed as ratios within one run. See `docs/performance.md`.

#[path = "../../src/byte_count.rs"]
mod byte_count;
mod calls;
mod distance;
mod large;
mod printing;
mod published;
mod rig;
mod search;
mod shops;
mod web;

use std::path::PathBuf;

use clap::Parser;
use rig::Rig;

type Group = (&'static str, fn(&Rig) -> anyhow::Result<()>);

const GROUPS: [Group; 16] = [
    ("solver", large::solver),
    ("rules", large::rules),
    ("shops", shops::given_order),
    ("search", search::against_the_annealer),
    ("proofs", search::proofs),
    ("large-search", search::large),
    ("published", published::tardiness),
    ("files", large::files),
    ("printing", printing::commands),
    ("distance", distance::delayed),
    ("small-jobs", calls::small_jobs),
    ("latency", calls::latency),
    ("history", calls::history),
    ("web", web::pages),
    ("postgres", large::postgres),
    ("scale", large::scale),
];

#[derive(Parser)]
struct Args {
    /// The groups to run [default: all]
    #[arg(value_parser = GROUPS.map(|group| group.0))]
    groups: Vec<String>,
    /// Another baseline: it takes a judge file, and prints the cost, and kernel_ms=N on stderr
    #[arg(long)]
    baseline: Option<PathBuf>,
    /// The folder with the published sets wt40, wt100 and wtsds
    #[arg(long, value_name = "FOLDER")]
    tardiness: Option<PathBuf>,
    /// How many random instances of each kind to compare with the annealer
    #[arg(long, default_value = "2")]
    seeds: u64,
    /// Runs for each median
    #[arg(long, default_value = "5")]
    runs: std::num::NonZeroUsize,
    /// Cargo passes this.
    #[arg(long = "bench", hide = true)]
    _bench: bool,
}

fn main() -> anyhow::Result<()> {
    let args = Args::parse();
    let mut rig = Rig::new(args.baseline, args.runs.get())?;
    (rig.seeds, rig.tardiness) = (args.seeds, args.tardiness);
    println!("| measure | figures | ratio |\n| --- | --- | --- |");
    let mut chosen = GROUPS
        .iter()
        .filter(|group| args.groups.is_empty() || args.groups.iter().any(|name| name == group.0));
    chosen.try_for_each(|group| group.1(&rig))
}
