# Every target sets up what it needs: a virtual environment with the locked versions.
PYTHON ?= python3
RUN := .venv/bin/python -m
export PATH := $(CURDIR)/.venv/bin:$(PATH)
# The library's matrices are small, and its sweeps use the cores themselves.
export OPENBLAS_NUM_THREADS ?= 1
# Show a command's output only if it fails.
quietly = $(1) >.venv/install.log 2>&1 || { cat .venv/install.log; exit 1; }

.PHONY: book test check notebooks site minimum stress lab refresh pdf bench lock clean
.SILENT:

book: .venv/installed ## the site, in _build/html
	$(RUN) tools.book
	echo "Open _build/html/index.html"

test: .venv/installed ## ruff, mypy, pytest, and every notebook against its stored output
	$(RUN) tools.test

check: .venv/installed ## the same without the notebooks
	$(RUN) tools.test code

notebooks: .venv/installed
	$(RUN) tools.test notebooks

site: .venv/installed ## browser tests of the site that `make book` built; needs Chromium
	$(RUN) pytest -q tests/site

minimum: .venv/installed ## quick tests against the oldest versions that pyproject.toml allows
	$(RUN) tools.minimum

stress: .venv/installed ## a thousand generated models, checked from outside
	$(RUN) tests.stress

lab: .venv/installed ## the notebooks in JupyterLab
	$(RUN) jupyterlab book

refresh: .venv/installed ## store new outputs, for all or for NOTEBOOKS=book/x.ipynb
	$(RUN) tools.refresh $(NOTEBOOKS)

pdf: .venv/installed ## _build/latex/trophic.pdf; needs XeLaTeX
	rm -rf _build/latex
	$(RUN) tools.book --builder pdflatex
	echo "Open _build/latex/trophic.pdf"

bench: .venv/installed ## time the library against its peers, and rewrite the speed page's figures
	$(call quietly,$(RUN) pip install --only-binary heyoka --constraint requirements.txt --editable ".[bench]")
	$(RUN) benchmarks

lock: ## requirements.txt from pyproject.toml; needs uv
	uv pip compile pyproject.toml --extra book --extra test --extra dask --universal \
		--python-version 3.11 --no-header --no-annotate --quiet -o requirements.txt

clean:
	rm -rf _build

.venv/installed: requirements.txt pyproject.toml
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=python3.11")'
	echo "Installing the locked versions in .venv"
	test -x .venv/bin/pip || $(PYTHON) -m venv .venv
	$(call quietly,$(RUN) pip install --requirement requirements.txt)
	$(call quietly,$(RUN) pip install --no-deps --editable .)
	touch $@
