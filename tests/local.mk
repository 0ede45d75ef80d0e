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
