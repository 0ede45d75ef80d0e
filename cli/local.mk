# The command holds its own copy of the library, so that it starts at once, in the build folder
# too. It exports the public symbols for plug-ins.
bin_PROGRAMS += streamot
streamot_LDFLAGS = -export-dynamic
streamot_CPPFLAGS = $(AM_CPPFLAGS) -DSOT_LIBDIR='"$(libdir)"'
cli/streamot-team.$(OBJEXT): Makefile
streamot_SOURCES = \
	cli/arguments.c cli/arguments.h \
	cli/commands.h \
	cli/gnuplot.c cli/gnuplot.h \
	cli/help.c \
	cli/inputs.c cli/inputs.h \
	cli/main.c \
	cli/messages.c cli/messages.h \
	cli/outputs.c cli/outputs.h \
	cli/results.c cli/results.h \
	cli/session.c cli/session.h \
	cli/start.c cli/start.h \
	cli/team.c cli/team.h \
	cli/barycenter.c cli/cells.c cli/info.c cli/map.c cli/plan.c cli/resume.c cli/sample.c cli/solve.c \
	cli/plot.c cli/plot_convergence.c cli/plot_map.c cli/plot_plan.c

# The man page takes its options from --help, unless the command cannot run on this machine.
man1_MANS = streamot.1
CLEANFILES += streamot.1 streamot.1.commands
EXTRA_DIST += cli/help-to-man.awk cli/streamot.1.in cli/streamot.bash
streamot.1: streamot$(EXEEXT) cli/streamot.1.in cli/help-to-man.awk Makefile
	$(AM_V_GEN)for name in $$(./streamot --help | sed -n 's/^  \([a-z]*\)  .*/\1/p'); do \
		./streamot $$name --help; done | $(AWK) -f $(srcdir)/cli/help-to-man.awk >$@.commands
	$(AM_V_at)sed -e 's|@VERSION[@]|$(VERSION)|' -e 's|@docdir[@]|$(docdir)|' \
		-e '/^\.\\" COMMANDS/r $@.commands' $(srcdir)/cli/streamot.1.in >$@

completiondir = $(datadir)/bash-completion/completions
completion_DATA = completion/streamot
CLEANFILES += completion/streamot
completion/streamot: cli/streamot.bash
	$(AM_V_GEN)$(MKDIR_P) completion && cp $(srcdir)/cli/streamot.bash $@

test_scripts += tests/cli/command.py tests/cli/manual.py tests/cli/outputs.py tests/cli/plot.py
dist_doc_DATA += doc/command.md
