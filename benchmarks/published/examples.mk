# make examples [FULL=1] [SERIES=folder]: each paper's example beside its published figures.
SCRIPTS := benchmarks/published
RESULTS := build/examples$(if $(FULL),-full)
SOURCES := .venv/installed $(SCRIPTS)/commands.py $(shell find trendtools cli formats -name '*.py')
RERUNS := debilt wind ar2-25 ar2-50 ar2-100 ar2-400 seasonal-noise-only seasonal-stated $(if $(SERIES),series)
RERUN = @mkdir -p $(@D); echo "rerunning $(basename $(@F))"; OPENBLAS_NUM_THREADS=1 "$(BIN)/python" $<
KEEP = > $@ || { cat $@; exit 1; }

examples: $(RESULTS)/report.txt

$(RESULTS)/report.txt: $(RERUNS:%=$(RESULTS)/%.txt)
	@{ cat $^; echo; echo Outcome; for rerun in $^; do tail -n 1 $$rerun; done; } | tee $@

$(RESULTS)/debilt/uitvoer: $(wildcard fixtures/debilt/example/*) $(SOURCES)
	@"$(BIN)/trendtools" kalman fixtures/debilt/example --newline lf --out $(@D) > /dev/null

$(RESULTS)/debilt.txt: $(SCRIPTS)/debilt.py $(RESULTS)/debilt/uitvoer $(wildcard fixtures/debilt/published/*)
	$(RERUN) $(RESULTS)/debilt $(KEEP)

$(RESULTS)/wind.txt: $(SCRIPTS)/wind_tables.py fixtures/zonal_wind/published_tables.csv $(SOURCES)
	$(RERUN) $(KEEP)

$(RESULTS)/ar2-%.txt: $(SCRIPTS)/ar2_tables.py fixtures/ar2/example/model.json $(wildcard fixtures/ar2/*.csv) $(SOURCES)
	$(RERUN) $* $(if $(FULL),full,500) $(KEEP)

$(RESULTS)/seasonal-%.txt: $(SCRIPTS)/seasonal_draws.py fixtures/seasonal_paper/monte_carlo.csv $(SOURCES)
	$(RERUN) $* $(if $(FULL),100,7) $(KEEP)

$(RESULTS)/series.txt: $(SCRIPTS)/seasonal_series.py fixtures/seasonal_paper/series.csv $(wildcard $(SERIES)/*) $(SOURCES)
	$(RERUN) "$(SERIES)" $(KEEP)
