PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
READY = $(VENV)/ready

.PHONY: demo test acceptance lint docs bench clean

demo: $(READY)
	$(BIN)/diarena demo

test: $(READY)
	$(BIN)/pytest -n 2 --dist loadfile -m 'not slow'

acceptance: $(READY) $(VENV)/neighbours/ready $(VENV)/proteobench/ready
	$(BIN)/pytest -n 2 --dist loadfile -m slow
	$(BIN)/pytest -n 2 --dist loadfile acceptance

docs: $(READY)
	$(BIN)/python scripts/surface.py
	$(BIN)/python scripts/reference.py

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(READY)
	$(BIN)/diarena benchmark quick --out out/bench/quick
	$(BIN)/python benchmarks/scripts/yardstick.py --out out/bench $(BENCH)
	$(BIN)/python benchmarks/scripts/scaling.py
	$(BIN)/python benchmarks/scripts/real_decoys.py

clean:
	rm -rf $(VENV) out diarena-demo

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[cluster,gui,mzmlb,vendor,dev]'
	$(BIN)/pip install --quiet --editable examples/openswath
	touch $@

$(VENV)/%/ready: acceptance/%.txt
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet --no-compile --requirement $<
	touch $@
