//! Sockets: how many there may be, how long each may dawdle, and how each is closed.

use std::convert::Infallible;
use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Request, Version};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio::time::{Sleep, sleep, timeout};
use wendb::Cancel;

use super::{Server, TICK, routes};

const MOST_CONNECTIONS: usize = 1024;

/// The most bytes of a request's URL and headers together. hyper buffers as much of a reply.
const HEAD_BYTES: usize = 128 << 10;

/// How long a client has to send a request's URL and headers, and so how long it may stay idle.
const HEAD_TIME: Duration = Duration::from_secs(15);

/// How long a client may take none of its reply.
const STALL_TIME: Duration = Duration::from_secs(30);

/// See [`close_gently`].
const CLOSING_TIME: Duration = Duration::from_secs(2);

const TOO_MANY: &str = "HTTP/1.1 503 Service Unavailable\r\nretry-after: 1\r\nconnection: close\r\n\
    content-type: text/plain\r\n\r\nthe server has too many connections open; try again\n";

pub async fn accept_until(stop: &Cancel, listener: TcpListener, server: &Arc<Server>) {
    let room = Arc::new(Semaphore::new(MOST_CONNECTIONS));
    while !stop.is_cancelled() {
        let mut socket = match timeout(TICK, listener.accept()).await {
            Ok(Ok((socket, _))) => socket,
            Ok(Err(_)) => {
                // The process is out of files, or the client has gone already. Both pass.
                sleep(TICK).await;
                continue;
            }
            Err(_) => continue,
        };
        let admission = room.clone().try_acquire_owned();
        let server = server.clone();
        tokio::spawn(async move {
            match admission {
                Ok(_admitted) => converse(socket, server).await,
                Err(_) => {
                    let _ = socket.write_all(TOO_MANY.as_bytes()).await;
                    close_gently(socket, TICK).await;
                }
            }
        });
    }
}

/// HTTP/1, with our limits.
pub fn http() -> http1::Builder {
    let mut builder = http1::Builder::new();
    builder
        .timer(TokioTimer::new())
        .header_read_timeout(HEAD_TIME)
        .max_buf_size(HEAD_BYTES);
    builder
}

/// How a connection ended.
#[derive(PartialEq, Eq)]
pub enum Ending {
    /// The client can tell whether its last reply is whole.
    Evident,
    /// It failed, and the client speaks HTTP/1.0, which has no sign for that.
    BrokenInHttp10,
}

/// Answers the requests that come over `stream`, until it ends.
pub async fn answer_requests(
    http: &http1::Builder,
    stream: impl AsyncRead + AsyncWrite + Unpin,
    server: &Arc<Server>,
) -> Ending {
    let is_http_10 = AtomicBool::new(false);
    let service = service_fn(|request: Request<_>| {
        is_http_10.store(request.version() == Version::HTTP_10, Relaxed);
        let server = server.clone();
        async move { Ok::<_, Infallible>(routes::answer(server, request).await) }
    });
    let outcome = http.serve_connection(TokioIo::new(stream), service).await;
    if outcome.is_err() && is_http_10.load(Relaxed) {
        Ending::BrokenInHttp10
    } else {
        Ending::Evident
    }
}

async fn converse(mut socket: TcpStream, server: Arc<Server>) {
    let _ = socket.set_nodelay(true);
    let watched = Watched {
        socket: &mut socket,
        stall: None,
    };
    if answer_requests(&http(), watched, &server).await == Ending::BrokenInHttp10 {
        // In HTTP/1.0 an orderly close says that the reply is whole. A reset says that it is not.
        let _ = socket.set_zero_linger();
    } else {
        close_gently(socket, CLOSING_TIME).await;
    }
}

/// Closing a socket with a request still unread would reset it, and the client might never see why
/// it was refused. So the rest is read and thrown away, for at most `time`.
async fn close_gently(mut socket: TcpStream, time: Duration) {
    let _ = socket.shutdown().await;
    let _ = timeout(time, tokio::io::copy(&mut socket, &mut tokio::io::sink())).await;
}

/// A socket on which a write fails once it has waited for [`STALL_TIME`].
struct Watched<'a> {
    socket: &'a mut TcpStream,
    stall: Option<Pin<Box<Sleep>>>,
}

impl AsyncRead for Watched<'_> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        buffer: &mut ReadBuf,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut *self.socket).poll_read(context, buffer)
    }
}

impl AsyncWrite for Watched<'_> {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let written = Pin::new(&mut *self.socket).poll_write(context, bytes);
        if written.is_ready() {
            self.stall = None;
            return written;
        }
        let stall = self
            .stall
            .get_or_insert_with(|| Box::pin(sleep(STALL_TIME)));
        ready!(stall.as_mut().poll(context));
        Poll::Ready(Err(io::ErrorKind::TimedOut.into()))
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut *self.socket).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut *self.socket).poll_shutdown(context)
    }
}
