//! Schemas: reading them, storing them, and holding data and statements against them.

mod check;
mod data;
pub(crate) mod declared;
mod diagram;
mod generate;
mod inferred;
mod patterns;
mod report;
mod validation;
mod vocabulary;
mod world;

use std::fmt::{self, Display, Formatter};
use std::io::Write;
use std::path::Path;
use std::sync::Arc;

pub use self::check::Check;
pub(crate) use self::check::check;
pub use self::declared::OnViolation;
pub use self::diagram::DiagramFormat;
pub(crate) use self::inferred::inferred;
pub(crate) use self::patterns::why_no_solution;
pub use self::report::SchemaReport;
pub use self::validation::{Validation, Violation};
pub(crate) use self::world::Basis;
use crate::{Error, Result};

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
    model: wendb_typing::Schema,
    /// For an inferred schema, the source type, label and target type of the edges that there are.
    links: Option<Vec<(usize, u32, usize)>>,
}

impl Schema {
    /// Parses the `.schema` language.
    pub fn parse(text: &str) -> Result<Schema> {
        Ok(Schema(Arc::new(Inner { model: wendb_typing::parse_schema(text)?, text: text.to_owned(), links: None })))
    }

    /// Reads a `.schema` file. An error's span is in the text that [`text::read`](crate::text::read) gives.
    pub fn read(path: impl AsRef<Path>) -> Result<Schema> {
        let path = path.as_ref();
        if let Some(extension) = path
            .extension()
            .filter(|extension| extension.eq_ignore_ascii_case("shex") || extension.eq_ignore_ascii_case("dtd"))
        {
            let error = Error::input(format_args!("`.{}` schemas are not supported", extension.display()));
            return Err(error.help("write the schema in the `.schema` language").in_file(path, None));
        }
        let text = crate::text::read(path)?;
        Schema::parse(&text).map_err(|error| {
            let line = error.diagnostic().span().map(|span| text[..span.start].matches('\n').count() as u64 + 1);
            error.in_file(path, line)
        })
    }

    fn model(&self) -> &wendb_typing::Schema {
        &self.0.model
    }

    /// The text that it was read from, which the spans of its diagnostics refer to.
    pub fn text(&self) -> &str {
        &self.0.text
    }

    /// The names of its types, in order.
    pub fn type_names(&self) -> Vec<&str> {
        self.model().types.iter().map(|of| of.name.text.as_str()).collect()
    }

    /// Examines the schema by itself.
    pub fn examine(&self) -> SchemaReport {
        report::examine(self)
    }

    /// Types a statement by this schema alone. The result holds for every conforming graph.
    pub fn check(&self, statement: &str) -> Result<Check> {
        self.check_assuming(statement, &[])
    }

    /// [`check`](Self::check) for the solutions in which each of these variables, named without `?`, has the
    /// type or the label beside it.
    pub fn check_assuming(&self, statement: &str, assumed: &[(&str, &str)]) -> Result<Check> {
        check(Basis::Declared(self, None), statement, assumed)
    }

    /// Writes a random conforming graph of about `edges` edges as TSV, the same for the same `seed`,
    /// and returns its number of edges.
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
