libinternal_la_SOURCES += \
	lib/solvers/smooth/table.c
