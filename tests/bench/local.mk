# Benchmarks run one at a time, in a Python environment of their own outside the source.
BENCH_VENV = $${XDG_CACHE_HOME:-$$HOME/.cache}/streamot/venv
bench_packages = diffrax flax h5py matplotlib numpy optax ott-jax pandas pillow pot \
	pysdot regot scipy threadpoolctl
run_benchmarks = for script in $$scripts; do \
	$(script_environment) "$(BENCH_VENV)/bin/python" "$(srcdir)/$$script" || exit; done

.PHONY: bench bench-peers bench-setup
bench-setup: all $(check_PROGRAMS) $(check_LTLIBRARIES)
	$(srcdir)/tools/install-packages time python3-venv python3-skimage dataset-fashion-mnist
	$(srcdir)/tools/make-venv "$(BENCH_VENV)" $(bench_packages)

bench: bench-setup
	@scripts='$(benchmarks)'; $(run_benchmarks)

bench-peers: bench-setup
	@scripts='$(peer_benchmarks)'; $(run_benchmarks)

EXTRA_DIST += $(benchmarks) $(peer_benchmarks) tests/bench/common.py tests/bench/release.py
