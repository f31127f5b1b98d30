//! Measures speed as ratios within one run. See `docs/performance.md`.

mod annealer;
#[path = "../../src/byte_count.rs"]
mod byte_count;
mod calls;
mod dated_growth;
mod distance;
mod large;
mod many_machines;
mod printing;
mod published;
mod replan;
mod rig;
mod search;
mod shifts;
mod shops;
mod traps;
mod web;

use std::path::PathBuf;

use clap::Parser;
use rig::Rig;

type Group = (&'static str, fn(&Rig) -> anyhow::Result<()>);

const GROUPS: [Group; 24] = [
    ("solver", large::solver),
    ("rules", large::rules),
    ("shops", shops::given_order),
    ("search", search::against_the_annealer),
    ("proofs", search::proofs),
    ("large-search", search::large),
    ("traps", traps::against_the_planner),
    ("published", published::tardiness),
    ("machines", search::on_machines),
    ("many-machines", many_machines::measure),
    ("shifts", shifts::measure),
    ("replan", replan::measure),
    ("dated-growth", dated_growth::measure),
    ("published-machines", published::tardiness_on_machines),
    ("published-ovens", published::ovens),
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
    /// The folder with the published sets wt40, wt100 and wtsds, and several-machines.csv
    #[arg(long, value_name = "FOLDER")]
    tardiness: Option<PathBuf>,
    /// The folder with the published oven instances, and best-known.csv
    #[arg(long, value_name = "FOLDER")]
    ovens: Option<PathBuf>,
    /// How many random instances of each kind to compare with the annealer or a planner's order
    #[arg(long, default_value = "2")]
    seeds: u64,
    /// Runs for each median
    #[arg(long, default_value = "5")]
    runs: std::num::NonZeroUsize,
    /// The group many-machines passes this to a child process, which then solves only that shop.
    #[arg(long, hide = true, num_args = 2, value_names = ["KIND", "TASKS"])]
    solve_alone: Vec<String>,
    /// Cargo passes this.
    #[arg(long = "bench", hide = true)]
    _bench: bool,
}

fn main() -> anyhow::Result<()> {
    let args = Args::parse();
    if let [kind, count] = &args.solve_alone[..] {
        return many_machines::solve_alone(kind, count.parse()?);
    }
    let mut rig = Rig::new(args.baseline, args.runs.get())?;
    rig.seeds = args.seeds;
    (rig.tardiness, rig.ovens) = (args.tardiness, args.ovens);
    println!("| measure | figures | ratio |\n| --- | --- | --- |");
    let mut chosen = GROUPS
        .iter()
        .filter(|group| args.groups.is_empty() || args.groups.iter().any(|name| name == group.0));
    chosen.try_for_each(|group| group.1(&rig))
}
