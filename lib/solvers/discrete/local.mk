libinternal_la_SOURCES += \
	lib/solvers/discrete/table.c
