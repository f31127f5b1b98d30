//! A text's integers in order. Two threads parse it, one of which is the caller's.

use std::{
    collections::VecDeque,
    io::{self, Read},
    mem,
    sync::mpsc::{self, Receiver, Sender},
    thread,
};

use anyhow::bail;

use super::stretch::{LONGEST_NUMBER, Stretch, first_word, is_space};
use crate::{input::text::encoding::line_at, problem::limits::quoted};

/// Small enough that a stretch and its numbers stay in the second-level cache.
const STRETCH_BYTES: usize = 128 << 10;
/// So many wait for the second thread, and this one parses up to as many more.
const STRETCHES_AHEAD: usize = 6;

pub(super) struct Numbers<R> {
    source: R,
    /// The start of the next stretch, or `None` once the source has ended.
    carried: Option<Vec<u8>>,
    /// Started for the second stretch, so a short text needs none.
    parser: Option<(Sender<Stretch>, Receiver<Stretch>)>,
    /// In order. `None` stands for one that the second thread has.
    ahead: VecDeque<Option<Stretch>>,
    /// It waits its turn behind any fault in the text before it.
    read_error: Option<io::Error>,
    spare: Vec<Stretch>,
    current: Stretch,
    taken: usize,
    lines_before: usize,
}

impl<R: Read> Numbers<R> {
    pub fn new(source: R) -> Self {
        Self {
            source,
            carried: Some(Vec::new()),
            parser: None,
            ahead: VecDeque::new(),
            read_error: None,
            spare: Vec::new(),
            current: Stretch::default(),
            taken: 0,
            lines_before: 0,
        }
    }

    pub fn next(&mut self) -> anyhow::Result<Option<i64>> {
        let mut lines_passed = self.current.line_ends;
        while self.at_hand().is_empty() {
            let Stretch { text, fault, .. } = &self.current;
            if let Some(at) = *fault {
                let (line, word) = (
                    self.lines_before + line_at(text, at),
                    String::from_utf8_lossy(first_word(&text[at..])),
                );
                bail!("line {line}: {} is not a whole number of at most 18 digits", quoted(&word));
            }
            let Some(mut stretch) = self.next_stretch()? else { return Ok(None) };
            // Blank lines at the end are no place for a message to name.
            if stretch.numbers.is_empty() && stretch.fault.is_none() {
                lines_passed += stretch.line_ends;
            } else {
                mem::swap(&mut stretch, &mut self.current);
                (self.lines_before, self.taken) = (self.lines_before + lines_passed, 0);
            }
            self.spare.push(stretch);
        }
        self.taken += 1;
        Ok(Some(self.current.numbers[self.taken - 1]))
    }

    /// Some of those that come next, perhaps none.
    pub fn at_hand(&self) -> &[i64] {
        &self.current.numbers[self.taken..]
    }

    pub fn skip(&mut self, count: usize) {
        self.taken += count;
    }

    /// That of the last number taken.
    pub fn line(&self) -> usize {
        self.lines_before + line_at(&self.current.text, self.current.start_of_word(self.taken))
    }

    fn next_stretch(&mut self) -> io::Result<Option<Stretch>> {
        let is_at_the_start = self.current.numbers.is_empty();
        if is_at_the_start {
            return self.read_and_parse().map_or_else(|| self.end(), |first| Ok(Some(first)));
        }
        while self.ahead.iter().filter(|stretch| stretch.is_none()).count() < STRETCHES_AHEAD
            && let Some(stretch) = self.read()
        {
            let (to_parse, _) = match &self.parser {
                Some(parser) => parser,
                None => self.parser.insert(start_parser()?),
            };
            to_parse.send(stretch).map_err(io::Error::other)?;
            self.ahead.push_back(None);
        }
        let Some(next) = self.ahead.pop_front() else { return self.end() };
        next.map_or_else(|| self.wait_for_the_parser(), Ok).map(Some)
    }

    /// It parses later stretches meanwhile.
    fn wait_for_the_parser(&mut self) -> io::Result<Stretch> {
        loop {
            let (_, parsed) = self.parser.as_ref().expect("it has been sent a stretch");
            if self.carried.is_none() || self.ahead.len() >= 2 * STRETCHES_AHEAD {
                return parsed.recv().map_err(io::Error::other);
            }
            if let Ok(stretch) = parsed.try_recv() {
                return Ok(stretch);
            }
            let later = self.read_and_parse();
            self.ahead.extend(later.map(Some));
        }
    }

