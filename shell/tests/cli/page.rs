//! Answers as graphs, and the web page in the Chromium that `WENDB_BROWSER` names.

use crate::Place;

const EDGES: &str = "source\tlabel\ttarget\nann\tknows\t<img src=x onerror=document.body.remove()>\nann\tknows\t42\n42\tknows\tNew York\nbob\tknows\t42\n";

#[test]
fn the_rows_of_an_answer_graph_load_again() {
    let place = Place::with_graph(EDGES);
    for (number, statement) in ["FILT knows+", "CONSTRUCT WHERE { ?a knows ?b }"]
        .into_iter()
        .enumerate()
    {
        place.write("answer.tsv", place.ok(&["query", "db", statement]).out);
        place.ok(&["load", &format!("copy{number}"), "answer.tsv"]);
        assert_eq!(
            place.ok(&["export", &format!("copy{number}")]).rows(),
            place.ok(&["export", "db"]).rows()
        );
    }
    assert!(
        place
            .run(&["query", "db", "knows", "--format", "dot"])
            .err
            .contains("begin it with `FILT`")
    );
}

#[test]
fn a_script_reads_the_clauses_after_a_pattern() {
    let ran = Place::with_graph(EDGES).pipe(
        &["db"],
        "SELECT ?a {\n ?a knows 42\n}\n\nORDER BY DESC(?a)\nLIMIT 1\nASK { bob knows ?x }\nCOUNT knows\n",
    );
    assert_eq!(ran.out, "a\nbob\ntrue\ncount\n4\n", "{ran:?}");
}

#[test]
#[ignore = "needs WENDB_BROWSER"]
fn the_page_draws_pans_and_zooms_in_a_browser() {
    let place = Place::with_graph(EDGES);
    let probe = r#"<script>
const count = (selector) => document.querySelectorAll(selector).length, seen = [];
const start = document.getElementById("start"), canvas = document.getElementById("canvas");
const matrix = () => document.getElementById("view").getCTM();
for (const name of ["ann", "42"]) {
  start.value = name;
  start.dispatchEvent(new Event("change"));
  const colours = new Set([...document.querySelectorAll(".node circle[fill]")].map((circle) => circle.getAttribute("fill")));
  seen.push(count(".node"), count(".edge"), count(".start"), count(".end"), colours.size > 1);
}
const before = matrix();
canvas.dispatchEvent(new PointerEvent("pointermove", { buttons: 1, movementX: 30 }));
seen.push(Math.round(matrix().e - before.e));
canvas.dispatchEvent(new WheelEvent("wheel", { deltaY: -100 }));
document.title = [...seen, matrix().a > before.a, count("img"), start.length].join(" ");
</script>"#;
    place.write(
        "page.html",
        place
            .ok(&["query", "db", "FILT knows+", "--format", "html"])
            .out
            + probe,
    );
    let mut browser = std::process::Command::new(
        std::env::var("WENDB_BROWSER").expect("WENDB_BROWSER names a Chromium"),
    );
    browser.args([
        "--headless",
        "--no-sandbox",
        "--disable-gpu",
        "--disable-background-networking",
        "--host-resolver-rules=MAP * ~NOTFOUND",
        "--dump-dom",
    ]);
    let output = browser
        .arg(format!(
            "--user-data-dir={}",
            place.path().join("profile").display()
        ))
        .arg(place.path().join("page.html"))
        .output()
        .unwrap();
    let page = String::from_utf8(output.stdout).unwrap();
    assert!(
        page.contains("<title>4 3 1 3 true 2 1 1 1 true 30 true 0 3</title>"),
        "{page}"
    );
}
