//! The graphs and workloads of wendb's benchmarks.

mod shapes;
mod wordnet;

use std::error::Error;
use std::io::{BufWriter, Write};

use wendb::{Database, Schema};

/// A benchmark has no use for telling errors apart.
pub type Result<T = ()> = std::result::Result<T, Box<dyn Error>>;

/// The schema of the generated graphs.
pub const SHOP: &str = include_str!("../schemas/shop.schema");

/// Where Debian's `wordnet-base` puts WordNet 3.0, unless `WORDNET` names another folder.
pub fn wordnet_folder() -> std::path::PathBuf {
    std::env::var_os("WORDNET").map_or("/usr/share/wordnet".into(), Into::into)
}

/// Writes a graph as TSV: `wordnet`, `shop-EDGES`, or one of the shapes `chain`, `tree`, `tangle`,
/// `hub`, `labels` and `citations`.
pub fn write_graph(name: &str, out: impl Write) -> Result {
    let mut out = BufWriter::new(out);
    if let Some(edges) = name.strip_prefix("shop-") {
        Schema::parse(SHOP)?.generate(edges.parse()?, 1, &mut out)?;
    } else {
        writeln!(out, "source\tlabel\ttarget")?;
        if name == "wordnet" {
            wordnet::write(&wordnet_folder(), &mut out)?
        } else {
            shapes::write(name, &mut out)?
        }
    }
    Ok(out.flush()?)
}

/// A scratch database with the graph that [`write_graph`] calls `name`.
pub fn load_graph(name: &str) -> Result<Database> {
    let (file, db) = (tempfile::NamedTempFile::new()?, Database::temporary()?);
    write_graph(name, file.as_file())?;
    db.load([file.path()])?;
    Ok(db)
}

/// The statements of a workload file, each with the title in the comment after it.
pub fn workload(name: &str) -> Result<Vec<(String, String)>> {
    let text = std::fs::read_to_string(format!(
        "{}/workloads/{name}.txt",
        env!("CARGO_MANIFEST_DIR")
    ))?;
    let lines = text
        .lines()
        .filter_map(|line| line.split_once('#'))
        .filter(|(statement, _)| !statement.is_empty());
    Ok(lines
        .map(|(statement, title)| (title.trim().to_owned(), statement.trim().to_owned()))
        .collect())
}
