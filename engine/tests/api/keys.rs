//! Unique keys: what breaks one, and what it finds.

use wendb::{Database, Element, ErrorKind, LoadOptions, QueryOptions, Record, Term};

use crate::{assert_answers, try_load};

fn users_and_payments() -> Database {
    let db = Database::temporary().unwrap();
    db.execute(
        "INSERT DATA { ann type User ; email 'ann@x' . bob type User ; email 'bob@x' .
            shop type Shop ; email 'ann@x' . ann paid bob {| id 1 |} {| id 2 |} {| note 'no id' |} }",
    )
    .unwrap();
    assert!(db.add_key("User", "email").unwrap().is_empty());
    assert!(db.add_key("paid", "id").unwrap().is_empty());
    db
}

#[test]
fn a_commit_that_breaks_a_key_names_both_holders_and_changes_nothing() {
    let db = users_and_payments();
    let edges = db.count("_").unwrap();
    for (data, holders) in [
        ("cy type User ; email 'ann@x'", ["`ann`", "`cy`"]),
        ("bob email 'ann@x'", ["`ann`", "`bob`"]),
        ("shop type User", ["`ann`", "`shop`"]),
        ("cy type User ; email <bob@x>", ["`bob`", "`cy`"]),
        (
            "cy type User ; email 7 . dee type User ; email 7.0",
            ["`cy`", "`dee`"],
        ),
        (
            "bob paid cy {| id 2.0 |}",
            ["ann paid bob {| id 2 |}", "bob paid cy {| id 2.0 |}"],
        ),
        (
            "ann paid bob {| id 1 ; n 2 |}",
            ["{| id 1 |}", "{| id 1 ; n 2 |}"],
        ),
    ] {
        let error = db
            .execute(&format!("INSERT DATA {{ {data} }}"))
            .unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Violation, "{data}");
        assert!(
            holders.iter().all(|it| error.to_string().contains(it)),
            "{error}"
        );
        assert_eq!(db.count("_").unwrap(), edges);
    }
}

#[test]
fn a_load_is_held_to_the_keys_whether_or_not_it_rebuilds() {
    for size in [0, 2000] {
        let db = users_and_payments();
        let filler = (0..size).map(|n| (format!("n{n}"), "next", "end"));
        db.load_edges(filler, &LoadOptions::new()).unwrap();
        for (name, content) in [
            (
                "users.tsv",
                "source\tlabel\ttarget\ncy\ttype\tUser\ncy\temail\tbob@x\n",
            ),
            ("paid.csv", "source,label,target,id\ncy,paid,dee,2\n"),
        ] {
            let error = try_load(&db, name, content, &LoadOptions::new()).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Violation, "{error}");
        }
    }
}

#[test]
fn two_holders_can_swap_values_in_one_transaction() {
    let db = users_and_payments();
    let email = |text: &str| Record::new().with("email", Term::string(text));
    let mut tx = db.transaction().unwrap();
    tx.set("ann", &email("bob@x")).unwrap();
    tx.set("bob", &email("ann@x")).unwrap();
    let [one, two] = [1, 2].map(|id| tx.find("paid", "id", id).unwrap().unwrap());
    tx.set(one, &Record::new().with("id", 2)).unwrap();
    tx.set(two, &Record::new().with("id", 1)).unwrap();
    let found = tx.find("User", "email", Term::string("ann@x")).unwrap();
    assert_eq!(found, Some(Element::from("bob")));
    tx.commit().unwrap();
    assert_eq!(db.snapshot().verify().unwrap(), [""; 0]);
}

#[test]
fn a_key_is_refused_if_it_is_broken_already_and_holds_no_more_once_dropped() {
    let db = users_and_payments();
    for (owner, property, twin) in [
        ("User", "email", "bob email 'ann@x'"),
        ("paid", "id", "bob paid cy {| id 1 |}"),
    ] {
        assert!(db.drop_key(owner, property).unwrap());
        assert!(!db.drop_key(owner, property).unwrap());
        db.execute(&format!("INSERT DATA {{ {twin} }}")).unwrap();
        let refused = db.add_key(owner, property).unwrap_err();
        assert_eq!(refused.kind(), ErrorKind::Violation);
    }
    assert_eq!(db.snapshot().keys(), []);
    assert_eq!(db.snapshot().verify().unwrap(), [""; 0]);
}

#[test]
fn a_key_that_may_be_misspelled_is_warned_of() {
    let db = users_and_payments();
    for (owner, property) in [("Usr", "email"), ("User", "mail"), ("paid", "ID")] {
        let warnings = db.add_key(owner, property).unwrap();
        assert!(warnings[0].message().contains("applies to nothing yet"));
    }
}

