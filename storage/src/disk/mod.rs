//! The files of a database, and how processes share them.

pub mod folder;
