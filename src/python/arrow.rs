//! Quads and terms as Arrow C streams.

use std::sync::Arc;

use arrow_array::builder::LargeStringBuilder;
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{ArrayRef, Int64Array, LargeStringArray, RecordBatch, RecordBatchIterator};
use arrow_schema::{ArrowError, DataType, Field, Schema};

use super::batches::{Batches, Source};
use crate::error::{Error, Result};
use crate::store::{IdQuad, Store, TermTable};
use crate::terms::Term;

const PLACES: [&str; 4] = ["subject", "predicate", "object", "graph"];
/// After `id` and `term`.
const CELLS: [&str; 5] = ["kind", "value", "datatype", "language", "direction"];

type Columns = Vec<ArrayRef>;

fn texts(store: &Store, quads: &[IdQuad], terms: &TermTable) -> Result<Columns> {
    let column = |place: usize| {
        let bytes = quads.iter().map(|quad| terms.get(quad[place]).len()).sum();
        let mut column = LargeStringBuilder::with_capacity(quads.len(), bytes);
        for quad in quads {
            column.append_option((quad[place] != 0).then(|| store.text(terms.get(quad[place]))).transpose()?);
        }
        Ok(Arc::new(column.finish()) as ArrayRef)
    };
    (0..PLACES.len()).map(column).collect()
}

fn ids(quads: &[IdQuad]) -> Result<Columns> {
    let column = |place: usize| Int64Array::from_iter_values(quads.iter().map(|quad| quad[place] as i64));
    Ok((0..PLACES.len()).map(|place| Arc::new(column(place)) as ArrayRef).collect())
}

fn terms(first: u64, terms: &[&str]) -> Result<Columns> {
    let ids = Arc::new(Int64Array::from_iter_values((first as i64..).take(terms.len())));
    let cells = |column| {
        Arc::new(LargeStringArray::from_iter(terms.iter().map(|term| Term::new(term).cell(column)))) as ArrayRef
    };
    let both: [ArrayRef; 2] = [ids, Arc::new(LargeStringArray::from_iter_values(terms))];
    Ok(both.into_iter().chain((0..CELLS.len()).map(cells)).collect())
}

/// `table` is `text`, `ids` or `terms`. Nothing is read until a batch is asked for, since readers also open a stream for its schema alone.
pub(super) fn stream(source: Source, table: &str) -> Result<FFI_ArrowArrayStream> {
    let text = |name: &str| {
        Field::new(name, DataType::LargeUtf8, matches!(name, "graph" | "datatype" | "language" | "direction"))
    };
    let number = |name| Field::new(name, DataType::Int64, false);
    let (fields, begin): (Vec<_>, fn(Source) -> Batches<Columns>) = match table {
        "text" => (PLACES.map(text).into(), |source| source.texts(texts)),
        "ids" => (PLACES.map(number).into(), |source| source.ids(ids)),
        "terms" => {
            ([number("id"), text("term")].into_iter().chain(CELLS.map(text)).collect(), |source| source.terms(terms))
        }
        _ => return Err(Error::Refused(format!("no table is named {table:?}"))),
    };
    let schema = Arc::new(Schema::new(fields));
    let own_schema = schema.clone();
    let batches = std::iter::once(source).flat_map(begin).map(move |columns| {
        // The message becomes a string of C.
        let columns =
            columns.map_err(|error| ArrowError::ExternalError(error.to_string().replace('\0', " ").into()))?;
        RecordBatch::try_new(own_schema.clone(), columns)
    });
    Ok(FFI_ArrowArrayStream::new(Box::new(RecordBatchIterator::new(batches, schema))))
}
