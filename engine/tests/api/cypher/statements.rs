//! What the compatibility kit does not have: Neo4j's additions, and how Cypher meets the rest of wendb.

use wendb::{Database, ErrorKind, Language, OnViolation, Prepared, QueryOptions, Schema, Term};

use super::{films, lines};

#[test]
fn what_neo4j_adds() {
    let db = films();
    for (statement, expected) in [
        (
            "MATCH (p:Person) WHERE NOT EXISTS { (p)-[:ACTED_IN]->() } RETURN p.name",
            "'Cy'",
        ),
        ("MATCH (p {name: 'Bob'}) RETURN COUNT { (p)--() }", "3"),
        (
            "MATCH (f:Film) RETURN COLLECT { MATCH (p)-->(f) RETURN p.name ORDER BY p.born DESC }",
            "['Bob', 'Ann']",
        ),
        (
            "MATCH (f:Film) CALL (f) { MATCH (p)-->(f) RETURN p ORDER BY p.born LIMIT 1 } RETURN p.name",
            "'Ann'",
        ),
        (
            "MATCH (f:Film) CALL { WITH f MATCH (f)--(x) RETURN count(x) AS n } RETURN n",
            "3",
        ),
        ("RETURN reduce(sum = 0, x IN [1, 2, 3] | sum + x * x)", "14"),
        (
            "MATCH (p {name: 'Ann'}) RETURN p {.name, age: 2024 - p.born}",
            "{age: 60, name: 'Ann'}",
        ),
        (
            "MATCH (n:(Film|Genre)&!Film) RETURN n",
            "(:Genre {kind: 'Noir'})",
        ),
        (
            "MATCH p = shortestPath(({name: 'Cy'})-[*]-(:Genre)) RETURN [r IN relationships(p) | type(r)]",
            "['KNOWS', 'ACTED_IN', 'OF']",
        ),
        (
            "MATCH p = allShortestPaths(({name: 'Ann'})-[:KNOWS*]->({name: 'Cy'})) RETURN length(p)",
            "2",
        ),
        (
            "MATCH ({name: 'Ann'}) ((a)-[k:KNOWS]->(b) WHERE k.since > 2000){2} () RETURN [x IN b | x.name]",
            "['Bob', 'Cy']",
        ),
        (
            "MATCH p = SHORTEST 2 ({name: 'Ann'})--+(:Film) RETURN collect(length(p))",
            "[1, 2]",
        ),
        (
            "OPTIONAL MATCH p = (n {name: 'Ann'}) WHERE n.born > 2000 RETURN p",
            "null",
        ),
        (
            "CALL db.labels() YIELD label RETURN collect(label)",
            "['Film', 'Genre', 'Person']",
        ),
        (
            "CALL db.relationshipTypes() YIELD relationshipType AS t RETURN collect(t)",
            "['ACTED_IN', 'KNOWS', 'OF']",
        ),
        (
            "CALL db.propertyKeys() YIELD propertyKey RETURN count(*)",
            "7",
        ),
        (
            "CALL db.schema.visualization() YIELD nodes, relationships RETURN size(nodes), size(relationships)",
            "3\t3",
        ),
        (
            "FOREACH (n IN [1, 2] | CREATE (:Tag {n: n})) WITH 1 AS one MATCH (t:Tag) RETURN sum(t.n)",
            "3",
        ),
    ] {
        assert_eq!(lines(&db, statement), [expected], "{statement}");
    }
}

#[test]
fn what_we_do_not_have_is_refused_by_name() {
    let db = films();
    for (statement, name) in [
        (
            "LOAD CSV WITH HEADERS FROM 'file:///a.csv' AS row RETURN row",
            "LOAD CSV",
        ),
        ("CALL apoc.meta.schema()", "apoc.meta.schema"),
        ("RETURN apoc.coll.sum([1])", "apoc.coll.sum"),
        (
            "CREATE NODE TABLE User (name STRING, PRIMARY KEY (name))",
            "CREATE NODE TABLE",
        ),
        ("COPY User FROM 'user.csv'", "COPY"),
    ] {
        let error = db.cypher(statement).unwrap_err();
        let diagnostic = error.diagnostic();
        assert!(
            diagnostic.message().contains(name) && diagnostic.help().is_some(),
            "{error}"
        );
    }
    for language in [Language::Native, Language::Sparql] {
        let error = db
            .query_with(
                "MATCH (n) RETURN n",
                &QueryOptions::new().language(language),
            )
            .unwrap_err();
        assert!(
            error
                .diagnostic()
                .help()
                .unwrap()
                .contains("--language cypher")
        );
    }
}

