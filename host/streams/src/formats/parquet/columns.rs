//! Reads the columns of one row group, some rows at a time, within limits on what a file can claim.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::os::unix::fs::FileExt;
use std::sync::{Arc, OnceLock};

use bytes::Bytes;
use parquet::basic::Type as Physical;
use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::{DataType, Int96};
use parquet::errors::Result;
use parquet::file::metadata::RowGroupMetaData;
use parquet::file::reader::{ChunkReader, Length};
use parquet::file::serialized_reader::SerializedPageReader;
use parquet::schema::types::{ColumnDescPtr, ColumnDescriptor, Type};

use super::assemble::Place;
use super::errors::{damaged, refused};
use super::pages::{Pages, has_only_codes};
use super::unpack::{MOST_PAGE_BYTES, Packing, page_too_large};
use super::values::{Dictionary, Meaning, Values};
use crate::formats::reader_at::ReaderAt;

/// Of one column, in the rows that are read together. Runs of levels take next to no room in a file.
const MOST_VALUES: usize = 1 << 26;
const MOST_TEXT_BYTES: usize = 1 << 30;
/// How much a batch of rows is meant to take.
const BATCH_BYTES: usize = 384 << 10;

/// A file that many threads read, each at a place of its own.
pub(super) struct Shared(pub Arc<File>, pub u64);

/// Some rows of one column.
pub(super) struct Column {
    /// Either is empty if its highest level is 0.
    pub definitions: Vec<i16>,
    pub repetitions: Vec<i16>,
    pub values: Values,
    pub value_count: usize,
    most_defined: i16,
}

/// Some rows of all the columns that are read.
pub(super) struct Rows {
    /// The index of the first, in the file.
    pub first: u64,
    pub count: usize,
    pub columns: Vec<Column>,
}

struct LeafReader {
    reader: ColumnReader,
    most_defined: i16,
    /// See [`Pages::dictionary`].
    dictionary: Option<Arc<OnceLock<Arc<Dictionary>>>>,
}

pub(super) struct GroupReader {
    readers: Vec<LeafReader>,
    /// The index of the next row in the file, and how many the group has from there on.
    next: u64,
    pub left: usize,
    batch_rows: usize,
}

impl Length for Shared {
    fn len(&self) -> u64 {
        self.1
    }
}

impl ChunkReader for Shared {
    type T = BufReader<ReaderAt>;

    /// The crate calls this for the header of each page, and believes the size that it finds there.
    fn get_read(&self, start: u64) -> Result<Self::T> {
        let mut reader = BufReader::with_capacity(1 << 10, ReaderAt::new(self.0.clone(), start));
        // In Thrift's compact form, a header starts with its type and then its size, doubled.
        if start + 8 < self.1
            && let [0x15, _, 0x15, size @ ..] = reader.fill_buf()?
        {
            let length = size
                .iter()
                .position(|byte| *byte < 0x80)
                .map_or(0, |it| it + 1);
            let digits = size[..length.min(9)].iter().rev();
            if digits.fold(0, |sum, byte| sum << 7 | u64::from(byte & 0x7F)) / 2 > MOST_PAGE_BYTES {
                return Err(page_too_large());
            }
        }
        Ok(reader)
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes> {
        if start.saturating_add(length as u64) > self.1 {
            return Err(damaged("a part of it lies beyond its end"));
        }
        let mut bytes = vec![0; length];
        self.0.read_exact_at(&mut bytes, start)?;
        Ok(bytes.into())
    }
}

impl GroupReader {
    /// `first` is the index of the group's first row in the file.
    pub fn new(
        file: &Arc<Shared>,
        group: &RowGroupMetaData,
        leaves: &[usize],
        first: u64,
    ) -> Result<Self> {
        let rows = usize::try_from(group.num_rows())?;
        let reader = |leaf: &usize| {
            let column = (group.columns().get(*leaf))
                .ok_or_else(|| damaged("a row group lacks a column"))?;
            let (values, described) = (
                u64::try_from(column.num_values())?,
                column.column_descr_ptr(),
            );
            let start = column
                .dictionary_page_offset()
                .unwrap_or(column.data_page_offset());
            if start < 0 || column.compressed_size() < 0 {
                return Err(damaged("a column lies before its start"));
            }
            if values > (rows + MOST_VALUES) as u64
                && values / rows.max(1) as u64 > MOST_VALUES as u64 / 1024
            {
                return Err(refused(
                    "a row group of it has over 67 million values in lists that average over 65,536, which is more than one may",
                ));
            }
            let (most_defined, dictionary) = (described.max_def_level(), Arc::default());
            let (meaning, is_coded) = (Meaning::of(described.self_type()), has_only_codes(column));
            let (packing, stored) = Packing::take_over(column)?.unzip();
            let stored = stored.as_ref().unwrap_or(column);
            let pages = Pages {
                pages: SerializedPageReader::new(file.clone(), stored, rows, None)?,
                packing,
                values_left: values,
                dictionary: is_coded.then(|| (meaning, Arc::clone(&dictionary))),
            };
            let described = if is_coded {
                as_codes(&described)?
            } else {
                described
            };
            Ok(LeafReader {
                reader: get_column_reader(described, Box::new(pages)),
                most_defined,
                dictionary: is_coded.then_some(dictionary),
            })
        };
        Ok(Self {
            readers: leaves.iter().map(reader).collect::<Result<_>>()?,
            next: first,
            left: rows,
            batch_rows: 16,
        })
    }

