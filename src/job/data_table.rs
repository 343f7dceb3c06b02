//! Tables of numbers with named columns, as jobs take and give them.

use crate::error::Error;

/// Named columns of numbers, all of one length. The names are those of the CSV files.
///
/// ```
/// use reflectarray::DataTable;
///
/// let table = DataTable::new([("x_mm", vec![-7.5, 7.5]), ("y_mm", vec![0.0, 0.0])])?;
/// assert_eq!(table.len(), 2);
/// assert_eq!(table.column("x_mm"), Some(&[-7.5, 7.5][..]));
/// # Ok::<(), reflectarray::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct DataTable {
    names: Vec<String>,
    columns: Vec<Vec<f64>>,
}

impl DataTable {
    /// From each column's name and values. The names must differ, and the lengths must not.
    pub fn new<Name: Into<String>>(
        columns: impl IntoIterator<Item = (Name, Vec<f64>)>,
    ) -> Result<Self, Error> {
        let mut table = Self { names: Vec::new(), columns: Vec::new() };
        for (name, values) in columns {
            let name = name.into();
            if table.names.contains(&name) {
                return Err(Error::argument(&name, "this column is given twice", "give it once"));
            }
            if !table.columns.is_empty() && values.len() != table.len() {
                let cause = format!(
                    "this column has {} values, and the first {}",
                    values.len(),
                    table.len()
                );
                return Err(Error::argument(&name, cause, "give one value for each row"));
            }
            table.names.push(name);
            table.columns.push(values);
        }
        Ok(table)
    }

    /// From rows that each have one value for each of the distinct `names`.
    pub(super) fn from_rows(names: Vec<String>, rows: &[Vec<f64>]) -> Self {
        let columns = (0..names.len()).map(|i| rows.iter().map(|row| row[i]).collect()).collect();
        Self { names, columns }
    }

    /// The columns' names, in order.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The values of the column with this name, if there is one.
    pub fn column(&self, name: &str) -> Option<&[f64]> {
        Some(&self.columns[self.position(name)?])
    }

    /// The same, to change.
    pub fn column_mut(&mut self, name: &str) -> Option<&mut [f64]> {
        let position = self.position(name)?;
        Some(&mut self.columns[position])
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.columns.first().map_or(0, Vec::len)
    }

    /// Whether it has no rows.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Its values row by row.
    pub(super) fn rows(&self) -> Vec<Vec<f64>> {
        (0..self.len()).map(|row| self.columns.iter().map(|column| column[row]).collect()).collect()
    }

    fn position(&self, name: &str) -> Option<usize> {
        self.names.iter().position(|own| own == name)
    }
}
