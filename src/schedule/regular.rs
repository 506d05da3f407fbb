//! Topologies whose colouring each rank computes for itself, for any rank count.

#[derive(Clone, Copy, Debug)]
pub(crate) enum Regular {
    Ring,
    Torus { columns: usize },
    Hypercube,
    Complete,
}

impl Regular {
    pub(super) fn torus(ranks: usize) -> Self {
        let rows = (1..=ranks.isqrt()).rev().find(|&rows| ranks.is_multiple_of(rows)).unwrap_or(1);
        Self::Torus { columns: ranks / rows }
    }

    pub(super) fn colours(self, ranks: usize) -> usize {
        match self {
            Self::Ring => ring_colours(ranks),
            Self::Torus { columns } => ring_colours(columns) + ring_colours(ranks / columns),
            Self::Hypercube => dimensions(ranks),
            Self::Complete if ranks == 1 => 0,
            Self::Complete => tournament_rounds(ranks),
        }
    }

    pub(super) fn partner(self, ranks: usize, rank: usize, step: usize) -> Option<usize> {
        match self {
            Self::Ring => ring_partner(ranks, rank, step),
            Self::Torus { columns } => {
                let (row, column) = (rank / columns, rank % columns);
                match step.checked_sub(ring_colours(columns)) {
                    None => Some(row * columns + ring_partner(columns, column, step)?),
                    Some(step) => {
                        Some(ring_partner(ranks / columns, row, step)? * columns + column)
                    }
                }
            }
            // A missing corner leaves the cube connected: clearing a bit always leads to a rank.
            Self::Hypercube => Some(rank ^ (1 << step)).filter(|&peer| peer < ranks),
            Self::Complete => tournament_partner(ranks, rank, step),
        }
    }
}

/// ⌈log₂ `size`⌉.
pub(super) fn dimensions(size: usize) -> usize {
    size.next_power_of_two().trailing_zeros() as usize
}

fn ring_colours(size: usize) -> usize {
    if size <= 2 { size - 1 } else { 2 + size % 2 }
}

fn ring_partner(size: usize, place: usize, step: usize) -> Option<usize> {
    // Edges alternate, and the one that closes an odd ring needs a third colour.
    let colour_after =
        |place: usize| if place == size - 1 && size % 2 == 1 { 2 } else { place % 2 };
    let previous = (place + size - 1) % size;
    if colour_after(place) == step {
        Some((place + 1) % size)
    } else {
        (colour_after(previous) == step).then_some(previous)
    }
}

fn tournament_rounds(size: usize) -> usize {
    size - 1 + size % 2
}

/// The circle method: `a` meets `b` when a + b ≡ 2·step, and whoever would meet itself takes
/// the last rank of an even count, or sits out.
fn tournament_partner(size: usize, place: usize, step: usize) -> Option<usize> {
    let circle = tournament_rounds(size);
    if place == circle {
        Some(step)
    } else if place == step {
        (circle < size).then_some(circle)
    } else {
        Some((2 * step + circle - place) % circle)
    }
}
