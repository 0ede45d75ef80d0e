libinternal_la_SOURCES += \
	streams/barycenter.c streams/barycenter.h \
	streams/batch.c \
	streams/bracket.c \
	streams/cells.c streams/cells.h streams/sampled_cells.c \
	streams/columns.c \
	streams/feed.c streams/feed.h \
	streams/deadline.c streams/deadline.h \
	streams/drawn_atoms.c \
	streams/job.c streams/job.h \
	streams/layout.c streams/layout.h \
	streams/map.c \
	streams/matrix.c \
	streams/mixing.c \
	streams/open.c \
	streams/plan.c streams/plan.h \
	streams/plan_entries.c streams/plan_file.c \
	streams/problem.c \
	streams/restore.c \
	streams/result.c \
	streams/resume.c \
	streams/run.c \
	streams/save.c \
	streams/trace.c streams/trace.h \
	streams/checkpoint/archive.c streams/checkpoint/archive.h \
	streams/checkpoint/archive_index.c streams/checkpoint/archive_index.h \
	streams/checkpoint/archive_read.c \
	streams/checkpoint/archive_write.c \
	streams/checkpoint/checkpoint_file.c streams/checkpoint/checkpoint_file.h \
	streams/checkpoint/format1.c streams/checkpoint/format1.h

if HAVE_MPI
lib_LTLIBRARIES += libstreamot-mpi.la
include_HEADERS += lib/streamot-mpi.h
pkgconfig_DATA += streamot-mpi.pc
libstreamot_mpi_la_SOURCES = streams/mpi/team.c host/processors.c
libstreamot_mpi_la_CPPFLAGS = $(AM_CPPFLAGS) $(MPI_CFLAGS)
EXTRA_libstreamot_mpi_la_DEPENDENCIES = Makefile
libstreamot_mpi_la_LIBADD = $(MPI_LIBS) -lm
libstreamot_mpi_la_LDFLAGS = -version-info 1:0:0 -no-undefined
endif

dist_doc_DATA += doc/c-reference.md doc/checkpoint.md doc/long-jobs.md doc/mpi.md

include tests/streams/local.mk
