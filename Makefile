# Sets up .venv, then calls Snakemake or pytest. Pass Snakemake's flags as FLAGS="...".
PYTHON ?= python3
RUN := .venv/bin/python -m
INSTALLED := .venv/installed

.PHONY: all test test-cluster test-package lint benchmark reference

all: $(INSTALLED)
	$(RUN) snakemake --cores all $(FLAGS)

$(INSTALLED): envs/requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "dynconn needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(RUN) pip install --quiet --requirement envs/requirements.txt
	$(RUN) pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@

test: $(INSTALLED)
	$(RUN) pytest --numprocesses auto --dist loadfile -m "not cluster and not package"

test-cluster: $(INSTALLED)
	bash tests/cluster/with-slurm.sh $(RUN) pytest -m cluster tests/cluster

test-package: $(INSTALLED)
	$(RUN) pytest -m package tests/test_package.py

lint: $(INSTALLED)
	$(RUN) ruff check
	$(RUN) ruff format --check
	$(RUN) mypy
	PATH="$$PWD/.venv/bin:$$PATH" snakefmt --check Snakefile workflow
	$(RUN) snakemake --lint --snakefile workflow/Snakefile
	$(RUN) pytest --quiet tests/test_imports.py

benchmark: $(INSTALLED)
	for part in events fields networks splines seizures reading workflow; do \
		OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 .venv/bin/python benchmarks/$$part.py || exit; \
	done

reference: $(INSTALLED)
	$(RUN) dynconn.pipeline.reference
