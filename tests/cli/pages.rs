//! What the pages draw. `scripts/test-html` checks in a browser that it is legible.

use std::path::Path;

use crate::scratch::Scratch;

/// The drawing under the `caption` that begins so.
fn figure<'a>(page: &'a str, caption: &str) -> &'a str {
    let (_, rest) = page.split_once(&format!("<figcaption>{caption}")).expect(caption);
    rest.split_once("</figure>").unwrap().0
}

#[test]
fn the_ranks_that_talk_are_drawn_before_and_after_on_3_ranks() {
    let here = Scratch::new();
    // A chain that is dealt out like cards, so that every rank talks to every other.
    let rows = |row: fn(usize) -> String| (1..30).map(row).collect::<String>();
    let tasks = rows(|id| format!("{id},{},1\n", id % 3));
    here.write("tasks.csv", format!("id,rank,weight\n0,0,1\n{tasks}"));
    here.write("links.csv", format!("a,b\n{}", rows(|id| format!("{},{id}\n", id - 1))));
    here.mpirun(3, "--input tasks.csv --links links.csv --horizon inf --html run.html").succeeded();
    let page = here.read("run.html");
    let shaded = |time: &str| {
        figure(&page, &format!("Which ranks talk to which, {time}")).matches("#004682").count()
    };
    // The key has three shades, for 10, 5 and 2 links.
    assert_eq!([shaded("before"), shaded("after")], [6 + 3, 4 + 3]);
    assert!(page.contains("The cut is the weight") && !page.contains("colour"));
}

#[test]
fn an_owner_map_has_a_legend_round_ticks_and_dots_by_weight() {
    let here = Scratch::new();
    here.write("tasks.csv", "weight,x,y\n1,0.0005,0.0005\n4,0.5,0.9995\n1,0.9995,0.5\n");
    here.simulate("--ranks 2 --input tasks.csv --positions x,y --html run.html").succeeded();
    let page = here.read("run.html");
    let map = figure(&page, "Owners after");
    assert!([">rank<", ">weight<", ">0.4<", ">4<"].iter().all(|label| map.contains(label)));
    let widths = map.split("stroke-width=\"").skip(1);
    let widths: Vec<f64> =
        widths.map(|rest| rest.split('"').next().unwrap().parse().unwrap()).collect();
    assert!((widths[0] / widths[widths.len() - 1] - 2.0).abs() < 0.1, "{widths:?}");
}

#[test]
fn a_replay_marks_each_rebalancing() {
    let here = Scratch::new();
    here.link("recording", &Path::new(env!("CARGO_MANIFEST_DIR")).join("samples/recording"));
    here.plain("replay --input recording --html run.html --report report.json").succeeded();
    let report: serde_json::Value = serde_json::from_str(&here.read("report.json")).unwrap();
    let phases =
        report["runs"].as_array().unwrap().iter().flat_map(|run| run["phases"].as_array().unwrap());
    let rebalancings = phases.filter(|phase| phase["bytes_moved"] != 0).count();
    let marks = figure(&here.read("run.html"), "The slowest rank").matches("<polygon").count();
    assert!(marks == rebalancings && marks > 0, "{marks} marks for {rebalancings}");
}
