libinternal_la_SOURCES += \
	lib/kernels/basis.h lib/kernels/density.h lib/kernels/real.h \
	lib/solvers/continuous/closed_form.c lib/solvers/continuous/closed_form.h \
	lib/solvers/continuous/common.h \
	lib/solvers/continuous/dense.c \
	lib/solvers/continuous/dual.c lib/solvers/continuous/dual.h \
	lib/solvers/continuous/dual_fit.c \
	lib/solvers/continuous/estimates.c lib/solvers/continuous/estimates.h \
	lib/solvers/continuous/expansion.c lib/solvers/continuous/expansion.h \
	lib/solvers/continuous/features.h \
	lib/solvers/continuous/fft.c lib/solvers/continuous/fft.h \
	lib/solvers/continuous/frame.c lib/solvers/continuous/frame.h \
	lib/solvers/continuous/grid.c \
	lib/solvers/continuous/kernel.c \
	lib/solvers/continuous/mapping.c lib/solvers/continuous/mapping.h \
	lib/solvers/continuous/pairing.c lib/solvers/continuous/pairing.h \
	lib/solvers/continuous/pilot.c lib/solvers/continuous/pilot.h \
	lib/solvers/continuous/plan.c lib/solvers/continuous/plan.h \
	lib/solvers/continuous/preconditioner.c lib/solvers/continuous/preconditioner.h \
	lib/solvers/continuous/pursuit.c lib/solvers/continuous/pursuit.h \
	lib/solvers/continuous/reservoir.c lib/solvers/continuous/reservoir.h \
	lib/solvers/continuous/rff.c \
	lib/solvers/continuous/schedule.c lib/solvers/continuous/schedule.h \
	lib/solvers/continuous/spectrum.c \
	lib/solvers/continuous/structured.c \
	lib/solvers/continuous/table.c lib/solvers/continuous/table.h \
	lib/solvers/continuous/waves.c lib/solvers/continuous/waves.h

kernel_sources += lib/kernels/basis_simd.c lib/kernels/density_simd.c

dist_doc_DATA += doc/continuous.md

test_programs += tests/solvers/continuous/feature_maps tests/solvers/continuous/kernels \
	tests/solvers/continuous/library tests/solvers/continuous/team
test_scripts += tests/solvers/continuous/hard_inputs.py \
	tests/solvers/continuous/kernel_sgd.py tests/solvers/continuous/rff.py
EXTRA_DIST += examples/figure3.py tests/bench/continuous_common.py tests/solvers/continuous/answers.py \
	tests/solvers/continuous/kernel_error.h tests/solvers/continuous/running.py

benchmarks += tests/bench/continuous.py
peer_benchmarks += tests/bench/continuous_peers.py
check_PROGRAMS += tests/bench/feature_speed
check_LTLIBRARIES += tests/bench/two_bumps.la
tests_bench_two_bumps_la_LDFLAGS = -module -avoid-version -shared -rpath $(abs_builddir)
