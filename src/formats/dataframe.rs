//! Tables of numbers as CSV and Parquet, through polars.

use super::{OutputError, write_atomically};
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
    let frame = || -> PolarsResult<DataFrame> {
        let column = |(i, name): (usize, &String)| {
            Column::new(name.into(), rows.iter().map(|row| row[i]).collect::<Vec<_>>())
        };
        DataFrame::new(rows.len(), names.iter().enumerate().map(column).collect())
    };
    write_atomically(&folder.join(format!("{stem}.csv")), |path| {
        Ok(CsvWriter::new(File::create(path)?).finish(&mut frame()?)?)
    })?;
    write_atomically(&folder.join(format!("{stem}.parquet")), |path| {
        ParquetWriter::new(File::create(path)?).finish(&mut frame()?)?;
        Ok(())
    })
}
