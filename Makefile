.PHONY: build demo test lint setup

build: setup
	cargo build --locked --release --package wendb-shell

demo: build
	@scripts/demo.sh

test: setup
	cargo test --locked --workspace

lint:
	@scripts/setup.sh shellcheck
	cargo fmt --all --check
	cargo check --locked --workspace
	cargo clippy --locked --workspace --all-targets -- -D warnings
	RUSTDOCFLAGS='-D warnings' cargo doc --locked --workspace --no-deps
	shellcheck .ci/run scripts/*.sh

setup:
	@scripts/setup.sh
