//! The server without a socket, for a fuzzer.

use std::io::Cursor;
use std::net::Ipv4Addr;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Once};
use std::time::Duration;

use tokio::runtime::Runtime;
use tokio::time::{sleep, timeout};
use wendb::{Database, Options};

use super::guard::Guard;
use super::{Server, connection, runtime_for};
use crate::arguments::serve::Serve;

const MEMORY_BYTES: usize = 256 << 20;
const BODY_BYTES: usize = 256 << 10;

/// The client takes so much of the replies, and then hangs up.
const REPLY_BYTES: usize = 256 << 10;

/// How many panics there have been, on any thread. The server outlives them, and if the client has
/// gone no reply tells of them.
static PANICS: AtomicU64 = AtomicU64::new(0);

fn count_panics() {
    static HOOKED: Once = Once::new();
    HOOKED.call_once(|| {
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            PANICS.fetch_add(1, Relaxed);
            report(panic);
        }));
    });
}

/// A read-only server with tight limits, whose clients are strings of bytes.
pub struct InMemoryServer {
    runtime: Runtime,
    server: Arc<Server>,
}

impl InMemoryServer {
    /// Serves `db` as if on 127.0.0.1, without a token. Pages of `https://example.org` are let in.
    /// A statement may take `time`.
    pub fn new(db: Database, time: Duration) -> InMemoryServer {
        count_panics();
        let arguments = Serve {
            db: db.path().to_owned(),
            port: 0,
            host: Ipv4Addr::LOCALHOST.to_string(),
            write: false,
            absolute_iris: false,
            token: None,
            cors: vec!["https://example.org".into()],
            allow_host: Vec::new(),
            timeout: time,
            max_queries: 2,
            max_body: BODY_BYTES,
        };
        let Ok(guard) = Guard::new(&arguments, Ipv4Addr::LOCALHOST.into()) else {
            unreachable!("a read-only server on loopback needs no token");
        };
        let options = Options::new().memory(MEMORY_BYTES);
        InMemoryServer {
            runtime: runtime_for(&arguments).expect("the system has room for a runtime"),
            server: Arc::new(Server::new(db, &arguments, &options, guard)),
        }
    }

    /// Takes `sent` for all that a client sends on one connection, and returns what the server sends
    /// back. The client hangs up after 256 KiB, or twice the time of a statement. Its statements have
    /// ended on return.
    ///
    /// # Panics
    ///
    /// If any thread of the process has panicked meanwhile.
    pub fn exchange(&self, sent: &[u8]) -> Vec<u8> {
        let panics_before = PANICS.load(Relaxed);
        let mut room = vec![0; REPLY_BYTES];
        let mut replies = Cursor::new(&mut room[..]);
        let mut http = connection::http();
        // The end of `sent` is then no hang-up.
        http.half_close(true);
        self.runtime.block_on(async {
            let stream = tokio::io::join(sent, &mut replies);
            let conversation = connection::answer_requests(&http, stream, &self.server);
            let _ = timeout(2 * self.server.timeout, conversation).await;
            while !self.server.places.is_empty() {
                sleep(Duration::from_millis(1)).await;
            }
        });
        assert_eq!(PANICS.load(Relaxed), panics_before, "a thread has panicked");
        let length = replies.position() as usize;
        room.truncate(length);
        room
    }
}
