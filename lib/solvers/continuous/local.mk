libinternal_la_SOURCES += \
	lib/solvers/continuous/batch_plan.c lib/solvers/continuous/batch_plan.h \
	lib/solvers/continuous/common.h \
	lib/solvers/continuous/estimates.c lib/solvers/continuous/estimates.h \
	lib/solvers/continuous/frame.h \
	lib/solvers/continuous/imbalance.c lib/solvers/continuous/imbalance.h \
	lib/solvers/continuous/mapping.c lib/solvers/continuous/mapping.h \
	lib/solvers/continuous/pairing.c lib/solvers/continuous/pairing.h \
	lib/solvers/continuous/pilot.c lib/solvers/continuous/pilot.h \
	lib/solvers/continuous/reservoir.c lib/solvers/continuous/reservoir.h \
	lib/solvers/continuous/tails.c lib/solvers/continuous/tails.h \
	lib/solvers/continuous/whitening.c lib/solvers/continuous/whitening.h \
	lib/solvers/continuous/brenier/brenier.c \
	lib/solvers/continuous/brenier/joint_whitening.c lib/solvers/continuous/brenier/joint_whitening.h \
	lib/solvers/continuous/brenier/conjugate.c lib/solvers/continuous/brenier/conjugate.h \
	lib/solvers/continuous/brenier/learner.c lib/solvers/continuous/brenier/learner.h \
	lib/solvers/continuous/brenier/map.c lib/solvers/continuous/brenier/map.h \
	lib/solvers/continuous/brenier/model.c lib/solvers/continuous/brenier/model.h \
	lib/solvers/continuous/brenier/parameters.c lib/solvers/continuous/brenier/parameters.h \
	lib/solvers/continuous/brenier/sliced.c lib/solvers/continuous/brenier/sliced.h \
	lib/solvers/continuous/brenier/validation.c lib/solvers/continuous/brenier/validation.h \
	lib/solvers/continuous/brenier/validator.c lib/solvers/continuous/brenier/validator.h \
	lib/solvers/continuous/brenier/workspace.c lib/solvers/continuous/brenier/workspace.h \
	lib/solvers/continuous/features/dense_projection.c \
	lib/solvers/continuous/features/expansion.c lib/solvers/continuous/features/expansion.h \
	lib/solvers/continuous/features/features.h \
	lib/solvers/continuous/features/fft.c lib/solvers/continuous/features/fft.h \
	lib/solvers/continuous/features/grid.c \
	lib/solvers/continuous/features/preconditioner.c \
	lib/solvers/continuous/features/preconditioner.h \
	lib/solvers/continuous/features/spectrum.c \
	lib/solvers/continuous/features/structured_projection.c \
	lib/solvers/continuous/features/waves.c lib/solvers/continuous/features/waves.h \
	lib/solvers/continuous/kernel_sgd/kernel_sgd.c \
	lib/solvers/continuous/network/network.c lib/solvers/continuous/network/network.h \
	lib/solvers/continuous/network/soap.c lib/solvers/continuous/network/soap.h \
	lib/solvers/continuous/rff/closed_form.c lib/solvers/continuous/rff/closed_form.h \
	lib/solvers/continuous/rff/learnt_features.c lib/solvers/continuous/rff/learnt_features.h \
	lib/solvers/continuous/rff/pursuit.c lib/solvers/continuous/rff/pursuit.h \
	lib/solvers/continuous/rff/rff.c \
	lib/solvers/continuous/rff/rff_model.c lib/solvers/continuous/rff/rff_model.h \
	lib/solvers/continuous/rff/rff_model_fit.c \
	lib/solvers/continuous/rff/schedule.c lib/solvers/continuous/rff/schedule.h

dist_doc_DATA += doc/brenier.md doc/continuous.md

test_programs += tests/solvers/continuous/feature_maps tests/solvers/continuous/kernels \
	tests/solvers/continuous/library \
	tests/solvers/continuous/team
test_scripts += tests/solvers/continuous/brenier.py
test_scripts += tests/solvers/continuous/error_bars.py tests/solvers/continuous/hard_inputs.py \
	tests/solvers/continuous/kernel_sgd.py tests/solvers/continuous/rff.py
EXTRA_DIST += examples/figure3.py tests/bench/continuous_common.py tests/solvers/continuous/answers.py \
	tests/solvers/continuous/hard_problems.py tests/solvers/continuous/kernel_error.h \
	tests/solvers/continuous/running.py tests/support/convex_pairs.py \
	tests/bench/brenier_common.py

benchmarks += tests/bench/brenier.py tests/bench/continuous.py tests/bench/hard_continuous.py
peer_benchmarks += tests/bench/brenier_peers.py tests/bench/continuous_peers.py
check_PROGRAMS += tests/bench/feature_speed
check_LTLIBRARIES += tests/bench/two_bumps.la
tests_bench_two_bumps_la_LDFLAGS = -module -avoid-version -shared -rpath $(abs_builddir)
