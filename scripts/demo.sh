#!/bin/sh
# Loads the sample graph into a scratch database and answers a few statements.
set -eu
cd "$(dirname "$0")/.."
wendb=${CARGO_TARGET_DIR:-target}/demo/wendb
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

show() {
    printf "\n\$ wendb %s rivers.db '%s'\n" "$1" "$2"
    "$wendb" "$1" "$scratch/rivers.db" "$2"
}

printf '$ wendb load rivers.db samples/rivers.tsv\n'
"$wendb" load "$scratch/rivers.db" samples/rivers.tsv
show query 'Inn flowsInto+ ?water'
show query '?city on/flowsInto* Rhine'
show query '?river [lengthKm > 1000]/^on/in ?country'
show query 'COUNT ?a on/flowsInto*/^on ?b'
show query '?x in/flowsInto ?y'
show explain 'Munich _*/lengthKm ?km'
printf '\nFor a shell on the same graph: %s samples/rivers.tsv\n' "$wendb"
echo 'That build is not optimised. For large graphs, use the one from: make install'
