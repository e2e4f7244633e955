//! What the end of a Parquet file says: its columns, and where its row groups are.

use std::fs::File;
use std::sync::Arc;

use parquet::basic::ConvertedType;
use parquet::errors::Result;
use parquet::file::metadata::{
    ParquetMetaData, ParquetMetaDataOptions, ParquetMetaDataReader, ParquetStatisticsPolicy,
};
use parquet::file::reader::ChunkReader;
use parquet::schema::types::Type;

use super::MAGIC;
use super::assemble::{Field, Levels};
use super::columns::{GroupReader, Shared};
use super::errors::{damaged, refused};
use super::values::Meaning;
use crate::formats::table::distinct_names;

const MOST_FOOTER_BYTES: usize = 256 << 20;
const MOST_NESTING: usize = 300;

pub(super) struct Footer {
    file: Arc<Shared>,
    metadata: ParquetMetaData,
    pub names: Vec<String>,
    /// The index of each row group's first row, and then the number of rows.
    pub starts: Vec<u64>,
}

/// The fields that are read, and the columns that they consist of.
pub(super) struct Selection {
    pub names: Vec<String>,
    pub fields: Vec<Field>,
    pub leaves: Vec<usize>,
    /// The path of each of those.
    pub paths: Vec<String>,
    /// Whether a value may nest, so that a message must be held to the limits.
    pub may_nest: bool,
}

impl Selection {
    /// The index of a field's one column and what that has, unless the field nests or repeats.
    pub fn flat_column(&self, name: &str) -> Option<(usize, Meaning)> {
        self.fields[self.names.iter().position(|it| it == name)?]
            .node
            .as_leaf()
    }
}

impl Footer {
    pub fn read(file: Arc<File>) -> Result<Self> {
        let length = file.metadata()?.len();
        let file = Arc::new(Shared(file, length));
        let [start, tail] =
            [0, length.saturating_sub(8)].map(|at| file.get_bytes(at, 8).unwrap_or_default());
        let bytes = match (start.starts_with(MAGIC), tail.split_first_chunk()) {
            (_, Some((_, b"PARE"))) => {
                return Err(refused("it is encrypted Parquet, which this host lacks"));
            }
            (_, Some((bytes, MAGIC))) => u32::from_le_bytes(*bytes) as usize,
            (true, _) => {
                return Err(refused(
                    "it is Parquet with no footer, so it is cut short or still being written",
                ));
            }
            (false, _) => return Err(refused("it is not Parquet; --format says what it is")),
        };
        if bytes > MOST_FOOTER_BYTES {
            return Err(refused(
                "its footer is above 256 MiB, which is the most that one may have",
            ));
        }
        let at = (length.checked_sub(8 + bytes as u64))
            .ok_or_else(|| damaged("its footer is larger than it"))?;
        let (footer, skip) = (file.get_bytes(at, bytes)?, || {
            ParquetStatisticsPolicy::SkipAll
        });
        let options = ParquetMetaDataOptions::new()
            .with_column_stats_policy(skip())
            .with_encoding_stats_as_mask(true)
            .with_size_stats_policy(skip());
        check_nesting(&footer)?;
        let metadata =
            ParquetMetaDataReader::decode_metadata_with_options(&footer, Some(&options))?;
        let mut starts = vec![0_u64];
        for group in metadata.row_groups() {
            let end = starts[starts.len() - 1].checked_add(group.num_rows().try_into()?);
            starts.push(end.ok_or_else(|| damaged("it has too many rows"))?);
        }
        let fields = metadata.file_metadata().schema().get_fields();
        let written = Vec::from_iter(fields.iter().map(|it| it.name().to_owned()));
        Ok(Self {
            names: distinct_names(&written).0,
            file,
            metadata,
            starts,
        })
    }

    pub fn select(&self, is_wanted: impl Fn(&String) -> bool) -> Selection {
        let schema = self.metadata.file_metadata().schema_descr();
        let is_kept = Vec::from_iter(self.names.iter().map(is_wanted));
        let all = (self.names.iter().zip(schema.root_schema().get_fields())).zip(&is_kept);
        let kept = Vec::from_iter(all.filter(|it| *it.1).map(|it| it.0));
        let leaves =
            (0..schema.num_columns()).filter(|it| is_kept[schema.get_column_root_idx(*it)]);
        let (leaves, mut count) = (Vec::from_iter(leaves), 0);
        let is_flat = |it: &Type| {
            it.is_primitive() && it.get_basic_info().converted_type() != ConvertedType::JSON
        };
        Selection {
            names: kept.iter().map(|it| it.0.clone()).collect(),
            fields: Vec::from_iter(
                kept.iter()
                    .map(|(name, it)| Field::new(name, it, Levels::default(), &mut count)),
            ),
            paths: leaves
                .iter()
                .map(|it| schema.column(*it).path().string())
                .collect(),
            may_nest: !kept.iter().all(|it| is_flat(it.1)),
            leaves,
        }
    }

    /// The index of the row group that has this row. It is the number of groups after the last.
    pub fn group_of(&self, row: u64) -> usize {
        self.starts.partition_point(|start| *start <= row) - 1
    }

    pub fn reader(&self, group: usize, selection: &Selection) -> Result<GroupReader> {
        let metadata = self.metadata.row_group(group);
        GroupReader::new(&self.file, metadata, &selection.leaves, self.starts[group])
    }
}

/// The crate reads a schema by recursion, so its depth is found first. A footer starts with a
/// version and then the schema: a list of elements, each with its number of children in field 5.
fn check_nesting(footer: &[u8]) -> Result<()> {
    let mut rest = footer;
    let mut number = |is_byte: bool| {
        let length = rest.iter().position(|byte| is_byte || *byte < 0x80)? + 1;
        let digits;
        (digits, rest) = rest.split_at(length);
        let value = digits
            .iter()
            .rev()
            .fold(0_u64, |sum, byte| sum << 7 | u64::from(byte & 0x7F));
        Some(if is_byte { digits[0].into() } else { value })
    };
    let mut deepest = || {
        (number(true)? == 0x15 && number(false).is_some() && number(true)? == 0x19).then_some(())?;
        let elements = match number(true)? >> 4 {
            15 => number(false)?,
            few => few,
        };
        // For each open group, how many children it still lacks.
        let (mut open, mut deepest) = (Vec::new(), 0);
        for _ in 0..elements {
            let (mut structs, mut field, mut children) = (1, 0, 0);
            while structs > 0 {
                let tag = number(true)?;
                let id = if tag != 0 && tag >> 4 == 0 {
                    number(false)? / 2
                } else {
                    field + (tag >> 4)
                };
                field = if structs == 1 { id } else { field };
                match tag & 15 {
                    0 => structs -= 1,
                    1 | 2 => {}
                    3 => _ = number(true)?,
                    4..=6 if structs == 1 && field == 5 => children = number(false)? / 2,
                    4..=6 => _ = number(false)?,
                    8 => (0..number(false)?).try_for_each(|_| number(true).map(drop))?,
                    12 => structs += 1,
                    _ => return None,
                }
            }
            open.last_mut().into_iter().for_each(|left| *left -= 1);
            open.push(children);
            deepest = deepest.max(open.len());
            while open.pop_if(|left| *left == 0).is_some() {}
        }
        Some(deepest)
    };
    match deepest() {
        Some(..=MOST_NESTING) => Ok(()),
        Some(_) => Err(refused(
            "its schema has over 300 levels, which is the most that one may have",
        )),
        // Too short to overflow the stack, however it is written.
        None if footer.len() < 4096 => Ok(()),
        None => Err(damaged("its footer does not start with a schema")),
    }
}
