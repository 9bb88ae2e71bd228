//! Reading a request: the parameters of its URL, and those of its body.

use std::sync::Arc;
use std::time::Duration;

use http_body_util::BodyExt;
use hyper::body::{Body, Incoming};
use hyper::header::{CONTENT_ENCODING, CONTENT_TYPE};
use hyper::http::request::Parts;
use hyper::{Method, StatusCode};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use wendb::Language;

use super::guard::header;
use super::json;
use super::reply::Refusal;

/// How long a client has to send a body.
const BODY_TIME: Duration = Duration::from_secs(30);

/// The memory for bodies is counted in units of this size. A body's first unit is not counted, so
/// that clients which hold large bodies cannot keep small ones out.
const UNIT_BYTES: usize = 64 << 10;

/// There is memory for so many bodies of the largest size at once.
const LARGE_BODIES: usize = 8;

const MOST_PARAMETERS: usize = 100;

/// The limits on bodies.
pub struct Bodies {
    most_bytes: usize,
    units: Arc<Semaphore>,
}

/// A request's parameters. A statement that is a body by itself counts as `query` or `update`.
pub struct Parameters {
    pairs: Vec<(String, String)>,
    _memory: Vec<OwnedSemaphorePermit>,
}

impl Bodies {
    pub fn new(most_bytes: usize) -> Bodies {
        let units = most_bytes.div_ceil(UNIT_BYTES) * LARGE_BODIES;
        Bodies {
            most_bytes,
            units: Arc::new(Semaphore::new(units)),
        }
    }

    fn check_size(&self, bytes: u64) -> Result<(), Refusal> {
        if bytes <= self.most_bytes as u64 {
            return Ok(());
        }
        let message = format!("the body is over the limit of {} bytes", self.most_bytes);
        Err(Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, message)
            .help("send it in parts, use `wendb load`, or raise `--max-body`"))
    }

    /// The body's bytes, and the units of memory that they hold.
    async fn read(
        &self,
        mut body: Incoming,
    ) -> Result<(Vec<u8>, Vec<OwnedSemaphorePermit>), Refusal> {
        self.check_size(body.size_hint().lower())?;
        let mut bytes = Vec::new();
        let mut memory = Vec::new();
        while let Some(frame) = body.frame().await {
            let frame =
                frame.map_err(|error| Refusal::bad(format!("the body is broken: {error}")))?;
            bytes.extend_from_slice(&frame.into_data().unwrap_or_default());
            self.check_size(bytes.len() as u64)?;
            while memory.len() < bytes.len() / UNIT_BYTES {
                let unit = self.units.clone().try_acquire_owned();
                memory
                    .push(unit.map_err(|_| Refusal::busy("too many large bodies are being sent"))?);
            }
        }
        Ok((bytes, memory))
    }
}

fn unsupported(message: String, help: &str) -> Refusal {
    Refusal::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, message).help(help)
}

