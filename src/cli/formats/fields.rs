//! From a line to its fields. The `csv` crate cannot split aligned columns, nor tell a quoted
//! field from a padded one, so reading is done here.

/// What separates fields; `None` for any run of white space.
pub(super) type Delimiter = Option<char>;

/// In order of preference.
pub(super) const DELIMITERS: [Delimiter; 5] = [Some(','), Some(';'), Some('\t'), Some('|'), None];

#[derive(Default)]
pub(super) struct Fields {
    text: String,
    /// Where each field ends in `text`, and whether it was quoted.
    ends: Vec<(usize, bool)>,
}

#[derive(Debug, PartialEq)]
pub(super) enum Quoting {
    /// The field goes on in the next line.
    Unclosed,
    TextAfterQuote,
}

impl Fields {
    pub(super) fn len(&self) -> usize {
        self.ends.len()
    }

    /// A field as typed; empty past the last.
    pub(super) fn get(&self, position: usize) -> &str {
        let start = || position.checked_sub(1).map_or(0, |before| self.ends[before].0);
        self.ends.get(position).map_or("", |&(end, _)| &self.text[start()..end])
    }

    pub(super) fn is_quoted(&self, position: usize) -> bool {
        self.ends.get(position).is_some_and(|&(_, quoted)| quoted)
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|position| self.get(position))
    }

    pub(super) fn split(&mut self, line: &str, delimiter: Delimiter) -> Result<(), Quoting> {
        self.text.clear();
        self.ends.clear();
        let separates = |character: char| {
            delimiter.map_or(character.is_whitespace(), |delimiter| character == delimiter)
        };
        let is_padding = |character: char| character.is_whitespace() && !separates(character);
        let mut rest = if delimiter.is_some() { line } else { line.trim() };
        loop {
            let quoted = rest.trim_start_matches(is_padding).strip_prefix('"');
            rest = match quoted {
                Some(inside) => self.push_quoted(inside)?.trim_start_matches(is_padding),
                None => {
                    let (field, after) = rest.split_at(rest.find(separates).unwrap_or(rest.len()));
                    self.text.push_str(field);
                    after
                }
            };
            self.ends.push((self.text.len(), quoted.is_some()));
            if rest.is_empty() {
                return Ok(());
            }
            rest = rest.strip_prefix(separates).ok_or(Quoting::TextAfterQuote)?;
            if delimiter.is_none() {
                rest = rest.trim_start();
            }
        }
    }

    /// Returns what follows the closing quote.
    fn push_quoted<'a>(&mut self, mut inside: &'a str) -> Result<&'a str, Quoting> {
        loop {
            let (part, after) = inside.split_once('"').ok_or(Quoting::Unclosed)?;
            self.text.push_str(part);
            let Some(more) = after.strip_prefix('"') else { return Ok(after) };
            self.text.push('"');
            inside = more;
        }
    }
}