#[test]
fn a_condition_fails_only_on_a_row_that_the_pattern_has() {
    let db = Database::temporary().unwrap();
    db.cypher("CREATE (:Tag {id: 'a'})-[:ON]->(:Post {id: 5}), (:Post {id: 0}), (:Tag {id: 7})")
        .unwrap();
    for (statement, expected) in [
        (
            "MATCH (t:Tag)-->() WHERE toUpper(t.id) = 'A' RETURN t.id",
            "'a'",
        ),
        ("MATCH ()-->(p:Post) WHERE 10 / p.id = 2 RETURN p.id", "5"),
        (
            "MATCH (p:Post) WITH p WHERE p.id <> 0 MATCH (p) WHERE 10 / p.id = 2 RETURN p.id",
            "5",
        ),
    ] {
        assert_eq!(lines(&db, statement), [expected], "{statement}");
    }
    assert!(
        super::try_lines(
            &db,
            "MATCH (p:Post) WHERE 10 / p.id = 2 RETURN p",
            &QueryOptions::new()
        )
        .is_err()
    );
}

#[test]
fn the_languages_share_one_graph() {
    let db = Database::temporary().unwrap();
    db.execute("PREFIX e: <http://example.org/> INSERT DATA { e:ann a e:User ; e:age 41 ; e:knows e:bob {| e:since 2001 |} }").unwrap();
    let statement = "MATCH (a:User {age: 41})-[k:knows]->(b) RETURN k.since, elementId(b)";
    assert_eq!(lines(&db, statement), ["2001\t'http://example.org/bob'"]);
    db.cypher("MATCH (a:User) SET a.age = 42").unwrap();
    let mut ages = db
        .query("<http://example.org/ann> <http://example.org/age> ?age")
        .unwrap();
    assert_eq!(ages.next().unwrap().unwrap()[0], Term::integer(42));
    assert!(ages.next().is_none());
}

#[test]
fn a_statement_is_one_transaction_held_to_keys_and_the_schema() {
    let db = films();
    let people = || lines(&db, "MATCH (p:Person) RETURN count(*)");
    assert!(
        db.cypher("UNWIND [1, 0] AS n CREATE (:Person {born: 1 / n})")
            .is_err()
    );
    db.cypher("CREATE CONSTRAINT FOR (p:Person) REQUIRE p.name IS UNIQUE")
        .unwrap();
    db.cypher("CREATE INDEX FOR (p:Person) ON (p.born)")
        .unwrap();
    assert_eq!(
        db.cypher("CREATE (:Person {name: 'Di'}), (:Person {name: 'Ann'})")
            .unwrap_err()
            .kind(),
        ErrorKind::Violation
    );
    db.cypher("DROP CONSTRAINT `Person.name`").unwrap();
    let schema = Schema::parse(&db.snapshot().inferred_schema().unwrap().to_string()).unwrap();
    db.set_schema(&schema, OnViolation::Refuse).unwrap();
    assert_eq!(
        db.cypher("CREATE (:Person {name: 'Di', shoe: 38})")
            .unwrap_err()
            .kind(),
        ErrorKind::Violation
    );
    assert_eq!(people(), ["3"]);
}

#[test]
fn a_transaction_sees_its_own_writes_and_query_never_writes() {
    let db = films();
    let mut transaction = db.transaction().unwrap();
    transaction.cypher("CREATE (:Tag)").unwrap();
    assert_eq!(
        transaction
            .cypher("MATCH (t:Tag) RETURN t")
            .unwrap()
            .count(),
        1
    );
    drop(transaction);
    assert!(
        db.query_with(
            "CREATE (:Tag)",
            &QueryOptions::new().language(Language::Cypher)
        )
        .is_err()
    );
    assert!(lines(&db, "MATCH (t:Tag) RETURN t").is_empty());
}

#[test]
fn a_prepared_statement_takes_strings_and_nulls() {
    let (graph, cypher) = (films(), QueryOptions::new().language(Language::Cypher));
    let born = Prepared::new_with(
        "MATCH (p {name: $name}) RETURN coalesce($instead, p.born)",
        &cypher,
    )
    .unwrap();
    let bound = born
        .bind("name", "Bob")
        .unwrap()
        .bind("instead", Term::Unbound)
        .unwrap();
    assert_eq!(
        bound
            .query(&graph.snapshot())
            .unwrap()
            .next()
            .unwrap()
            .unwrap()[0],
        Term::integer(1970)
    );
    assert!(born.query(&graph.snapshot()).is_err());
}

#[test]
fn where_only_the_ends_matter_each_edge_is_read_a_few_times() {
    let db = Database::temporary().unwrap();
    db.cypher("UNWIND range(1, 30) AS id CREATE (:N {id: id})")
        .unwrap();
    db.cypher("MATCH (a), (b) WHERE a <> b CREATE (a)-[:KNOWS]->(b)")
        .unwrap();
    let options = QueryOptions::new().language(Language::Cypher);
    for (pattern, ending, rows) in [
        ("-[:KNOWS*]->", "RETURN DISTINCT b", 30),
        ("-[:KNOWS*]-", "RETURN DISTINCT b.id", 30),
        ("<-[*0..]-", "RETURN count(DISTINCT b)", 1),
        ("-[:KNOWS]->+", "WITH DISTINCT b RETURN b.id", 30),
    ] {
        let statement = format!("MATCH (a {{id: 1}}){pattern}(b) {ending}");
        let counted = db.snapshot().count_with(&statement, &options).unwrap();
        assert!(
            counted.rows == rows && counted.edges_read < 5000,
            "{statement}: {counted:?}"
        );
    }
}