/// What a request's body holds.
enum Content {
    Form,
    /// An object, each of whose members is a parameter.
    Json,
    /// The value of this parameter.
    Value(&'static str),
}

fn content_of(request: &Parts) -> Result<Content, Refusal> {
    if let Some(coding) = header(request, CONTENT_ENCODING).filter(|&coding| coding != "identity") {
        return Err(unsupported(
            format!("the body is in `{coding}`"),
            "send it uncompressed",
        ));
    }
    let content_type = header(request, CONTENT_TYPE)
        .unwrap_or_default()
        .to_ascii_lowercase();
    let mut pieces = content_type.split(';').map(str::trim);
    let media_type = pieces.next().unwrap_or_default();
    let charset = pieces.find_map(|piece| piece.strip_prefix("charset="));
    let charset = charset.map_or("utf-8", |charset| charset.trim_matches('"'));
    if !["utf-8", "utf8", "us-ascii"].contains(&charset) {
        return Err(unsupported(
            format!("the body is in `{charset}`"),
            "send it in UTF-8",
        ));
    }
    match media_type {
        "application/x-www-form-urlencoded" => Ok(Content::Form),
        "application/json" if request.uri.path().trim_matches('/') == "cypher" => Ok(Content::Json),
        "application/sparql-query" => Ok(Content::Value("query")),
        "application/sparql-update" => Ok(Content::Value("update")),
        _ => Err(unsupported(
            format!("a body cannot have the `Content-Type` `{media_type}`"),
            "use application/sparql-query, application/sparql-update or \
             application/x-www-form-urlencoded",
        )),
    }
}

/// Unlike a browser's decoding, this replaces no byte: an update must store what was sent.
fn text_of(bytes: &[u8]) -> Result<String, Refusal> {
    let text =
        std::str::from_utf8(bytes).map_err(|_| Refusal::bad("the request is not in UTF-8"))?;
    Ok(text.strip_prefix('\u{feff}').unwrap_or(text).to_owned())
}

fn pairs_of(form: &[u8]) -> Result<Vec<(String, String)>, Refusal> {
    let decode = |part: Option<&[u8]>| {
        let spaced = part
            .unwrap_or_default()
            .iter()
            .map(|&byte| if byte == b'+' { b' ' } else { byte });
        let spaced: Vec<u8> = spaced.collect();
        text_of(&percent_encoding::percent_decode(&spaced).collect::<Vec<_>>())
    };
    let mut pairs = Vec::new();
    for field in form
        .split(|&byte| byte == b'&')
        .filter(|field| !field.is_empty())
    {
        if pairs.len() == MOST_PARAMETERS {
            return Err(Refusal::bad(format!(
                "the request has over {MOST_PARAMETERS} parameters"
            )));
        }
        let mut sides = field.splitn(2, |&byte| byte == b'=');
        pairs.push((decode(sides.next())?, decode(sides.next())?));
    }
    Ok(pairs)
}

/// Whether the request's URL has a `query` or an `update`.
pub fn has_statement_in_url(request: &Parts) -> bool {
    let fields = request.uri.query().unwrap_or_default().split('&');
    let mut names = fields.filter_map(|field| Some(field.split_once('=')?.0));
    names.any(|name| ["query", "update"].contains(&name))
}

impl Parameters {
    pub async fn read(request: &Parts, body: Incoming, bodies: &Bodies) -> Result<Self, Refusal> {
        let mut pairs = pairs_of(request.uri.query().unwrap_or_default().as_bytes())?;
        if request.method != Method::POST {
            let _memory = Vec::new();
            return Ok(Parameters { pairs, _memory });
        }
        let content = content_of(request)?;
        let Ok(read) = tokio::time::timeout(BODY_TIME, bodies.read(body)).await else {
            let message = format!("the body took over {} seconds", BODY_TIME.as_secs());
            return Err(Refusal::new(StatusCode::REQUEST_TIMEOUT, message));
        };
        let (bytes, _memory) = read?;
        match content {
            Content::Value(name) => pairs.push((name.to_owned(), text_of(&bytes)?)),
            Content::Form => pairs.extend(pairs_of(&bytes)?),
            Content::Json => pairs.extend(json::members(&text_of(&bytes)?)?),
        }
        Ok(Parameters { pairs, _memory })
    }

    pub fn all<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a str> {
        let pairs = self.pairs.iter().filter(move |(known, _)| known == name);
        pairs.map(|(_, value)| value.as_str())
    }

    /// The value of a parameter that may be given once.
    pub fn get(&self, name: &str) -> Result<Option<&str>, Refusal> {
        let mut values = self.all(name);
        match [values.next(), values.next()] {
            [value, None] => Ok(value),
            _ => Err(Refusal::bad(format!(
                "the request has more than one `{name}`"
            ))),
        }
    }

    pub fn require(&self, name: &str) -> Result<&str, Refusal> {
        self.get(name)?.ok_or_else(|| {
            Refusal::bad(format!("the request has no parameter `{name}`")).help(format!(
                "send one, as with `curl --data-urlencode '{name}=…'`"
            ))
        })
    }

    /// A value that `parse` accepts. Its error says what to write instead.
    pub fn parsed<T>(
        &self,
        name: &str,
        parse: impl Fn(&str) -> Result<T, String>,
    ) -> Result<Option<T>, Refusal> {
        let read = |value| {
            parse(value)
                .map_err(|help| Refusal::bad(format!("`{name}` cannot be `{value}`")).help(help))
        };
        self.get(name)?.map(read).transpose()
    }

    pub fn flag(&self, name: &str) -> Result<bool, Refusal> {
        self.flag_or(name, false)
    }

    pub fn flag_or(&self, name: &str, default: bool) -> Result<bool, Refusal> {
        let flag = self.parsed(name, |value| match value {
            "" | "true" | "1" => Ok(true),
            "false" | "0" => Ok(false),
            _ => Err("write `true` or `false`".into()),
        });
        Ok(flag?.unwrap_or(default))
    }

    pub fn number(&self, name: &str) -> Result<Option<u64>, Refusal> {
        self.parsed(name, |value| {
            value.parse().map_err(|_| "write a whole number".into())
        })
    }

    pub fn language(&self) -> Result<Language, Refusal> {
        let language = self.parsed("language", |value| match value {
            "native" => Ok(Language::Native),
            "sparql" => Ok(Language::Sparql),
            "cypher" => Ok(Language::Cypher),
            _ => Err("write `native`, `sparql` or `cypher`".into()),
        });
        Ok(language?.unwrap_or(Language::Native))
    }

    /// The query or the update, which an error may point into.
    pub fn statement(&self) -> Option<&str> {
        self.all("query").chain(self.all("update")).next()
    }
}
