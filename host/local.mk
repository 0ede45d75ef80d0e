libinternal_la_SOURCES += host/clock.h host/processors.c host/processors.h

test_programs += tests/host/processors
