//! Shops that work in shifts: the search against the annealer, and the proof in a given order.

use anyhow::{Result, ensure};
use batchplan::Ending;

use crate::rig::*;
use crate::search::compare_with_annealer;
use crate::shops::{Shop, timed_solve};

const KINDS: [&str; 2] = ["shifts", "furnaces"];

pub fn measure(rig: &Rig) -> Result<()> {
    compare_with_annealer(rig, &KINDS)?;
    let input = rig.standard_file(MILLION)?;
    for kind in KINDS {
        let mut shop = Shop::invent(kind, 10_000, 1);
        // A given order cannot choose among machines, so only the largest is kept.
        shop.spec.machines.truncate(1);
        let problem = shop.problem()?;
        let name = format!("`{kind}`, 10,000 tasks in a given order");
        let pairs = rig.repeat(|| {
            let (plan, ms) = timed_solve(&problem)?;
            ensure!(plan.ending() == Ending::Optimal, "{name} is not proved");
            Ok((ms, rig.baseline(&input)?.1))
        })?;
        report(&format!("{name} / kernel at 1 million"), "ms", &pairs);
    }
    Ok(())
}
