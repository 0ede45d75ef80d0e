libinternal_la_SOURCES += \
	lib/solvers/continuous/table.c
