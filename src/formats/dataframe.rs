//! Tables of numbers going out, as CSV and as Parquet, through polars.
//!
//! The CSV has one line of column names and then a line for each row, as RFC 4180 describes:
//!
//! ```text
//! frequency_ghz,theta_deg,phi_deg
//! 10.0,20.0,0.0
//! ```
//!
//! The Parquet file, in the Apache Parquet format, has the same columns as 64-bit floats.

use super::write_atomically;
use crate::error::OutputError;
use polars_core::prelude::{Column, DataFrame, PolarsResult};
use polars_io::prelude::{CsvWriter, ParquetWriter, SerWriter};
use std::fs::File;
use std::path::Path;

/// Writes `STEM.csv` and `STEM.parquet` in `folder`, from rows with one value for each of `names`.
pub fn write_table(
    folder: &Path,
    stem: &str,
    names: &[String],
    rows: &[Vec<f64>],
) -> Result<(), OutputError> {
    write_atomically(&folder.join(format!("{stem}.csv")), |path| {
        CsvWriter::new(File::create(path)?).finish(&mut data_frame(names, rows)?)?;
        Ok(())
    })?;

    write_atomically(&folder.join(format!("{stem}.parquet")), |path| {
        ParquetWriter::new(File::create(path)?).finish(&mut data_frame(names, rows)?)?;
        Ok(())
    })
}

fn data_frame(names: &[String], rows: &[Vec<f64>]) -> PolarsResult<DataFrame> {
    let mut columns = Vec::new();
    for (index, name) in names.iter().enumerate() {
        let values: Vec<f64> = rows.iter().map(|row| row[index]).collect();
        columns.push(Column::new(name.into(), values));
    }
    DataFrame::new(rows.len(), columns)
}
