//! Links as an edge list, whose ends are ids.

use dlb_mpi::internal::numeral::without_zero_fraction;

use super::stamps::Stamps;
use super::{End, LinkRow, LinkUnit, WeightCheck};
use crate::cli::formats::edge_list::{Edge, EdgeList};
use crate::cli::formats::error::{Result, excerpt};
use crate::cli::formats::number::plain;

pub(super) struct Edges {
    list: EdgeList,
    /// Of the first row. A row with fewer may be cut off.
    fields: Option<usize>,
    pub(super) unit: LinkUnit,
    check: WeightCheck,
    /// Of the rows' last fields, where those are read as weights.
    stamps: Stamps,
}

impl Edges {
    pub(super) fn new(list: EdgeList) -> Self {
        Self {
            list,
            fields: None,
            unit: LinkUnit::Rows,
            check: WeightCheck::default(),
            stamps: Stamps::default(),
        }
    }

    pub(super) fn next_link(&mut self) -> Result<Option<LinkRow>> {
        if !self.list.advance()? {
            if self.stamps.are_likely() {
                let doubt = "the third column is read as weights, but looks like Unix times; \
                             the header `a b time` leaves it out, and `a b weight` keeps it";
                tracing::warn!("{}: {doubt}", self.list.path().display());
            }
            return Ok(None);
        }
        let Edge { ends, weight, fields, has_attributes } = self.list.edge("ids")?;
        let usual = *self.fields.get_or_insert(fields);
        if fields != usual {
            return Err(self
                .list
                .error(format!("the row has {fields} fields, but the first has {usual}")));
        }
        if weight.is_some() {
            self.unit = LinkUnit::Bytes;
        }
        let weight = weight.map_or(Ok(1.0), plain).and_then(|weight| self.check.admit(weight));
        let weight = weight.map_err(|cause| self.list.error(cause))?;
        if fields == 3 {
            self.stamps.note(weight);
        }
        let end = |word: &str| {
            // Only NetworkX's braces show that a word is a name, and no header or damaged number.
            let id = if has_attributes { Some(word.to_owned()) } else { whole_number(word) };
            let cause = || {
                format!("{} is not a whole number; other ids need the header a,b", excerpt(word))
            };
            id.map(|id| End::Id(id.into())).ok_or_else(|| self.list.error(cause()))
        };
        let (a, b) = (end(ends[0])?, end(ends[1])?);
        Ok(Some(LinkRow { a, b, weight, line: self.list.line() }))
    }
}

/// As an id. pandas may write 3 as 3.0, and NumPy as 3.000000000000000000e+00.
fn whole_number(word: &str) -> Option<String> {
    let digits = without_zero_fraction(word);
    if digits.parse::<i128>().is_ok() {
        return Some(digits.to_owned());
    }
    plain(word).ok().filter(|value| value.fract() == 0.0).map(|value| value.to_string())
}
