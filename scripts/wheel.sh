#!/bin/sh
# Builds the Python package as one wheel for Python 3.10 and later, with RocksDB and the libraries
# that it needs inside. The arguments are a profile of cargo's and the folder for the wheel.
set -eu
cd "$(dirname "$0")/.."
scripts/setup.sh
scripts/python.sh 'maturin>=1.9,<2' patchelf
rm -f "$2"/wendb-*.whl
# Bundling RocksDB changes the built extension to name the bundled copy. A second build would then
# look for that name on the system, so the extension is always built anew.
cargo clean --quiet --package wendb-python --profile "$1"
PATH=$(pwd)/target/python/bin:$PATH maturin build --locked --profile "$1" --auditwheel repair --out "$2"
