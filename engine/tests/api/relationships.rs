//! Relationships as values and as handles, `set` and `delete`, and loads within a transaction.

use wendb::{Database, ErrorKind, LoadOptions, Prepared, Record, Relationship, Term, Transaction};

use crate::{assert_answers, sample};

fn amount(amount: i64) -> Record {
    Record::new().with("amount", amount)
}

/// `ann` has paid `bob` 5, 5 and 7, and `bob` has paid `cy` without a record.
fn payments() -> Database {
    let db = Database::temporary().unwrap();
    let data =
        "INSERT DATA { ann paid bob {| amount 5 |} {| amount 5 |} {| amount 7 |} . bob paid cy }";
    db.execute(data).unwrap();
    db
}

fn from_ann(tx: &mut Transaction) -> Vec<Relationship> {
    let all = tx.records("ann", "paid", "bob").unwrap();
    all.iter().map(Result::unwrap).collect()
}

fn stored(db: &Database) -> Vec<Record> {
    db.snapshot().records("ann", "paid", "bob").unwrap()
}

#[test]
fn equal_parallel_relationships_are_different_values() {
    let count = |pattern: &str| format!("SELECT (COUNT(*) AS ?n) {{ {pattern} }}");
    let both = "ann paid bob {| amount 5 |} AS ?r . ?a paid ?b {| |} AS ?s";
    assert_answers(
        &payments(),
        &[
            (&count("SELECT ?r { ?a paid ?b {| |} AS ?r }"), "4"),
            (&count(&format!("{both} FILTER (?r = ?s)")), "2"),
            (&count(&format!("{both} FILTER (?r != ?s)")), "6"),
            // The identity does not depend on the test, or on the direction.
            (
                &count(
                    "ann paid{| amount > 5 |} bob {| |} AS ?r . bob ^paid ann {| amount 7 |} AS ?r",
                ),
                "1",
            ),
            (
                r#"SELECT (GET(GET(?r, "properties"), "amount") AS ?x) { ann paid bob {| |} AS ?r }"#,
                "5, 7",
            ),
        ],
    );
}

#[test]
fn a_handle_holds_through_the_transactions_own_writes() {
    let db = payments();
    let mut tx = db.transaction().unwrap();
    let [first, second, third] = from_ann(&mut tx).try_into().unwrap();
    tx.delete(&first).unwrap();
    tx.insert_record("ann", "paid", "bob", &amount(5)).unwrap();
    tx.set(&second, &Record::new().with("seen", true)).unwrap();
    tx.delete(&first).unwrap();
    let now = from_ann(&mut tx);
    assert!(now[0] == second && now[1] == third && now[2] != first);
    let refused = tx.set(&first, &amount(1)).unwrap_err();
    assert!(
        refused.to_string().contains("has been deleted"),
        "{refused}"
    );

    tx.set(&third, &Record::new().with("amount", Term::Unbound))
        .unwrap();
    let done = tx.commit().unwrap();
    assert_eq!(
        [
            done.records_added,
            done.records_removed,
            done.records_changed
        ],
        [1, 1, 2]
    );
    assert_eq!(
        stored(&db),
        [amount(5).with("seen", true), Record::new(), amount(5)]
    );
}

#[test]
fn a_handle_is_a_parameter_even_after_it_is_changed() {
    let db = payments();
    let mut tx = db.transaction().unwrap();
    let second = from_ann(&mut tx).remove(1);
    tx.set(&second, &amount(6)).unwrap();
    let query = "SELECT ?x { ann paid bob {| amount ?x |} AS ?r FILTER (?r = $it) }";
    let query = Prepared::new(query).unwrap().bind("it", second).unwrap();
    let rows = query.query(&tx.snapshot().unwrap()).unwrap();
    assert_eq!(
        Vec::from_iter(rows.map(|row| row.unwrap()[0].clone())),
        [Term::integer(6)]
    );
}

