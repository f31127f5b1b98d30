//! The judge format: whitespace-separated integers `n`, `s`, then `n` pairs of duration and weight.

use std::io::Read;

use anyhow::{Context, anyhow, bail, ensure};

use super::{digits, encoding::line_at};
use crate::{
    input::Input,
    problem::{Chunker, Decimal, Decimals, Tasks, limits::quoted},
};

const BUFFER_BYTES: usize = 256 << 10;
const LONGEST_NUMBER: usize = 64;
const TASKS_PER_PUSH: u64 = 4096;
const TABLE_HINT: &str =
    "if this is a table with no header, give --duration-column and --weight-column";

pub(in crate::input) fn read(source: impl Read, max_tasks: u64) -> anyhow::Result<Input> {
    let mut numbers = Numbers { source, buffer: Vec::new(), at: 0, lines_before: 0, ended: false };
    let count = numbers.next()?.context("it is empty")?;
    ensure!(
        count > 0,
        "line {}: the task count is {count}; a job needs at least 1 task",
        numbers.line()
    );
    let count = count as u64;
    ensure!(
        count <= max_tasks,
        "line {}: {count} tasks are more than the limit of {max_tasks} (--max-tasks)",
        numbers.line()
    );
    let setup = numbers
        .next()?
        .with_context(|| format!("line {}: it ends before the setup time", numbers.line()))?;
    ensure!(
        setup >= 0,
        "line {}: the setup time is {setup}; it must be at least 0",
        numbers.line()
    );

    let (mut chunker, mut chunks, mut tasks) =
        (Chunker::new(max_tasks), Vec::new(), Tasks::default());
    for first in (0..count).step_by(TASKS_PER_PUSH as usize) {
        let wanted = (count - first).min(TASKS_PER_PUSH) as usize;
        numbers.plain_pairs(&mut tasks, wanted);
        while tasks.durations.len() < wanted {
            let (duration, weight) = numbers.pair(first + tasks.durations.len() as u64, count)?;
            tasks.durations.push(duration);
            tasks.weights.push(weight);
            numbers.plain_pairs(&mut tasks, wanted);
        }
        chunks.extend(chunker.push(&tasks).with_context(|| format!("by line {}", numbers.line()))?);
        tasks.durations.clear();
        tasks.weights.clear();
    }
    if numbers.next()?.is_some() {
        bail!(
            "line {}: there is more after the {count} tasks that it announces; {TABLE_HINT}",
            numbers.line()
        );
    }
    let setup = Some(Decimal::new(setup, 0));
    Ok(Input {
        tasks: chunker.into_list(chunks),
        decimals: Decimals::default(),
        setup,
        time_unit: None,
        own_rows: None,
        notes: Vec::new(),
    })
}

fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t'..=b'\r')
}

/// The usual task, which needs no checks: two short numbers, each after a little whitespace.
/// The first byte ended the number before, so it is a space. Also returns the bytes used.
#[inline(always)]
fn plain_pair(bytes: &[u8; 32]) -> Option<(i64, i64, usize)> {
    let (duration, at) = match digits::leading(&bytes[1..]) {
        Some((duration, len)) => (duration, 1 + len),
        None => {
            let at = 1 + usize::from(is_space(bytes[1]));
            let negative = bytes[at] == b'-';
            let at = at + usize::from(negative);
            let (duration, len) = digits::leading(&bytes[at..])?;
            (if negative { -duration } else { duration }, at + len)
        }
    };
    let (weight, len) = digits::leading(&bytes[at + 1..])?;
    let end = at + 1 + len;
    (is_space(bytes[at]) && is_space(bytes[end])).then_some((duration, weight, end))
}

struct Numbers<R> {
    source: R,
    buffer: Vec<u8>,
    at: usize,
    /// Lines in the bytes that have left the buffer.
    lines_before: usize,
    ended: bool,
}

impl<R: Read> Numbers<R> {
    /// Takes tasks while they are plain and there are fewer than `wanted`.
    fn plain_pairs(&mut self, tasks: &mut Tasks, wanted: usize) {
        let mut rest = &self.buffer[self.at..];
        while tasks.durations.len() < wanted
            && let Some((duration, weight, len)) = rest.first_chunk().and_then(plain_pair)
        {
            tasks.durations.push(duration);
            tasks.weights.push(weight);
            rest = &rest[len..];
        }
        self.at = self.buffer.len() - rest.len();
    }

    fn pair(&mut self, task: u64, count: u64) -> anyhow::Result<(i64, i64)> {
        let (Some(duration), Some(weight)) = (self.next()?, self.next()?) else {
            bail!(
                "line {}: it ends after {task} of the {count} tasks that it announces; {TABLE_HINT}",
                self.line()
            );
        };
        ensure!(
            weight >= 0,
            "line {}: task {task} has the weight {weight}; it must be at least 0",
            self.line()
        );
        Ok((duration, weight))
    }

    fn next(&mut self) -> anyhow::Result<Option<i64>> {
        loop {
            let spaces = self.buffer[self.at..].iter().take_while(|byte| is_space(**byte)).count();
            if self.ended && self.at + spaces == self.buffer.len() {
                return Ok(None);
            }
            self.at += spaces;
            if self.ended || self.buffer.len() - self.at > LONGEST_NUMBER {
                break;
            }
            self.refill()?;
        }
        let rest = &self.buffer[self.at..];
        let word =
            &rest[..rest.iter().take(LONGEST_NUMBER).take_while(|byte| !is_space(**byte)).count()];
        let text = String::from_utf8_lossy(word);
        let number = text.parse().ok().filter(|_| word.len() < LONGEST_NUMBER);
        let number = number.ok_or_else(|| {
            anyhow!(
                "line {}: {} is not a whole number of at most 18 digits",
                self.line(),
                quoted(&text)
            )
        })?;
        self.at += word.len();
        Ok(Some(number))
    }

    fn refill(&mut self) -> std::io::Result<()> {
        self.lines_before = self.line() - 1;
        self.buffer.drain(..self.at);
        self.at = 0;
        self.ended =
            self.source.by_ref().take(BUFFER_BYTES as u64).read_to_end(&mut self.buffer)?
                < BUFFER_BYTES;
        // A CR that ends the buffer may be half of a CRLF, so it never leaves on its own.
        while !self.ended
            && self.buffer.last() == Some(&b'\r')
            && self.buffer.len() < 2 * BUFFER_BYTES
        {
            self.ended = self.source.by_ref().take(1).read_to_end(&mut self.buffer)? == 0;
        }
        Ok(())
    }

    fn line(&self) -> usize {
        self.lines_before + line_at(&self.buffer, self.at)
    }
}
