use super::*;

fn open(text: &str) -> Result<LinkFile> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    LinkFile::open(file.path())
}

/// Each row as `a-b:weight`, with vertices from 1.
fn read(text: &str) -> Result<(String, LinkUnit)> {
    let (mut file, mut rows) = (open(text)?, Vec::new());
    let name = |end| match end {
        End::Id(id) => id.into(),
        End::Row(row) => (row + 1).to_string(),
    };
    while let Some(LinkRow { a, b, weight, .. }) = file.next_link()? {
        rows.push(format!("{}-{}:{weight}", name(a), name(b)));
    }
    Ok((rows.join(" "), file.unit()))
}

fn matrix(kind: &str, body: &str) -> String {
    format!("%%MatrixMarket matrix {kind}\n% a remark\n{body}")
}

#[test]
fn weighted_links_read_the_same_in_every_form() {
    for text in [
        "a,b,weight\n1,2,1024\n2,3,2.5\n",
        "\u{feff}Links of a and b\r\n\r\nBytes;B;A\r\n1KiB;2;1\r\n# remark\r\n2,5;3;2\r\n",
        "# a b weight\n1 2 1024\n2 3 2.5\n",
        "a,b,weight,note\n1,2,1024,x\na,b,weight,note\n2,3,2.5,\n",
        "% a is linked to b\n3 2 001\n2 1024\n% remark\n1 1024 3 2.5\n2 2.5\n\n",
        "4 2 1\n2 1024\n1 1024 3 2.5 2 7\n2 2.5\n",
        "1 2 1024\n2 3 2.5\n",
        "1,2,1024\r\n2,3,2.5 # remark\r\n",
        "% sym positive\n% 2 3 3\n1 2 1024 1262300400\n2 3 2.5 1262300401\n",
        "1 2 {'weight': np.int64(1024), 'colour': 'red'}\n2 3 {'colour': 7, 'weight': 2.5}\n",
        "Sizes,,\n1.0,2.0,1024\n2.0,3.0,2.5\n",
        ",0,1,2\n0,1,2,1024\n1,2,3,2.5\n",
        "1.000e+00 2.000e+00 1.024e+03\n2.000e+00 3.000e+00 2.500e+00\n",
        "0\n3\t4\n0\t010\n1 1024 1\n2 1024 0 2.5 2\n\n1 2.5 1\n",
        "0\n3 4\n1 111\n1 9 1 1024 2\n2 9 2 1024 1 2.5 3\n3 9 1 2.5 2\n",
        &matrix("coordinate unsigned-integer symmetric", "3 3 3\n1 2 1024\n3 1 0\n2 3 2.5\n"),
        &matrix("coordinate real general", "3 3 2\n1 2 1024\n\n2 3 2.5e0\n"),
    ] {
        assert_eq!(read(text).unwrap(), ("1-2:1024 2-3:2.5".into(), LinkUnit::Bytes), "{text}");
    }
}

#[test]
fn links_without_sizes_are_counted() {
    for (text, rows, unit) in [
        ("a,b\na,b\n#7,a\n# remark\n", "a-b:1 #7-a:1", LinkUnit::Rows),
        ("3 1\n3\n\n1\n", "1-3:1", LinkUnit::Rows),
        (&matrix("coordinate pattern symmetric", "2 2 1\n2 1\n"), "2-1:1", LinkUnit::Links),
        (&matrix("coordinate complex hermitian", "2 2 1\n2 1 3 4\n"), "2-1:1", LinkUnit::Links),
        (&matrix("coordinate real symmetric", "2 2 1\n2 1 -3\n"), "2-1:1", LinkUnit::Links),
        (&matrix("coordinate real skew-symmetric", "2 2 1\n2 1 3\n"), "2-1:1", LinkUnit::Links),
        ("# Nodes: 3\n# FromNodeId\tToNodeId\n0\t1\n1\t2\n", "0-1:1 1-2:1", LinkUnit::Rows),
        ("1 2\n2 3\n3 4\n", "1-2:1 2-3:1 3-4:1", LinkUnit::Rows),
        ("9 4\n4 7\n", "9-4:1 4-7:1", LinkUnit::Rows),
        ("3 3\n2 3\n1 3\n1 2\n", "1-2:1 1-3:1 2-3:1", LinkUnit::Rows),
        ("Roads\nnode1;node2\n5;6\n", "5-6:1", LinkUnit::Rows),
        ("east west {}\n", "east-west:1", LinkUnit::Rows),
        ("a,b\n", "", LinkUnit::Rows),
        ("# Nodes: 0\n# FromNodeId\tToNodeId\n", "", LinkUnit::Rows),
    ] {
        assert_eq!(read(text).unwrap(), (rows.into(), unit), "{text}");
    }
}

