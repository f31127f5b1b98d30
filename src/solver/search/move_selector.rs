//! The kinds of move, and adaptive selection among them.
//!
//! Which kinds pay depends on the job and on the temperature. So each kind is tried more often the
//! further it has lately moved the cost, for the work that it took. None is left out altogether.

use super::random::Random;
use crate::solver::instance::Instance;

#[derive(Clone, Copy, Debug)]
pub(super) enum Move {
    /// Some batches go elsewhere.
    Shift(Block, Target),
    /// They trade places with others.
    Swap(Block, Block, Target),
    /// Two machines trade all their batches from about the same time on.
    SwapTails,
    /// Two neighbouring stretches trade places, chosen so that one cheap changeover results, or
    /// two.
    Relink { twice: bool },
    /// Some of a batch's tasks start a new one.
    Split(Part, Target),
    /// Two batches of a family exchange tasks.
    Exchange(Exchange, Partner),
    /// In an oven, two batches of a family share their tasks out again, by which are released and
    /// which are urgent. One may move at the same time, which seldom pays with its old tasks.
    Refill(Partner, Option<Target>),
}

/// Consecutive batches. A run is all the consecutive batches of one family.
#[derive(Clone, Copy, Debug)]
pub(super) enum Block {
    One,
    Few,
    Run,
    PartOfRun,
    Runs,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Target {
    Near,
    Anywhere,
    /// Beside a batch of the same family.
    SameFamily,
    BetweenRuns,
    /// At about the same time on another machine, anywhere or between two runs.
    OtherMachine,
    OtherMachinesRuns,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Part {
    OneTask,
    /// The tasks that are less urgent than one, or in an oven longer.
    Tail,
    /// The tasks that are released later than one, or earlier if the new batch runs first.
    ByRelease,
}

/// Which tasks change batch. The receiving batch also gives back any that it must to make room.
#[derive(Clone, Copy, Debug)]
pub(super) enum Exchange {
    Give,
    Swap,
    TwoForOne,
    Merge,
}

/// How the other batch of an exchange is chosen.
#[derive(Clone, Copy, Debug)]
pub(super) enum Partner {
    Beside,
    NextRun,
    /// With a task that was near in the plan when the annealing began.
    SameFamily,
    /// With a task of about the same duration.
    Alike,
    /// The family's nearest batch in time on another machine.
    OtherMachine,
}

const TABLE: usize = 256;
/// The share of the tries that is spread evenly over all kinds.
const EVEN_SHARE: f64 = 0.3;

pub(super) struct MoveSelector {
    moves: Vec<MoveStats>,
    /// Indices of moves, each as often as it should be tried.
    table: [u8; TABLE],
}

struct MoveStats {
    kind: Move,
    work: f64,
    cost_moved: f64,
}

impl MoveSelector {
    pub fn new(instance: &Instance, has_several_machines: bool) -> Self {
        let Instance { tasks, ideal: machine, .. } = instance;
        let families = machine.setups.family_count();
        let has_runs = families > 1 && families < tasks.len();
        let mut moves = Vec::new();
        for target in [Target::Near, Target::Anywhere] {
            moves.extend([Move::Shift(Block::One, target), Move::Shift(Block::Few, target)]);
            moves.push(Move::Swap(Block::One, Block::One, target));
        }
        if instance.depends_on_clock() || machine.setups.are_sequence_dependent() {
            moves.push(Move::Swap(Block::Few, Block::Few, Target::Anywhere));
        }
        if machine.setups.are_sequence_dependent() && families > 1 {
            moves.extend([false, true].map(|twice| Move::Relink { twice }));
        }
        if has_runs {
            for block in [Block::One, Block::Run, Block::PartOfRun, Block::Runs] {
                moves.push(Move::Shift(block, Target::SameFamily));
                moves.push(Move::Shift(block, Target::BetweenRuns));
            }
            moves.push(Move::Swap(Block::Run, Block::Run, Target::Anywhere));
            moves.push(Move::Swap(Block::One, Block::One, Target::SameFamily));
        }
        if has_several_machines {
            let other = Target::OtherMachine;
            moves.extend([Block::One, Block::Few].map(|block| Move::Shift(block, other)));
            moves.extend([Move::Swap(Block::One, Block::One, other), Move::SwapTails]);
            moves.push(Move::Swap(Block::One, Block::Few, other));
            moves.push(Move::Swap(Block::Few, Block::Few, other));
            if has_runs && machine.setups.are_sequence_dependent() {
                let blocks = [Block::One, Block::Run, Block::PartOfRun];
                moves.extend(blocks.map(|block| Move::Shift(block, Target::OtherMachinesRuns)));
                moves.push(Move::Swap(Block::Run, Block::Run, other));
                moves.push(Move::Swap(Block::Runs, Block::Runs, other));
            }
            if instance.rewards_batching() {
                moves.extend([Part::OneTask, Part::Tail].map(|part| Move::Split(part, other)));
            }
        }
        if instance.rewards_batching() {
            let mut partners = vec![Partner::Beside, Partner::SameFamily, Partner::Alike];
            partners.extend(has_runs.then_some(Partner::NextRun));
            partners.extend(has_several_machines.then_some(Partner::OtherMachine));
            for kind in [Exchange::Give, Exchange::Swap, Exchange::TwoForOne, Exchange::Merge] {
                moves.extend(partners.iter().map(|partner| Move::Exchange(kind, *partner)));
            }
            moves.extend([Part::OneTask, Part::Tail].map(|part| Move::Split(part, Target::Near)));
            if has_runs {
                for target in [Target::SameFamily, Target::BetweenRuns, Target::BetweenRuns] {
                    moves.push(Move::Split(Part::OneTask, target));
                }
                moves.push(Move::Split(Part::Tail, Target::BetweenRuns));
            }
        }
        if instance.rewards_batching() && !tasks.releases.is_empty() {
            let mut targets = vec![Target::Near];
            targets.extend(has_several_machines.then_some(Target::OtherMachine));
            moves.extend(targets.iter().map(|target| Move::Split(Part::ByRelease, *target)));
            if machine.is_oven() {
                let mut partners = vec![Partner::Beside, Partner::SameFamily];
                partners.extend(has_several_machines.then_some(Partner::OtherMachine));
                for partner in partners {
                    moves.push(Move::Refill(partner, None));
                    moves.extend(targets.iter().map(|target| Move::Refill(partner, Some(*target))));
                }
            }
        }
        let table = std::array::from_fn(|entry| (entry % moves.len()) as u8);
        let untried = |kind| MoveStats { kind, work: 1.0, cost_moved: 0.0 };
        Self { moves: moves.into_iter().map(untried).collect(), table }
    }

    #[inline(always)]
    pub fn draw(&self, random: &mut Random) -> (usize, Move) {
        let index = usize::from(self.table[random.below(TABLE)]);
        (index, self.moves[index].kind)
    }

    pub fn record(&mut self, index: usize, work: usize, cost_moved: f64) {
        self.moves[index].work += work as f64;
        self.moves[index].cost_moved += cost_moved;
    }

    pub fn adapt(&mut self) {
        let merit = |record: &MoveStats| (record.cost_moved / record.work).sqrt();
        let (whole, even) =
            (self.moves.iter().map(merit).sum::<f64>(), 1.0 / self.moves.len() as f64);
        let (mut filled, mut share) = (0, 0.0);
        for (index, record) in self.moves.iter_mut().enumerate() {
            share += EVEN_SHARE * even
                + (1.0 - EVEN_SHARE) * if whole > 0.0 { merit(record) / whole } else { even };
            let end = ((share * TABLE as f64).round() as usize).clamp(filled, TABLE);
            self.table[filled..end].fill(index as u8);
            filled = end;
            (record.work, record.cost_moved) = (record.work * 0.8 + 1.0, record.cost_moved * 0.8);
        }
    }
}
