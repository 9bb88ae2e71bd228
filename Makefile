.PHONY: build install wheel demo test test-spark check-api fuzz bench peers scale lint lint-rust lint-scripts setup

build: setup
	cargo build --locked --release --package wendb-shell

install: setup
	cargo install --locked --path shell

wheel:
	scripts/wheel.sh release target/wheels

demo: setup
	cargo build --locked --profile demo --package wendb-shell
	@scripts/demo.sh

test: setup
	$(if $(WENDB_SUITES),@scripts/setup.sh libxml2-utils docbook-xml w3c-sgml-lib)
	cargo test --locked $(if $(WENDB_SUITES),-- --include-ignored)
ifdef WENDB_SUITES
	@scripts/python.sh -r shell/tests/libraries/requirements.txt
	WENDB=$(or $(CARGO_TARGET_DIR),target)/debug/wendb target/python/bin/python -B -m unittest discover shell/tests/libraries
else
	@echo "skipped: the files of NetworkX, igraph and pyarrow, because WENDB_SUITES is not set"
endif
	for example in engine/examples/*.rs; do \
		cargo run --locked --quiet --example $$(basename $$example .rs) >/dev/null || exit; \
	done
	scripts/test-server.sh
	scripts/test-python.sh

# Many more random graphs and statements on Spark than `test` has time for.
test-spark: setup
	WENDB_SPARK_SEEDS=12 scripts/test-python.sh -k spark

# The public API of the crate against that of the last release.
check-api: setup
	cargo semver-checks --version >/dev/null 2>&1 || cargo install --locked cargo-semver-checks
	python3 -B scripts/check_api.py 9b52029

# Twenty minutes for each target.
fuzz:
	scripts/fuzz.sh

bench:
	@scripts/setup.sh wordnet-base
	cargo bench --locked --package wendb-benches

peers: PYTHON = target/python/bin/python -B
peers: WENDB = target/release/wendb
peers: build wheel
	@scripts/setup.sh wordnet-base time wrk default-jre-headless
	@scripts/python.sh -r benches/peers/requirements.txt
	cargo build --locked --release --package wendb-benches
	target/release/graphs wordnet > target/wordnet.tsv
	target/release/graphs shop-10000000 > target/shop.tsv
	$(PYTHON) benches/peers/everyday.py $(WENDB)
	$(PYTHON) benches/peers/languages.py $(WENDB)
	$(PYTHON) benches/peers/compare.py $(WENDB) wordnet target/wordnet.tsv
	$(PYTHON) benches/peers/compare.py $(WENDB) shop target/shop.tsv
	$(PYTHON) benches/peers/cheapest.py $(WENDB) random 10000000
	$(PYTHON) benches/peers/prepared.py $(WENDB) target/release/prepared target/shop.tsv
	@scripts/python.sh --force-reinstall target/wheels/wendb-*.whl
	$(PYTHON) benches/peers/frames.py target/shop.tsv
	$(PYTHON) benches/peers/changes.py
	$(PYTHON) benches/peers/nightly.py $(WENDB)
	$(PYTHON) benches/peers/cluster.py $(WENDB) target/shop.tsv
	$(PYTHON) benches/peers/serving.py $(WENDB) target/shop.tsv
	$(PYTHON) benches/peers/workloads.py $(WENDB) target/release/graphs types
	$(PYTHON) benches/peers/workloads.py $(WENDB) target/release/graphs hard
	$(PYTHON) benches/peers/tasks.py $(WENDB) shop target/shop.tsv
	$(PYTHON) benches/peers/tasks.py $(WENDB) writes target/shop.tsv
	target/release/graphs shop-100000000 > target/large.tsv
	$(PYTHON) benches/peers/tasks.py $(WENDB) large target/large.tsv
	rm target/large.tsv
	$(PYTHON) benches/peers/tasks.py $(WENDB) rudof
	$(PYTHON) benches/peers/tasks.py $(WENDB) document
ifdef WENDB_SUITES
	$(PYTHON) benches/peers/cheapest.py $(WENDB) air-routes $(WENDB_SUITES)/data/air-routes
	$(PYTHON) benches/peers/whole_paths.py $(WENDB_SUITES)/data/air-routes
	$(PYTHON) benches/peers/tasks.py $(WENDB) repairs $(WENDB_SUITES)/data/brick/Brick.ttl
	$(PYTHON) $(WENDB_SUITES)/race/graphs.py social target/social.tsv
	$(PYTHON) benches/peers/compare.py $(WENDB) social target/social.tsv
	$(PYTHON) benches/peers/tasks.py $(WENDB) social target/social.tsv
endif

scale: build
	python3 -B benches/peers/scale.py target/release/wendb

lint: lint-rust lint-scripts

lint-rust: setup
	cargo fmt --all --check
	cargo check --locked --workspace
	cargo clippy --locked --package wendb --no-default-features -- -D warnings
	cargo clippy --locked --workspace --all-targets -- -D warnings
	RUSTDOCFLAGS='-D warnings' cargo doc --locked --workspace --no-deps

lint-scripts:
	@scripts/setup.sh shellcheck
	shellcheck .ci/run scripts/*.sh
	@scripts/python.sh 'ruff==0.14.*' 'mypy==1.18.*'
	target/python/bin/ruff format --no-cache --check benches/peers scripts shell/tests python
	target/python/bin/ruff check --no-cache benches/peers scripts shell/tests python
	target/python/bin/mypy --cache-dir target/mypy --config-file benches/peers/pyproject.toml benches/peers
	target/python/bin/mypy --cache-dir target/mypy python/wendb python/build/backend.py python/examples scripts
	@command -v npm >/dev/null || scripts/setup.sh npm
	npm install --silent --no-save --prefix target/node eslint@9 @eslint/js@9 globals@16 typescript@5
	NODE_PATH=target/node/node_modules target/node/node_modules/.bin/eslint --config scripts/eslint.config.cjs engine/src shell/src scripts
	target/node/node_modules/.bin/tsc --project scripts/tsconfig.json

setup:
	@scripts/setup.sh
