//! A change to a schedule: stretches of its batches in a new order, with up to two new batches.

use std::ops::Range;

use crate::solver::batch::BatchTotals;

#[derive(Clone, Copy)]
pub(super) enum Piece {
    /// The batches at these places, unchanged.
    Kept { start: u32, end: u32 },
    /// One of the edit's own batches.
    New(u8),
}

#[derive(Default)]
pub(super) struct NewBatch {
    pub members: Vec<u32>,
    pub load: BatchTotals,
}

#[derive(Default)]
pub(super) struct Edit {
    /// The batches before this place stay as they are, and the pieces follow them.
    pub first: usize,
    pub pieces: Vec<Piece>,
    pub new_batches: [NewBatch; 2],
    /// The places of the batches that go.
    pub removed: Vec<usize>,
    pub added: usize,
}

impl Edit {
    /// Swaps two stretches of a schedule of `count` batches. `low` is before `high`; either may be
    /// empty.
    #[inline(always)]
    pub fn trade(&mut self, low: Range<usize>, high: Range<usize>, count: usize) {
        self.begin(low.start);
        self.keep(high.clone());
        self.keep(low.end..high.start);
        self.keep(low);
        self.keep(high.end..count);
    }

    /// Empties the new batches, and returns their lists of members to be filled.
    #[inline(always)]
    pub fn clear_new_batches(&mut self) -> [&mut Vec<u32>; 2] {
        self.new_batches.each_mut().map(|new| {
            new.members.clear();
            &mut new.members
        })
    }

    /// Takes out the batches at the places `removed`. Each new batch that has members goes in front
    /// of the batch that was at its entry in `places`.
    #[inline(always)]
    pub fn replace(&mut self, removed: &[usize], places: [usize; 2], count: usize) {
        const REMOVAL: usize = 2;
        const NOTHING: usize = usize::MAX;
        let insertion = |new: usize| {
            if self.new_batches[new].members.is_empty() { NOTHING } else { places[new] * 4 + new }
        };
        let removal =
            |index: usize| removed.get(index).map_or(NOTHING, |place| place * 4 + REMOVAL);
        // An event is its place times 4 plus its kind. A sorting network orders them without branches.
        let mut events = [insertion(0), insertion(1), removal(0), removal(1)];
        for (a, b) in [(0, 1), (2, 3), (0, 2), (1, 3), (1, 2)] {
            (events[a], events[b]) = (events[a].min(events[b]), events[a].max(events[b]));
        }
        let mut next = events[0] / 4;
        self.begin(next);
        for event in events.into_iter().take_while(|event| *event != NOTHING) {
            let (place, kind) = (event / 4, event % 4);
            self.keep(next..place);
            next = next.max(place);
            if kind == REMOVAL {
                self.removed.push(place);
                next += 1;
            } else {
                self.pieces.push(Piece::New(kind as u8));
                self.added += 1;
            }
        }
        self.keep(next..count);
    }

    #[inline(always)]
    fn begin(&mut self, first: usize) {
        (self.first, self.added) = (first, 0);
        self.pieces.clear();
        self.removed.clear();
    }

    #[inline(always)]
    fn keep(&mut self, places: Range<usize>) {
        if !places.is_empty() {
            self.pieces.push(Piece::Kept { start: places.start as u32, end: places.end as u32 });
        }
    }
}
