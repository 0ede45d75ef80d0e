libinternal_la_SOURCES += \
	streams/archive.c streams/archive.h \
	streams/archive_index.c streams/archive_index.h \
	streams/archive_read.c streams/archive_write.c \
	streams/batch.c \
	streams/checkpoint_file.c streams/checkpoint_file.h \
	streams/crew.c streams/crew.h \
	streams/feed.c streams/feed.h \
	streams/job.c streams/job.h \
	streams/layout.c streams/layout.h \
	streams/map.c streams/matrix.c streams/open.c streams/problem.c \
	streams/restore.c streams/result.c streams/resume.c streams/run.c streams/save.c \
	streams/trace.c streams/trace.h

if HAVE_MPI
lib_LTLIBRARIES += libstreamot-mpi.la
include_HEADERS += lib/streamot-mpi.h
pkgconfig_DATA += streamot-mpi.pc
libstreamot_mpi_la_SOURCES = streams/mpi/team.c
libstreamot_mpi_la_CPPFLAGS = $(AM_CPPFLAGS) $(MPI_CFLAGS)
libstreamot_mpi_la_LIBADD = $(MPI_LIBS)
libstreamot_mpi_la_LDFLAGS = -version-info 1:0:0 -no-undefined
endif

dist_doc_DATA += doc/c-reference.md doc/checkpoint.md doc/long-jobs.md doc/mpi.md

include tests/streams/local.mk
