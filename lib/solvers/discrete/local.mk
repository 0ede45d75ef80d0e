libinternal_la_SOURCES += \
	lib/solvers/discrete/answers.c \
	lib/solvers/discrete/bounded.c lib/solvers/discrete/bounded.h \
	lib/solvers/discrete/debias.c lib/solvers/discrete/debias.h \
	lib/solvers/discrete/dense_sweep.c lib/solvers/discrete/dense_sweep.h \
	lib/solvers/discrete/discrete.c lib/solvers/discrete/discrete.h \
	lib/solvers/discrete/gaps.c \
	lib/solvers/discrete/groups.c lib/solvers/discrete/groups.h \
	lib/solvers/discrete/huge_costs.c lib/solvers/discrete/huge_costs.h \
	lib/solvers/discrete/islands.c lib/solvers/discrete/islands.h \
	lib/solvers/discrete/iterate.c lib/solvers/discrete/iterate.h \
	lib/solvers/discrete/matrix_sweep.c lib/solvers/discrete/matrix_sweep.h \
	lib/solvers/discrete/nearest_map.c lib/solvers/discrete/nearest_map.h \
	lib/solvers/discrete/pairs.c lib/solvers/discrete/pairs.h \
	lib/solvers/discrete/plan_rows.h \
	lib/solvers/discrete/quasi_newton.c lib/solvers/discrete/quasi_newton.h \
	lib/solvers/discrete/rounding.c lib/solvers/discrete/rounding.h \
	lib/solvers/discrete/secants.c lib/solvers/discrete/secants.h \
	lib/solvers/discrete/solution.c lib/solvers/discrete/solution.h \
	lib/solvers/discrete/stall.h \
	lib/solvers/discrete/sweep.c lib/solvers/discrete/sweep.h \
	lib/solvers/discrete/entropic/coordinate.c lib/solvers/discrete/entropic/coordinate.h \
	lib/solvers/discrete/entropic/greedy.c \
	lib/solvers/discrete/entropic/greenkhorn.c \
	lib/solvers/discrete/entropic/sag.c \
	lib/solvers/discrete/entropic/screening.c lib/solvers/discrete/entropic/screening.h \
	lib/solvers/discrete/entropic/screenkhorn.c \
	lib/solvers/discrete/entropic/sinkhorn.c \
	lib/solvers/discrete/exact/certificate.c \
	lib/solvers/discrete/exact/empty_points.c lib/solvers/discrete/exact/empty_points.h \
	lib/solvers/discrete/exact/exact.c \
	lib/solvers/discrete/exact/levels.c lib/solvers/discrete/exact/levels.h \
	lib/solvers/discrete/exact/mass.c lib/solvers/discrete/exact/mass.h \
	lib/solvers/discrete/exact/monotone.c lib/solvers/discrete/exact/monotone.h \
	lib/solvers/discrete/exact/pricing.c lib/solvers/discrete/exact/pricing.h \
	lib/solvers/discrete/exact/restricted.c lib/solvers/discrete/exact/restricted.h \
	lib/solvers/discrete/exact/rounds.c lib/solvers/discrete/exact/rounds.h \
	lib/solvers/discrete/exact/simplex.c lib/solvers/discrete/exact/simplex.h \
	lib/solvers/discrete/exact/sparse_plan.h \
	lib/solvers/discrete/relaxed/dense_plan.c lib/solvers/discrete/relaxed/dense_plan.h \
	lib/solvers/discrete/relaxed/fista.c \
	lib/solvers/discrete/relaxed/forest.c lib/solvers/discrete/relaxed/forest.h \
	lib/solvers/discrete/relaxed/lbfgsb.c \
	lib/solvers/discrete/relaxed/pivoting.c \
	lib/solvers/discrete/relaxed/relaxation.c lib/solvers/discrete/relaxed/relaxation.h \
	lib/solvers/discrete/sparse/alternating.c \
	lib/solvers/discrete/sparse/dual.c \
	lib/solvers/discrete/sparse/semi_dual.c

test_programs += tests/solvers/discrete/library tests/solvers/discrete/rounds \
	tests/solvers/discrete/row_kernels
test_scripts += tests/solvers/discrete/entropic.py tests/solvers/discrete/exact.py \
	tests/solvers/discrete/exact_jobs.py tests/solvers/discrete/hard_inputs.py \
	tests/solvers/discrete/hard_problems.py \
	tests/solvers/discrete/plan.py tests/solvers/discrete/relaxed.py \
	tests/solvers/discrete/sparse.py tests/solvers/discrete/sparse_examples.py
EXTRA_DIST += tests/support/discrete.py tests/support/discrete_cases.py tests/support/in_process.py
benchmarks += tests/bench/discrete_papers.py tests/bench/hard_discrete.py
peer_benchmarks += tests/bench/discrete_peers.py tests/bench/exact.py tests/bench/sparse.py
dist_doc_DATA += doc/discrete.md doc/exact.md doc/sparse.md

check_PROGRAMS += examples/domain_adaptation
examples_domain_adaptation_LDADD = libstreamot.la -lm
EXTRA_DIST += examples/colour_transfer.py
