//! Crashes, damage and concurrency, against a model.

#![cfg(unix)]

mod children;
mod crashes;
mod damage;
mod fixtures;
mod folders;
mod histories;
mod logs;
mod migration;
mod model;
mod repair;
mod sharing;
mod space;
mod turns;

use std::path::{Path, PathBuf};

use wendb::{Database, LoadOptions};

use model::copy_folder;

/// The files in `folder` whose names contain `part`, the largest first.
fn files(folder: &Path, part: &str) -> Vec<PathBuf> {
    let entries = folder.read_dir().unwrap().map(Result::unwrap);
    let wanted = entries.filter(|entry| entry.file_name().to_string_lossy().contains(part));
    let mut paths: Vec<_> = wanted.map(|entry| entry.path()).collect();
    paths.sort_by_key(|path| std::cmp::Reverse(path.metadata().unwrap().len()));
    paths
}

fn change_file(path: &Path, change: impl FnOnce(&mut Vec<u8>)) {
    let mut bytes = std::fs::read(path).unwrap();
    change(&mut bytes);
    std::fs::write(path, bytes).unwrap();
}

/// Loads `count` distinct edges, half of them `p` and half `q`.
fn load_random(db: &Database, count: u32) {
    let mut random = fastrand::Rng::with_seed(count.into());
    let edges = (0..count).map(|edge| {
        let label = ["p", "q"][edge as usize % 2];
        (
            format!("n{}", edge / 2),
            label,
            format!("n{}", random.u32(..count / 2)),
        )
    });
    db.load_edges(edges, &LoadOptions::new()).unwrap();
}