    /// The next rows. Their number starts small, and follows what a row has taken so far.
    pub fn read(&mut self) -> Result<Rows> {
        let count = self.batch_rows.min(self.left);
        let columns = (self.readers.iter_mut()).map(|it| Column::read(it, count));
        let rows = Rows {
            first: self.next,
            count,
            columns: columns.collect::<Result<_>>()?,
        };
        let fitting = BATCH_BYTES * count / rows.bytes();
        self.batch_rows = fitting.clamp(1, 16 * self.batch_rows).min(1 << 15);
        (self.next, self.left) = (self.next + count as u64, self.left - count);
        Ok(rows)
    }
}

/// The same column, with integers for its values.
fn as_codes(column: &ColumnDescriptor) -> Result<ColumnDescPtr> {
    let leaf = Type::primitive_type_builder(column.name(), Physical::INT32).build()?;
    let (defined, repeated) = (column.max_def_level(), column.max_rep_level());
    Ok(ColumnDescriptor::new(leaf.into(), defined, repeated, column.path().clone()).into())
}

impl Rows {
    /// About how much memory they take.
    pub fn bytes(&self) -> usize {
        let of_column =
            |it: &Column| it.values.bytes() + 2 * (it.definitions.len() + it.repetitions.len());
        1 + self.count + self.columns.iter().map(of_column).sum::<usize>()
    }
}

impl Column {
    fn read(leaf: &mut LeafReader, rows: usize) -> Result<Self> {
        let mut levels = [Vec::new(), Vec::new()];
        let (most_defined, dictionary) = (leaf.most_defined, leaf.dictionary.as_ref());
        let values = match &mut leaf.reader {
            ColumnReader::Int32ColumnReader(it) if let Some(dictionary) = dictionary => {
                let codes = read(it, rows, &mut levels)?;
                Values::Coded(codes, dictionary.get().cloned().unwrap_or_default())
            }
            ColumnReader::BoolColumnReader(it) => Values::Bool(read(it, rows, &mut levels)?),
            ColumnReader::Int32ColumnReader(it) => Values::Int32(read(it, rows, &mut levels)?),
            ColumnReader::Int64ColumnReader(it) => Values::Int64(read(it, rows, &mut levels)?),
            ColumnReader::FloatColumnReader(it) => Values::Float(read(it, rows, &mut levels)?),
            ColumnReader::DoubleColumnReader(it) => Values::Double(read(it, rows, &mut levels)?),
            ColumnReader::Int96ColumnReader(it) => Values::Int96(
                read(it, rows, &mut levels)?
                    .iter()
                    .map(nanoseconds)
                    .collect(),
            ),
            ColumnReader::ByteArrayColumnReader(it) => {
                joined(read(it, rows, &mut levels)?.iter().map(|it| it.data()))?
            }
            ColumnReader::FixedLenByteArrayColumnReader(it) => {
                joined(read(it, rows, &mut levels)?.iter().map(|it| it.data()))?
            }
        };
        let [definitions, repetitions] = levels;
        Ok(Self {
            value_count: values.len(),
            definitions,
            repetitions,
            values,
            most_defined,
        })
    }

    /// Moves `place` on by so many rows.
    pub fn skip(&self, place: &mut Place, rows: usize) {
        let mut starts =
            (place.level..self.repetitions.len()).filter(|it| self.repetitions[*it] == 0);
        let level = starts.nth(rows).unwrap_or(place.level + rows);
        let passed = self.definitions.get(place.level..level).unwrap_or_default();
        let has_nulls = self.value_count < self.definitions.len();
        let nulls = if has_nulls {
            passed.iter().filter(|it| **it < self.most_defined).count()
        } else {
            0
        };
        (place.value, place.level) = (place.value + level - place.level - nulls, level);
    }
}

fn read<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    rows: usize,
    [definitions, repetitions]: &mut [Vec<i16>; 2],
) -> Result<Vec<T::T>> {
    let mut values = Vec::with_capacity(rows);
    let (read, ..) =
        reader.read_records(rows, Some(definitions), Some(repetitions), &mut values)?;
    match read == rows {
        true => Ok(values),
        false => Err(damaged("a column has fewer rows than its row group")),
    }
}

fn joined<'a>(all: impl Iterator<Item = &'a [u8]> + Clone) -> Result<Values> {
    let bytes = all.clone().map(<[u8]>::len).sum();
    if bytes > MOST_TEXT_BYTES {
        return Err(refused(
            "some rows of it have over 1 GiB in one column, which is the most that is read at once",
        ));
    }
    let mut text = Vec::with_capacity(bytes);
    let ends = Vec::from_iter(all.map(|it| {
        text.extend_from_slice(it);
        text.len()
    }));
    Ok(Values::Bytes(text, ends))
}

fn nanoseconds(timestamp: &Int96) -> i128 {
    const JULIAN_DAY_OF_1970: i128 = 2_440_588;
    let data = timestamp.data();
    let within_day = (u64::from(data[1]) << 32 | u64::from(data[0])).cast_signed();
    (i128::from(data[2].cast_signed()) - JULIAN_DAY_OF_1970) * 86_400_000_000_000
        + i128::from(within_day)
}
