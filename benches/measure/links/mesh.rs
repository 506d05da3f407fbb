//! A whole graph of tasks, and where to get one.

use std::ops::Range;
use std::path::Path;

/// Where Debian's libmetis-doc puts its meshes.
const EXAMPLES: &str = "/usr/share/doc/libmetis-dev/examples/graphs";

/// Compressed rows, with each link at both its ends.
pub struct Mesh {
    pub starts: Vec<usize>,
    /// The other task, and the bytes a step.
    pub ends: Vec<(usize, f64)>,
}

impl Mesh {
    /// From each link once.
    pub fn new(tasks: usize, links: impl Iterator<Item = (usize, usize, f64)>) -> Self {
        let mut ends: Vec<_> = links
            .flat_map(|(one, other, bytes)| [(one, other, bytes), (other, one, bytes)])
            .collect();
        ends.sort_unstable_by_key(|end| (end.0, end.1));
        assert!(
            ends.windows(2).all(|pair| (pair[0].0, pair[0].1) != (pair[1].0, pair[1].1)),
            "the peers take no repeated link, and none from a task to itself"
        );
        Self {
            starts: (0..=tasks).map(|task| ends.partition_point(|end| end.0 < task)).collect(),
            ends: ends.iter().map(|&(_, other, bytes)| (other, bytes)).collect(),
        }
    }

    /// A box of blocks, each linked to those that share a face.
    pub fn grid([x, y, z]: [usize; 3]) -> Self {
        let links = [(x, y * z), (y, z), (z, 1)].into_iter().flat_map(|(length, stride)| {
            let inner = (0..x * y * z).filter(move |block| block / stride % length + 1 < length);
            inner.map(move |block| (block, block + stride, 1.0))
        });
        Self::new(x * y * z, links)
    }

    /// One of METIS's examples by name, or any file in its format that has no weights.
    pub fn read(name: &str) -> Self {
        let example = Path::new(EXAMPLES).join(format!("{name}.graph"));
        let text =
            std::fs::read_to_string(if example.exists() { &example } else { Path::new(name) })
                .unwrap_or_else(|error| {
                    panic!("{name} is no mesh of libmetis-doc, nor a file: {error}")
                });
        let mut rows = text.lines().filter(|line| !line.starts_with('%')).map(|line| {
            line.split_whitespace().map(|word| word.parse::<usize>().expect("a mesh has numbers"))
        });
        let header: Vec<usize> = rows.next().expect("a mesh has a header").collect();
        assert!(matches!(header[..], [_, _] | [_, _, 0]), "{name} must have no weights");
        let links = rows.enumerate().flat_map(|(task, row)| {
            row.filter(move |&other| other > task + 1).map(move |other| (task, other - 1, 1.0))
        });
        let mesh = Self::new(header[0], links);
        assert_eq!(mesh.ends.len(), 2 * header[1], "{name} must have the links of its header");
        mesh
    }

    pub fn tasks(&self) -> Range<usize> {
        0..self.starts.len() - 1
    }

    pub fn links(&self, task: usize) -> &[(usize, f64)] {
        &self.ends[self.starts[task]..self.starts[task + 1]]
    }

    /// The tasks that `start` reaches, nearest first, and every task's distance.
    pub fn search(&self, start: usize) -> (Vec<usize>, Vec<usize>) {
        let (mut order, mut distances) = (vec![start], vec![usize::MAX; self.tasks().len()]);
        distances[start] = 0;
        let mut next = 0;
        while let Some(&task) = order.get(next) {
            for &(other, _) in self.links(task) {
                if distances[other] == usize::MAX {
                    distances[other] = distances[task] + 1;
                    order.push(other);
                }
            }
            next += 1;
        }
        (order, distances)
    }
}
