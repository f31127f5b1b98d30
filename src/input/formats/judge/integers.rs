//! Reads a text's integers in order. The text is cut into segments, which a second thread parses
//! ahead. The caller's thread parses segments too whenever it would otherwise wait.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::sync::mpsc::{self, Receiver, Sender};
use std::{mem, thread};

use anyhow::bail;

use super::segment::{LONGEST_NUMBER, Segment, first_word, is_space};
use crate::input::formats::encoding::line_at;
use crate::input::limits::unwrap_message;
use crate::message::{Message, Phrase, Place};
use crate::problem::text::quoted;

/// Small enough that a segment and its numbers stay in the second-level cache.
const SEGMENT_BYTES: usize = 128 << 10;
/// How many segments the second thread is given at a time. The caller parses up to as many more.
const SEGMENTS_AHEAD: usize = 6;

pub(super) struct IntegerReader<R> {
    source: R,
    /// The bytes after the last cut, which start the next segment. `None` after the source's end.
    carried: Option<Vec<u8>>,
    /// The channels to and from the second thread, which a text of one segment never starts.
    parser: Option<(Sender<Segment>, Receiver<Segment>)>,
    /// The segments after `current`, in order. `None` stands for one that the second thread has.
    ahead: VecDeque<Option<Segment>>,
    /// A failure to read, held back so that any fault in the text before it is reported first.
    read_error: Option<io::Error>,
    /// Used segments, whose buffers are reused.
    spare: Vec<Segment>,
    current: Segment,
    /// How many of the numbers in `current` have been taken, and how many lines come before it.
    taken: usize,
    lines_before: usize,
}

impl<R: Read> IntegerReader<R> {
    pub fn new(source: R) -> Self {
        Self {
            source,
            carried: Some(Vec::new()),
            parser: None,
            ahead: VecDeque::new(),
            read_error: None,
            spare: Vec::new(),
            current: Segment::default(),
            taken: 0,
            lines_before: 0,
        }
    }

    pub fn next(&mut self) -> anyhow::Result<Option<i64>> {
        let mut lines_passed = self.current.line_ends;
        while self.parsed_ahead().is_empty() {
            let Segment { text, fault, .. } = &self.current;
            if let Some(at) = *fault {
                let line = self.lines_before + line_at(text, at);
                let word = String::from_utf8_lossy(first_word(&text[at..]));
                bail!("line {line}: {} is not a whole number of at most 18 digits", quoted(&word));
            }
            let Some(mut segment) = self.next_segment().map_err(unwrap_message)? else {
                return Ok(None);
            };
            // A blank segment never becomes current, so that `line` stays that of the last number.
            if segment.numbers.is_empty() && segment.fault.is_none() {
                lines_passed += segment.line_ends;
            } else {
                mem::swap(&mut segment, &mut self.current);
                (self.lines_before, self.taken) = (self.lines_before + lines_passed, 0);
            }
            self.spare.push(segment);
        }
        self.taken += 1;
        Ok(Some(self.current.numbers[self.taken - 1]))
    }

    /// The next numbers, as far as the current segment has them.
    pub fn parsed_ahead(&self) -> &[i64] {
        &self.current.numbers[self.taken..]
    }

    pub fn skip(&mut self, count: usize) {
        self.taken += count;
    }

    /// The line of the last number taken.
    pub fn line(&self) -> usize {
        self.lines_before + line_at(&self.current.text, self.current.start_of_word(self.taken))
    }

    /// A message about the line of the last number taken.
    pub fn fault(&self, cause: impl Into<Phrase>) -> Message {
        Message::new(cause).at(Place::Named(format!("line {}", self.line())))
    }

    fn next_segment(&mut self) -> io::Result<Option<Segment>> {
        let is_at_the_start = self.current.numbers.is_empty();
        if is_at_the_start {
            return self.read_and_parse().map_or_else(|| self.end(), |first| Ok(Some(first)));
        }
        while self.ahead.iter().filter(|segment| segment.is_none()).count() < SEGMENTS_AHEAD
            && let Some(segment) = self.read()
        {
            let (to_parse, _) = match &self.parser {
                Some(parser) => parser,
                None => self.parser.insert(start_parser()?),
            };
            to_parse.send(segment).map_err(io::Error::other)?;
            self.ahead.push_back(None);
        }
        let Some(next) = self.ahead.pop_front() else { return self.end() };
        next.map_or_else(|| self.wait_for_the_parser(), Ok).map(Some)
    }

