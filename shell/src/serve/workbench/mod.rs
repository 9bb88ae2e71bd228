//! The workbench: its files, which are in `page` and are built into the program, and the routes
//! under `/workbench` that only they use. Those routes may change in any release.

mod answers;
mod editing;
mod examples;
mod overview;
mod pictures;

use super::reply::{self, Reply};
use super::routes::Task;

const FILES: [(&str, &str); 16] = [
    ("index.html", include_str!("page/index.html")),
    ("icon.svg", include_str!("page/icon.svg")),
    ("workbench.css", include_str!("page/workbench.css")),
    ("activity.js", include_str!("page/activity.js")),
    ("completion.js", include_str!("page/completion.js")),
    ("downloads.js", include_str!("page/downloads.js")),
    ("editor.js", include_str!("page/editor.js")),
    ("explorer.js", include_str!("page/explorer.js")),
    ("history.js", include_str!("page/history.js")),
    ("main.js", include_str!("page/main.js")),
    ("plans.js", include_str!("page/plans.js")),
    ("schema.js", include_str!("page/schema.js")),
    ("server.js", include_str!("page/server.js")),
    ("table.js", include_str!("page/table.js")),
    ("tabs.js", include_str!("page/tabs.js")),
    ("updates.js", include_str!("page/updates.js")),
];

/// The file at `path`, which has no slash at its ends.
pub fn file(path: &str) -> Option<Reply> {
    let wanted = if path.is_empty() { "index.html" } else { path };
    let mut files = FILES.into_iter().chain(wendb::PICTURE_FILES);
    let (name, text) = files.find(|&(name, _)| name == wanted)?;
    let media_type = match name.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    };
    Some(reply::whole(media_type, text))
}

pub fn task(path: &str) -> Option<Task> {
    Some(match path.strip_prefix("workbench/")? {
        "overview" => overview::overview,
        "kind" => editing::kind,
        "complete" => editing::complete,
        "rows" => answers::rows,
        "picture" => pictures::picture,
        "path" => editing::path,
        "node" => answers::node,
        "timing" => answers::timing,
        "download" => answers::download,
        _ => return None,
    })
}
