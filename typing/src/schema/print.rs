//! Writing a schema in the `.schema` language.

use std::fmt::{self, Display, Formatter};

use wendb_value::spelling::push_quoted_name;

use super::{Bounds, Content, Schema};

/// A side that is longer than this gets a line for each part.
const LINE: usize = 100;

/// As a suffix: nothing for once, else `?`, `*`, `+` or a counter.
impl Display for Bounds {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match (self.min, self.max) {
            (1, 1) => Ok(()),
            (0, 1) => f.write_str("?"),
            (0, Bounds::MANY) => f.write_str("*"),
            (1, Bounds::MANY) => f.write_str("+"),
            (min, Bounds::MANY) => write!(f, "{{{min},}}"),
            (min, max) if min == max => write!(f, "{{{min}}}"),
            (min, max) => write!(f, "{{{min},{max}}}"),
        }
    }
}

impl Schema {
    /// `content` as it is written.
    pub fn spell(&self, content: &Content) -> String {
        let within = |part: &Content| match part {
            Content::All(parts) | Content::One(parts) if !parts.is_empty() => {
                format!("({})", self.spell(part))
            }
            Content::Repeat(..) if matches!(content, Content::Repeat(..)) => {
                format!("({})", self.spell(part))
            }
            _ => self.spell(part),
        };
        match content {
            Content::Edge { label, other, .. } => self.spell_edge(*label, *other),
            Content::All(parts) if parts.is_empty() => "()".into(),
            Content::All(parts) => parts.iter().map(within).collect::<Vec<_>>().join(", "),
            Content::One(parts) => parts.iter().map(within).collect::<Vec<_>>().join(" | "),
            Content::Repeat(part, bounds) => format!("{}{bounds}", within(part)),
        }
    }

    /// Such as `creator @Person`.
    pub fn spell_edge(&self, label: u32, other: Option<usize>) -> String {
        let label = &self.labels[label as usize];
        other.map_or_else(
            || label.to_string(),
            |other| format!("{label} @{}", self.types[other].name),
        )
    }
}

impl Display for Schema {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        self.write(f, &[])
    }
}

impl Schema {
    /// Writes it with the lines of `comments[n]` above type `n`, where there is one.
    pub fn write(&self, f: &mut dyn fmt::Write, comments: &[String]) -> fmt::Result {
        for (prefix, namespace) in &self.prefixes {
            let mut quoted = String::new();
            push_quoted_name(&mut quoted, namespace);
            writeln!(f, "PREFIX {prefix}: {quoted}")?;
        }
        for (number, of) in self.types.iter().enumerate() {
            if number > 0 || !self.prefixes.is_empty() {
                writeln!(f)?;
            }
            for line in comments.get(number).iter().flat_map(|text| text.lines()) {
                let mark = if line.is_empty() { "" } else { "# " };
                writeln!(f, "{mark}{line}")?;
            }
            if let Some(kind) = of.value {
                writeln!(f, "type {} = {}", of.name, kind.name())?;
                continue;
            }
            writeln!(
                f,
                "type {}{} {{",
                of.name,
                if of.ordered { " ordered" } else { "" }
            )?;
            for (heading, side) in [("in: ", &of.sides[1]), ("out:", &of.sides[0])] {
                match side.as_ref().map(|side| (side, self.spell(side))) {
                    Some((Content::All(parts), text)) if text.len() > LINE => {
                        let parts: Vec<_> = parts
                            .iter()
                            .map(|part| self.spell(&Content::All(vec![part.clone()])))
                            .collect();
                        writeln!(f, "  {heading} {}", parts.join(",\n       "))?;
                    }
                    Some((_, text)) => writeln!(f, "  {heading} {text}")?,
                    None => {}
                }
            }
            writeln!(f, "}}")?;
        }
        self.root
            .iter()
            .try_for_each(|&root| writeln!(f, "\nroot {}", self.types[root].name))
    }
}
