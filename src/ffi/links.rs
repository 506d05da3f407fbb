//! Links in compressed rows: checking them, and listing them for the planner.

use super::status::array;
use crate::collective::id_map::IdMap;
use crate::plan::tasks::inventory::Listed;

/// A rank's links, copied from the caller's rows.
#[derive(Default)]
pub(super) struct Links {
    /// Where each task's links end in `neighbours`. Empty if none were set.
    ends: Vec<usize>,
    neighbours: Vec<u64>,
    /// Empty if all are 1.
    bytes: Vec<f64>,
    lacks_sizes: bool,
}

impl Links {
    /// From C's rows for `count` tasks, whose offsets alone say how long the other arrays are.
    pub(super) unsafe fn from_c(
        count: usize,
        offsets: *const i64,
        neighbours: *const i64,
        bytes: *const f64,
    ) -> Result<Self, String> {
        if count == 0 {
            return Ok(Self::default());
        }
        // SAFETY: the caller passes an offset for each task, and one more.
        let offsets = unsafe { array("offsets", offsets, (count as i64).saturating_add(1)) }?;
        let ends = ends_of_rows(offsets, 0)?;
        // SAFETY: the caller passes as many elements as the last offset says.
        let (neighbours, bytes) = unsafe {
            let bytes = (!bytes.is_null()).then(|| array("link bytes", bytes, offsets[count]));
            (array("neighbours", neighbours, offsets[count])?, bytes.transpose()?)
        };
        Ok(Self::new(ends, neighbours, bytes))
    }

    /// From rows for `count` tasks, whose offsets count from `first`. The arrays of links may have
    /// room to spare.
    pub(super) fn from_slices(
        count: usize,
        first: i64,
        offsets: &[i64],
        neighbours: &[i64],
        bytes: Option<&[f64]>,
    ) -> Result<Self, String> {
        if offsets.len().saturating_sub(1) != count {
            let length = offsets.len();
            return Err(format!("the length of offsets is {length}, and must be {}", count + 1));
        }
        if count == 0 {
            return Ok(Self::default());
        }
        let ends = ends_of_rows(offsets, first)?;
        let links = ends[count - 1];
        let short = |name: &str, length: usize| {
            format!("the length of {name} is {length}, but the offsets cover {links} links")
        };
        let neighbours =
            neighbours.get(..links).ok_or_else(|| short("neighbours", neighbours.len()))?;
        let bytes =
            bytes.map(|bytes| bytes.get(..links).ok_or_else(|| short("link bytes", bytes.len())));
        Ok(Self::new(ends, neighbours, bytes.transpose()?))
    }

    fn new(ends: Vec<usize>, neighbours: &[i64], bytes: Option<&[f64]>) -> Self {
        let neighbours = neighbours.iter().map(|&id| id as u64).collect();
        let uneven = bytes.filter(|bytes| bytes.iter().any(|&figure| figure != 1.0));
        let lacks_sizes = bytes.is_none();
        Self { ends, neighbours, bytes: uneven.unwrap_or_default().to_vec(), lacks_sizes }
    }

    /// Of the links to other ids than the rank's `own`.
    pub(super) fn leaving_bytes(&self, own: &IdMap) -> f64 {
        let leaving = self.neighbours.iter().enumerate().filter(|(_, id)| own.get(**id).is_none());
        leaving.map(|(link, _)| self.bytes.get(link).unwrap_or(&1.0)).sum()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.neighbours.is_empty()
    }
}

/// `ids` has one for each of the `count` tasks, or is empty.
pub(super) fn listed<'a>(links: Option<&'a Links>, count: usize, ids: &[i64]) -> Listed<'a> {
    let ids = (0..count).map(|task| ids.get(task).map(|&id| id as u64)).collect();
    match links.filter(|links| !links.is_empty()) {
        Some(Links { ends, neighbours, bytes, lacks_sizes }) => Listed {
            ids,
            ends: ends.into(),
            neighbours: neighbours.into(),
            bytes: bytes.into(),
            lacks_sizes: *lacks_sizes,
        },
        // A rank with no links may pass null, and must not change what the others' bytes mean.
        None => Listed { ids, ends: vec![0; count].into(), ..Listed::default() },
    }
}

/// Counted from 0, for `offsets` that count from `first`.
fn ends_of_rows(offsets: &[i64], first: i64) -> Result<Vec<usize>, String> {
    if offsets[0] != first {
        return Err(format!("the first offset is {}, and must be {first}", offsets[0]));
    }
    if let Some(task) = offsets.windows(2).position(|row| row[1] < row[0]) {
        let (start, end) = (offsets[task], offsets[task + 1]);
        return Err(format!("task {task}: its offsets fall from {start} to {end}"));
    }
    Ok(offsets[1..].iter().map(|end| (end - first) as usize).collect())
}
