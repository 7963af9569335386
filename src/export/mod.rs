//! Handing data on: in another syntax, in the forms of other tools, or as statistics.

mod arrays;
mod convert;
mod exporter;
mod hdt;
mod hdt_parts;
mod kge;
#[cfg(feature = "parquet")]
mod parquet;
mod singleton;
mod stats;

pub use convert::Converter;
pub use exporter::{Exporter, Order};
pub use hdt::HdtExported;
pub use kge::KgeExported;
pub use stats::{Breakdown, Stats};
