//! A self-contained HTML page: no scripts, and nothing to fetch.

use base64::prelude::{BASE64_STANDARD, Engine};

use super::chart::Chart;
use super::picture::Picture;
use super::text::escape;

/// How a notice is coloured.
#[derive(Debug, Clone, Copy)]
pub enum Tone {
    Good,
    Warning,
    Bad,
}

/// A page that is built from top to bottom. All text given to it is escaped.
#[derive(Debug)]
pub struct Page {
    html: String,
}

impl Page {
    pub fn new(title: &str) -> Self {
        let (title, style) = (escape(title), include_str!("page.css"));
        let html = format!(
            r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{title}</title>
<style>
{style}</style>
</head>
<body><main>
<h1>{title}</h1>
"#
        );
        Self { html }
    }

    pub fn heading(&mut self, text: &str) {
        self.html += &format!("<h2>{}</h2>\n", escape(text));
    }

    pub fn paragraph(&mut self, text: &str) {
        self.html += &format!("<p>{}</p>\n", escape(text));
    }

    pub fn notice(&mut self, tone: Tone, text: &str) {
        let class = match tone {
            Tone::Good => "good",
            Tone::Warning => "warning",
            Tone::Bad => "bad",
        };
        self.html += &format!("<p class=\"{class}\">{}</p>\n", escape(text));
    }

    /// A list of names, each with its value.
    pub fn facts(&mut self, facts: &[(String, String)]) {
        let fact = |(name, value): &(String, String)| {
            format!("<div><dt>{}</dt><dd>{}</dd></div>\n", escape(name), escape(value))
        };
        self.html += &format!("<dl>\n{}</dl>\n", String::from_iter(facts.iter().map(fact)));
    }

    /// The first row has the headings. Columns whose cells begin with numbers are set flush right.
    pub fn table(&mut self, table: &[Vec<String>]) {
        let (header, rows) = (&table[0], &table[1..]);
        let is_number =
            |cell: &String| cell.is_empty() || cell.starts_with(|c: char| c.is_ascii_digit() || "+-–".contains(c));
        let class = |column| {
            if rows.iter().filter_map(|row| row.get(column)).all(is_number) { r#" class="number""# } else { "" }
        };
        let classes: Vec<_> = (0..header.len()).map(class).collect();
        let row = |tag: &str, cells: &[String]| {
            let cells =
                cells.iter().zip(&classes).map(|(cell, class)| format!("<{tag}{class}>{}</{tag}>", escape(cell)));
            format!("<tr>{}</tr>\n", String::from_iter(cells))
        };
        let (head, body) = (row("th", header), String::from_iter(rows.iter().map(|cells| row("td", cells))));
        self.html += &format!("<div class=\"table\"><table>\n{head}{body}</table></div>\n");
    }

    /// Charts side by side, as many to a row as the window takes.
    pub fn charts(&mut self, charts: &[Chart]) {
        self.grid("grid", charts.iter().map(Chart::svg));
    }

    /// Pictures that share the page's width.
    pub(super) fn pictures(&mut self, pictures: &[Picture]) {
        self.grid("grid pictures", pictures.iter().map(figure));
    }

    pub(super) fn thumbnails(&mut self, pictures: &[Picture]) {
        self.grid("grid thumbnails", pictures.iter().map(figure));
    }

    fn grid(&mut self, class: &str, figures: impl Iterator<Item = String>) {
        let figures: String = figures.map(|figure| format!("<figure>{figure}</figure>\n")).collect();
        self.html += &format!("<div class=\"{class}\">\n{figures}</div>\n");
    }

    pub fn into_html(self) -> String {
        self.html + "</main></body>\n</html>\n"
    }
}

fn figure(picture: &Picture) -> String {
    let Picture { title, caption, png, size: [width, height], key } = picture;
    let (title, caption, data) = (escape(title), escape(caption), BASE64_STANDARD.encode(png));
    format!(
        r#"<figcaption><b>{title}</b> {caption}</figcaption>
<img alt="{title}" width="{width}" height="{height}" src="data:image/png;base64,{data}">
{key}"#
    )
}
