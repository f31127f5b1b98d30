//! The stored form of chunks, which `docs/architecture.md` lays out.

use twox_hash::XxHash3_64;

use crate::problem::packed::{Offsets, Packed, PackedTexts, Repeating, Texts};
use crate::problem::{Batch, Chunk, Column, NumberColumn, TextColumn};

// The checksum does not cover the version, so no two versions differ in only one bit.
const VERSION: u8 = 1;
/// The version of a chunk of batches with idle time, which release 0.1 must refuse, not misread.
const IDLE_VERSION: u8 = 2;
/// The version of a chunk with machines or details in it, which releases 0.1 and 0.2 must refuse.
const MACHINES_VERSION: u8 = 4;
const HEADER_BYTES: usize = 9;
/// Set in a chunk's flags, beside those of [`column_flag`], if it has submitted positions.
const POSITIONS_FLAG: u32 = 64;
/// Likewise if it has columns of details.
const DETAILS_FLAG: u32 = 256;
/// The flags are stored seven to a byte, the lowest first. This bit says that another byte follows.
const MORE_FLAGS: u8 = 128;

/// A reordered plan's list also holds the tasks in the new order, numbered from this item on.
pub(crate) const FIRST_REORDERED_TASK: u64 = 1 << 40;
/// How many batches a plan's chunk holds. That many fit one gRPC message with room to spare.
pub(crate) const PLAN_CHUNK_BATCHES: usize = 16_384;

/// The bit in a chunk's flags that says it has this column. A column that all jobs have needs none.
fn column_flag(column: Column) -> Option<u32> {
    match column {
        Column::Number(NumberColumn::Duration | NumberColumn::Weight) => None,
        Column::Number(NumberColumn::Size) => Some(1),
        Column::Text(TextColumn::Name) => Some(2),
        Column::Text(TextColumn::Family) => Some(4),
        Column::Number(NumberColumn::Release) => Some(8),
        Column::Number(NumberColumn::Due) => Some(16),
        Column::Number(NumberColumn::LateWeight) => Some(32),
        Column::Text(TextColumn::Machine) => Some(128),
    }
}

/// An encoded chunk of tasks or batches, and the index in its list of its first item.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Blob {
    pub first: u64,
    pub data: Vec<u8>,
}

impl Blob {
    pub fn of_tasks(list: &str, first: u64, chunk: &Chunk) -> Self {
        let mut writer = ChunkWriter::new(chunk.len());
        let present = Column::all().filter(|column| chunk.has(*column));
        let positions = chunk.positions.as_ref().map(|_| POSITIONS_FLAG);
        let details = chunk.details.first().map(|_| DETAILS_FLAG);
        writer.flags(present.filter_map(column_flag).chain(positions).chain(details).sum());
        chunk.numbers.values().flatten().for_each(|values| writer.column(values));
        for texts in chunk.texts.values().flatten() {
            match texts {
                PackedTexts::Each(texts) => writer.texts(texts),
                PackedTexts::Repeating(Repeating { distinct, indices }) => {
                    writer.count(distinct.ends.len());
                    writer.texts(distinct);
                    writer.column(indices);
                }
            }
        }
        chunk.positions.iter().for_each(|positions| writer.column(positions));
        if !chunk.details.is_empty() {
            let mut headers = Texts::default();
            chunk.details.iter().for_each(|(header, _)| headers.push(header));
            writer.count(chunk.details.len());
            writer.texts(&headers);
            chunk.details.iter().for_each(|(_, values)| writer.texts(values));
        }
        writer.seal(list, first)
    }

