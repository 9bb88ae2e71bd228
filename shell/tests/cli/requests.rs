//! The server as a fuzzer reaches it: with bytes, and without a socket.

use wendb_shell::InMemoryServer;

#[test]
fn the_bytes_of_a_connection_get_the_bytes_of_its_replies() {
    let db = wendb::Database::temporary().unwrap();
    let ring = (0..2000).map(|node| format!("n{node} next n{} . ", (node + 1) % 2000));
    db.execute(&format!("INSERT DATA {{ {} }}", String::from_iter(ring)))
        .unwrap();
    let server = InMemoryServer::new(db, std::time::Duration::from_secs(120));
    let exchange = |sent: &str| String::from_utf8(server.exchange(sent.as_bytes())).unwrap();
    let statuses = |sent: &str| {
        let replies = exchange(sent);
        let after_versions = replies.split("HTTP/1.1 ").skip(1);
        Vec::from_iter(after_versions.map(|reply| reply[..3].to_owned()))
    };
    let get = |path: &str| format!("GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n");
    let update = "POST /sparql HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\
        Content-Type: application/sparql-update\r\n\r\nCLEAR ALL";

    let page = exchange(&get("/"));
    assert!(page.starts_with("HTTP/1.1 200") && page.contains("<!doctype html>"));
    let answer = exchange(&get("/query?query=n0+next+%3Fx&format=csv"));
    assert!(answer.ends_with("x\nn1\n"), "{answer}");
    assert_eq!(statuses(&(get("/nowhere") + update)), ["404", "403"]);
    assert_eq!(statuses(&update[..update.len() - 1]), ["400"]);
    assert_eq!(
        statuses("GET / HTTP/1.1\r\nHost: elsewhere\r\n\r\n"),
        ["403"]
    );
    assert_eq!(statuses("\0\0\0"), ["400"]);
    assert_eq!(exchange(""), "");
    exchange(&get(&format!(
        "/explain?query=next&workbench-ticket=1&analyze={}",
        "x".repeat(20_000)
    )));
    let outcome = exchange(&get("/workbench/outcome?workbench-ticket=1"));
    assert!(outcome.contains("xxx") && outcome.len() < 2000, "{outcome}");
    // These four million rows would take 300 MB.
    let endless = exchange(&get("/query?query=next%2B"));
    assert_eq!(endless.len(), 256 << 10);
}
