//! A table that prints as aligned text or as Markdown.

/// Label columns come first and are set to the left; figures follow and are set to the right.
pub struct Table {
    labels: usize,
    /// The heading, then the body. All are of one length.
    rows: Vec<Vec<String>>,
}

impl Table {
    pub fn new(labels: &[&str], figures: impl IntoIterator<Item = impl Into<String>>) -> Table {
        let heading = labels.iter().map(|&l| l.into()).chain(figures.into_iter().map(Into::into));
        Table { labels: labels.len(), rows: vec![heading.collect()] }
    }

    /// Adds a row; cells that it lacks are blank.
    pub fn push(&mut self, cells: impl IntoIterator<Item = String>) {
        let mut row: Vec<String> = cells.into_iter().collect();
        row.resize(self.rows[0].len(), String::new());
        self.rows.push(row);
    }

    pub fn is_empty(&self) -> bool {
        self.rows.len() == 1
    }

    pub fn text(&self) -> String {
        let width = |column: usize| {
            self.rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0)
        };
        let pad = |(column, cell): (usize, &String)| match width(column) {
            width if column < self.labels => format!("{cell:<width$}"),
            width => format!("{cell:>width$}"),
        };
        let line = |row: &Vec<String>| {
            let cells: Vec<String> = row.iter().enumerate().map(pad).collect();
            format!("{}\n", cells.join("  ").trim_end())
        };
        self.rows.iter().map(line).collect()
    }

    pub fn markdown(&self) -> String {
        let line = |row: &Vec<String>| {
            let cells: Vec<String> = row.iter().map(|c| escape(c).replace('|', "\\|")).collect();
            format!("| {} |\n", cells.join(" | "))
        };
        let figures = self.rows[0].len() - self.labels;
        let rule = format!("|{}{}\n", " --- |".repeat(self.labels), " ---: |".repeat(figures));
        line(&self.rows[0]) + &rule + &self.rows[1..].iter().map(line).collect::<String>()
    }
}

/// Keeps text from being read as markup, in Markdown and in SVG.
pub fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('\n', " ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_forms_line_up_and_keep_text_as_text() {
        let mut table = Table::new(&["Name"], ["Time"]);
        table.push(["a|<b>".into(), "±1".into()]);
        assert_eq!(table.text(), "Name   Time\na|<b>    ±1\n");
        assert_eq!(table.markdown(), "| Name | Time |\n| --- | ---: |\n| a\\|&lt;b&gt; | ±1 |\n");
    }
}
