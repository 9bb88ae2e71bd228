//! Questions about values cost what they return, by counting the edges read.

use wendb::{Database, LoadOptions, Term};

use crate::{answer, edges_read};

/// Each item has a number in no order, which is a name, an integer or a double in turn, and a title.
fn items(items: std::ops::Range<u32>) -> impl Iterator<Item = (Term, String, Term)> {
    items.flat_map(|item| {
        let number = item * 7919 % 100_003;
        let size = match number % 3 {
            0 => Term::name(number.to_string()),
            1 => Term::integer(number),
            _ => Term::typed(
                format!("{number}e0"),
                "http://www.w3.org/2001/XMLSchema#double",
            ),
        };
        let title = Term::string(format!("title {number:06}"));
        let source = Term::name(format!("item{item}"));
        [
            (source.clone(), "size".to_owned(), size),
            (source, "title".to_owned(), title),
        ]
    })
}

/// Asks about the `count` first items.
fn assert_cheap(db: &Database, count: u32) {
    let mut sizes: Vec<u32> = (0..count).map(|item| item * 7919 % 100_003).collect();
    sizes.sort_unstable();
    let [low, high] = [sizes[1000], sizes[1005]];
    let most = sizes[sizes.len() - 1];
    let cases = [
        (
            format!("SELECT ?i {{ ?i size ?n FILTER (?n >= {low} && ?n < {high}) }}"),
            5,
        ),
        (
            format!("SELECT ?i {{ ?i size ?n FILTER (?n = {low}.0 || ?n IN ({high}, -1)) }}"),
            2,
        ),
        (
            format!("SELECT ?i {{ ?i title ?t FILTER (STRSTARTS(?t, \"title {low:06}\")) }}"),
            1,
        ),
        (
            format!("SELECT ?i {{ ?i title ?t FILTER (CONTAINS(UCASE(?t), \"E {low:06}\")) }}"),
            1,
        ),
        (
            format!("SELECT ?i {{ ?i size ?n FILTER (?n > {most}) }}"),
            0,
        ),
        (format!("?i size[. >= {low} and . < {high}] ?n"), 5),
        (format!("?i [size = {low}.0]/title ?t"), 1),
        (
            "SELECT ?m { item7 size ?n . ?j size ?m FILTER (?n = ?m) }".to_owned(),
            1,
        ),
        (
            format!(
                "SELECT ?t {{ ?i title ?t FILTER (?t > \"title {low:06}\") }} ORDER BY ?t LIMIT 4"
            ),
            4,
        ),
    ];
    for (statement, rows) in cases {
        assert_eq!(db.count(&statement).unwrap(), rows, "{statement}");
        for typed in [true, false] {
            assert!(edges_read(db, &statement, typed) <= 20, "{statement}");
        }
    }
    let ends = "SELECT (MIN(?t) AS ?first) (MAX(?t) AS ?last) { ?i title ?t }";
    assert_eq!(
        answer(db, ends),
        format!("\"title 000000\" \"title {most:06}\"")
    );
    assert_eq!(edges_read(db, ends, false), 2);
    let greatest = "SELECT (?n + 0e0 = 1 * BEST AS ?is) { ?i size ?n } ORDER BY DESC(?n) LIMIT 1";
    let greatest = greatest.replace("BEST", &format!("{most}e0"));
    assert_eq!(answer(db, &greatest), "true");
    assert_eq!(edges_read(db, &greatest, false), 1);
}

#[test]
fn ranges_prefixes_and_ends_read_only_their_own_edges() {
    let db = Database::temporary().unwrap();
    db.load_edges(items(0..22_000), &LoadOptions::new())
        .unwrap();
    assert_cheap(&db, 22_000);
}

/// The ids of the later nodes fill a chunk of 65,536 and some pages after it. The graph does not
/// double, which would rebuild it.
#[test]
fn so_they_do_after_later_writes() {
    let db = Database::temporary().unwrap();
    db.load_edges(items(0..18_000), &LoadOptions::new())
        .unwrap();
    for later in [18_000..20_000, 20_000..23_000] {
        let mut transaction = db.transaction().unwrap();
        for (source, label, target) in items(later.clone()) {
            transaction.insert(source, &label, target).unwrap();
        }
        transaction.commit().unwrap();
        assert_cheap(&db, later.end);
    }
    assert_eq!(db.snapshot().verify().unwrap(), [""; 0]);
}
