PYTHON ?= python3
BIN := .venv/bin
MAPS := ../shared/data/repetita
CONVERGENCE := $(BIN)/python -m benchmarks.convergence
EVENTS := --seeds 3 --events 10 --quiet 0.5
TYPES := $(shell find daemon -name '*.pxd')
CORE := pyproject.toml setup.py $(TYPES) $(TYPES:.pxd=.py)

.PHONY: demo quick test test-long lint bench chaos detours differential evaluation evaluation-live fuzz deb guest-check image-check lock clean

demo: .venv/installed
	$(BIN)/mdtd lab demo

quick: lint
	$(BIN)/pytest --quiet -n auto --dist worksteal -m "not namespaces and not slow and not long"

# The namespace tests mostly wait for protocol timers, so more workers than cores pay off.
# They start many daemons, and where Python may write no bytecode, each would compile mdtd.
test: CHOICE := not long
test-long: CHOICE := long
test test-long: .venv/installed-dev
	$(BIN)/python -m compileall -q daemon tests benchmarks
	$(BIN)/pytest -n 4 --dist worksteal -m "$(CHOICE)"

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-dev
	$(BIN)/python benchmarks/paths.py $(wildcard $(MAPS)/rf*.graph)
	$(BIN)/python benchmarks/safe_hops.py $(wildcard $(MAPS)/rf*.graph)
	$(BIN)/python benchmarks/widest.py
	$(BIN)/python benchmarks/validation.py $(wildcard $(MAPS)/rf1755.graph $(MAPS)/rf1239.graph)
	$(BIN)/python -m benchmarks.detours $(wildcard $(MAPS)/rf1239.graph)
	$(BIN)/python -m benchmarks.failover
	$(BIN)/python -m benchmarks.ring
	$(BIN)/python -m benchmarks.customers
	$(BIN)/python -m benchmarks.congestion
	$(CONVERGENCE) link prefixes add growth --peers mdtd,frr $(EVENTS)
	$(CONVERGENCE) ordered --peers mdtd,frr --seeds 3 --events 4
	$(CONVERGENCE) growth --sizes 2000 --company --peers mdtd,frr $(EVENTS)
	$(CONVERGENCE) link --peers mdtd6,frr6,mdtd-isis,frr-isis $(EVENTS)
	$(CONVERGENCE) areas --peers mdtd,frr --seeds 3 --events 6
	$(CONVERGENCE) bgp $(EVENTS)
	$(CONVERGENCE) ring cold footprint churn dual --peers mdtd,frr
	$(BIN)/python -m benchmarks.analysis $(MAPS)/rf1239.graph
	$(BIN)/python benchmarks/balancing.py $(MAPS)
	$(BIN)/python -m benchmarks.tuning $(MAPS)

evaluation: .venv/installed-dev
	$(BIN)/python -m benchmarks.evaluation $(MAPS)

# Takes about an hour and half a core. SEEDS="3 4" repeats only those, in 7 minutes each.
evaluation-live: .venv/installed-dev
	$(BIN)/python -m benchmarks.geant $(SEEDS)
	$(MAKE) evaluation

chaos: .venv/installed-dev
	$(BIN)/python -m tests.chaos

detours: .venv/installed-dev
	$(BIN)/python -m tests.detours

differential: .venv/installed-dev
	$(BIN)/python -m tests.differential
	$(BIN)/python -m tests.differential --protocol isis both --memory 2000 --live 40

fuzz: .venv/installed-dev
	$(BIN)/pip install --quiet atheris
	for target in decode decode_v3 decode_isis speak speak_v3 speak_isis validate order; do \
	    $(BIN)/python -m tests.fuzz $$target -max_total_time=300 -len_control=0 -max_len=400 || exit; \
	done

deb:
	config/debian/build dist $(VERSION)

# Needs root, debootstrap and qemu-system-x86. ONLY=vrf chooses checks by their names.
guest-check: .venv/installed-dev
	$(BIN)/pytest tests/guest -o python_files='check_*.py' --timeout=3600 --verbose --tb=short -k '$(ONLY)'

# Needs root, buildah, podman and debootstrap, but no container engine and no image registry.
image-check: .venv/installed
	tests/image-check

lock:
	$(PYTHON) -m venv --clear build/lock
	build/lock/bin/pip install --quiet '.[dev]'
	build/lock/bin/pip freeze --exclude mdtd > requirements-dev.lock

clean:
	rm -rf .venv build dist daemon/*.egg-info $(TYPES:.pxd=.*.so)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: $(CORE) | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-dev: $(CORE) requirements-dev.lock | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint requirements-dev.lock --editable '.[dev]'
	touch $@ .venv/installed
