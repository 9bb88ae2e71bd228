//! Mondial against its DTD, and against libxml2's XPath.

use std::collections::BTreeSet;
use std::process::Command;

use wendb::{Database, LoadOptions, QueryOptions, Schema};

use crate::suites::outside;

/// A pattern for `?x` from `ROOT`, and the XPath for the same elements.
const QUERIES: [(&str, &str); 14] = [
    ("ROOT country ?x", "/*/country"),
    ("ROOT _*/city ?x", "//city"),
    ("ROOT country/@capital ?x", "id(/*/country/@capital)"),
    (
        "ROOT country[@car_code = \"D\"]/border/@country/border/@country ?x",
        "id(id(id('D')/border/@country)/border/@country)",
    ),
    (
        "ROOT country[@car_code = \"CH\"]/@memberships ?x",
        "id(id('CH')/@memberships)",
    ),
    (
        "ROOT river[to/@water/name/text() = \"Donau\"] ?x",
        "/*/river[to/@water = //*[name = 'Donau']/@id]",
    ),
    (
        "ROOT country/_/city[population/text() > 1000000] ?x",
        "/*/country/*/city[population > 1000000]",
    ),
    (
        "ROOT _[elevation/text() >= 4000] ?x",
        "/*/*[elevation >= 4000]",
    ),
    ("ROOT country[not province] ?x", "/*/country[not(province)]"),
    (
        "ROOT _*/located_at/(@sea|@lake) ?x",
        "id(//located_at/@sea | //located_at/@lake)",
    ),
    (
        "ROOT country ?x . ?x ORDERED { border/@country/@car_code \"A\", border/@country/@car_code \"CH\" }",
        "/*/country[border[@country = 'A']/following-sibling::border[@country = 'CH']]",
    ),
    (
        "ROOT country ?x . ?x ORDERED { language/text() \"Russian\", language ?later }",
        "/*/country[language[. = 'Russian']/following-sibling::language]",
    ),
    (
        "ROOT country ?c . ?c ORDERED { province/city/located_on ?island, province ?x }",
        "/*/country/province[city/located_on]/following-sibling::province",
    ),
    (
        "ROOT ORDERED { river/name/text() \"Rhein\", (river|lake) ?x }",
        "/*/river[name = 'Rhein']/following-sibling::*[self::river or self::lake]",
    ),
];

#[test]
#[ignore = "needs WENDB_SUITES"]
fn it_fits_its_dtd_and_answers_as_xpath_does() {
    let (file, db) = (
        outside("data/mondial-xml/mondial-europe.xml"),
        Database::temporary().unwrap(),
    );
    db.load_with(
        [&file],
        &LoadOptions::new().schema(&Schema::read(outside("data/mondial-xml/mondial.dtd")).unwrap()),
    )
    .unwrap();
    let xpath = |path: String| {
        let ran = Command::new("xmllint")
            .args(["--nonet", "--valid", "--xpath", &path, &file])
            .output()
            .expect("libxml2's xmllint is installed");
        String::from_utf8(ran.stdout).unwrap().replace("&amp;", "&")
    };
    for ((pattern, path), typed) in QUERIES
        .into_iter()
        .flat_map(|query| [(query, true), (query, false)])
    {
        let (pattern, options) = (
            pattern.replace("ROOT", "<mondial-europe.xml:1>"),
            QueryOptions::new().typed(typed),
        );
        let count = db
            .snapshot()
            .count_with(&format!("SELECT ?x {{ {pattern} }}"), &options)
            .unwrap()
            .rows;
        assert!(
            count > 0 && count.to_string() == xpath(format!("count({path})")).trim(),
            "{pattern}: {count}"
        );
        let names = db
            .query_with(
                &format!("SELECT ?name {{ {pattern} . ?x name/text() ?name }}"),
                &options,
            )
            .unwrap();
        let names: BTreeSet<_> = names
            .map(|row| row.unwrap()[0].text().trim().to_owned())
            .collect();
        assert_eq!(
            names,
            xpath(format!("({path})/name/text()"))
                .lines()
                .map(|name| name.trim().to_owned())
                .collect(),
            "{pattern}"
        );
    }
}
