libinternal_la_SOURCES += \
	lib/core/blas.c lib/core/blas.h \
	lib/core/guarded_team.c lib/core/guarded_team.h \
	lib/core/disjoint_sets.h \
	lib/core/error.c lib/core/error.h \
	lib/core/error_budget.h \
	lib/core/forks.c lib/core/forks.h \
	lib/core/gaussian.c lib/core/gaussian.h \
	lib/core/halt.c lib/core/halt.h \
	lib/core/memory.c lib/core/memory.h \
	lib/core/number_text.c lib/core/number_text.h \
	lib/core/openmp.h \
	lib/core/options.c lib/core/options.h \
	lib/core/problem.h \
	lib/core/random.c lib/core/random.h \
	lib/core/solver.h \
	lib/core/snapshot.c lib/core/snapshot.h \
	lib/core/state.c lib/core/state.h \
	lib/core/tasks.c lib/core/tasks.h \
	lib/core/team.h \
	lib/core/tuning.c lib/core/tuning.h \
	lib/estimation/advice.c lib/estimation/advice.h \
	lib/estimation/batch_means.c lib/estimation/batch_means.h \
	lib/estimation/budget.c lib/estimation/budget.h \
	lib/estimation/correlation.c lib/estimation/correlation.h \
	lib/estimation/far_rows.c lib/estimation/far_rows.h \
	lib/estimation/stopping.c lib/estimation/stopping.h \
	lib/estimation/windows.c lib/estimation/windows.h \
	lib/geometry/geometry.c lib/geometry/geometry.h \
	lib/geometry/map.c lib/geometry/map.h \
	lib/geometry/bisection/bisection.c lib/geometry/bisection/bisection.h \
	lib/geometry/box_prune/boxes.c lib/geometry/box_prune/boxes.h \
	lib/geometry/box_prune/branches.c lib/geometry/box_prune/branches.h \
	lib/geometry/box_prune/leaf.c lib/geometry/box_prune/leaf.h \
	lib/geometry/box_prune/pruner.c lib/geometry/box_prune/pruner.h \
	lib/geometry/recombination/recombination.c lib/geometry/recombination/recombination.h \
	lib/geometry/candidates/candidates.c lib/geometry/candidates/candidates.h \
	lib/geometry/cost/cost.c lib/geometry/cost/cost.h \
	lib/geometry/cost/gradient.c \
	lib/geometry/series/clusters.c lib/geometry/series/clusters.h \
	lib/geometry/series/series.c lib/geometry/series/series.h \
	lib/geometry/series/series_plan.c \
	lib/geometry/shortlist/shortlist.c lib/geometry/shortlist/shortlist.h \
	lib/geometry/tile/reduce_tile.c lib/geometry/tile/reduce_tile.h \
	lib/geometry/tile/reduction.h \
	lib/geometry/tile/score.c \
	lib/geometry/tile/tiler.c lib/geometry/tile/tiler.h \
	lib/regularisers/divergence.h \
	lib/regularisers/entropy.c \
	lib/regularisers/group_lasso.c \
	lib/regularisers/penalty.h \
	lib/regularisers/quadratic.c \
	lib/regularisers/regulariser.c lib/regularisers/regulariser.h \
	lib/regularisers/unbalanced.c lib/regularisers/unbalanced.h \
	lib/solvers/choice.c lib/solvers/choice.h \
	lib/solvers/methods.c lib/solvers/methods.h \
	lib/solvers/option_table.c lib/solvers/option_table.h

test_programs += tests/core/random tests/estimation/batch_means \
	tests/estimation/correlation tests/estimation/stopping tests/core/tasks \
	tests/geometry/candidates tests/geometry/reduce tests/geometry/leaders \
	tests/geometry/max_plus tests/geometry/series tests/regularisers/gradients
test_scripts += tests/estimation/known_answers.py tests/estimation/mechanisms.py \
	tests/solvers/unbalanced.py
benchmarks += tests/bench/coverage.py
EXTRA_DIST += tests/support/hard_jobs.py tests/support/unbalanced_answers.py
peer_benchmarks += tests/bench/unbalanced_peers.py
dist_doc_DATA += doc/error-bars.md doc/unbalanced.md
