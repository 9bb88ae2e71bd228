//! Schemas: reading them, storing them, and holding data and statements against them.

pub(crate) mod data;
pub(crate) mod declared;
mod diagram;
pub(crate) mod foreign;
pub(crate) mod generate;
mod inferred;
mod languages;
mod report;
mod targets;
mod validation;
pub(crate) mod vocabulary;

use std::fmt::{self, Display, Formatter};
use std::io::Write;

use std::sync::Arc;

pub use self::declared::OnViolation;
pub use self::diagram::DiagramFormat;
pub(crate) use self::inferred::inferred;
pub use self::report::{SchemaReport, ValidationCost};
pub use self::targets::ValidationOptions;
pub use self::validation::{Validation, Violation};
use crate::Result;

/// A set of types, each of which constrains a node's incoming edges, outgoing edges and value.
/// Cheap to clone. It displays as its text.
///
/// ```
/// let schema = wendb::Schema::parse(
///     "type Paper  { in: ()        out: creator+ }
///      type Person { in: creator*  out: () }",
/// )?;
/// assert_eq!(schema.check("creator")?.types, [["Paper", "Person"]]);
/// assert!(!schema.check("creator/creator")?.satisfiable);
/// # Ok::<(), wendb::Error>(())
/// ```
#[derive(Clone)]
pub struct Schema(Arc<Inner>);

struct Inner {
    text: String,
    /// The texts of the files that it imports.
    imports: Vec<String>,
    model: wendb_typing::Schema,
    /// For an inferred schema, the source type, label and target type of the edges that there are.
    links: Option<Vec<(usize, u32, usize)>>,
}

impl Schema {
    pub(crate) fn model(&self) -> &wendb_typing::Schema {
        &self.0.model
    }

    /// The model over the label numbers of `graph`.
    pub(crate) fn bound(
        &self,
        graph: Option<&super::graph::Graph>,
    ) -> Result<wendb_typing::Schema> {
        vocabulary::Vocabulary::new(self, graph)
            .map(|(vocabulary, numbers)| vocabulary.bind(self, &numbers))
    }

    /// The text that it was read from, which the spans of its diagnostics refer to.
    pub fn text(&self) -> &str {
        &self.0.text
    }

    /// The names of its types, in order.
    pub fn type_names(&self) -> Vec<&str> {
        self.model()
            .declared()
            .iter()
            .map(|of| of.name.text.as_str())
            .collect()
    }

    /// Examines the schema by itself.
    pub fn examine(&self) -> SchemaReport {
        report::examine(self)
    }

    /// Writes a random conforming graph of about `edges` edges as TSV, the same for the same
    /// `seed`, and returns its number of edges.
    pub fn generate(&self, edges: u64, seed: u64, out: impl Write) -> Result<u64> {
        generate::write(self, edges, seed, out)
    }

    /// A drawing of the types and the labels between them.
    pub fn diagram(&self, format: DiagramFormat) -> String {
        diagram::draw(self, format)
    }
}

impl Display for Schema {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.write_str(self.text())
    }
}

impl fmt::Debug for Schema {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.debug_tuple("Schema").field(&self.type_names()).finish()
    }
}
