libinternal_la_SOURCES += \
	lib/geometry/candidates.c lib/geometry/candidates.h \
	lib/kernels/line.h \
	lib/solvers/discrete/answers.c \
	lib/solvers/discrete/bounded.c lib/solvers/discrete/bounded.h \
	lib/solvers/discrete/coordinate.c lib/solvers/discrete/coordinate.h \
	lib/solvers/discrete/debias.c lib/solvers/discrete/debias.h \
	lib/solvers/discrete/dense_sweep.c lib/solvers/discrete/dense_sweep.h \
	lib/solvers/discrete/discrete.c lib/solvers/discrete/discrete.h \
	lib/solvers/discrete/entropy.c \
	lib/solvers/discrete/greedy.c \
	lib/solvers/discrete/greenkhorn.c \
	lib/solvers/discrete/groups.c lib/solvers/discrete/groups.h \
	lib/solvers/discrete/matrix_sweep.c lib/solvers/discrete/matrix_sweep.h \
	lib/solvers/discrete/nearest_map.c lib/solvers/discrete/nearest_map.h \
	lib/solvers/discrete/pairs.c lib/solvers/discrete/pairs.h \
	lib/solvers/discrete/plan_lines.h \
	lib/solvers/discrete/quasi_newton.c lib/solvers/discrete/quasi_newton.h \
	lib/solvers/discrete/regulariser.h \
	lib/solvers/discrete/rounding.c lib/solvers/discrete/rounding.h \
	lib/solvers/discrete/sag.c \
	lib/solvers/discrete/screening.c lib/solvers/discrete/screening.h \
	lib/solvers/discrete/screenkhorn.c \
	lib/solvers/discrete/secants.c lib/solvers/discrete/secants.h \
	lib/solvers/discrete/sinkhorn.c \
	lib/solvers/discrete/solution.c lib/solvers/discrete/solution.h \
	lib/solvers/discrete/stall.h \
	lib/solvers/discrete/sweep.c lib/solvers/discrete/sweep.h \
	lib/solvers/discrete/table.c \
	streams/plan.c streams/plan.h \
	streams/plan_file.c

kernel_sources += lib/kernels/line_simd.c

test_programs += tests/solvers/discrete/candidates tests/solvers/discrete/library \
	tests/solvers/discrete/line_kernels
test_scripts += tests/solvers/discrete/entropic.py tests/solvers/discrete/hard_inputs.py \
	tests/solvers/discrete/plan.py
EXTRA_DIST += tests/support/discrete.py
benchmarks += tests/bench/discrete_papers.py
peer_benchmarks += tests/bench/discrete_peers.py
dist_doc_DATA += doc/discrete.md
