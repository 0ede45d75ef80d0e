libinternal_la_SOURCES += \
	lib/solvers/semidiscrete/answers.c \
	lib/solvers/semidiscrete/asgd.c lib/solvers/semidiscrete/asgd.h \
	lib/solvers/semidiscrete/atoms.c lib/solvers/semidiscrete/atoms.h \
	lib/solvers/semidiscrete/estimator.c lib/solvers/semidiscrete/estimator.h \
	lib/solvers/semidiscrete/pilot.c lib/solvers/semidiscrete/pilot.h \
	lib/solvers/semidiscrete/shards.c lib/solvers/semidiscrete/shards.h \
	lib/solvers/semidiscrete/stepper.c lib/solvers/semidiscrete/stepper.h

test_programs += tests/solvers/semidiscrete/coverage tests/solvers/semidiscrete/estimator \
	tests/solvers/semidiscrete/stepper
test_scripts += tests/solvers/semidiscrete/asgd.py
benchmarks += tests/bench/semidiscrete_rates.py
peer_benchmarks += tests/bench/semidiscrete_peers.py
EXTRA_DIST += tests/bench/marginal_judge.py tests/bench/semidiscrete_rivals.py
EXTRA_DIST += examples/figure2.py
dist_doc_DATA += doc/semidiscrete.md
