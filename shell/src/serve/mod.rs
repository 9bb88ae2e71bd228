//! `serve`: a SPARQL endpoint, and a workbench for the browser.
//!
//! One thread does all the talking, so a slow or idle client costs a socket and nothing more. A
//! request passes the [`guard`], is read into its [`parameters`], waits for one of the [`places`],
//! and then runs as [`work`] on a thread of its own, which streams the answer back.

mod answer;
mod connection;
mod description;
mod formats;
mod guard;
mod in_memory;
mod json;
mod parameters;
mod places;
mod protocol;
mod reply;
mod reports;
mod routes;
mod tickets;
mod work;
mod workbench;

use std::io::Write;
use std::net::{Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::sync::Arc;
use std::time::Duration;

use tokio::net::TcpListener;
use tokio::runtime::Runtime;
use tokio::sync::Semaphore;
use wendb::{Cancel, Database, Options};

use self::guard::Guard;
pub use self::in_memory::InMemoryServer;
use self::parameters::Bodies;
use self::places::Places;
use crate::arguments::serve::Serve;
use crate::failure::{Failure, Outcome, say};

/// How often a thread that waits looks whether it should go on.
const TICK: Duration = Duration::from_millis(50);

/// The stack of a thread that runs statements. It is that of a program's first thread.
const STACK_BYTES: usize = 8 << 20;

/// What all requests share.
struct Server {
    db: Database,
    /// The last part of the database's path.
    name: String,
    guard: Guard,
    bodies: Bodies,
    places: Arc<Places>,
    tickets: tickets::Tickets,
    /// The turn to update; `None` if updates are not allowed.
    writing: Option<Arc<Semaphore>>,
    timeout: Duration,
    /// Whether rows have an IRI for each plain name, unless the request says otherwise.
    absolute_iris: bool,
}

/// Serves until Ctrl-C or SIGTERM.
pub fn run(arguments: &Serve, options: &Options, out: &mut dyn Write) -> Outcome {
    let address = address_of(arguments)?;
    let guard = Guard::new(arguments, address.ip())?;
    let runtime = runtime_for(arguments)
        .map_err(|error| Failure::Message(format!("cannot start the server: {error}")))?;
    let listener = runtime.block_on(TcpListener::bind(address));
    let listener = listener.map_err(|error| {
        Failure::Message(format!(
            "cannot listen on {address}: {error}; choose another `--host` or `--port`, where \
             `--port 0` picks a free one"
        ))
    })?;
    let db = match arguments.write {
        true => options.create(&arguments.db)?,
        false => options.open_read_only(&arguments.db)?,
    };
    let server = Arc::new(Server::new(db, arguments, options, guard));
    crate::interrupt::until_terminated(|stop| {
        announce(listener.local_addr()?, arguments, out)?;
        runtime.block_on(async {
            connection::accept_until(stop, listener, &server).await;
            server.stop().await;
        });
        Ok(())
    })
}

fn runtime_for(arguments: &Serve) -> std::io::Result<Runtime> {
    tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .thread_stack_size(STACK_BYTES)
        .max_blocking_threads(usize::from(arguments.max_queries) + 1)
        .build()
}

fn address_of(arguments: &Serve) -> Outcome<SocketAddr> {
    let host = arguments.host.trim_matches(['[', ']']);
    let found = (host, arguments.port)
        .to_socket_addrs()
        .into_iter()
        .flatten();
    found.min_by_key(SocketAddr::is_ipv6).ok_or_else(|| {
        Failure::Message(format!(
            "`{host}` is not an address; give one such as `--host 127.0.0.1`, and the port by \
             `--port`"
        ))
    })
}

/// Writes the URL, by itself, for scripts to read, and says the rest to people.
fn announce(mut address: SocketAddr, arguments: &Serve, out: &mut dyn Write) -> Outcome {
    if address.ip().is_unspecified() {
        address.set_ip(Ipv4Addr::LOCALHOST.into());
    }
    writeln!(out, "http://{address}/")?;
    out.flush()?;
    let access = match arguments.write {
        true => "with updates",
        false => "read-only",
    };
    say(format!(
        "serving {}, {access}: open that in a browser, or send SPARQL to /sparql; Ctrl-C stops",
        arguments.db.display()
    ));
    Ok(())
}

impl Server {
    fn new(db: Database, arguments: &Serve, options: &Options, guard: Guard) -> Server {
        let name = db.path().file_name().unwrap_or_default();
        Server {
            name: name.to_string_lossy().into_owned(),
            db,
            guard,
            bodies: Bodies::new(arguments.max_body),
            // The other half of the budget is the cache's.
            places: Places::new(arguments.max_queries.into(), options.memory_budget() / 2),
            tickets: tickets::Tickets::default(),
            writing: arguments.write.then(|| Arc::new(Semaphore::new(1))),
            timeout: arguments.timeout,
            absolute_iris: arguments.absolute_iris,
        }
    }

    /// Cancels the queries, and lets the update in hand commit and be answered.
    async fn stop(&self) {
        self.writing.iter().for_each(|turn| turn.close());
        self.places.close();
        while !self.places.is_empty() {
            tokio::time::sleep(TICK).await;
        }
        // The last replies are sent meanwhile.
        tokio::time::sleep(TICK).await;
    }
}

/// Cancels when it is dropped. hyper drops a request's future, or its reply's body, when the client
/// hangs up.
struct CancelOnDrop(Cancel);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.cancel();
    }
}
