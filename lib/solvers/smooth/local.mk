libinternal_la_SOURCES += \
	lib/solvers/smooth/alternating.c \
	lib/solvers/smooth/dense_plan.c lib/solvers/smooth/dense_plan.h \
	lib/solvers/smooth/dual.c \
	lib/solvers/smooth/forest.c lib/solvers/smooth/forest.h \
	lib/solvers/smooth/group_lasso.c \
	lib/solvers/smooth/penalty.h \
	lib/solvers/smooth/pivoting.c \
	lib/solvers/smooth/quadratic.c \
	lib/solvers/smooth/relaxation.c lib/solvers/smooth/relaxation.h \
	lib/solvers/smooth/relaxed.c \
	lib/solvers/smooth/relaxed_fista.c \
	lib/solvers/smooth/relaxed_lbfgsb.c \
	lib/solvers/smooth/semi_dual.c \
	lib/solvers/smooth/table.c

test_programs += tests/solvers/smooth/regularisers
test_scripts += tests/solvers/smooth/examples.py \
	tests/solvers/smooth/regularised.py tests/solvers/smooth/relaxed.py
peer_benchmarks += tests/bench/sparse.py
dist_doc_DATA += doc/sparse.md

check_PROGRAMS += examples/domain_adaptation
examples_domain_adaptation_LDADD = libstreamot.la -lm
EXTRA_DIST += examples/colour_transfer.py
