//! CSV files of numbers, read without any of the program's own code.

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
}
