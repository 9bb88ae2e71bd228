//! Kelvin Lawrence's air-routes data, whose routes have a distance in miles. The expected answers
//! were worked out from its two CSV files by a separate program in Python.

use crate::Place;
use crate::suites::outside;

const JOURNEY: &str = r#"PATHS BY dist "AUS" ^code/route+/code "WLG""#;

const SHORT_HOPS: &str = r#""AUS" ^code/route{| dist < 300 |}+/code ?airport"#;

const LONGEST_ROUTES: &str = "SELECT ?name (ROUND(AVG(?miles)) AS ?mean) (COUNT(*) AS ?routes) {
    ?country type country ; desc ?name ; contains ?airport .
    ?airport route ?other {| dist ?miles |}
} GROUP BY ?name ORDER BY DESC(?mean) LIMIT 3";

fn assert_answers(place: &Place, db: &str, flags: &[&str]) {
    let ask = |statement| place.ok(&[&["query", db, statement, "--format", "csv"], flags].concat());

    // Nodes 3, 11, 63 and 65 are Austin, Houston, Auckland and Wellington.
    let way = r#"""AUS"" <-code- 3 -route-> 11 -route-> 63 -route-> 65 -code-> ""WLG"""#;
    assert_eq!(ask(JOURNEY).rows(), [format!("AUS,WLG,5,7856,\"{way}\"")]);

    let hops = ask(SHORT_HOPS);
    assert_eq!(hops.rows().len(), 657);
    assert_eq!(hops.rows()[..5], ["ABE", "ABI", "ABR", "ABY", "ACA"]);

    assert_eq!(
        ask(LONGEST_ROUTES).out,
        "name,mean,routes\nMauritius,3799.0,34\nSeychelles,2809.0,22\nQatar,2698.0,187\n"
    );
}

#[test]
#[ignore = "needs WENDB_SUITES"]
fn questions_about_distances_take_one_statement_each_also_after_an_export() {
    let place = Place::new();
    place.ok(&["load", "db", &outside("data/air-routes")]);
    assert_answers(&place, "db", &[]);
    assert_answers(&place, "db", &["--untyped"]);

    place.ok(&["export", "db", "all.tsv"]);
    place.ok(&["load", "copy", "all.tsv"]);
    assert_answers(&place, "copy", &[]);
}
