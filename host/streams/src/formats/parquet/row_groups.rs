//! Makes the row groups of a Parquet output side by side, and then its footer.
//!
//! A job writes its rows as a small file of their own. That file's pages go to the output, and its
//! footer is kept until the end, when all are joined. So a checkpoint can cut the output back to
//! any row group, as it does with other files.

use std::io;
use std::sync::Arc;

use ak_message::{Encoding, Value};
use parquet::basic::Compression;
use parquet::errors::Result;
use parquet::file::metadata::{
    FileMetaData, ParquetMetaData, ParquetMetaDataReader, ParquetMetaDataWriter, RowGroupMetaData,
};
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::Type;

use super::MAGIC;
use super::encode::declared_shape;
use super::shred::{Node, parquet_types};
use crate::codec::shape::Shape;
use crate::codec::{Member, MemberIndex, Packing, Written};
use crate::spec::ChannelFormat;

/// Sparse records have far more cells than bytes, so a row group also ends at this many.
const MOST_CELLS: usize = 8 << 20;

pub(in crate::formats) struct RowGroups(pub ChannelFormat);

impl Packing for RowGroups {
    fn member_bytes(&self) -> usize {
        16 << 20
    }

    fn has_rows(&self) -> bool {
        true
    }

    fn pack(&self, lines: &[u8], written: &Written) -> io::Result<Member> {
        let mut bytes = self.whole_file(lines, written).map_err(io::Error::other)?;
        let tail = bytes.split_off(bytes.len() - 8);
        let length = u32::from_le_bytes([tail[0], tail[1], tail[2], tail[3]]);
        Ok(Member {
            entry: Some(bytes.split_off(bytes.len() - length as usize).into()),
            opening: MAGIC.len(),
            bytes,
        })
    }

    fn closing(&self, _: u64, index: &MemberIndex, written: &Written) -> io::Result<Vec<u8>> {
        let closing = match &index.0[..] {
            [] => self.whole_file(&[], written),
            [(_, first), ..] => footer(first, index),
        };
        closing.map_err(io::Error::other)
    }
}

impl RowGroups {
    fn whole_file(&self, lines: &[u8], written: &Written) -> Result<Vec<u8>> {
        let shape = written
            .shape
            .clone()
            .unwrap_or_else(|| self.shape_of_no_rows());
        let fields = match &shape {
            Shape::Record(fields) => parquet_types(fields)?,
            _ => Vec::new(),
        };
        let schema = Type::group_type_builder("schema")
            .with_fields(fields)
            .build()?;
        let properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_statistics_enabled(EnabledStatistics::Chunk)
            .set_offset_index_disabled(true);
        let mut file =
            SerializedFileWriter::new(Vec::new(), schema.into(), Arc::new(properties.build()))?;
        let mut rest = lines;
        while !rest.is_empty() {
            let (mut root, mut cells, mut leaves) = (Node::new(&shape, 0), 0, Vec::new());
            while cells < MOST_CELLS && !rest.is_empty() {
                let line;
                (line, rest) =
                    rest.split_at(memchr::memchr(b'\n', rest).map_or(rest.len(), |it| it + 1));
                // The record itself is always there, and so has no level.
                cells += root.add(Some(Value::new(Encoding::Json, line)), -1, 0);
            }
            root.into_leaves(&mut leaves);
            let (mut group, mut leaves) = (file.next_row_group()?, leaves.into_iter());
            while let (Some(mut column), Some(leaf)) = (group.next_column()?, leaves.next()) {
                leaf.write(column.untyped())?;
                column.close()?;
            }
            group.close()?;
        }
        file.into_inner()
    }

    fn shape_of_no_rows(&self) -> Shape {
        let mut format = self.0.clone();
        format.dialect.columns = format.dialect.columns.or(self.0.columns.get().cloned());
        declared_shape(&format)
    }
}

fn footer(first: &[u8], index: &MemberIndex) -> Result<Vec<u8>> {
    let mut groups = Vec::new();
    for (offset, entry) in &index.0 {
        for group in ParquetMetaDataReader::decode_metadata(entry)?.row_groups() {
            groups.push(moved(group, offset.cast_signed(), groups.len())?);
        }
    }
    let first = ParquetMetaDataReader::decode_metadata(first)?;
    let first = first.file_metadata();
    let file = FileMetaData::new(
        first.version(),
        groups.iter().map(RowGroupMetaData::num_rows).sum(),
        first.created_by().map(str::to_owned),
        None,
        first.schema_descr_ptr(),
        first.column_orders().cloned(),
    );
    let mut footer = Vec::new();
    ParquetMetaDataWriter::new(&mut footer, &ParquetMetaData::new(file, groups)).finish()?;
    Ok(footer)
}

fn moved(group: &RowGroupMetaData, by: i64, ordinal: usize) -> Result<RowGroupMetaData> {
    let columns = group.columns().iter().map(|column| {
        (column.clone().into_builder())
            .set_data_page_offset(column.data_page_offset() + by)
            .set_dictionary_page_offset(column.dictionary_page_offset().map(|it| it + by))
            .build()
    });
    (group.clone().into_builder())
        .set_column_metadata(columns.collect::<Result<_>>()?)
        .set_file_offset(group.file_offset().unwrap_or(0) + by)
        .set_ordinal(ordinal as i32)
        .build()
}
