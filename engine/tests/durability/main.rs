//! Crashes, damage and concurrency, against a model.

#![cfg(unix)]

mod crashes;
mod damage;
mod model;

use std::path::Path;

fn copy_folder(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for file in from.read_dir().unwrap().map(Result::unwrap) {
        std::fs::copy(file.path(), to.join(file.file_name())).unwrap();
    }
}
