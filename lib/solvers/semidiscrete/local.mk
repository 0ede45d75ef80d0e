libinternal_la_SOURCES += \
	lib/solvers/semidiscrete/atoms.c lib/solvers/semidiscrete/atoms.h \
	lib/solvers/semidiscrete/cooling.c lib/solvers/semidiscrete/cooling.h \
	lib/solvers/semidiscrete/drawn_atoms.c lib/solvers/semidiscrete/drawn_atoms.h \
	lib/solvers/semidiscrete/far_stratum.c lib/solvers/semidiscrete/far_stratum.h \
	lib/solvers/semidiscrete/full_pass.c lib/solvers/semidiscrete/full_pass.h \
	lib/solvers/semidiscrete/estimator.c lib/solvers/semidiscrete/estimator.h \
	lib/solvers/semidiscrete/pilot.c lib/solvers/semidiscrete/pilot.h \
	lib/solvers/semidiscrete/sampled_problem.c lib/solvers/semidiscrete/sampled_problem.h \
	lib/solvers/semidiscrete/shards.c lib/solvers/semidiscrete/shards.h \
	lib/solvers/semidiscrete/stepper.c lib/solvers/semidiscrete/stepper.h \
	lib/solvers/semidiscrete/importance.c lib/solvers/semidiscrete/importance.h \
	lib/solvers/semidiscrete/asgd/answers.c \
	lib/solvers/semidiscrete/asgd/asgd.c lib/solvers/semidiscrete/asgd/asgd.h \
	lib/solvers/semidiscrete/asgd/auditor.c lib/solvers/semidiscrete/asgd/auditor.h \
	lib/solvers/semidiscrete/asgd/bracket.c \
	lib/solvers/semidiscrete/asgd/coarsening.c lib/solvers/semidiscrete/asgd/coarsening.h \
	lib/solvers/semidiscrete/asgd/recombination_planner.c lib/solvers/semidiscrete/asgd/recombination_planner.h \
	lib/solvers/semidiscrete/asgd/learn.c \
	lib/solvers/semidiscrete/asgd/moving.c \
	lib/solvers/semidiscrete/asgd/unbalanced.c lib/solvers/semidiscrete/asgd/unbalanced.h \
	lib/solvers/semidiscrete/audit/audit.c lib/solvers/semidiscrete/audit/audit.h \
	lib/solvers/semidiscrete/audit/clusters.c lib/solvers/semidiscrete/audit/clusters.h \
	lib/solvers/semidiscrete/audit/cuts.c lib/solvers/semidiscrete/audit/cuts.h \
	lib/solvers/semidiscrete/audit/findings.h \
	lib/solvers/semidiscrete/audit/rescue.c lib/solvers/semidiscrete/audit/rescue.h \
	lib/solvers/semidiscrete/audit/tails.c lib/solvers/semidiscrete/audit/tails.h \
	lib/solvers/semidiscrete/audit/witnesses.c lib/solvers/semidiscrete/audit/witnesses.h \
	lib/solvers/semidiscrete/barycenter/barycenter.c lib/solvers/semidiscrete/barycenter/following.c \
	lib/solvers/semidiscrete/barycenter/subproblem.c lib/solvers/semidiscrete/barycenter/subproblem.h

test_programs += tests/solvers/semidiscrete/coverage tests/solvers/semidiscrete/estimator \
	tests/solvers/semidiscrete/stepper
test_scripts += tests/solvers/semidiscrete/asgd.py tests/solvers/semidiscrete/derived.py \
	tests/solvers/semidiscrete/hard_inputs.py tests/solvers/semidiscrete/many_atoms.py \
	tests/solvers/semidiscrete/barycenter.py tests/solvers/semidiscrete/hard_averages.py
benchmarks += tests/bench/hard_semidiscrete.py tests/bench/semidiscrete_rates.py \
	tests/bench/against_release.py tests/bench/derived.py tests/bench/many_atoms.py \
	tests/bench/shared_machine.py tests/bench/cells.py tests/bench/hard_barycenters.py
peer_benchmarks += tests/bench/semidiscrete_peers.py tests/bench/barycenter_peers.py
EXTRA_DIST += tests/bench/marginal_judge.py tests/bench/semidiscrete_rivals.py
EXTRA_DIST += examples/figure2.py tests/support/hard_sampled.py tests/support/lattices.py
dist_doc_DATA += doc/semidiscrete.md doc/cells.md
EXTRA_DIST += examples/stipple.py examples/posteriors.py tests/support/hard_barycenters.py
