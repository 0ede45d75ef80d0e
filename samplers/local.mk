libinternal_la_SOURCES += samplers/measure.h
