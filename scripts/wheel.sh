#!/bin/sh
# Builds the Python package as one wheel for Python 3.10 and later, with RocksDB and the libraries
# that it needs inside. The arguments are a profile of cargo's and the folder for the wheel.
set -eu
cd "$(dirname "$0")/.."
scripts/setup.sh
scripts/python.sh 'maturin>=1.9,<2' patchelf
rm -f "$2"/wendb-*.whl
PATH=$(pwd)/target/python/bin:$PATH maturin build --locked --profile "$1" --auditwheel repair --out "$2"
