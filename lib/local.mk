libinternal_la_SOURCES += \
	lib/core/blas.c lib/core/blas.h \
	lib/core/error.c lib/core/error.h \
	lib/core/memory.c lib/core/memory.h \
	lib/core/number_text.c lib/core/number_text.h \
	lib/core/options.c lib/core/options.h \
	lib/core/problem.h \
	lib/core/random.c lib/core/random.h \
	lib/core/solver.h \
	lib/core/state.h \
	lib/core/statistics.c lib/core/statistics.h \
	lib/core/team.h \
	lib/geometry/boxes.c lib/geometry/boxes.h \
	lib/geometry/branches.c lib/geometry/branches.h \
	lib/geometry/cost.c lib/geometry/cost.h \
	lib/geometry/geometry.c lib/geometry/geometry.h lib/geometry/internal.h \
	lib/geometry/leaf.c lib/geometry/leaf.h \
	lib/geometry/map.c lib/geometry/map.h \
	lib/geometry/pruner.c lib/geometry/pruner.h \
	lib/geometry/reduce.c lib/geometry/tile.c \
	lib/geometry/screen.c lib/geometry/screen.h \
	lib/solvers/methods.c lib/solvers/methods.h

test_programs += tests/core/random tests/geometry/reduce
