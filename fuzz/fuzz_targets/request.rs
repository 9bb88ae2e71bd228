//! Any bytes as all that a client sends to a read-only server: it gets HTTP or nothing, is never told
//! of a fault of the server's own, and changes no edge.

#![no_main]

use std::sync::LazyLock;
use std::time::Duration;

use wendb::Database;
use wendb_shell::InMemoryServer;

const EDGES: u64 = 6;

static DB: LazyLock<Database> = LazyLock::new(|| {
    let db = Database::temporary().unwrap();
    db.execute(
        "INSERT DATA { a p b {| w 1 |} ; type T . b p <http://x.org/c> ; <7> 'x\\u0001'@en ; q 2.5, [] }",
    )
    .unwrap();
    db
});

static SERVER: LazyLock<InMemoryServer> =
    LazyLock::new(|| InMemoryServer::new(DB.clone(), Duration::from_millis(200)));

libfuzzer_sys::fuzz_target!(|sent: &[u8]| {
    let replies = SERVER.exchange(sent);
    assert!(replies.is_empty() || replies.starts_with(b"HTTP/1."));
    // Only the first status line is sure not to be an echo of what was sent.
    assert_ne!(replies.get(8..12), Some(&b" 500"[..]));
    assert_eq!(DB.count("_").unwrap(), EDGES);
});