#[test]
fn conditions_on_the_steps_of_a_path_prune_its_search() {
    let db = Database::temporary().unwrap();
    db.cypher("UNWIND range(0, 99) AS id CREATE (:N {id: id, side: CASE WHEN id % 10 < 5 THEN 'w' ELSE 'e' END})").unwrap();
    db.cypher("MATCH (a), (b) WHERE b.id = a.id + 10 OR (b.id = a.id + 1 AND b.id % 10 > 0) CREATE (a)-[:R {w: a.id}]->(b)").unwrap();
    for (statement, expected) in [
        (
            "MATCH ({id: 0}) ((x)-[:R]-(y) WHERE y.id < 3)+ (b) RETURN sum(b.id)",
            "3",
        ),
        (
            "MATCH ({id: 0})-[r:R WHERE r.w <> 0]-+(b) RETURN count(*)",
            "0",
        ),
        (
            "MATCH p = shortestPath(({id: 0})-[*]-({id: 2})) WHERE none(n IN nodes(p) WHERE n.id = 1) RETURN length(p)",
            "4",
        ),
        (
            "MATCH p = shortestPath(({id: 0})-[*]-({id: 9})) WHERE all(n IN nodes(p) WHERE n.side = 'w' OR n.id = 9) RETURN count(p)",
            "0",
        ),
        (
            "MATCH p = allShortestPaths(({id: 0})-[*]-({id: 22})) WHERE all(n IN nodes(p) WHERE n:N AND n.id <> 11) RETURN count(p)",
            "2",
        ),
    ] {
        assert_eq!(lines(&db, statement), [expected], "{statement}");
    }
}

#[test]
fn rows_keep_the_order_of_a_list_and_each_gets_its_own_call() {
    let db = films();
    let names = "UNWIND ['Zoe', 'Cy', 'Ann'] AS name OPTIONAL MATCH (p {name: name})";
    assert_eq!(
        lines(&db, &format!("{names} RETURN collect(name)")),
        ["['Zoe', 'Cy', 'Ann']"]
    );
    assert_eq!(
        lines(&db, &format!("{names} RETURN p.born")),
        ["null", "null", "1964"]
    );
    assert_eq!(
        lines(
            &db,
            "UNWIND [1, 2] AS x CALL () { RETURN randomUUID() AS r } RETURN count(DISTINCT r)"
        ),
        ["2"]
    );
    assert_eq!(
        lines(
            &db,
            "WITH 'Cy' AS n MATCH (p) WHERE p:Person AND p.name = n AND p.born > 0 RETURN count(*)"
        ),
        ["0"]
    );
}

#[test]
fn foreach_takes_an_item_through_all_clauses_before_the_next() {
    let db = Database::temporary().unwrap();
    db.cypher("FOREACH (i IN [1, 2] | MERGE (a:A) SET a.last = i MERGE (:B {n: a.last}))")
        .unwrap();
    assert_eq!(
        lines(&db, "MATCH (b:B) RETURN b.n ORDER BY b.n"),
        ["1", "2"]
    );
    db.cypher("CREATE (c:C) FOREACH (i IN [1, 2] | SET c.last = i MERGE (:D {n: c['last']}))")
        .unwrap();
    assert_eq!(lines(&db, "MATCH (d:D) RETURN count(d)"), ["2"]);
}

#[test]
fn keys_and_properties_go_by_local_names() {
    let db = Database::temporary().unwrap();
    db.execute_with(
        "PREFIX e: <http://e.org/> INSERT DATA { e:a a e:P ; e:name 'A' ; e:type 'cat' }",
        &QueryOptions::new().language(Language::Sparql),
    )
    .unwrap();
    assert_eq!(
        lines(&db, "MATCH (p:P) WHERE 'A' IN p.name RETURN p.type"),
        ["'cat'"]
    );
    assert_eq!(
        lines(
            &db,
            "MATCH (p:P) SET p = {`http://e.org/name`: 'B'} RETURN p"
        ),
        ["(:P {name: 'B'})"]
    );
    db.cypher("CREATE CONSTRAINT named FOR (p:P) REQUIRE p.name IS UNIQUE")
        .unwrap();
    assert_eq!(
        db.cypher("CREATE (:P {name: 'B'})").unwrap_err().kind(),
        ErrorKind::Violation
    );
    assert_eq!(
        lines(&db, "CALL db.constraints() YIELD name RETURN name"),
        ["'P.name'"]
    );
    db.cypher("DROP CONSTRAINT named IF EXISTS;;").unwrap();
    db.cypher("CREATE INDEX call FOR (c:Call) ON (c.set)")
        .unwrap();
    db.cypher("DROP CONSTRAINT P.name").unwrap();
    assert!(
        db.cypher("CREATE INDEX FOR (p:P) ON (p.name) CREATE (:Lost)")
            .is_err()
    );
}
