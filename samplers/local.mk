libinternal_la_SOURCES += \
	samplers/callback.c \
	samplers/child.c samplers/child.h \
	samplers/empirical.c samplers/empirical.h \
	samplers/fingerprint.c samplers/fingerprint.h \
	samplers/gaussian.c samplers/gaussian.h \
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
	samplers/ring.c samplers/ring.h \
	samplers/standard.c samplers/standard.h \
	samplers/stream.c samplers/stream.h \
	samplers/window.c samplers/window.h \
	samplers/formats/array.c \
	samplers/formats/atomic_file.c samplers/formats/atomic_file.h \
	samplers/formats/bytes.c samplers/formats/bytes.h \
	samplers/formats/columns.c samplers/formats/columns.h \
	samplers/formats/decimal.h \
	samplers/formats/decimal_scan.c \
	samplers/formats/decimal_write.c \
	samplers/formats/dense.c samplers/formats/dense.h \
	samplers/formats/detect.c \
	samplers/formats/element.c samplers/formats/element.h \
	samplers/formats/gzip.c \
	samplers/formats/hdf5_lock.c samplers/formats/hdf5_lock.h \
	samplers/formats/hdf5_lzf.c samplers/formats/hdf5_lzf.h \
	samplers/formats/hdf5_read.c \
	samplers/formats/hdf5_write.c \
	samplers/formats/idx.c \
	samplers/formats/jpeg.c \
	samplers/formats/limits.h \
	samplers/formats/memory_limit.c samplers/formats/memory_limit.h \
	samplers/formats/mixture_json.c samplers/formats/mixture_json.h \
	samplers/formats/npy.c \
	samplers/formats/picture.c samplers/formats/picture.h \
	samplers/formats/png.c \
	samplers/formats/powers_of_ten.c samplers/formats/powers_of_ten.h \
	samplers/formats/reader.c samplers/formats/reader.h \
	samplers/formats/scratch.c samplers/formats/scratch.h \
	samplers/formats/span.c samplers/formats/span.h \
	samplers/formats/unicode.c \
	samplers/formats/values.c samplers/formats/values.h \
	samplers/formats/writer.c samplers/formats/writer.h \
	samplers/formats/text/cells.c samplers/formats/text/cells.h \
	samplers/formats/text/dialect.c samplers/formats/text/dialect.h \
	samplers/formats/text/lines.c samplers/formats/text/lines.h \
	samplers/formats/text/meaning.c samplers/formats/text/meaning.h \
	samplers/formats/text/preview.c samplers/formats/text/preview.h \
	samplers/formats/text/roles.c samplers/formats/text/roles.h \
	samplers/formats/text/table.c samplers/formats/text/table.h \
	samplers/formats/text/text.c

test_programs += tests/samplers/draws tests/samplers/pcg_reference tests/fuzz/replay
test_scripts += \
	tests/samplers/binary_forms.py \
	tests/samplers/large_files.py \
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
