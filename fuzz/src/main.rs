//! Feeds arbitrary bytes to the reader that `FUZZ_TARGET` names. `scripts/fuzz` runs it.
#![no_main]

#[allow(dead_code, unused_imports, reason = "the command uses more of it")]
#[path = "../../src/cli"]
mod cli {
    pub mod formats;
}

use std::fs;
use std::path::Path;
use std::sync::LazyLock;

use cli::formats::{
    self, AssignmentRow, AssignmentWriter, End, KnownBlocks, LinkFile, TaskList, TaskRow,
    VtRecording,
};
use dlb_mpi::{Options, Simulator, Task};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

static TARGET: LazyLock<String> =
    LazyLock::new(|| std::env::var("FUZZ_TARGET").expect("FUZZ_TARGET names a reader"));
static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| tempfile::tempdir().unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let path = FOLDER.path().join("input.0.json");
    fs::write(&path, bytes).unwrap();
    match TARGET.as_str() {
        "tasks" => [&[][..], &["x".into(), "y".into()]].into_iter().for_each(|coordinates| {
            fs::write(&path, bytes).unwrap();
            task_list(&path, coordinates);
        }),
        "graph" => {
            let edges = formats::read_graph(&path, 4).unwrap_or_default();
            assert!(edges.iter().all(|&(a, b)| a < 4 && b < 4));
        }
        "links" => links(&path),
        "mesh" => {
            let named = path.with_extension("mesh");
            fs::rename(&path, &named).unwrap();
            links(&named);
        }
        "partition" => drop(formats::read_partition(&path)),
        "speeds" => {
            let _ = formats::read_speeds(path.to_str().unwrap());
            let _ = formats::parse_size(&String::from_utf8_lossy(bytes));
        }
        "vt" => {
            let recording = VtRecording::open(FOLDER.path()).unwrap();
            let _ = [None, Some(3)].map(|phase| recording.phase(phase).map(Iterator::count));
            let recording = recording.with_blocks(true).with_subphases(true);
            let _ = recording.phase(None).map(Iterator::count);
            let _ = recording.with_links(true).into_links(None).map(Iterator::count);
        }
        "checkpoint" => checkpoint(FOLDER.path(), bytes),
        other => panic!("there is no reader named {other}"),
    }
});

/// Whatever is read must survive being written as an assignment and read again.
fn task_list(path: &Path, coordinates: &[String]) {
    let read = || {
        let list = TaskList::open(path, &[], coordinates)?;
        let columns = list.detail_columns();
        list.collect::<Result<Vec<TaskRow>, _>>().map(|rows| (columns, rows))
    };
    let Ok((columns, rows)) = read() else { return };
    let mut writer = AssignmentWriter::new(Vec::new(), columns, coordinates).unwrap();
    let mut blocks = KnownBlocks::default();
    for TaskRow { id, weight, pinned, details, line, .. } in &rows {
        assert_eq!(details.further_weights.len(), columns.further_weights);
        if let Some(block) = &details.block {
            assert!(columns.blocks && !block.name.is_empty());
            let _ = blocks.admit(block, *line, |line| line.to_string());
        }
        writer
            .write(&AssignmentRow {
                id,
                rank: 0,
                weight: *weight,
                pinned: *pinned,
                bytes: 0,
                from: 0,
                details: Some(details),
            })
            .unwrap();
    }
    fs::write(path, writer.finish().unwrap()).unwrap();
    let essence = |rows: &[TaskRow]| -> Vec<_> {
        // As text, since NaN is not equal to itself.
        rows.iter()
            .map(|row| format!("{:?}", (&row.id, row.weight, row.pinned, &row.details)))
            .collect()
    };
    let (columns_again, rows_again) = read().unwrap();
    assert_eq!((columns_again, essence(&rows_again)), (columns, essence(&rows)));
}

/// The command relies on weights being sound, and on vertices being rows of the task list.
fn links(path: &Path) {
    let Ok(mut file) = LinkFile::open(path) else { return };
    while let Ok(Some(link)) = file.next_link() {
        assert!((0.0..1e100).contains(&link.weight));
        for end in [link.a, link.b] {
            match end {
                End::Id(id) => assert!(!id.is_empty() && file.vertices().is_none()),
                End::Row(row) => assert!(Some(row) < file.vertices()),
            }
        }
    }
    let Ok(tasks) = LinkFile::open(path).unwrap().into_tasks() else { return };
    tasks.take(1000).map_while(Result::ok).for_each(drop);
}

#[derive(Serialize, Deserialize)]
struct Object(String, Vec<Option<f64>>, std::collections::BTreeMap<u8, Vec<u8>>);

impl Task for Object {
    fn weight(&self) -> f64 {
        1.0
    }
}

/// The bytes as a manifest, as a shard, and as a record. Checksums are made to match, or nothing
/// behind them would be reached.
fn checkpoint(folder: &Path, bytes: &[u8]) {
    let restore = |manifest: &[u8], shard: &[u8]| {
        let end = format!("end {:016x}\n", xxh3_64(manifest));
        fs::create_dir_all(folder.join("generation-1")).unwrap();
        fs::write(folder.join("dlb-mpi.manifest"), [manifest, end.as_bytes()].concat()).unwrap();
        fs::write(folder.join("generation-1/shard-0"), shard).unwrap();
        let _ = Simulator::new(Options::new()).restore::<Object>(folder, 2);
    };
    let checksum = xxh3_64(bytes).to_le_bytes();
    let record = [&(bytes.len() as u64).to_le_bytes(), &checksum, bytes].concat();
    restore(bytes, &record);
    for shard in [bytes, &record] {
        let manifest = format!(
            "dlb-mpi checkpoint 1\ngeneration 1\nshard 1 {} {:016x}\n",
            shard.len(),
            xxh3_64(&checksum)
        );
        restore(manifest.as_bytes(), shard);
    }
}