    /// `batches` must be consecutive, and there must be at least one.
    pub fn of_batches(list: &str, first: u64, batches: &[Batch]) -> Self {
        let mut writer = ChunkWriter::new(batches.len());
        writer.0.extend(batches[0].first_task.to_le_bytes());
        writer.0.extend(batches[0].start_time.to_le_bytes());
        let fields: [fn(&Batch) -> i64; 4] = [
            |batch| batch.task_count as i64,
            |batch| batch.finish_time - batch.start_time,
            |batch| batch.weight,
            |batch| batch.setup_time,
        ];
        for field in fields {
            writer.column(&Packed::pack(&batches.iter().map(field).collect::<Vec<_>>()));
        }
        let gaps = batches.windows(2).map(|pair| pair[1].start_time - pair[0].finish_time);
        let has_machines = batches.iter().any(|batch| batch.machine > 0);
        // Where the plan moves on to the next machine, time goes back and the gap is negative.
        if has_machines || gaps.clone().any(|gap| gap != 0) {
            writer.0[0] = IDLE_VERSION;
            writer.column(&Packed::pack(&gaps.chain([0]).collect::<Vec<_>>()));
        }
        if has_machines {
            writer.0[0] = MACHINES_VERSION;
            let machines = batches.iter().map(|batch| i64::from(batch.machine));
            writer.column(&Packed::pack(&machines.collect::<Vec<_>>()));
        }
        writer.seal(list, first)
    }

    /// The bytes that depend on the content alone, not on where it is stored.
    pub fn content(&self) -> &[u8] {
        &self.data[HEADER_BYTES..]
    }

    pub(super) fn tasks(&self, list: &str) -> Option<Chunk> {
        let mut reader = self.open(list)?;
        let len = reader.count()?;
        let flags = reader.flags()?;
        let has = |column: Column| column_flag(column).is_none_or(|flag| flags & flag != 0);
        let mut chunk = Chunk::default();
        for column in NumberColumn::all().filter(|column| has(Column::Number(*column))) {
            chunk.numbers[column] = Some(reader.column(len)?);
        }
        for column in TextColumn::all().filter(|column| has(Column::Text(*column))) {
            chunk.texts[column] = Some(if column.facts().groups {
                let count = reader.count()?;
                let distinct = reader.texts(count)?;
                PackedTexts::Repeating(Repeating { distinct, indices: reader.column(len)? })
            } else {
                PackedTexts::Each(reader.texts(len)?)
            });
        }
        if flags & POSITIONS_FLAG != 0 {
            chunk.positions = Some(reader.column(len)?);
        }
        if flags & DETAILS_FLAG != 0 {
            let count = reader.count()?;
            for header in reader.texts(count)?.iter() {
                chunk.details.push((header.to_owned(), reader.texts(len)?));
            }
        }
        Some(chunk)
    }

    pub(super) fn batches(&self, list: &str) -> Option<Vec<Batch>> {
        let mut reader = self.open(list)?;
        let len = reader.count()?;
        let mut first_task = u64::from_le_bytes(reader.array()?);
        let mut start_time = i64::from_le_bytes(reader.array()?);
        let mut column = || reader.column(len);
        let (counts, durations, weights, setups) = (column()?, column()?, column()?, column()?);
        let version = self.data[0];
        let gaps = if version >= IDLE_VERSION { Some(column()?) } else { None };
        let machines = if version >= MACHINES_VERSION { Some(column()?) } else { None };
        let batches = (0..len).map(|row| {
            let batch = Batch {
                first_task,
                task_count: counts.get(row) as u64,
                start_time,
                finish_time: start_time + durations.get(row),
                weight: weights.get(row),
                setup_time: setups.get(row),
                machine: machines.as_ref().map_or(0, |machines| machines.get(row) as u32),
            };
            let gap = gaps.as_ref().map_or(0, |gaps| gaps.get(row));
            (first_task, start_time) = (batch.end(), batch.finish_time + gap);
            batch
        });
        Some(batches.collect())
    }

    /// How many tasks or batches it holds, or `None` if it is damaged.
    pub(super) fn len(&self, list: &str) -> Option<usize> {
        self.open(list)?.count()
    }

    fn open(&self, list: &str) -> Option<ChunkReader<'_>> {
        let mut reader = ChunkReader(&self.data);
        let [version] = reader.array()?;
        let stored = u64::from_le_bytes(reader.array()?);
        let is_known = matches!(version, VERSION | IDLE_VERSION | MACHINES_VERSION);
        (is_known && stored == checksum(list, self.first, reader.0)).then_some(reader)
    }
}

