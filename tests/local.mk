check_PROGRAMS += $(test_programs)
TESTS = $(test_programs) $(test_scripts)
EXTRA_DIST += $(test_scripts) \
	tests/support/count-results tests/support/harness.py tests/support/tap.h

tap_driver = env AM_TAP_AWK='$(AWK)' $(SHELL) $(top_srcdir)/build-aux/tap-driver.sh
TEST_EXTENSIONS = .py
LOG_DRIVER = $(tap_driver)
PY_LOG_DRIVER = $(tap_driver)
PY_LOG_COMPILER = $(PYTHON)

script_environment = \
	SOT_SOURCE_DIR='$(abs_srcdir)' SOT_BUILD_DIR='$(abs_builddir)' \
	STREAMOT_LIBRARY='$(abs_builddir)/.libs/libstreamot.so' \
	PYTHONPATH='$(abs_srcdir)/tests/support:$(abs_srcdir)/python' PYTHONDONTWRITEBYTECODE=1
# Tests run side by side, where OpenBLAS's threads would spin and starve the others.
AM_TESTS_ENVIRONMENT = export $(script_environment) \
	OPENBLAS_NUM_THREADS=1 CC='$(CC)' CXX='$(CXX)' CFLAGS='$(CFLAGS)' LDFLAGS='$(LDFLAGS)';

check-local: check-TESTS
	@$(SHELL) $(srcdir)/tests/support/count-results $(TEST_LOGS)

# Shorter tests also take each solver through saving, resuming and mapping.
long_tests = tests/solvers/continuous/brenier.py tests/solvers/continuous/error_bars.py \
	tests/solvers/continuous/hard_inputs.py tests/solvers/continuous/rff.py \
	tests/solvers/discrete/hard_problems.py tests/solvers/semidiscrete/barycenter.py \
	tests/solvers/semidiscrete/hard_averages.py \
	tests/solvers/semidiscrete/coverage tests/solvers/semidiscrete/hard_inputs.py \
	tests/streams/correlated tests/streams/faults tests/streams/mpi.py tests/streams/survival.py

.PHONY: check-quick
check-quick:
	@$(MAKE) $(AM_MAKEFLAGS) check TESTS='$(filter-out $(long_tests),$(TESTS))'
