//! Writes one of the benchmarks' graphs to standard output as TSV.

fn main() -> wendb_benches::Result {
    let name = std::env::args().nth(1).ok_or(
        "name a graph: wordnet, shop-EDGES, chain, tree, tangle, hub, labels or citations",
    )?;
    wendb_benches::write_graph(&name, std::io::stdout().lock())
}