/// The checksum covers the list and the index too, so an intact chunk in the wrong row is caught.
fn checksum(list: &str, first: u64, content: &[u8]) -> u64 {
    XxHash3_64::oneshot_with_seed(XxHash3_64::oneshot_with_seed(first, list.as_bytes()), content)
}

struct ChunkWriter(Vec<u8>);

impl ChunkWriter {
    fn new(len: usize) -> Self {
        let mut writer = Self(Vec::with_capacity(128 + 4 * len));
        writer.0.resize(HEADER_BYTES, VERSION);
        writer.count(len);
        writer
    }

    fn count(&mut self, count: usize) {
        self.0.extend((count as u32).to_le_bytes());
    }

    fn flags(&mut self, mut flags: u32) {
        while flags >= u32::from(MORE_FLAGS) {
            self.0[0] = MACHINES_VERSION;
            self.0.push(flags as u8 | MORE_FLAGS);
            flags >>= 7;
        }
        self.0.push(flags as u8);
    }

    fn column(&mut self, column: &Packed) {
        self.0.extend(column.base.to_le_bytes());
        match &column.offsets {
            Offsets::Zeros(_) => self.0.push(0),
            Offsets::U8(values) => self.offsets(values, u8::to_le_bytes),
            Offsets::U16(values) => self.offsets(values, u16::to_le_bytes),
            Offsets::U32(values) => self.offsets(values, u32::to_le_bytes),
            Offsets::U64(values) => self.offsets(values, u64::to_le_bytes),
        }
    }

    fn offsets<T: Copy, const WIDTH: usize>(
        &mut self,
        values: &[T],
        bytes: impl Fn(T) -> [u8; WIDTH],
    ) {
        self.0.push(WIDTH as u8);
        self.0.extend(values.iter().flat_map(|value| bytes(*value)));
    }

    fn texts(&mut self, texts: &Texts) {
        let lengths: Vec<i64> = texts.iter().map(|text| text.len() as i64).collect();
        self.column(&Packed::pack(&lengths));
        self.0.extend(texts.joined.as_bytes());
    }

    fn seal(self, list: &str, first: u64) -> Blob {
        let mut blob = Blob { first, data: self.0 };
        let checksum = checksum(list, first, blob.content());
        blob.data[1..HEADER_BYTES].copy_from_slice(&checksum.to_le_bytes());
        blob
    }
}

struct ChunkReader<'a>(&'a [u8]);

