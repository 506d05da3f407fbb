//! Misra and Gries's edge colouring, with at most Δ + 1 colours.

use std::collections::BTreeMap;

use super::meeting::Meeting;

/// Each rank's edges in order of colour. `edges` must be simple.
pub(super) fn colour_edges(ranks: usize, edges: &[(usize, usize)]) -> Vec<Vec<Meeting>> {
    let mut colouring = Colouring { vertices: vec![Vertex::default(); ranks] };
    for &(centre, leaf) in edges {
        colouring.add(centre, leaf);
    }
    let row = |vertex: Vertex| {
        vertex.peers.into_iter().map(|(step, peer)| Meeting { step, peer }).collect()
    };
    colouring.vertices.into_iter().map(row).collect()
}

#[derive(Clone, Default)]
struct Vertex {
    peers: BTreeMap<usize, usize>,
    /// Every colour below this one is in use, which spares a hub from rescanning them.
    used_below: usize,
}

struct Colouring {
    vertices: Vec<Vertex>,
}

impl Colouring {
    fn add(&mut self, centre: usize, leaf: usize) {
        // A fan: each spoke's colour is free at the end of the spoke before it.
        let mut fan = vec![leaf];
        let mut spoke_colours: Vec<usize> = Vec::new();
        let mut wanted = self.free_colour(leaf);
        let spare = self.free_colour(centre);
        if self.peer(leaf, spare).is_none() {
            wanted = spare;
        }
        while let Some(next) = self.peer(centre, wanted) {
            if let Some(spoke) = spoke_colours.iter().position(|&colour| colour == wanted) {
                self.swap_along_path(centre, wanted, spare);
                spoke_colours[spoke] = spare;
                if self.peer(fan[spoke], wanted).is_none() {
                    fan.truncate(spoke + 1);
                    spoke_colours.truncate(spoke);
                }
                break;
            }
            fan.push(next);
            spoke_colours.push(wanted);
            wanted = self.free_colour(next);
        }
        // Each spoke takes its successor's colour, and the last takes the one now free.
        for (&end, &colour) in fan[1..].iter().zip(&spoke_colours) {
            self.erase(centre, end, colour);
        }
        for (&end, &colour) in fan.iter().zip(spoke_colours.iter().chain([&wanted])) {
            self.paint(centre, end, colour);
        }
    }

    /// Exchanges two colours on the alternating path that leaves `start` by `first`.
    fn swap_along_path(&mut self, start: usize, first: usize, second: usize) {
        let mut path = Vec::new();
        let (mut from, mut colour, mut other) = (start, first, second);
        while let Some(to) = self.peer(from, colour) {
            self.erase(from, to, colour);
            path.push((from, to, other));
            (from, colour, other) = (to, other, colour);
        }
        for (from, to, colour) in path {
            self.paint(from, to, colour);
        }
    }

    fn peer(&self, vertex: usize, colour: usize) -> Option<usize> {
        self.vertices[vertex].peers.get(&colour).copied()
    }

    fn free_colour(&mut self, vertex: usize) -> usize {
        let vertex = &mut self.vertices[vertex];
        while vertex.peers.contains_key(&vertex.used_below) {
            vertex.used_below += 1;
        }
        vertex.used_below
    }

    fn paint(&mut self, a: usize, b: usize, colour: usize) {
        self.vertices[a].peers.insert(colour, b);
        self.vertices[b].peers.insert(colour, a);
    }

    fn erase(&mut self, a: usize, b: usize, colour: usize) {
        for end in [a, b] {
            let vertex = &mut self.vertices[end];
            vertex.peers.remove(&colour);
            vertex.used_below = vertex.used_below.min(colour);
        }
    }
}