    /// Waits for the second thread's next segment, and parses later ones in the meantime.
    fn wait_for_the_parser(&mut self) -> io::Result<Segment> {
        loop {
            let (_, parsed) = self.parser.as_ref().expect("it has been sent a stretch");
            if self.carried.is_none() || self.ahead.len() >= 2 * SEGMENTS_AHEAD {
                return parsed.recv().map_err(io::Error::other);
            }
            if let Ok(segment) = parsed.try_recv() {
                return Ok(segment);
            }
            let later = self.read_and_parse();
            self.ahead.extend(later.map(Some));
        }
    }

    /// The end of the text, unless reading it failed.
    fn end(&mut self) -> io::Result<Option<Segment>> {
        self.read_error.take().map_or(Ok(None), Err)
    }

    fn read_and_parse(&mut self) -> Option<Segment> {
        let mut segment = self.read()?;
        segment.parse();
        Some(segment)
    }

    fn read(&mut self) -> Option<Segment> {
        let carried = self.carried.take()?;
        let mut segment = self.spare.pop().unwrap_or_default();
        let text = &mut segment.text;
        text.clone_from(&carried);
        let count = self.source.by_ref().take(SEGMENT_BYTES as u64).read_to_end(text);
        if count.map_err(|error| self.read_error = Some(error)).ok()? == SEGMENT_BYTES {
            // Cut at the last space. With none so near, the word is too long and is refused anyway.
            let back = text.iter().rev().take(LONGEST_NUMBER + 1).position(|byte| is_space(*byte));
            let cut = back.map_or(text.len(), |back| text.len() - 1 - back);
            let splits_a_line_end = text[cut - 1..].starts_with(b"\r\n");
            self.carried = Some(text.split_off(cut - usize::from(splits_a_line_end)));
        }
        Some(segment)
    }
}

/// Starts the second thread, which ends when either channel is dropped.
fn start_parser() -> io::Result<(Sender<Segment>, Receiver<Segment>)> {
    let ((to_parse, unparsed), (done, parsed)) = (mpsc::channel::<Segment>(), mpsc::channel());
    thread::Builder::new().spawn(move || {
        unparsed.into_iter().try_for_each(|mut segment| {
            segment.parse();
            done.send(segment)
        })
    })?;
    Ok((to_parse, parsed))
}

/// The cuts between segments fall at every position within words and line endings.
#[test]
fn a_long_text_reads_as_it_does_word_by_word() {
    let mut rng = fastrand::Rng::with_seed(1);
    for round in 0..60 {
        let (mut text, mut expected, mut line) = (String::new(), Vec::new(), 1);
        let gaps = [&[" ", "\n", "\t "][..], &["\r\n"], &["\r", " ", "\r\n\r\n"]][round % 3];
        while text.len() < (1 + round % 11) * SEGMENT_BYTES {
            let digits = rng.u32(1..=[2, 9, 18][round / 20]);
            let number =
                rng.i64(-(10_i64.pow(digits - 1)) * (round as i64 % 2)..10_i64.pow(digits));
            expected.push((number, line));
            let gap = rng.choice(gaps).unwrap().repeat(if rng.u32(..50_000) == 0 {
                SEGMENT_BYTES
            } else {
                1
            });
            line += gap.replace("\r\n", "\n").matches(['\r', '\n']).count();
            text += &format!("{number}{gap}");
        }
        let last = ["", "1x", "\u{1}2", "-", &"0".repeat(LONGEST_NUMBER)][round % 5].to_owned();
        text += &last;
        let mut numbers = IntegerReader::new(text.as_bytes());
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
    let half = "1 ".repeat(SEGMENT_BYTES);
    for (middle, cause) in [("x ", "not a whole number"), ("2 ", "broken")] {
        let text = [&half, middle, &half].concat();
        let mut numbers = IntegerReader::new(text.as_bytes().chain(Broken));
        let error = (0..text.len()).find_map(|_| numbers.next().map(Option::unwrap).err()).unwrap();
        assert!(error.to_string().contains(cause), "{error}");
    }
}
