# Each target installs into .venv what it needs. Pass Snakemake's flags as FLAGS="...".
PYTHON ?= python3
RUN := .venv/bin/python -m
UV := $(RUN) uv --quiet
QUICK := not slow and not cluster and not package and not conda
SLOW := slow and not cluster and not package and not conda
SPREAD := --numprocesses auto --dist loadfile

# Every job is a Python of its own, and would compile the same sources again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: all test test-slow test-cluster test-package test-conda test-lowest lint benchmark \
	reference pins

all: .venv/installed
	@$(RUN) dynconn run config/config.yaml --snakefile=Snakefile $(FLAGS)

.venv/installed: envs/requirements.txt pyproject.toml
	@$(PYTHON) envs/install.py
	@touch $@

.venv/installed-%: envs/requirements.txt pyproject.toml
	@$(PYTHON) envs/install.py $*
	@touch $@ .venv/installed

test: .venv/installed-test
	$(RUN) pytest $(SPREAD) -m "$(QUICK)"

test-slow: .venv/installed-test
	$(RUN) pytest $(SPREAD) -m "$(SLOW)"

test-cluster: .venv/installed-test
	bash tests/cluster/with-slurm.sh $(RUN) pytest -m cluster tests/cluster

test-package: .venv/installed-test
	$(RUN) pytest --numprocesses auto -m package tests/test_package.py

test-conda: .venv/installed-test
	$(RUN) pytest -m conda tests/test_package.py

# The quick tests, at the lowest version of each dependency that pyproject.toml allows.
test-lowest: .venv/installed-test
	$(UV) venv --clear --python .venv/bin/python .venv/lowest
	$(UV) pip install --python .venv/lowest --resolution lowest-direct --editable . \
		--all-extras --requirement pyproject.toml --group test
	.venv/lowest/bin/python -m pytest $(SPREAD) -m "$(QUICK)"

lint: .venv/installed-lint
	$(RUN) ruff check
	$(RUN) ruff format --check
	$(RUN) mypy
	PATH="$$PWD/.venv/bin:$$PATH" snakefmt --check Snakefile workflow
	$(RUN) snakemake --lint --snakefile workflow/Snakefile

benchmark: .venv/installed-benchmark
	for part in $(filter-out %_accuracy.py,$(shell grep -l __main__ benchmarks/*.py)); do \
		OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 .venv/bin/python $$part || exit; \
	done

reference: .venv/installed
	$(RUN) dynconn.pipeline.reference

# After a change to the dependencies. FLAGS=--upgrade moves every pin to its newest version.
pins: .venv/installed
	$(UV) pip compile pyproject.toml --python-version 3.11 --python-platform x86_64-manylinux_2_28 \
		--all-extras --group build --group test --group lint --group benchmark --no-annotate \
		--custom-compile-command "make pins" --output-file envs/requirements.txt $(FLAGS)