    fn end(&mut self) -> io::Result<Option<Stretch>> {
        self.read_error.take().map_or(Ok(None), Err)
    }

    fn read_and_parse(&mut self) -> Option<Stretch> {
        let mut stretch = self.read()?;
        stretch.parse();
        Some(stretch)
    }

    fn read(&mut self) -> Option<Stretch> {
        let carried = self.carried.take()?;
        let mut stretch = self.spare.pop().unwrap_or_default();
        let text = &mut stretch.text;
        text.clone_from(&carried);
        let count = self.source.by_ref().take(STRETCH_BYTES as u64).read_to_end(text);
        if count.map_err(|error| self.read_error = Some(error)).ok()? == STRETCH_BYTES {
            // With no space so near, the last word is too long, and this stretch has enough to tell.
            let back = text.iter().rev().take(LONGEST_NUMBER + 1).position(|byte| is_space(*byte));
            let cut = back.map_or(text.len(), |back| text.len() - 1 - back);
            let splits_a_line_end = text[cut - 1..].starts_with(b"\r\n");
            self.carried = Some(text.split_off(cut - usize::from(splits_a_line_end)));
        }
        Some(stretch)
    }
}

/// The thread ends when either end is dropped.
fn start_parser() -> io::Result<(Sender<Stretch>, Receiver<Stretch>)> {
    let ((to_parse, unparsed), (done, parsed)) = (mpsc::channel::<Stretch>(), mpsc::channel());
    thread::Builder::new().spawn(move || {
        unparsed.into_iter().try_for_each(|mut stretch| {
            stretch.parse();
            done.send(stretch)
        })
    })?;
    Ok((to_parse, parsed))
}

/// Every alignment of words and line ends with the cuts, against splitting the whole text.
#[test]
fn a_long_text_reads_as_it_does_word_by_word() {
    let mut rng = fastrand::Rng::with_seed(1);
    for round in 0..60 {
        let (mut text, mut expected, mut line) = (String::new(), Vec::new(), 1);
        let gaps = [&[" ", "\n", "\t "][..], &["\r\n"], &["\r", " ", "\r\n\r\n"]][round % 3];
        while text.len() < (1 + round % 11) * STRETCH_BYTES {
            let digits = rng.u32(1..=[2, 9, 18][round / 20]);
            let number =
                rng.i64(-(10_i64.pow(digits - 1)) * (round as i64 % 2)..10_i64.pow(digits));
            expected.push((number, line));
            let gap = rng.choice(gaps).unwrap().repeat(if rng.u32(..50_000) == 0 {
                STRETCH_BYTES
            } else {
                1
            });
            line += gap.replace("\r\n", "\n").matches(['\r', '\n']).count();
            text += &format!("{number}{gap}");
        }
        let last = ["", "1x", "\u{1}2", "-", &"0".repeat(LONGEST_NUMBER)][round % 5].to_owned();
        text += &last;
        let mut numbers = Numbers::new(text.as_bytes());
        for (index, (number, line)) in expected.iter().enumerate() {
            assert_eq!(numbers.next().unwrap(), Some(*number));
            assert!(index % 20_000 != 0 || numbers.line() == *line);
        }
        match numbers.next() {
            Ok(end) => {
                assert_eq!((end, &*last, numbers.line()), (None, "", expected.last().unwrap().1))
            }
            Err(error) => assert!(
                error.to_string().starts_with(&format!("line {line}: {}", quoted(&last))),
                "{error}"
            ),
        }
    }
}

#[test]
fn a_fault_comes_before_a_later_failure_to_read() {
    struct Broken;
    impl Read for Broken {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::Error::other("broken"))
        }
    }
    let half = "1 ".repeat(STRETCH_BYTES);
    for (middle, cause) in [("x ", "not a whole number"), ("2 ", "broken")] {
        let text = [&half, middle, &half].concat();
        let mut numbers = Numbers::new(text.as_bytes().chain(Broken));
        let error = (0..text.len()).find_map(|_| numbers.next().map(Option::unwrap).err()).unwrap();
        assert!(error.to_string().contains(cause), "{error}");
    }
}
