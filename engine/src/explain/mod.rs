//! How a statement is typed and run, as a report for people.

use std::fmt::{self, Display, Formatter, Write};

use crate::Diagnostic;
use crate::traverse::plan::Sections;

/// How a statement is typed and run. It displays as a report for people, whose wording may change.
#[derive(Clone, Debug)]
pub struct Explanation {
    report: String,
    why_empty: Option<Diagnostic>,
    warnings: Vec<Diagnostic>,
}

impl Explanation {
    pub(crate) fn new(
        sections: Sections,
        why_empty: Option<Diagnostic>,
        warnings: Vec<Diagnostic>,
    ) -> Self {
        let mut report = String::new();
        for (title, lines) in sections {
            for (index, line) in lines.iter().enumerate() {
                let _ = writeln!(report, "{:<10} {line}", if index == 0 { title } else { "" });
            }
        }
        Explanation {
            report,
            why_empty,
            warnings,
        }
    }

    /// If the types show the answer to be empty, the reason.
    pub fn why_empty(&self) -> Option<&Diagnostic> {
        self.why_empty.as_ref()
    }

    /// Names in the statement that match nothing, with near spellings.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }
}

impl Display for Explanation {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.write_str(&self.report)
    }
}
