//! Running statements of Cypher, which may both write and have rows.

use wendb_query::cypher::{Command, Statement};

use crate::run::effects::Effects;
use crate::{
    Committed, Database, Error, Language, QueryOptions, Result, Rows, Transaction, update,
};

impl Database {
    /// Runs a statement of Cypher. One that writes is a transaction of its own, which has been committed
    /// when this returns.
    ///
    /// ```
    /// use wendb::{QueryOptions, Term};
    ///
    /// # let db = wendb::Database::temporary()?;
    /// let made = db.cypher("CREATE (:User {name: 'Ann'})-[:KNOWS]->(:User {name: 'Bob'})")?;
    /// assert_eq!(made.effects().unwrap().nodes_created, 2);
    ///
    /// let ann = QueryOptions::new().parameter("name", "Ann");
    /// let mut rows = db.cypher_with("MATCH ({name: $name})-->(friend) RETURN friend.name", &ann)?;
    /// assert_eq!(rows.next().unwrap()?[0], Term::string("Bob"));
    /// # Ok::<(), wendb::Error>(())
    /// ```
    pub fn cypher(&self, statement: &str) -> Result<Rows> {
        self.cypher_with(statement, &QueryOptions::new())
    }

    /// [`cypher`](Self::cypher) with options, such as [parameters](QueryOptions::parameter). Their
    /// language does not matter.
    pub fn cypher_with(&self, statement: &str, options: &QueryOptions) -> Result<Rows> {
        let options = &options.clone().language(Language::Cypher);
        let statement = Statement::parse(statement)?;
        match statement.writes() {
            true => Ok(self.write_in_cypher(&statement, options)?.0),
            false => self.refresh()?.read_in_cypher(&statement, options),
        }
    }

    pub(super) fn write_in_cypher(
        &self,
        statement: &Statement,
        options: &QueryOptions,
    ) -> Result<(Rows, Committed)> {
        let mut committed = Committed::default();
        match statement.command() {
            Some(Command::AddKey {
                owner,
                key,
                is_of_relationship,
            }) => {
                let owner = match is_of_relationship {
                    true => owner,
                    false => &self.refresh()?.0.whole_type(owner)?,
                };
                committed.warnings = update::keys::add_key(self, owner, key)?
            }
            Some(Command::DropKey {
                name,
                may_be_absent,
            }) => {
                let is_dropped = match name.rsplit_once('.') {
                    Some((owner, key)) => {
                        update::keys::drop_key(self, &self.refresh()?.0.whole_type(owner)?, key)?
                    }
                    None => false,
                };
                if !is_dropped && !may_be_absent {
                    let error = Error::input(format_args!(
                        "there is no constraint `{}`",
                        crate::text::visible(name)
                    ));
                    return Err(error.help("one is called by its label and its property, as in `User.email`; `SHOW CONSTRAINTS` lists them"));
                }
            }
            Some(Command::Index) => {}
            None => {
                let mut transaction = self.transaction()?;
                let mut rows = transaction.write_in_cypher(statement, options)?;
                committed = transaction.commit_unless_cancelled(options)?;
                rows.add_warnings(&committed.warnings);
                committed.warnings = rows.warnings()?;
                return Ok((rows, committed));
            }
        }
        let rows = Rows::none(&self.refresh()?.0)?
            .after_writing(Effects::default(), committed.warnings.clone());
        Ok((rows, committed))
    }
}

impl crate::Snapshot {
    fn read_in_cypher(&self, statement: &Statement, options: &QueryOptions) -> Result<Rows> {
        Rows::start(
            crate::run::task::Task::of_cypher(&self.0, statement, options)?,
            options,
        )
    }
}

impl Transaction<'_> {
    /// Runs a statement of Cypher, which sees what the transaction has written. If it fails, the
    /// transaction is as it was before.
    pub fn cypher(&mut self, statement: &str) -> Result<Rows> {
        self.cypher_with(statement, &QueryOptions::new())
    }

    /// [`cypher`](Self::cypher) with options, such as [parameters](QueryOptions::parameter).
    pub fn cypher_with(&mut self, statement: &str, options: &QueryOptions) -> Result<Rows> {
        let options = &options.clone().language(Language::Cypher);
        let statement = Statement::parse(statement)?;
        match statement.writes() {
            true => self.write_in_cypher(&statement, options),
            false => crate::Snapshot::new(self.changes.graph_with_handles()?)
                .read_in_cypher(&statement, options),
        }
    }

    pub(super) fn write_in_cypher(
        &mut self,
        statement: &Statement,
        options: &QueryOptions,
    ) -> Result<Rows> {
        if statement
            .command()
            .is_some_and(|command| *command != Command::Index)
        {
            return Err(
                Error::input("a constraint cannot be changed within a transaction")
                    .help("run it on the database, before or after"),
            );
        }
        self.changes
            .undo_on_error(|changes| update::cypher::execute(changes, statement, options))
    }
}