impl ChunkReader<'_> {
    fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.0.split_off(..N)?.try_into().ok()
    }

    fn count(&mut self) -> Option<usize> {
        Some(u32::from_le_bytes(self.array()?) as usize).filter(|count| *count > 0)
    }

    /// `None` if a flag is unknown, since its column would be misread as the next one.
    fn flags(&mut self) -> Option<u32> {
        let known =
            Column::all().filter_map(column_flag).sum::<u32>() | POSITIONS_FLAG | DETAILS_FLAG;
        let mut flags = 0;
        for shift in [0, 7, 14, 21] {
            let [byte] = self.array()?;
            flags |= u32::from(byte & !MORE_FLAGS) << shift;
            if byte & MORE_FLAGS == 0 {
                return (flags & !known == 0).then_some(flags);
            }
        }
        None
    }

    fn column(&mut self, len: usize) -> Option<Packed> {
        let base = i64::from_le_bytes(self.array()?);
        let offsets = match self.array()? {
            [0] => Offsets::Zeros(len),
            [1] => Offsets::U8(self.offsets(len, u8::from_le_bytes)?),
            [2] => Offsets::U16(self.offsets(len, u16::from_le_bytes)?),
            [4] => Offsets::U32(self.offsets(len, u32::from_le_bytes)?),
            [8] => Offsets::U64(self.offsets(len, u64::from_le_bytes)?),
            _ => return None,
        };
        Some(Packed { base, offsets })
    }

    fn offsets<T, const WIDTH: usize>(
        &mut self,
        len: usize,
        value: impl Fn([u8; WIDTH]) -> T,
    ) -> Option<Vec<T>> {
        let (values, _) = self.0.split_off(..len * WIDTH)?.as_chunks();
        Some(values.iter().map(|bytes| value(*bytes)).collect())
    }

    fn texts(&mut self, len: usize) -> Option<Texts> {
        let mut end = 0;
        let lengths = self.column(len)?.unpack();
        let ends = lengths.iter().map(|length| {
            end += *length as u32;
            end
        });
        let ends = ends.collect();
        let joined = str::from_utf8(self.0.split_off(..end as usize)?).ok()?.to_owned();
        Some(Texts { joined, ends })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::{DetailColumn, Problem, Spec, Tasks};

    fn chunk(top: i64) -> Chunk {
        let mut tasks = Tasks::new(vec![-top, 0, top], vec![top, 0, top]);
        tasks.sizes = vec![5; 3];
        tasks.names = ["é", "", "a\0b"].map(String::from).into();
        tasks.families = ["x", "", "x"].map(String::from).into();
        tasks
            .details
            .push(DetailColumn::new("Customer", ["", "Ré", "=1"].map(String::from).into()));
        tasks.details.push(DetailColumn::new("", vec![String::new(); 3]));
        let chunk = Problem::new(Spec::default(), &tasks).unwrap().tasks.chunks.remove(0);
        assert_eq!(chunk.unpack(0), tasks);
        chunk
    }

    #[test]
    fn every_width_round_trips() {
        for top in
            [0, 127, 128, 255, 256, 65_535, 65_536, (1 << 32) - 1, 1 << 32, 500_000_000_000_000_000]
        {
            assert_eq!(Blob::of_tasks("list", 7, &chunk(top)).tasks("list"), Some(chunk(top)));
        }
    }

    #[test]
    fn only_later_columns_take_a_second_flag_byte() {
        let mut tasks = Tasks::new(vec![1, 2], vec![3, 4]);
        let stored = |tasks: &Tasks| {
            let chunk = Problem::new(Spec::default(), tasks).unwrap().tasks.chunks.remove(0);
            let blob = Blob::of_tasks("list", 0, &chunk);
            assert_eq!(blob.tasks("list"), Some(chunk));
            blob
        };
        let plain = stored(&tasks);
        assert_eq!((plain.data[0], &plain.content()[4..6]), (1, &[0, 1][..]));
        tasks.machines = vec!["a,b".into(), String::new()];
        let mut blob = stored(&tasks);
        assert_eq!((blob.data[0], &blob.content()[4..7]), (4, &[128, 1, 1][..]));

        blob.data[HEADER_BYTES + 5] |= 64;
        let with_unknown_column = ChunkWriter(blob.data).seal("list", 0);
        assert_eq!(with_unknown_column.tasks("list"), None);
    }

    #[test]
    fn batches_keep_their_machines_and_times() {
        for (machines, starts, version) in [
            ([0, 0, 0], [0, 5, 10], 1),
            ([0, 0, 0], [0, 7, 12], 2),
            ([0, 0, 1], [0, 5, 0], 4),
            ([0, 1, 255], [0, 5, 10], 4),
            ([3, 3, 3], [0, 5, 10], 4),
        ] {
            let batch = |row: usize| Batch {
                first_task: 2 * row as u64,
                task_count: 2,
                start_time: starts[row],
                finish_time: starts[row] + 5,
                weight: 9,
                setup_time: 1,
                machine: machines[row],
            };
            let batches = Vec::from_iter((0..3).map(batch));
            let blob = Blob::of_batches("list", 0, &batches);
            assert_eq!((blob.data[0], blob.batches("list")), (version, Some(batches)));
        }
    }

    #[test]
    fn any_damage_is_caught() {
        let blob = Blob::of_tasks("list", 7, &chunk(300));
        for bit in 0..blob.data.len() * 8 {
            let mut flipped = blob.clone();
            flipped.data[bit / 8] ^= 1 << (bit % 8);
            assert_eq!(flipped.tasks("list"), None);
            let data = blob.data[..bit / 8].to_vec();
            assert_eq!(Blob { first: 7, data }.tasks("list"), None);
        }
        assert_eq!(blob.tasks("other"), None);
        assert_eq!(Blob { first: 8, ..blob }.tasks("list"), None);
    }
}
