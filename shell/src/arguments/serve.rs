//! The arguments of `serve`.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;

use super::{duration, size};

#[derive(Args)]
pub struct Serve {
    /// The database's folder
    pub db: PathBuf,
    /// The port to listen on; 0 picks a free one
    #[arg(long, value_name = "N", default_value_t = 7387)]
    pub port: u16,
    /// The address to listen on; one that other machines can reach needs --token
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1")]
    pub host: String,
    /// Allows updates, and creates the database if there is none
    #[arg(long)]
    pub write: bool,
    /// Writes a plain name in the rows as an IRI, such as urn:wendb:name:ann, for strict clients
    #[arg(long)]
    pub absolute_iris: bool,
    /// Answers only requests that carry this secret
    #[arg(
        long,
        value_name = "SECRET",
        env = "WENDB_TOKEN",
        hide_env_values = true
    )]
    pub token: Option<String>,
    /// Lets the pages of this origin, such as https://example.org, send requests; may be repeated
    #[arg(long, value_name = "ORIGIN", value_parser = origin)]
    pub cors: Vec<String>,
    /// Answers to this host name too, as behind a proxy; may be repeated
    #[arg(long, value_name = "NAME")]
    pub allow_host: Vec<String>,
    /// The longest that a statement may take, with the sending of its rows
    #[arg(long, value_name = "TIME", default_value = "60s", value_parser = duration, help_heading = "Limits")]
    pub timeout: Duration,
    /// The most statements that run at once
    #[arg(long, value_name = "N", default_value_t = 64, value_parser = clap::value_parser!(u16).range(1..=1024), help_heading = "Limits")]
    pub max_queries: u16,
    /// The largest body of a request
    #[arg(long, value_name = "SIZE", default_value = "8M", value_parser = size, help_heading = "Limits")]
    pub max_body: usize,
}

/// An origin as a browser sends it: a scheme, a host and perhaps a port. `*` is any origin.
fn origin(text: &str) -> Result<String, String> {
    let origin = text.trim_end_matches('/').to_ascii_lowercase();
    let is_origin = origin
        .split_once("://")
        .is_some_and(|(_, host)| !host.is_empty() && !host.contains(['/', '*', ',', ' ']));
    if is_origin || origin == "*" {
        Ok(origin)
    } else {
        Err(
            "write a scheme and a host, such as https://example.org or http://localhost:3000"
                .into(),
        )
    }
}
