//! The kinds of move, and how often each is tried.
//!
//! Which kinds pay depends on the shop and on the temperature, so each gets tries in proportion to
//! how far it has lately moved the cost for the work that it took. None is left out altogether.

use super::random::Random;
use crate::solver::shop::Shop;

#[derive(Clone, Copy, Debug)]
pub(super) enum Move {
    /// Some batches go elsewhere.
    Shift(Block, Target),
    /// They trade places with others.
    Swap(Block, Block, Target),
    /// Two neighbouring stretches trade places, at a cut that makes a cheap changeover.
    Relink { twice: bool },
    /// Some of a batch's tasks start a new one.
    Split(Part, Target),
    /// Two batches of a family exchange tasks.
    Exchange(Deal, Partner),
}

/// Batches in a row. A run is as many of one family as follow each other.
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
    Kin,
    BetweenRuns,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Part {
    OneTask,
    /// The tasks that are less urgent than one, or in an oven longer.
    Tail,
}

/// The other batch also gives back whatever it must to make room.
#[derive(Clone, Copy, Debug)]
pub(super) enum Deal {
    Give,
    Swap,
    TwoForOne,
    Merge,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Partner {
    Beside,
    NextRun,
    /// With a task that was near in the plan when the annealing began.
    Kin,
    /// With a task of about the same duration.
    Alike,
}

const TABLE: usize = 256;
/// The share of the tries that is dealt out evenly.
const EVEN_SHARE: f64 = 0.3;

pub(super) struct Repertoire {
    moves: Vec<Record>,
    /// Indices of moves, each as often as it should be tried.
    table: [u8; TABLE],
}

struct Record {
    kind: Move,
    work: f64,
    travel: f64,
}

impl Repertoire {
    pub fn new(shop: &Shop) -> Self {
        let families = shop.setups.family_count();
        let has_runs = families > 1 && families < shop.len();
        let mut moves = Vec::new();
        for target in [Target::Near, Target::Anywhere] {
            moves.extend([Move::Shift(Block::One, target), Move::Shift(Block::Few, target)]);
            moves.push(Move::Swap(Block::One, Block::One, target));
        }
        if shop.has_dates() || shop.setups.look_back() {
            moves.push(Move::Swap(Block::Few, Block::Few, Target::Anywhere));
        }
        if shop.setups.look_back() && families > 1 {
            moves.extend([false, true].map(|twice| Move::Relink { twice }));
        }
        if has_runs {
            for block in [Block::One, Block::Run, Block::PartOfRun, Block::Runs] {
                moves.extend(
                    [Target::Kin, Target::BetweenRuns].map(|target| Move::Shift(block, target)),
                );
            }
            moves.push(Move::Swap(Block::Run, Block::Run, Target::Anywhere));
            moves.push(Move::Swap(Block::One, Block::One, Target::Kin));
        }
        if shop.rewards_batching() {
            let mut partners = vec![Partner::Beside, Partner::Kin, Partner::Alike];
            partners.extend(has_runs.then_some(Partner::NextRun));
            for deal in [Deal::Give, Deal::Swap, Deal::TwoForOne, Deal::Merge] {
                moves.extend(partners.iter().map(|partner| Move::Exchange(deal, *partner)));
            }
            moves.extend([Part::OneTask, Part::Tail].map(|part| Move::Split(part, Target::Near)));
            if has_runs {
                moves.extend(
                    [Target::Kin, Target::BetweenRuns, Target::BetweenRuns]
                        .map(|target| Move::Split(Part::OneTask, target)),
                );
                moves.push(Move::Split(Part::Tail, Target::BetweenRuns));
            }
        }
        let table = std::array::from_fn(|entry| (entry % moves.len()) as u8);
        Self {
            moves: moves.into_iter().map(|kind| Record { kind, work: 1.0, travel: 0.0 }).collect(),
            table,
        }
    }

    #[inline(always)]
    pub fn draw(&self, random: &mut Random) -> (usize, Move) {
        let index = usize::from(self.table[random.below(TABLE)]);
        (index, self.moves[index].kind)
    }

    pub fn record(&mut self, index: usize, work: usize, travel: f64) {
        self.moves[index].work += work as f64;
        self.moves[index].travel += travel;
    }

    pub fn adapt(&mut self) {
        let merit = |record: &Record| (record.travel / record.work).sqrt();
        let (whole, even) =
            (self.moves.iter().map(merit).sum::<f64>(), 1.0 / self.moves.len() as f64);
        let (mut filled, mut share) = (0, 0.0);
        for (index, record) in self.moves.iter_mut().enumerate() {
            share += EVEN_SHARE * even
                + (1.0 - EVEN_SHARE) * if whole > 0.0 { merit(record) / whole } else { even };
            let end = ((share * TABLE as f64).round() as usize).clamp(filled, TABLE);
            self.table[filled..end].fill(index as u8);
            filled = end;
            (record.work, record.travel) = (record.work * 0.8 + 1.0, record.travel * 0.8);
        }
    }
}
