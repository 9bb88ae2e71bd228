#!/bin/sh
# Tries the two promises to earlier releases: their databases open whole and their commands print
# the same, and programs written against their crate or their Python package still run. What each release
# stored and printed is in the folder `released` of $WENDB_SUITES. The Python programs get the wheel that
# scripts/test-python.sh has installed, so run that first.
set -eu
cd "$(dirname "$0")/.."

if [ -z "${WENDB_SUITES:-}" ]; then
    echo "skipped: the checks of earlier releases and their Rust and Python clients, because WENDB_SUITES is not set"
    exit 0
fi
python=target/test-python/bin/python
if ! "$python" -I -c 'import wendb' 2>/dev/null; then
    echo "The Python clients of earlier releases need the wheel. Run scripts/test-python.sh first." >&2
    exit 1
fi
built=${CARGO_TARGET_DIR:-target}/debug
cargo build --locked
python3 -B "$WENDB_SUITES/released/check.py" "$built/wendb"
for client in "$WENDB_SUITES"/released/*/client.rs; do
    rustc --edition 2024 "$client" -o "$built/released-client" --extern "wendb=$built/libwendb.rlib" \
        -L "dependency=$built/deps" ${ROCKSDB_LIB_DIR:+-L "native=$ROCKSDB_LIB_DIR"}
    "$built/released-client"
done
for client in "$WENDB_SUITES"/released/*/client.py; do
    "$python" -I -B "$client"
done