#[test]
fn upsert_makes_a_node_once_and_needs_a_key() {
    let db = users_and_payments();
    let user = |email: &str| Record::new().with("email", Term::string(email));
    let mut tx = db.transaction().unwrap();
    assert_eq!(
        tx.upsert("User", &user("ann@x").with("age", 31)).unwrap(),
        "ann".into()
    );
    let cy = tx.upsert("User", &user("cy@x").with("age", 1)).unwrap();
    assert_eq!(tx.upsert("User", &user("cy@x").with("age", 2)).unwrap(), cy);
    // The name stays with its node when the value changes.
    tx.set(&cy, &user("cyrus@x")).unwrap();
    assert_ne!(tx.upsert("User", &user("cy@x")).unwrap(), cy);
    for (node_type, properties) in [("Shop", user("a@x")), ("paid", Record::new().with("id", 9))] {
        assert_eq!(
            tx.upsert(node_type, &properties).unwrap_err().kind(),
            ErrorKind::Input
        );
    }
    tx.commit().unwrap();
    let ages = "SELECT ?email ?age { ?u type User ; email ?email ; age ?age }";
    assert_answers(&db, &[(ages, r#""ann@x" 31, "cyrus@x" 2"#)]);
}

#[test]
fn a_look_up_by_key_reads_no_more_in_a_larger_graph() {
    let edges_read = |size: i64| {
        let db = Database::temporary().unwrap();
        db.add_key("User", "email").unwrap();
        db.add_key("paid", "id").unwrap();
        let mut tx = db.transaction().unwrap();
        for n in 0..size {
            let user = Record::new().with("email", Term::string(format!("u{n}@x")));
            let user = tx.upsert("User", &user).unwrap();
            tx.insert_record(user, "paid", "shop", &Record::new().with("id", n))
                .unwrap();
        }
        tx.commit().unwrap();
        let by_id = "SELECT ?a { ?a paid ?b {| id 7 |} }";
        let by_email = "SELECT ?u { ?u type User ; email 'u7@x' }";
        assert_answers(&db, &[(by_id, "<User:u7@x>"), (by_email, "<User:u7@x>")]);
        let graph = db.snapshot();
        [by_id, by_email].map(|it| {
            graph
                .count_with(it, &QueryOptions::new())
                .unwrap()
                .edges_read
        })
    };
    assert_eq!(edges_read(3000), edges_read(300));
}

#[test]
fn a_value_or_a_type_that_is_deleted_as_a_relationship_is_gone_at_once() {
    let db = users_and_payments();
    let email = Term::string("ann@x");
    for (label, target) in [("email", email.clone()), ("type", "User".into())] {
        let mut tx = db.transaction().unwrap();
        let edge = tx
            .records("ann", label, target)
            .unwrap()
            .range(0..1)
            .unwrap()
            .remove(0);
        tx.delete(edge).unwrap();
        assert!(
            tx.find("User", "email", email.clone()).unwrap().is_none(),
            "{label}"
        );
    }
    let mut tx = db.transaction().unwrap();
    let edge = tx
        .records("ann", "email", email.clone())
        .unwrap()
        .range(0..1)
        .unwrap()
        .remove(0);
    tx.delete(edge).unwrap();
    tx.set("ann", &Record::new().with("email", email)).unwrap();
    tx.commit().unwrap();
    assert_answers(&db, &[("ann email ?e", r#""ann@x""#)]);
}

#[test]
fn a_new_node_gets_its_type_as_the_others_of_that_type_have_it() {
    let db = users_and_payments();
    db.execute("INSERT DATA { rex rdf:type Dog }").unwrap();
    let mut tx = db.transaction().unwrap();
    tx.upsert("User", &Record::new().with("email", Term::string("cy@x")))
        .unwrap();
    tx.commit().unwrap();
    assert_eq!(db.count("?user <type> User").unwrap(), 3);
}

#[test]
fn lists_that_are_equal_by_value_break_a_key() {
    let db = users_and_payments();
    let filler = (0..200).map(|n| (format!("n{n}"), "email", format!("{n}@x")));
    db.load_edges(filler, &LoadOptions::new()).unwrap();
    db.execute("INSERT DATA { cy type User ; email LIST(1, 2) }")
        .unwrap();
    let error = db
        .execute("INSERT DATA { dee type User ; email LIST(1.0, 2) }")
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Violation);
}
