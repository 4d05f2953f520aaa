PYTHON ?= python3
BIN := $(CURDIR)/.venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
KERNELS := $(wildcard trendtools/kernels/*.py trendtools/kernels/*.pxd)
PIP := "$(BIN)/python" -m pip install --quiet --disable-pip-version-check

.PHONY: example test lint editor bench coverage examples install-check clean
.DELETE_ON_ERROR:

example: .venv/installed
	rm -rf build/example
	"$(BIN)/trendtools" example kalman build/example > /dev/null
	cd build/example && "$(BIN)/trendtools" kalman --newline lf
	@echo
	@"$(BIN)/python" benchmarks/published/debilt.py build/example

test: .venv/dev
	OPENBLAS_NUM_THREADS=1 "$(BIN)/python" -m pytest --numprocesses auto

# The manual's snippets see build/typed as an installed package, with none of our settings.
lint: .venv/dev
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	rm -rf build/snippets
	"$(BIN)/python" .ci/package_trees.py
	cd build/typed && "$(BIN)/mypy" --config-file ../../pyproject.toml --cache-dir ../mypy -p trendtools
	"$(BIN)/python" .ci/snippets.py build/snippets
	cd build/snippets && PYTHONPATH=../typed "$(BIN)/mypy" --config-file= --strict --cache-dir ../mypy-user .
	"$(BIN)/python" .ci/imports_check.py

editor:
	$(PYTHON) .ci/package_trees.py

bench: .venv/bench
	"$(BIN)/python" benchmarks/run.py $(ROWS)

coverage: .venv/installed
	"$(BIN)/python" -m benchmarks.coverage $(ROWS)

install-check: .venv/dev
	"$(BIN)/python" .ci/install_check.py $(WAYS)

clean:
	rm -rf build dist *.egg-info trendtools/kernels/*.so trendtools/kernels/*.pyd .venv

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml setup.py $(KERNELS) | .venv/pyvenv.cfg
	$(PIP) --editable .
	"$(BIN)/python" -m compileall -q trendtools cli formats
	"$(BIN)/python" .ci/package_trees.py
	touch $@

# An extra's packages alone, so that the kernels are not built a second time.
.venv/dev .venv/bench: .venv/%: pyproject.toml | .venv/installed
	"$(BIN)/python" .ci/extra.py $* > $@.txt
	$(PIP) --requirement $@.txt
	touch $@

include benchmarks/published/examples.mk
