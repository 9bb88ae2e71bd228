//! The statements that are about keys and indexes, and those that we refuse by name.

use wendb_value::Result;

use super::{Body, Parser};
use crate::cypher::tree::{Clause, ClauseKind, Place, Procedure, Union, Word};

/// A statement that has no clauses.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Command {
    /// `CREATE CONSTRAINT FOR (n:User) REQUIRE n.email IS UNIQUE`
    AddKey {
        /// The label or the type.
        owner: String,
        /// The property.
        key: String,
        /// Whether `owner` is a type of relationships.
        is_of_relationship: bool,
    },
    /// `DROP CONSTRAINT name`
    DropKey {
        /// As `SHOW CONSTRAINTS` has it.
        name: String,
        /// `IF EXISTS`
        may_be_absent: bool,
    },
    /// `CREATE INDEX …` or `DROP INDEX …`. There is nothing to do, since all values are kept in order.
    Index,
}

const LOAD: &str = "load the files with `wendb load DB FILE…`, or in Python with `db.load`";
const NO_TABLES: &str = "there is no table to declare: just `CREATE` or load the data; `CREATE CONSTRAINT … IS UNIQUE` makes a key";
const TRANSACTIONS: &str = "each statement is one; a program can put several in `db.transaction()`";

/// How a statement or a clause begins, and what to do instead.
const REFUSED: &[(&str, &str)] = &[
    ("LOAD CSV", LOAD),
    ("LOAD FROM", LOAD),
    ("LOAD WITH HEADERS", LOAD),
    ("USING PERIODIC COMMIT", LOAD),
    ("IMPORT DATABASE", LOAD),
    (
        "COPY",
        "load files with `wendb load DB FILE…`, and write them with `wendb export` or `--output`",
    ),
    ("EXPORT DATABASE", "use `wendb export`"),
    ("CREATE NODE TABLE", NO_TABLES),
    ("CREATE REL TABLE", NO_TABLES),
    ("ALTER TABLE", NO_TABLES),
    (
        "DROP TABLE",
        "delete its nodes with `MATCH (n:Label) DETACH DELETE n`",
    ),
    (
        "CREATE FULLTEXT INDEX",
        "`CONTAINS`, `STARTS WITH` and `=~` need no index",
    ),
    ("CREATE VECTOR INDEX", "there is no search by vectors"),
    (
        "CREATE DATABASE",
        "a database is a folder, which the first write makes",
    ),
    ("USE", "a database has one graph"),
    ("EXPLAIN", "use `wendb explain`, or `.explain` in the shell"),
    (
        "PROFILE",
        "use `wendb explain --analyze`, or `.analyze` in the shell",
    ),
    (
        "SHOW",
        "only `SHOW CONSTRAINTS` is; that, `CALL db.labels()` and `wendb schema` tell what there is",
    ),
    ("BEGIN", TRANSACTIONS),
    ("COMMIT", TRANSACTIONS),
    ("ROLLBACK", TRANSACTIONS),
];

impl Parser<'_> {
    /// Fails if a clause that we do not have comes next.
    pub(super) fn refuse_by_name(&self) -> Result<()> {
        match REFUSED.iter().find(|(beginning, _)| self.sees(beginning)) {
            Some((beginning, help)) => Err(self.unsupported(&format!("`{beginning}`"), help)),
            None => Ok(()),
        }
    }

    /// `None` if the statement is made of clauses.
    pub(super) fn command(&mut self) -> Result<Option<Body>> {
        let start = self.here();
        let is_index =
            |kind: &&str| self.sees(&format!("CREATE {kind}INDEX")) && !self.is_at(2, "=");
        let command = if ["", "RANGE ", "TEXT ", "BTREE ", "LOOKUP ", "POINT "]
            .iter()
            .any(is_index)
            || self.sees("DROP INDEX")
        {
            self.pass_index()?;
            Command::Index
        } else if self.take("CREATE CONSTRAINT") {
            self.constraint()?
        } else if self.take("DROP CONSTRAINT") {
            let name = self.dotted_name("the constraint's name")?.text;
            Command::DropKey {
                name,
                may_be_absent: self.take("IF EXISTS"),
            }
        } else if self.take("SHOW CONSTRAINTS") {
            let place: Place = self.since(start);
            let name = Word {
                text: "db.constraints".to_owned(),
                place,
            };
            let call = ClauseKind::Procedure(Procedure {
                name,
                yields: None,
                condition: None,
            });
            return Ok(Some(Body::Clauses(Union::of(
                vec![Clause::new(call, place)],
                place,
            ))));
        } else {
            return Ok(None);
        };
        Ok(Some(Body::Command(command)))
    }

    /// What an index is on does not matter, but a statement after it that lacks its `;` must not be lost.
    fn pass_index(&mut self) -> Result<()> {
        let clauses = [
            "CREATE", "DROP", "MATCH", "MERGE", "UNWIND", "WITH", "CALL", "RETURN", "SET",
        ];
        self.next += 1;
        while self.peek().is_some() && !self.sees(";") {
            let is_name = ["INDEX", ":"]
                .iter()
                .any(|before| self.is_at(self.next - 1, before));
            if !is_name && clauses.iter().any(|clause| self.sees(clause)) {
                return Err(self.expected("`;`"));
            }
            if self.sees("(") {
                self.next = self.partners[self.next].max(self.next + 1);
                self.require(")")?;
            } else {
                self.next += 1;
            }
        }
        Ok(())
    }

    fn constraint(&mut self) -> Result<Command> {
        // A key is known by its owner and its property, so its name is not kept.
        if !["IF NOT", "FOR (", "ON ("]
            .iter()
            .any(|after_name| self.sees(after_name))
        {
            self.word("`FOR`")?;
        }
        self.take("IF NOT EXISTS");
        if !self.take("ON") {
            self.require("FOR")?;
        }
        let is_of_relationship = self.take("( ) - [") || self.take("( ) < - [");
        if !is_of_relationship {
            self.require("(")?;
        }
        let variable = self.word("a variable")?;
        self.require(":")?;
        let owner = self.word("a label")?.text;
        if !is_of_relationship || !self.take("] - > ( )") {
            self.require(if is_of_relationship { "] - ( )" } else { ")" })?;
        }

        if !self.take("ASSERT") {
            self.require("REQUIRE")?;
        }
        let has_brackets = self.take("(");
        if self.peek().and_then(|token| token.name(self.text)) != Some(&variable.text) {
            return Err(self.expected("the variable of the pattern"));
        }
        self.next += 1;
        self.require(".")?;
        if self.peek().and_then(|token| token.name(self.text)) == Some("type")
            && !is_of_relationship
        {
            return Err(self.unsupported(
                "a key called `type`",
                "a node's labels are stored under that name; call the property something else",
            ));
        }
        let key = self.word("a key")?.text;
        if self.sees(",") {
            return Err(
                self.unsupported("a key of several properties", "join them in one property")
            );
        }
        if has_brackets {
            self.require(")")?;
        }
        if !["IS UNIQUE", "IS NODE UNIQUE", "IS RELATIONSHIP UNIQUE"]
            .iter()
            .any(|end| self.take(end))
        {
            let help = "a declared schema can require properties and their types: `wendb schema DB --set FILE`";
            return Err(self.unsupported("a constraint other than `IS UNIQUE`", help));
        }
        Ok(Command::AddKey {
            owner,
            key,
            is_of_relationship,
        })
    }
}
