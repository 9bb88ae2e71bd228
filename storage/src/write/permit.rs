//! What a draft writes with, and how it reads back what has been written.

use std::sync::Arc;

use crate::disk::follower::Follower;
use crate::disk::turns::Hold;
use crate::disk::writer::{Lease, Writer};
use crate::view::View;
use crate::{Result, Snapshot, Store};

/// A draft's use of the writer.
///
/// A store that is the writer for as long as it is open reads through the writer's RocksDB. One
/// that [takes turns](crate::disk::turns) reads as a follower, even its own writes.
pub(crate) struct Permit {
    pub writer: Arc<Writer>,
    /// On the generation that the committed head points to.
    pub live: Arc<Lease>,
    /// For a store that takes turns. It comes last, since the fields above keep the writer open.
    hold: Option<Hold>,
}

impl Permit {
    /// For a store that is the writer until it is closed, and whose latest version is `current`.
    pub fn lasting(writer: &Arc<Writer>, current: &Snapshot) -> Permit {
        Permit {
            writer: writer.clone(),
            live: current.view().lease().clone(),
            hold: None,
        }
    }

    /// For a store that takes turns, and whose latest version is `current`.
    pub fn for_turn(hold: Hold, current: &Snapshot) -> Permit {
        let writer = hold.writer();
        Permit {
            live: writer.lease(current.generation(), true),
            writer,
            hold: Some(hold),
        }
    }

    /// The draft's `view` as a snapshot may have it, which can outlive the draft.
    pub fn for_snapshot(&self, view: &View) -> View {
        match self.hold {
            None => view.clone(),
            // A follower keeps its tables open, and a lease would keep the writer open too.
            Some(_) => view.clone().without_lease(),
        }
    }

    /// The committed state of `store`, with the tables just ingested for the generation of `lease`.
    pub fn view_with_tables(&self, store: &Store, lease: Arc<Lease>) -> Result<View> {
        if self.hold.is_none() {
            return Ok(self.writer.view(lease));
        }
        let folder = Arc::new(self.writer.rocks.folder.open_for_reading()?);
        let follower = Follower::open(&folder, store.settings, store.snapshot().cache())?;
        Ok(follower.view().with_lease(lease))
    }

    /// The committed state, now that the changes of `view` have been written. It reads nothing.
    pub fn view_after_commit(&mut self, view: &View) -> View {
        self.live = view.lease().clone();
        match self.hold {
            None => self.writer.view(self.live.clone()),
            Some(_) => view.clone().with_changes_logged(),
        }
    }
}
