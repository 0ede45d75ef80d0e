test_programs += tests/streams/correlated tests/streams/faults tests/streams/deadline \
	tests/streams/forks tests/streams/host tests/streams/neighbours tests/streams/threads \
	tests/streams/trace
test_scripts += tests/streams/cells.py tests/streams/examples.py tests/streams/hosts.py \
	tests/streams/mpi.py tests/streams/resume.py \
	tests/streams/survival.py tests/checkpoints/compatible.py
benchmarks += tests/bench/long_jobs.py tests/bench/ranks.py
EXTRA_DIST += tests/streams/fixture.h tests/streams/jobs.py tests/streams/launch.py \
	tests/streams/helgrind.supp tests/checkpoints/regenerate.py tests/checkpoints/format1.py \
	tests/checkpoints/v1 tests/checkpoints/v1-huge-costs tests/checkpoints/v1-late \
	tests/checkpoints/stan-of-v1 tests/checkpoints/v2

tests_streams_faults_LDFLAGS = -Wl,--wrap=calloc,--wrap=realpath,--wrap=open,--wrap=write \
	-Wl,--wrap=pread,--wrap=fsync,--wrap=link,--wrap=rename

check_LTLIBRARIES += tests/streams/troubled_sampler.la
tests_streams_troubled_sampler_la_LDFLAGS = -module -avoid-version -shared -rpath $(abs_builddir)

.PHONY: check-threads test-checkpoints
check-threads: tests/streams/threads$(EXEEXT)
	OPENBLAS_NUM_THREADS=1 valgrind --quiet --tool=helgrind --fair-sched=yes --error-exitcode=1 \
		--history-level=approx --suppressions=$(srcdir)/tests/streams/helgrind.supp tests/streams/threads

test-checkpoints: streamot$(EXEEXT)
	$(script_environment) $(PYTHON) $(srcdir)/tests/checkpoints/regenerate.py
