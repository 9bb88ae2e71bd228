//! What people call a node. An airport's id may be `136`, and a picture should show `MUC`.

use wendb_value::compound::path::Path;
use wendb_value::encoding::Parts;
use wendb_value::prefixes::local_name;
use wendb_value::spelling::push_string;

use super::graph::Graph;
use crate::Result;

/// A property whose values are each shared by more nodes than this, on average, names a kind of
/// node and not one node. Some graphs have such a `label`.
const MOST_NODES_PER_VALUE: u64 = 100;

/// So many of a node's values are looked at for one in English.
const LOOKED_AT: usize = 300;

/// How good a caption the label `name` makes, the best as 0. `None` if it makes none.
fn rank(name: &str) -> Option<u8> {
    match local_name(name).to_lowercase().as_str() {
        "name" | "preflabel" => Some(0),
        "label" | "title" => Some(1),
        "lastname" | "surname" | "hostname" => Some(3),
        word if word.ends_with("name") => Some(2),
        "code" | "symbol" => Some(4),
        "desc" | "description" => Some(5),
        _ => None,
    }
}

impl Graph {
    /// The labels that give captions, the best first.
    pub fn caption_labels(&self) -> &[u32] {
        self.caption_labels.get_or_init(|| {
            let mut ranked = Vec::new();
            for (label, number) in self.store.labels().iter().zip(0..) {
                let [nodes, values] = label.ends.map(u64::from);
                if nodes > 0 && nodes <= values * MOST_NODES_PER_VALUE {
                    ranked.extend(rank(&label.name).map(|rank| (rank, number)));
                }
            }
            ranked.sort_unstable();
            ranked.into_iter().map(|(_, number)| number).collect()
        })
    }

    /// The caption of the node that `term` is, if it is a name or a blank node.
    pub fn caption_of(&self, term: Parts) -> Result<Option<String>> {
        if term.is_literal() || self.caption_labels().is_empty() {
            return Ok(None);
        }
        let found = self.store.node(&term.encode())?;
        found.map_or(Ok(None), |node| self.caption(node))
    }

    /// Appends `term` for people to read. That is its spelling, but a path has the caption after
    /// each node: `136 "MUC" -route-> 52 "FRA"`.
    pub fn push_captioned(&self, out: &mut String, term: Parts) -> Result<()> {
        let speller = self.speller()?;
        let Some(path) = Path::of(term) else {
            speller.push(out, term);
            return Ok(());
        };
        let mut captions = Vec::new();
        for node in path.nodes.items().flatten() {
            let caption = node.with_term(|node| self.caption_of(node))?;
            captions.push(caption.filter(|caption| *caption != node.text()));
        }
        let mut captions = captions.into_iter();
        let push_node = &mut |out: &mut String, node: Parts| {
            speller.push(out, node);
            if let Some(caption) = captions.next().flatten() {
                out.push(' ');
                push_string(out, &caption);
            }
        };
        path.spell(out, push_node, &|out, label| speller.push(out, label));
        Ok(())
    }

    /// The value of the best such label that `node` has. Of several, it is one in English or in no
    /// language if there is one.
    pub fn caption(&self, node: u32) -> Result<Option<String>> {
        for &label in self.caption_labels() {
            let list = self.store.adjacency(label, false)?;
            let terms = self.store.terms()?;
            let mut foreign = None;
            for &value in list.neighbours(node)?.iter().take(LOOKED_AT) {
                match Parts::decode(terms.get(value)?)? {
                    Parts::Blank(_) => {}
                    value if value.text().trim().is_empty() => {}
                    Parts::Tagged { text, language }
                        if language.split('-').next() != Some("en") =>
                    {
                        foreign.get_or_insert(text);
                    }
                    value => return Ok(Some(value.text().to_owned())),
                }
            }
            if let Some(text) = foreign {
                return Ok(Some(text.to_owned()));
            }
        }
        Ok(None)
    }
}
