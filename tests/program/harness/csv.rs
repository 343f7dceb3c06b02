//! CSV files of numbers, read without any of the program's own code.

use num_complex::Complex64;

/// The entries of S by rows, as the columns of `cell` and `table` name them.
const S_ENTRIES: [&str; 4] = ["sxx", "sxy", "syx", "syy"];

/// A table of numbers with named columns.
#[derive(Debug)]
pub struct Csv {
    pub columns: Vec<String>,
    pub rows: Vec<Vec<f64>>,
}

impl Csv {
    /// Reads a header and the rows of numbers under it.
    pub fn parse(text: &str) -> Self {
        let mut lines = text.lines();
        let columns = lines.next().unwrap().split(',').map(String::from).collect();
        let numbers = |line: &str| line.split(',').map(|field| field.parse().unwrap()).collect();
        Self { columns, rows: lines.map(numbers).collect() }
    }

    /// Every row's value in one column.
    #[track_caller]
    pub fn column(&self, name: &str) -> Vec<f64> {
        let Some(index) = self.columns.iter().position(|column| column == name) else {
            panic!("there is no {name} among {:?}", self.columns);
        };
        self.rows.iter().map(|row| row[index]).collect()
    }

    /// Every row's complex value in the columns `NAME_re` and `NAME_im`.
    #[track_caller]
    pub fn complex(&self, name: &str) -> Vec<Complex64> {
        let real = self.column(&format!("{name}_re"));
        let imaginary = self.column(&format!("{name}_im"));
        real.into_iter().zip(imaginary).map(|(re, im)| Complex64::new(re, im)).collect()
    }

    /// Every row's `sxx`, then every row's `sxy`, and so on.
    pub fn s_entries(&self) -> Vec<Complex64> {
        S_ENTRIES.iter().flat_map(|entry| self.complex(entry)).collect()
    }

    /// Every value in the columns of parameters, such as `a1_mm`, of a layout.
    pub fn sizes_mm(&self) -> Vec<f64> {
        assert_eq!(self.columns[..2], ["x_mm", "y_mm"]);
        self.rows.iter().flat_map(|row| &row[2..]).copied().collect()
    }
}
