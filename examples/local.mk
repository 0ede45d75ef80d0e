# The examples link as a user's program does, against the shared library.
check_PROGRAMS += examples/callback examples/push
examples_callback_LDADD = libstreamot.la -lm
examples_push_LDADD = libstreamot.la

# Without -rpath, Libtool would not make a module that is never installed.
check_LTLIBRARIES += examples/metropolis.la
examples_metropolis_la_LDFLAGS = -module -avoid-version -shared -rpath $(abs_builddir)
examples_metropolis_la_LIBADD = -lm

if HAVE_MPI
check_PROGRAMS += examples/mpi_host
examples_mpi_host_CPPFLAGS = $(AM_CPPFLAGS) $(MPI_CFLAGS)
examples_mpi_host_LDADD = libstreamot-mpi.la libstreamot.la $(MPI_LIBS)
endif

EXTRA_DIST += examples/generator.py

dist_pkgdata_SCRIPTS = examples/requeue.sh