#[test]
fn a_graph_gives_its_vertices_weights_and_sizes() {
    let tasks = |text: &str| -> Vec<_> {
        let rows = open(text).unwrap().into_tasks().unwrap().map(Result::unwrap);
        rows.map(|row| (row.id, row.weight, row.bytes)).collect()
    };
    assert_eq!(
        tasks("2 1 111 2\n10 3 9 2 5\n20 4 9 1 5\n"),
        [("1".into(), 3.0, Some(10)), ("2".into(), 4.0, Some(20))]
    );
    let ids: Vec<String> = tasks("10,9\n2,10\n").into_iter().map(|task| task.0).collect();
    assert_eq!(ids, ["2", "9", "10"]);
    assert_eq!(tasks(&matrix("coordinate pattern general", "1 1 0\n")), [("1".into(), 1.0, None)]);
}

#[test]
fn a_fault_is_named_with_its_line() {
    for (text, words) in [
        ("", "is empty"),
        ("one,other\nx,y\n", ":1: expected a header with `a` and `b`"),
        ("i,j,time\n1,2,3\n", ":1: expected a header"),
        ("0 1 5\n1 2 5\n2 3\n", ":3: the row has 2 fields"),
        ("0 1\n1 2\n2\n", ":3: expected two ids"),
        (",1\n1,2\n", ":1: expected two ids"),
        ("#N/A,1\n1,2\n", ":1: expected two ids"),
        ("n/a,1\n1,2\n", ":1: \"n/a\" is not a whole number"),
        ("0,1,-1\n", ":1: the link's weight is -1"),
        ("0 1 {'weight': 'x'}\n", "is not a number"),
        ("% bip unweighted\n1 1\n1 2\n", "bipartite"),
        ("3 4\n2 3\n1 3\n1 2\n", ":1: it announces 4 links, and has 3"),
        ("0\n2 2\n0 000\n2 1\n1 0\n", ":4: the degree is \"2\""),
        ("0\n2 2\n0 100\n7 1 8\n8 1 7\n", ":4: labels must count"),
        ("a,b,weight,bytes\n", ":1: weight and bytes"),
        ("a,b,weight\nx,y,-1\n", ":2: the link's weight is -1"),
        ("a,b,weight\nx,y,nan\n", ":2: the link's weight is NaN"),
        ("a,b,weight\nx,y,1e99\nx,y,1e99\n", ":3: the links' weights add up"),
        ("a,b,weight\nx,y,heavy\n", ":2: weight: \"heavy\" is not a number"),
        ("a;b;weight\nx;y;1.024\n", ":2: weight: \"1.024\" could have a decimal point"),
        ("a,b,weight\nx,y,\n", ":2: weight: it is empty"),
        ("source,target,bytes\nx,y\n", ":2: the row has 2 fields"),
        ("a,b,weight\nx,,1\n", ":2: b: it is empty"),
        ("2 1\n3\n1\n", ":2: there is no vertex \"3\""),
        ("2 1\n2\n\n", ":1: the graph is one-sided"),
        ("2 1 1\n2 5\n1 6\n", ":1: the graph is one-sided"),
        ("2 1 1\n2\n1\n", ":2: the line ends where a link's weight"),
        ("2 2\n2\n1\n", ":1: it announces 2 links, and has 1"),
        ("4 1\n2\n1\n", ":1: there are 2 lines for 4 vertices"),
        ("2 1\n2\n1\n1\n", ":4: there are more lines"),
        ("2 1 5\n2\n1\n", ":1: its format is 5"),
        ("3\n1 2 3\n2 3 4\n", ":1: there are 2 lines for 3 elements"),
        ("1\n1 2 3\n2 3 4\n", ":3: there are more lines than its 1 elements"),
        ("2\n1 2 3\n2 3.5 4\n", ":3: \"3.5\" is not the number of a node"),
        ("99999999999 0\n", "above the limit"),
        (&matrix("array real general", "1 1\n1\n"), ":1: links need a `matrix coordinate`"),
        (&matrix("coordinate real general", "2 3 0\n"), ":3: the matrix is 2 by 3"),
        (&matrix("coordinate real general", "2 2 2\n1 2 1\n"), ":3: it announces 2 entries"),
        (&matrix("coordinate real general", "2 2 1\n1 2\n"), ":4: expected 3 numbers"),
        (&matrix("coordinate real general", "2 2 1\n0 1 1\n"), ":4: there is no vertex \"0\""),
        (&matrix("coordinate real general", "2 2 1\n1 2 inf\n"), ":4: the link's weight is inf"),
    ] {
        let message = read(text).unwrap_err().to_string();
        assert!(message.contains(words), "expected {words:?} in: {message}");
    }
}

