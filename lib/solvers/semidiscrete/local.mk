libinternal_la_SOURCES += \
	lib/solvers/semidiscrete/table.c
