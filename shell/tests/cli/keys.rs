//! Adding, listing and dropping keys.

use serde_json::json;

use crate::Place;

#[test]
fn a_key_holds_from_before_the_first_load_until_it_is_dropped() {
    let place = Place::new();
    place.ok(&["schema", "db", "--key", "paid.id", "--key", "<a.b>.<c.d>"]);
    assert_eq!(
        place.ok(&["schema", "db", "--keys"]).out,
        "paid.id\n<a.b>.<c.d>\n"
    );
    let listed = place
        .ok(&["schema", "db", "--keys", "--format", "json"])
        .json();
    assert_eq!(
        listed["keys"][1],
        json!({"owner": "a.b", "property": "c.d"})
    );

    place.write(
        "paid.csv",
        "source,label,target,id\nann,paid,bob,1\nbob,paid,cy,1\n",
    );
    let refused = place.run(&["load", "db", "paid.csv"]);
    assert_eq!(refused.status, 2);
    assert!(
        refused.err.contains("both have 1 for the key paid.id"),
        "{}",
        refused.err
    );
    place.ok(&["schema", "db", "--drop-key", "paid.id"]);
    place.ok(&["load", "db", "paid.csv"]);
}

#[test]
fn a_key_without_a_property_is_a_mistake() {
    let refused = Place::new().run(&["schema", "db", "--key", "User"]);
    assert_eq!(refused.status, 2);
    assert!(refused.err.contains("as in User.email"), "{}", refused.err);
}
