//! Who may ask.
//!
//! Any web page can make a browser send a request to a port on its own machine. Three headers, none
//! of which a page can forge, tell such a request from the workbench's own:
//!
//! | Header | Gives away |
//! |---|---|
//! | `Origin` | A script or a form of another site |
//! | `Sec-Fetch-Site` | Another site's `<img>`, `<script>` or link, which send no `Origin` |
//! | `Host` | A site that has pointed its own name at this machine |

use std::net::IpAddr;

use base64::prelude::{BASE64_STANDARD, Engine};
use hyper::header::{AUTHORIZATION, AsHeaderName, HOST, HeaderValue, ORIGIN, WWW_AUTHENTICATE};
use hyper::http::request::Parts;
use hyper::http::uri::Authority;
use hyper::{Method, StatusCode};
use subtle::ConstantTimeEq;

use super::reply::Refusal;
use crate::arguments::serve::Serve;
use crate::failure::{Failure, Outcome};

const SHORTEST_TOKEN: usize = 8;

pub struct Guard {
    is_loopback: bool,
    /// The names, in lower case, that a `Host` may have in place of an address.
    host_names: Vec<String>,
    origins: Vec<String>,
    token: Option<String>,
}

/// The text of a header. One that is not ASCII counts as empty.
pub fn header(request: &Parts, name: impl AsHeaderName) -> Option<&str> {
    let value = request.headers.get(name)?;
    Some(value.to_str().unwrap_or_default())
}

fn forbidden(message: String, help: &str) -> Refusal {
    Refusal::new(StatusCode::FORBIDDEN, message).help(help)
}

impl Guard {
    /// Fails if the arguments would leave a server at `address` open to strangers.
    pub fn new(arguments: &Serve, address: IpAddr) -> Outcome<Guard> {
        let is_loopback = address.is_loopback();
        let is_usable = |token: &str| {
            token.len() >= SHORTEST_TOKEN && token.bytes().all(|byte| byte.is_ascii_graphic())
        };
        let allows_any_origin = arguments.cors.iter().any(|origin| origin == "*");
        let fault = match &arguments.token {
            Some(token) if !is_usable(token) => Some(format!(
                "a token needs {SHORTEST_TOKEN} or more ASCII characters and no blank; \
                 `openssl rand -hex 16` makes one"
            )),
            None if !is_loopback => Some(format!(
                "other machines can reach {address}, so it needs a token; put a secret in \
                 WENDB_TOKEN, or give `--token SECRET`"
            )),
            None if allows_any_origin && arguments.write => Some(
                "`--cors '*'` with `--write` would let every web page change the database; name \
                 the origin, or give a `--token`"
                    .into(),
            ),
            _ => None,
        };
        if let Some(fault) = fault {
            return Err(Failure::Message(fault));
        }
        let given = arguments.allow_host.iter().chain([&arguments.host]);
        let given = given.map(|name| name.to_ascii_lowercase());
        Ok(Guard {
            is_loopback,
            host_names: given.chain(["localhost".into()]).collect(),
            origins: arguments.cors.clone(),
            token: arguments.token.clone(),
        })
    }

    /// The request's `Origin`, if `--cors` lets it in.
    pub fn allowed_origin(&self, request: &Parts) -> Option<HeaderValue> {
        let origin = request.headers.get(ORIGIN)?;
        let is_listed = |listed: &String| listed == "*" || listed == origin;
        self.origins.iter().any(is_listed).then(|| origin.clone())
    }

    pub fn admit(&self, request: &Parts) -> Result<(), Refusal> {
        let host = self.known_host(request)?;
        if self.allowed_origin(request).is_none() {
            refuse_other_sites(request, host)?;
        }
        // A browser asks leave before it sends a token, and sends none with that question.
        if request.method == Method::OPTIONS {
            return Ok(());
        }
        self.check_token(request)
    }

    /// Any port will do, since a tunnel may have another.
    fn known_host<'a>(&self, request: &'a Parts) -> Result<&'a str, Refusal> {
        let host = header(request, HOST).unwrap_or_default();
        let is_single = request.headers.get_all(HOST).iter().count() == 1;
        let authority = host.parse::<Authority>().ok();
        let Some(authority) = authority.filter(|_| is_single && !host.contains('@')) else {
            return Err(Refusal::bad("the request needs one `Host` header"));
        };
        // A URL that is given whole in the first line overrides the header.
        for authority in request.uri.authority().into_iter().chain([&authority]) {
            let name = authority
                .host()
                .trim_matches(['[', ']'])
                .to_ascii_lowercase();
            let is_own = |address: IpAddr| address.is_loopback() || !self.is_loopback;
            if !self.host_names.contains(&name) && !name.parse().is_ok_and(is_own) {
                return Err(forbidden(
                    format!("this server does not answer to the host name `{name}`"),
                    "use its address, or start it with `--allow-host NAME`",
                ));
            }
        }
        Ok(host)
    }

    /// The token may come as a bearer token, or as the password of any user.
    fn check_token(&self, request: &Parts) -> Result<(), Refusal> {
        let Some(token) = &self.token else {
            return Ok(());
        };
        let credentials = header(request, AUTHORIZATION).unwrap_or_default();
        let (scheme, secret) = credentials.split_once(' ').unwrap_or_default();
        let given = match scheme.to_ascii_lowercase().as_str() {
            "bearer" => secret.trim().as_bytes().to_vec(),
            "basic" => {
                let pair = BASE64_STANDARD.decode(secret.trim()).unwrap_or_default();
                let password = pair.splitn(2, |&byte| byte == b':').nth(1);
                password.unwrap_or_default().to_vec()
            }
            _ => Vec::new(),
        };
        if given.ct_eq(token.as_bytes()).into() {
            return Ok(());
        }
        Err(
            Refusal::new(StatusCode::UNAUTHORIZED, "this server needs its token")
                .help("send `Authorization: Bearer TOKEN`, or give the token as a password")
                .header(WWW_AUTHENTICATE, "Basic realm=\"wendb\""),
        )
    }
}

fn refuse_other_sites(request: &Parts, host: &str) -> Result<(), Refusal> {
    let help = "to allow a site, start the server with `--cors ORIGIN`";
    if let Some(origin) = header(request, ORIGIN) {
        // A proxy may add TLS.
        let origin_host = origin
            .strip_prefix("http://")
            .or(origin.strip_prefix("https://"));
        if !origin_host.is_some_and(|name| name.eq_ignore_ascii_case(host)) {
            return Err(forbidden(
                format!("pages of `{origin}` may not use this server"),
                help,
            ));
        }
    }
    let is_foreign = matches!(
        header(request, "sec-fetch-site"),
        Some("cross-site" | "same-site")
    );
    // A link to the workbench may stand anywhere. The page that has the link cannot read it.
    let opens_workbench = request.uri.path() == "/" && request.method == Method::GET;
    if is_foreign && !opens_workbench {
        return Err(forbidden(
            "pages of other sites may not use this server".into(),
            help,
        ));
    }
    Ok(())
}
