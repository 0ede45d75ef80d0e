libinternal_la_SOURCES += \
	samplers/callback.c \
	samplers/child.c samplers/child.h \
	samplers/draw.h \
	samplers/empirical.c samplers/empirical.h \
	samplers/fingerprint.c samplers/fingerprint.h \
	samplers/gaussian.c samplers/gaussian.h \
	samplers/hold_back.c samplers/hold_back.h \
	samplers/kind.h \
	samplers/load.c \
	samplers/measure.c samplers/measure.h \
	samplers/mixture.c samplers/mixture.h \
	samplers/on_disk.c samplers/on_disk.h \
	samplers/origin.c samplers/origin.h \
	samplers/patience.h \
	samplers/picker.c samplers/picker.h \
	samplers/plugin.c samplers/plugin.h \
	samplers/point_file.c samplers/point_file.h \
	samplers/product.c samplers/product.h \
	samplers/read_ahead.c samplers/read_ahead.h \
	samplers/ring.c samplers/ring.h \
	samplers/standard.c samplers/standard.h \
	samplers/stream.c samplers/stream.h \
	samplers/reordered.c samplers/reordered.h \
	samplers/survey.c samplers/survey.h

test_programs += tests/samplers/draws tests/samplers/pcg_reference tests/fuzz/replay
test_scripts += \
	tests/samplers/binary_forms.py \
	tests/samplers/chains.py \
	tests/samplers/foreign_forms.py \
	tests/samplers/netcdf.py \
	tests/samplers/point_files.py \
	tests/samplers/frames.py \
	tests/samplers/posteriors.py \
	tests/samplers/records.py \
	tests/samplers/large_files.py \
	tests/samplers/mcmc_tools.py \
	tests/samplers/measures.py \
	tests/samplers/pipes.py \
	tests/samplers/text_forms.py \
	tests/samplers/writing.py
check_PROGRAMS += tests/samplers/probe
EXTRA_PROGRAMS += tests/fuzz/fuzzer
EXTRA_DIST += tests/samplers/plugin.c tests/samplers/probing.py \
	tests/fuzz/corpus tests/fuzz/run tests/fuzz/words.dict

tests_samplers_pcg_reference_SOURCES = tests/samplers/pcg_reference.cpp
# Linked like the C programs, so that it gets whatever runtime CFLAGS ask for.
tests_samplers_pcg_reference_LINK = $(LINK)
tests_samplers_pcg_reference_LDADD = libinternal.la -lstdc++
tests_fuzz_replay_SOURCES = tests/fuzz/replay.c tests/fuzz/target.c tests/fuzz/target.h
tests_fuzz_fuzzer_SOURCES = tests/fuzz/fuzzer.c tests/fuzz/target.c
tests_fuzz_fuzzer_LDFLAGS = -fsanitize=fuzzer
peer_benchmarks += tests/bench/text_files.py
benchmarks += tests/bench/sources.py
dist_doc_DATA += doc/inputs.md doc/samplers.md