fn open_named(name: &str, text: &str) -> Result<LinkFile> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(name), text).unwrap();
    LinkFile::open(&folder.path().join(name))
}

fn pairs_in(mut file: LinkFile) -> Result<Vec<(u64, u64)>> {
    let mut pairs = Vec::new();
    while let Some(LinkRow { a: End::Row(a), b: End::Row(b), .. }) = file.next_link()? {
        pairs.push((a, b));
    }
    pairs.sort_unstable();
    Ok(pairs)
}

#[test]
fn a_meshs_elements_are_linked_as_by_comparing_every_pair() {
    use rand::{Rng, SeedableRng};
    let random = &mut rand_chacha::ChaCha8Rng::seed_from_u64(0);
    for common in (1..=4).cycle().take(40) {
        let mut element = |_| -> BTreeSet<u64> {
            (0..random.random_range(2..9)).map(|_| random.random_range(1..25) << 40).collect()
        };
        let elements: Vec<_> = (0..30).map(&mut element).collect();
        let line = |nodes: &BTreeSet<u64>| nodes.iter().map(|node| format!("{node} ")).collect();
        let text = elements
            .iter()
            .map(line)
            .fold("30".to_owned(), |text, line: String| text + "\n" + &line);
        let are_linked = |&(a, b): &(u64, u64)| {
            let (a, b) = (&elements[a as usize], &elements[b as usize]);
            let shared = a.intersection(b).count();
            shared > 0 && (shared >= common || shared + 1 >= a.len().min(b.len()))
        };
        let all = (0..30).flat_map(|a| (a + 1..30).map(move |b| (a, b)));
        let file = open(&text).unwrap().with_common_nodes(common).unwrap();
        assert_eq!(pairs_in(file).unwrap(), all.filter(are_linked).collect::<Vec<_>>());
    }
}

#[test]
fn a_second_count_gives_a_meshs_weights_or_its_kind_of_element() {
    for (text, weights) in [
        ("% two triangles\n2 1\n5 1 2 3\n7 2 3 4\n", [5.0, 7.0]),
        ("2 1\n1 2 3\n2 3 4\n", [1.0, 1.0]),
        ("2 0\n1 2 3\n2 3 4\n", [1.0, 1.0]),
    ] {
        let open = || open_named("two.mesh", text).unwrap();
        let read: Vec<f64> = open().into_tasks().unwrap().map(|row| row.unwrap().weight).collect();
        assert_eq!((read, pairs_in(open()).unwrap()), (weights.into(), vec![(0, 1)]), "{text}");
    }
    let graph = open_named("graph.mesh", "4 6\n2 3 4\n1 3 4\n1 2 4\n1 2 3\n").unwrap();
    assert_eq!(graph.noun(), "vertices");
}

#[test]
fn a_mesh_whose_dual_graph_would_be_far_larger_is_refused() {
    let fan = |count: u64| {
        let rows: String = (0..count).map(|at| format!("1 {} {}\n", at + 2, at + 3)).collect();
        open(&format!("{count}\n{rows}")).unwrap().next_link()
    };
    assert!(fan(3600).unwrap().is_some());
    assert!(fan(20_000).unwrap_err().to_string().contains("node 1 is in 20000 elements"));
}
