# The command holds its own copy of the library, so that it starts at once, in the build folder
# too. It exports the public symbols for plug-ins.
bin_PROGRAMS += streamot
streamot_LDFLAGS = -export-dynamic
streamot_SOURCES = \
	cli/arguments.c cli/arguments.h \
	cli/commands.h \
	cli/help.c \
	cli/inputs.c cli/inputs.h \
	cli/main.c \
	cli/messages.c cli/messages.h \
	cli/results.c cli/results.h \
	cli/session.c cli/session.h \
	cli/info.c cli/map.c cli/resume.c cli/sample.c cli/solve.c
