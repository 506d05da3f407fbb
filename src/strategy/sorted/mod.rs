//! SortedGreedy: Greedy, on lists that are kept heaviest first.

pub(super) mod bins;

use super::greedy::Greedy;
use super::interface::{Order, Scale};

pub(super) fn new(literal: bool, scale: Scale) -> Greedy {
    Greedy::new(Order::HeaviestFirst, literal, scale)
}
