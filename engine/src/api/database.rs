//! An open database.

use std::path::Path;
use std::sync::Arc;

use parking_lot::{Mutex, RwLock};
use wendb_storage::{Draft, Hold, Patience, Store};

use crate::catalog::graph::Graph;
use crate::update::upkeep;
use crate::{
    Committed, Diagnostic, OnViolation, Options, QueryOptions, Result, Rows, Schema, Snapshot,
    Transaction,
};

/// An open database. It is cheap to clone and can be shared between threads.
///
/// One that was opened for writing keeps other writers out until the last clone, [`Snapshot`] and
/// [`Rows`] are dropped. One that was opened read-only keeps nobody out, and sees what other
/// processes commit. So does one that [takes turns](Options::take_turns), while it is not writing.
#[derive(Clone)]
pub struct Database(Arc<Inner>);

/// See [`Database::hold_turn`].
#[doc(hidden)]
pub struct TurnHold {
    _hold: Hold,
}

struct Inner {
    store: Store,
    current: RwLock<Snapshot>,
    /// Held while a reader moves to a later version, so that it never moves back.
    refreshing: Mutex<()>,
}

impl Database {
    /// [`Options::create`] with the default options.
    pub fn create(path: impl AsRef<Path>) -> Result<Database> {
        Options::new().create(path)
    }

    /// [`Options::open`] with the default options.
    pub fn open(path: impl AsRef<Path>) -> Result<Database> {
        Options::new().open(path)
    }

    /// [`Options::open_read_only`] with the default options.
    pub fn open_read_only(path: impl AsRef<Path>) -> Result<Database> {
        Options::new().open_read_only(path)
    }

    /// [`Options::temporary`] with the default options.
    pub fn temporary() -> Result<Database> {
        Options::new().temporary()
    }

    /// Whether the folder `path` is marked as a database.
    pub fn exists(path: impl AsRef<Path>) -> bool {
        wendb_storage::is_database(path.as_ref())
    }

    pub(crate) fn start(store: Store) -> Result<Database> {
        let current = RwLock::new(Snapshot::new(Graph::new(
            store.snapshot(),
            store.settings(),
        )?));
        Ok(Database(Arc::new(Inner {
            store,
            current,
            refreshing: Mutex::new(()),
        })))
    }

    /// Begins a write, and returns it with the graph that it starts from.
    pub(crate) fn begin(&self) -> Result<(Draft<'_>, Arc<Graph>)> {
        let draft = self.0.store.draft()?;
        Ok((draft, self.refresh()?.0))
    }

    /// Names any new classes, commits `draft`, and shows its graph to later readers.
    pub(crate) fn commit(&self, mut draft: Draft) -> Result<()> {
        let uncommitted = draft.snapshot()?;
        draft.name_classes(crate::io::load::name_classes(&uncommitted)?);
        // Nothing may fail after the commit, or the next writer would start from an older graph.
        let prefixes = Graph::read_prefixes(&uncommitted)?;
        drop(uncommitted);
        let committed = draft.commit()?;
        // The next writer must find this graph current, so it is set before the draft is dropped.
        self.publish(Graph::with_prefixes(
            committed,
            self.0.store.settings(),
            prefixes,
        ));
        Ok(())
    }

    fn current(&self) -> Snapshot {
        self.0.current.read().clone()
    }

    fn publish(&self, graph: Arc<Graph>) {
        let replaced = std::mem::replace(&mut *self.0.current.write(), Snapshot::new(graph));
        // This may delete the files of a rebuilt graph, which readers should not wait for.
        drop(replaced);
    }

    /// The database's folder, as an absolute path.
    pub fn path(&self) -> &Path {
        self.0.store.path()
    }

    /// The latest committed version.
    ///
    /// A database that is read-only or takes turns first looks for commits by other processes. If
    /// that fails, this gives the last version that it could read; [`refresh`](Self::refresh) gives
    /// the error.
    pub fn snapshot(&self) -> Snapshot {
        self.refresh().unwrap_or_else(|_| self.current())
    }

