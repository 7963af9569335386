//! The terms and the quads as two Parquet tables.

use std::path::Path;
use std::sync::Arc;

use parquet::basic::Compression;
use parquet::data_type::{ByteArray, ByteArrayType, DataType, Int64Type};
use parquet::errors::ParquetError;
use parquet::file::metadata::SortingColumn;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};

use super::exporter::Exporter;
use crate::error::{Error, Result};
use crate::merge::Runtime;
use crate::output::PendingFile;
use crate::store::{IdQuad, Store, TermBlock, Unpacker};
use crate::terms::Term;

const TERMS: &str = "message terms { required int64 id; required binary kind (STRING); required binary value (STRING); \
    optional binary datatype (STRING); optional binary language (STRING); optional binary direction (STRING); }";
const QUADS: &str = "message quads { required int64 s; required int64 p; required int64 o; required int64 g; }";

/// Large enough to read fast, and small enough for statistics to skip much of a file.
const ROW_GROUP: usize = 1 << 20;

type Table<'f> = SerializedFileWriter<&'f mut PendingFile>;

fn failed(error: ParquetError) -> Error {
    let cause = match error {
        ParquetError::External(cause) => cause.downcast().map_or_else(std::io::Error::other, |cause| *cause),
        other => std::io::Error::other(other),
    };
    Error::io("the Parquet output", cause)
}

fn begin<'f>(file: &'f mut PendingFile, schema: &str, sorted_by: &[usize]) -> Result<Table<'f>> {
    let sorting = sorted_by.iter().map(|column| SortingColumn {
        column_idx: *column as i32,
        descending: false,
        nulls_first: false,
    });
    let properties = WriterProperties::builder()
        .set_compression(Compression::SNAPPY)
        .set_statistics_enabled(EnabledStatistics::Page)
        .set_sorting_columns(Some(sorting.collect()));
    let schema = parquet::schema::parser::parse_message_type(schema).map_err(failed)?;
    SerializedFileWriter::new(file, Arc::new(schema), Arc::new(properties.build())).map_err(failed)
}

/// Writes the next column of a row group, a few thousand values at a time.
fn column<T: DataType>(
    group: &mut SerializedRowGroupWriter<'_, &mut PendingFile>,
    mut values: impl Iterator<Item = Option<T::T>>,
) -> Result<()> {
    let mut writer = group.next_column().map_err(failed)?.expect("as many columns as the schema has");
    loop {
        let mut levels = Vec::new();
        let present: Vec<_> =
            values.by_ref().take(4096).inspect(|value| levels.push(i16::from(value.is_some()))).flatten().collect();
        if levels.is_empty() {
            return writer.close().map_err(failed);
        }
        let typed = writer.typed::<T>();
        let is_optional = typed.get_descriptor().max_def_level() > 0;
        typed.write_batch(&present, is_optional.then_some(&levels[..]), None).map_err(failed)?;
    }
}

/// The value of one of the columns after `id`.
fn field(term: &str, column: usize) -> Option<ByteArray> {
    Term::new(term).cell(column).map(|cell| (*cell).into())
}

fn write_terms(store: &Store, file: &mut PendingFile, runtime: &Runtime<'_>) -> Result<()> {
    runtime.observer.phase("write terms", Some(store.totals.terms));
    let (mut table, mut unpacker, mut next) = (begin(file, TERMS, &[0])?, Unpacker::default(), 0);
    while next < store.term_blocks.len() {
        let (first_id, mut blocks, mut bytes, mut rows) = (store.ids_of(next).start, Vec::new(), 0, 0);
        while next < store.term_blocks.len() && rows < ROW_GROUP && bytes < (runtime.workspace / 4).clamp(1, 64 << 20) {
            let mut terms = TermBlock::default();
            store.read_terms(next, &mut unpacker, &mut terms)?;
            (bytes, rows, next) = (bytes + terms.bytes() + 16 * terms.len(), rows + terms.len(), next + 1);
            blocks.push(terms);
        }
        let terms = blocks.iter().flat_map(TermBlock::iter).map(|term| store.text(term)).collect::<Result<Vec<_>>>()?;
        let mut group = table.next_row_group().map_err(failed)?;
        column::<Int64Type>(&mut group, (first_id as i64..).take(rows).map(Some))?;
        (0..5)
            .try_for_each(|index| column::<ByteArrayType>(&mut group, terms.iter().map(|term| field(term, index))))?;
        group.close().map_err(failed)?;
        runtime.observer.advance(rows as u64);
    }
    table.close().map(drop).map_err(failed)
}

fn write_quads(table: &mut Table<'_>, quads: &mut Vec<IdQuad>) -> Result<()> {
    let mut group = table.next_row_group().map_err(failed)?;
    (0..4).try_for_each(|index| column::<Int64Type>(&mut group, quads.iter().map(|quad| Some(quad[index] as i64))))?;
    quads.clear();
    group.close().map(drop).map_err(failed)
}

impl Exporter {
    /// Writes `terms.parquet` (id, kind, value, datatype, language, direction) and
    /// `quads.parquet` (s, p, o, g), with their sort order and statistics set.
    pub fn parquet(&self, store: &Store, dir: impl AsRef<Path>) -> Result<()> {
        self.writing(store, dir.as_ref(), |outputs, runtime| {
            outputs.write_into(dir.as_ref(), ["terms.parquet", "quads.parquet"], self.replace, |[terms, quads]| {
                write_terms(store, terms, runtime)?;
                let rows = (runtime.workspace / 8 / size_of::<IdQuad>()).clamp(1024, ROW_GROUP);
                let (mut table, mut group) = (begin(quads, QUADS, &self.order.0)?, Vec::new());
                self.each_batch(store, runtime, |batch| {
                    batch.iter().try_for_each(|quad| {
                        group.push(*quad);
                        if group.len() == rows { write_quads(&mut table, &mut group) } else { Ok(()) }
                    })
                })?;
                if !group.is_empty() {
                    write_quads(&mut table, &mut group)?;
                }
                table.close().map(drop).map_err(failed)
            })
        })
    }
}
