//! The columns of a kind of table, and which of a header's names stands for each.

/// Columns are asked for by their position in `columns`.
#[derive(Clone, Copy)]
pub struct Schema {
    pub columns: &'static [&'static str],
    /// How many of the first columns a header must have.
    pub required: usize,
    /// A number in one of these tells a row from a title.
    pub numeric: &'static [usize],
    /// These hold any text, even what begins like a comment.
    pub ids: &'static [usize],
    /// Other names for a column. One counts if the header has it alone, and not the column's own.
    pub aliases: &'static [(usize, &'static [&'static str])],
    /// These hold bytes, in a unit that the header may give.
    pub sizes: &'static [usize],
}

/// A column, and the header's name that the user says it has. An empty name leaves it out.
pub type Choice = (usize, String);

impl Schema {
    /// The position of each column among `names`.
    pub(super) fn positions(self, names: &[String], choices: &[Choice]) -> Vec<Option<usize>> {
        let chosen: Vec<(usize, String)> =
            choices.iter().map(|(column, name)| (*column, self.spell(name))).collect();
        let find = |wanted: &str| names.iter().position(|name| name == wanted && !name.is_empty());
        let is_free = |position: &usize| chosen.iter().all(|(_, name)| *name != names[*position]);
        let position = |(column, own): (usize, &&str)| match chosen
            .iter()
            .rfind(|choice| choice.0 == column)
        {
            Some((_, name)) => find(name),
            None => find(own).filter(is_free).or_else(|| {
                let mut found = self.aliases_of(column).filter_map(find).filter(is_free);
                found.next().filter(|_| found.next().is_none())
            }),
        };
        self.columns.iter().enumerate().map(position).collect()
    }

    pub(super) fn aliases_of(self, column: usize) -> impl Iterator<Item = &'static str> {
        self.aliases
            .iter()
            .filter(move |entry| entry.0 == column)
            .flat_map(|entry| entry.1)
            .copied()
    }

    /// In lower case and without a unit in brackets. A column of two words, such as `shared_id` or
    /// `weight2`, is spelled as ours however the two are joined. An index, as in `pos[0]`, is no unit.
    pub fn spell(self, name: &str) -> String {
        let index = unit_of(name).filter(|unit| unit.parse::<usize>().is_ok());
        let name = name.split(['(', '[']).next().unwrap_or_default();
        // An apostrophe keeps a spreadsheet from running a name such as `=x`.
        let name = name.trim_start_matches(['\'', ' ']).trim().to_lowercase();
        let aliases = self.aliases.iter().flat_map(|entry| entry.1);
        let is_ours = self.columns.iter().chain(aliases).any(|known| *known == name);
        if let Some(index) = index.filter(|_| !is_ours) {
            return format!("{name}[{index}]");
        }
        let letters = |name: &str| name.replace([' ', '_', '-'], "");
        let mut compounds =
            self.columns.iter().filter(|column| !column.chars().all(char::is_alphabetic));
        let joined = letters(&name);
        compounds.find(|column| letters(column) == joined).map_or(name, |&column| column.to_owned())
    }
}

/// What a header's name has in brackets.
pub(super) fn unit_of(name: &str) -> Option<&str> {
    Some(name.split(['(', '[', ')', ']']).nth(1)?.trim()).filter(|unit| !unit.is_empty())
}