    /// The latest committed version, or the reason why another process's commits cannot be read.
    pub fn refresh(&self) -> Result<Snapshot> {
        let store = &self.0.store;
        if store.follows_others() {
            let _turn = self.0.refreshing.lock();
            let latest = store.refresh()?;
            if !latest.is_same(&self.current().0.store) {
                self.publish(Graph::new(latest, store.settings())?);
            }
        }
        Ok(self.current())
    }

    /// Closes this handle. If opening it created the database and nothing has been committed since,
    /// the database is removed again, with the folders that were made for it, once its last clone
    /// and snapshot are gone. This is how a first load that fails leaves nothing behind.
    #[doc(hidden)]
    pub fn discard_if_unused(self) {
        self.0.store.discard_if_unused();
    }

    /// If this database takes turns, waits for its turn as long as `options` say and `goes_on`
    /// agrees. Until the result is dropped, a write does not wait for another process.
    #[doc(hidden)]
    pub fn hold_turn(
        &self,
        options: &Options,
        goes_on: &dyn Fn() -> bool,
    ) -> Result<Option<TurnHold>> {
        let wait = options.wait_or_default();
        let hold = self.0.store.hold_turn(Patience { wait, goes_on })?;
        Ok(hold.map(|_hold| TurnHold { _hold }))
    }

    /// Has every turn end with its write from now on. It is for a program that is about to exit
    /// and may never drop this handle, since RocksDB must not be closing while it does.
    #[doc(hidden)]
    pub fn stop_lingering(&self) {
        self.0.store.stop_lingering();
    }

    /// Begins a write, after waiting for any other thread's to end.
    pub fn transaction(&self) -> Result<Transaction<'_>> {
        Transaction::begin(self)
    }

    /// Runs [`Transaction::execute`] in a transaction of its own.
    pub fn execute(&self, update: &str) -> Result<Committed> {
        let mut transaction = self.transaction()?;
        transaction.execute(update)?;
        transaction.commit()
    }

    /// Runs [`Transaction::execute_with`] in a transaction of its own. The warnings about the
    /// statement are among the result's.
    pub fn execute_with(&self, update: &str, options: &QueryOptions) -> Result<Committed> {
        if options.language == crate::Language::Cypher {
            let statement = wendb_query::cypher::Statement::parse(update)?;
            return Ok(self.write_in_cypher(&statement, options)?.1);
        }
        let mut transaction = self.transaction()?;
        let warnings = transaction.execute_with(update, options)?;
        let mut committed = transaction.commit_unless_cancelled(options)?;
        committed.warnings.splice(..0, warnings);
        Ok(committed)
    }

    /// Validates the graph against `schema`, and stores the schema and the typing in place of any
    /// other. Later writes are held to it. Returns a warning if it was told to allow violations.
    pub fn set_schema(
        &self,
        schema: &Schema,
        on_violation: OnViolation,
    ) -> Result<Vec<Diagnostic>> {
        upkeep::set_schema(self, schema, on_violation)
    }

    /// Removes the declared schema, and says whether there was one.
    pub fn drop_schema(&self) -> Result<bool> {
        upkeep::drop_schema(self)
    }

    /// [`Snapshot::query`] on the latest version.
    pub fn query(&self, statement: &str) -> Result<Rows> {
        self.refresh()?.query(statement)
    }

    /// [`Snapshot::query_with`] on the latest version.
    pub fn query_with(&self, statement: &str, options: &QueryOptions) -> Result<Rows> {
        self.refresh()?.query_with(statement, options)
    }

    /// [`Snapshot::count`] on the latest version.
    pub fn count(&self, statement: &str) -> Result<u64> {
        self.refresh()?.count(statement)
    }
}

impl std::fmt::Debug for Database {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Database")
            .field("path", &self.path())
            .finish_non_exhaustive()
    }
}

impl crate::io::load::Destination for Database {
    fn begin(&self) -> Result<(Draft<'_>, Arc<Graph>)> {
        Database::begin(self)
    }

    fn commit(&self, draft: Draft) -> Result<()> {
        Database::commit(self, draft)
    }

    fn current(&self) -> Arc<Graph> {
        self.snapshot().0
    }

    fn path(&self) -> &Path {
        Database::path(self)
    }
}
