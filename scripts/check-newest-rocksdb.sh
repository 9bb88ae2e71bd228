#!/bin/sh
# Type-checks the store against the newest RocksDB binding that Cargo.toml allows, in a copy of the
# workspace, so that Cargo.lock keeps the oldest. With ROCKSDB_LIB_DIR set this compiles no C++.
set -eu
cd "$(dirname "$0")/.."
CARGO_TARGET_DIR=$(pwd)/target
export CARGO_TARGET_DIR
copy=$(mktemp -d)
trap 'rm -rf "$copy"' EXIT
tar -c --exclude=./target --exclude=./.git . | tar -x -C "$copy"
cd "$copy"
cargo update rocksdb
cargo check --package wendb-storage
