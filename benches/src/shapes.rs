//! Graphs that each stress one thing.

use std::io::Write;

use crate::Result;

pub fn write(name: &str, out: &mut impl Write) -> Result {
    let mut random = fastrand::Rng::with_seed(1);
    let mut edge =
        |source: u32, label: &str, target: u32| writeln!(out, "n{source}\t{label}\tn{target}");
    match name {
        "chain" => (0..1_000_000).try_for_each(|node| edge(node, "next", node + 1))?,
        // About 2,000 levels deep.
        "tree" => (1..1_000_000u32)
            .try_for_each(|node| edge(node, "parent", node.saturating_sub(random.u32(1..1000))))?,
        // One giant component with a fringe, a few marked nodes, and one label that is rare.
        "tangle" => {
            (0..2_000_000)
                .try_for_each(|_| edge(random.u32(..500_000), "link", random.u32(..500_000)))?;
            (0..250_000).try_for_each(|_| {
                edge(random.u32(..500_000), "mark", 500_000 + random.u32(..100))
            })?;
            (0..10).try_for_each(|_| edge(random.u32(..500_000), "rare", random.u32(..500_000)))?;
        }
        "hub" => (1..=2_000_000).try_for_each(|node| {
            edge(0, "has", node).and_then(|()| edge(node, "in", 2_000_001 + node % 1000))
        })?,
        // 2,000 labels, used unevenly, between nodes that have no types to speak of.
        "labels" => (0..2_000_000).try_for_each(|_| {
            edge(
                random.u32(..500_000),
                &format!("l{}", (random.f64().powi(2) * 2000.0) as u32),
                random.u32(..500_000),
            )
        })?,
        // No cycles, and much overlap between what nodes reach.
        "citations" => (0..150_000)
            .try_for_each(|index| edge(1 + index / 3, "cites", random.u32(..=index / 3)))?,
        _ => return Err(format!("there is no graph called {name}").into()),
    }
    Ok(())
}
