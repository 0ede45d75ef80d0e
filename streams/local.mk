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
