//! What a snapshot tells someone who is writing a statement or exploring the graph.

use crate::advise::{complete, describe, no_rows};
use crate::{Completions, Description, Diagnostic, QueryOptions, Result, Snapshot, Term};

impl Snapshot {
    /// Why a statement has no rows, or none to count: what the types show, or else the pattern
    /// after which none was left. The help of that is a repaired statement, if one is found.
    ///
    /// It runs parts of the statement and of the repairs, each for a little work only. `None` if
    /// there are rows, or if that little did not tell.
    ///
    /// ```
    /// # let db = wendb::Database::temporary()?;
    /// db.execute("INSERT DATA { post1 hasCreator ann }")?;
    /// let options = wendb::QueryOptions::new();
    /// let reason = db.snapshot().why_no_rows("ann hasCreator ?post", &options)?.unwrap();
    /// assert_eq!(reason.help(), Some("did you mean `ann ^hasCreator ?post`?"));
    /// # Ok::<(), wendb::Error>(())
    /// ```
    pub fn why_no_rows(
        &self,
        statement: &str,
        options: &QueryOptions,
    ) -> Result<Option<Diagnostic>> {
        no_rows::why_no_rows(&self.0, statement, options)
    }

    /// The labels, properties, nodes, prefixes, types, variables, keywords and functions that could
    /// complete the last word of `text`. In a path, only the labels that the types allow there are
    /// offered.
    pub fn complete(&self, text: &str) -> Result<Completions> {
        self.complete_with(text, &QueryOptions::new())
    }

    /// [`complete`](Self::complete) for a statement that will run with `options`. Through a
    /// mapping, the labels are all of its target's.
    pub fn complete_with(&self, text: &str, options: &QueryOptions) -> Result<Completions> {
        complete::complete(&self.0, text, options)
    }

    /// How `term` is written in a statement on this graph, with the graph's prefixes.
    pub fn spell(&self, term: &Term) -> Result<String> {
        let mut spelling = String::new();
        if *term != Term::Unbound {
            self.0.speller()?.push(&mut spelling, term.parts());
        }
        Ok(spelling)
    }

    /// What people call `node`: the value of its `name`, `label`, `title` or a like property, if it
    /// has one.
    ///
    /// ```
    /// # let db = wendb::Database::temporary()?;
    /// db.execute(r#"INSERT DATA { p7 name "Ann" }"#)?;
    /// assert_eq!(db.snapshot().caption(&"p7".into())?.as_deref(), Some("Ann"));
    /// # Ok::<(), wendb::Error>(())
    /// ```
    pub fn caption(&self, node: &Term) -> Result<Option<String>> {
        match node {
            Term::Unbound => Ok(None),
            _ => self.0.caption_of(node.parts()),
        }
    }

    /// [`spell`](Self::spell) for people to read: a path has the [caption](Self::caption) after each node.
    #[doc(hidden)]
    pub fn spell_captioned(&self, term: &Term) -> Result<String> {
        let mut spelling = String::new();
        if *term != Term::Unbound {
            self.0.push_captioned(&mut spelling, term.parts())?;
        }
        Ok(spelling)
    }

    /// Describes the node that `text` names as a statement would, after any `PREFIX` lines, with up
    /// to `sample` neighbours for each label. It is an error if there is no such node.
    pub fn describe(&self, text: &str, sample: usize) -> Result<Description> {
        describe::describe(&self.0, text, sample)
    }
}
