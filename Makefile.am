# One non-recursive build. Each folder's local.mk adds to the lists below.
ACLOCAL_AMFLAGS = -I m4

AM_CPPFLAGS = -D_GNU_SOURCE -include config.h -I$(srcdir) -I$(srcdir)/lib $(DEPS_CFLAGS)
# Without contraction, a result depends on the instruction set only where a kernel says so.
AM_CFLAGS = -std=c11 -Wall -Wextra -Wconversion $(WERROR) -fvisibility=hidden \
	-ffp-contract=off -fno-math-errno -fno-trapping-math -fopenmp-simd -pthread

# Compile each file once: the static library is made of the shared library's objects.
AM_LIBTOOLFLAGS = --tag=disable-static
libstreamot_la_LIBTOOLFLAGS =

lib_LTLIBRARIES = libstreamot.la
include_HEADERS = lib/streamot.h
pkgconfigdir = $(libdir)/pkgconfig
pkgconfig_DATA = streamot.pc

# What holds the name of an installed folder is made again when configure has run.
EXTRA_libstreamot_la_DEPENDENCIES = Makefile
libstreamot_la_SOURCES =
libstreamot_la_LIBADD = libinternal.la
# Idle helper threads outlive a job, so their code must outlive dlclose.
libstreamot_la_LDFLAGS = -version-info 2:0:1 -no-undefined -export-symbols-regex '^sot_' \
	-Wl,-z,nodelete

# The whole library with its hidden symbols in reach, for tests and benchmarks.
noinst_LTLIBRARIES = libinternal.la
libinternal_la_SOURCES =
libinternal_la_LIBADD = $(kernel_libraries) $(DEPS_LIBS) -llbfgsb -ldl -lm
libinternal_la_DEPENDENCIES = $(kernel_libraries)
LDADD = libinternal.la

kernel_sources =
bin_PROGRAMS =
dist_doc_DATA = README.md doc/architecture.md doc/conventions.md doc/methods.md \
	doc/mathematics.md doc/performance.md doc/convergence.png
check_PROGRAMS =
check_LTLIBRARIES =
EXTRA_PROGRAMS =
EXTRA_DIST = bootstrap tools/build-packages tools/install-packages tools/make-venv examples/demo.sh
CLEANFILES = $(EXTRA_PROGRAMS)
test_programs =
test_scripts =
benchmarks =
peer_benchmarks =

include lib/local.mk
include lib/kernels/local.mk
include lib/solvers/semidiscrete/local.mk
include lib/solvers/continuous/local.mk
include lib/solvers/discrete/local.mk
include host/local.mk
include formats/local.mk
include samplers/local.mk
include streams/local.mk
include cli/local.mk
include python/local.mk
include examples/local.mk
include tests/bench/local.mk
include tests/package/local.mk
include tests/local.mk