#[test]
fn a_handle_from_elsewhere_is_refused() {
    let db = payments();
    let earlier = from_ann(&mut db.transaction().unwrap()).remove(0);
    let mut rows = db.query("SELECT ?r { bob paid cy {| |} AS ?r }").unwrap();
    let committed = Relationship::of_term(&rows.next().unwrap().unwrap()[0]).unwrap();
    let mut tx = db.transaction().unwrap();
    for foreign in [earlier, committed] {
        assert_eq!(tx.delete(&foreign).unwrap_err().kind(), ErrorKind::Input);
        assert_eq!(
            tx.set(foreign, &amount(1)).unwrap_err().kind(),
            ErrorKind::Input
        );
    }
}

#[test]
fn an_edge_goes_with_its_last_relationship_but_not_with_its_last_record() {
    for removes_by_value in [false, true] {
        let db = payments();
        let mut tx = db.transaction().unwrap();
        let [first, second, third] = from_ann(&mut tx).try_into().unwrap();
        tx.delete(first).unwrap();
        tx.delete(second).unwrap();
        match removes_by_value {
            true => tx.remove_record("ann", "paid", "bob", &amount(7)).unwrap(),
            false => tx.delete(third).unwrap(),
        }
        tx.commit().unwrap();
        assert_eq!(db.count("ann paid bob").unwrap(), removes_by_value.into());
    }
}

#[test]
fn set_replaces_a_nodes_values_and_leaves_its_relationships() {
    let db = Database::temporary().unwrap();
    db.execute("INSERT DATA { ann tag 1, 2, bob ; age 30 ; note 'x' }")
        .unwrap();
    let mut tx = db.transaction().unwrap();
    let changes = Record::new()
        .with("tag", Term::list([3, 1, 3]))
        .with("note", Term::Unbound);
    tx.set("ann", &changes).unwrap();
    let refused = tx.set("ann", &Record::new().with("age", 31).with("boss", "bob"));
    assert_eq!(refused.unwrap_err().kind(), ErrorKind::Input);
    tx.commit().unwrap();
    assert_answers(&db, &[("ann _ ?x", "30, LIST(3, 1, 3), bob")]);
}

#[test]
fn a_long_edge_is_changed_at_both_ends_and_in_the_middle() {
    let db = Database::temporary().unwrap();
    let mut expected = Vec::from_iter((0..5000).map(amount));
    let mut tx = db.transaction().unwrap();
    for record in &expected {
        tx.insert_record("ann", "paid", "bob", record).unwrap();
    }
    tx.commit().unwrap();
    let mut tx = db.transaction().unwrap();
    let all = tx.records("ann", "paid", "bob").unwrap();
    for place in [4999, 2500, 0] {
        tx.delete(all.get(place).unwrap().unwrap()).unwrap();
        expected.remove(place);
    }
    tx.set(all.get(3000).unwrap().unwrap(), &amount(-1))
        .unwrap();
    expected[2998] = amount(-1);
    tx.commit().unwrap();
    assert!(stored(&db) == expected);
    let backward = "SELECT ?who { bob ^paid ?who {| amount -1 |} }";
    assert_answers(&db, &[(backward, "ann")]);
    assert_eq!(db.snapshot().verify().unwrap(), [""; 0]);
}

#[test]
fn deleting_and_loading_again_is_one_commit() {
    let db = payments();
    let night = sample("night.csv", "source,target,amount\nann,bob,9\n");
    let bad = sample("bad.nt", "<urn:a> <urn:p> <urn:b> .\nbroken\n");
    for commits in [false, true] {
        let mut tx = db.transaction().unwrap();
        tx.execute("DELETE WHERE { ?a paid ?b }").unwrap();
        assert!(tx.load([&bad.path]).is_err());
        let options = LoadOptions::new().label("paid");
        assert_eq!(
            tx.load_with([&night.path], &options).unwrap().records_added,
            1
        );
        assert_eq!(from_ann(&mut tx).len(), 1);
        assert_eq!(stored(&db).len(), 3);
        if commits {
            tx.commit().unwrap();
        }
    }
    assert_eq!(stored(&db), [amount(9)]);
    assert_answers(&db, &[("_", "ann bob")]);
}
