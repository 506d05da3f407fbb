//! Reports as one self-contained page, with no scripts and nothing to fetch.

pub mod chart;
mod colours;
pub mod flows;
pub mod loads;
pub mod matrix;
pub mod owners;
mod ruler;

use std::fmt::Write as _;
use std::io::Write;

use super::failure::Outcome;
use super::output::Destination;

const HEAD: &str = r#"<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #222; background: #fff; max-width: 1200px; margin: 2em auto; padding: 0 1em }
h1 { font-size: 1.5em; overflow-wrap: anywhere }
h2 { font-size: 1.2em; margin-top: 1.6em }
pre { background: #f4f5f7; padding: 1em; overflow-x: auto }
table { border-collapse: collapse }
th, td { text-align: left; padding: .3em 1.2em .3em 0; border-bottom: 1px solid #ddd }
figure { display: inline-block; vertical-align: top; width: 560px; max-width: 100%; margin: 1em 1em 0 0 }
figcaption { font-weight: 600 }
svg { width: 100%; height: auto }
</style>
"#;

/// All text given to a page is escaped.
pub struct Page(String);

impl Page {
    pub fn new(title: &str) -> Self {
        Self(format!("{HEAD}<title>{0}</title>\n<h1>{0}</h1>\n", escape(title)))
    }

    pub fn heading(&mut self, text: &str) {
        self.element("h2", text);
    }

    pub fn paragraph(&mut self, text: &str) {
        self.element("p", text);
    }

    pub fn preformatted(&mut self, text: &str) {
        self.element("pre", text);
    }

    /// The first row is the header.
    pub fn table(&mut self, rows: &[Vec<String>]) {
        self.0 += "<table>\n";
        for (position, row) in rows.iter().enumerate() {
            self.0 += "<tr>";
            row.iter().for_each(|cell| self.element(if position == 0 { "th" } else { "td" }, cell));
            self.0 += "</tr>\n";
        }
        self.0 += "</table>\n";
    }

    pub fn figure(&mut self, figure: &Figure) {
        writeln!(
            self.0,
            "<figure><figcaption>{}</figcaption>\n{}</figure>",
            escape(&figure.caption),
            figure.svg
        )
        .expect("a string takes any text");
    }

    pub fn write(self, destination: Destination) -> Outcome {
        destination.fill(|file| writeln!(file, "{}</html>", self.0))
    }

    fn element(&mut self, tag: &str, text: &str) {
        writeln!(self.0, "<{tag}>{}</{tag}>", escape(text)).expect("a string takes any text");
    }
}

pub struct Figure {
    pub caption: String,
    pub svg: String,
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
