PYTHON ?= python3
BIN := $(CURDIR)/.venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
TASK := $(PYTHON) .ci/tasks.py

.PHONY: example test quick lint docs editor bench coverage examples install-check clean
.DELETE_ON_ERROR:

example test quick lint docs:
	$(TASK) $@

editor:
	$(PYTHON) .ci/package_trees.py

bench:
	$(TASK) install bench
	"$(BIN)/python" benchmarks/run.py $(ROWS)

coverage:
	$(TASK) install bench
	"$(BIN)/python" -m benchmarks.coverage $(ROWS)

install-check:
	$(TASK) install dev
	"$(BIN)/python" .ci/install_check.py $(WAYS)

clean:
	rm -rf build dist *.egg-info trendtools/kernels/*.so trendtools/kernels/*.pyd .venv

.venv/installed: pyproject.toml setup.py $(wildcard trendtools/kernels/*.py trendtools/kernels/*.pxd)
	$(TASK) install

include benchmarks/published/examples.mk

.PHONY: pictures
pictures:
	$(TASK) install grid
	cd tests && "$(BIN)/python" -m support.pictures
