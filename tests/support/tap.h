/* TAP for C tests: make checks, then return tap_finish() from main. */
#ifndef SOT_TESTS_TAP_H
#define SOT_TESTS_TAP_H

#include "streamot.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

static int tap_checks, tap_failures;

__attribute__((format(printf, 2, 3))) static inline bool tap_check(bool passed, const char *name,
                                                                   ...)
{
    printf("%s %d - ", passed ? "ok" : "not ok", ++tap_checks);
    va_list arguments;
    va_start(arguments, name);
    vprintf(name, arguments);
    va_end(arguments);
    putchar('\n');
    fflush(stdout);
    tap_failures += !passed;
    return passed;
}

static inline bool tap_within(double got, double expected, double tolerance)
{
    const bool within = fabs(got - expected) <= tolerance;
    if (!within)
        printf("# got %.12g, expected %.12g within %.3g\n", got, expected, tolerance);
    return within;
}

/* The larger of two errors. Unlike fmax, it does not lose a NaN. */
static inline double tap_worse(double worst, double error)
{
    return isnan(worst) || worst > error ? worst : error;
}

#define TAP_NEAR(got, expected, tolerance, ...)                                                    \
    tap_check(tap_within(got, expected, tolerance), __VA_ARGS__)

static inline void tap_skip(const char *reason)
{
    printf("ok %d # SKIP %s\n", ++tap_checks, reason);
}

/* Returns `present`, and reports a skip where the processor lacks a feature. */
static inline bool tap_processor_has(bool present, const char *feature)
{
    if (!present)
        printf("ok %d # SKIP this processor has no %s\n", ++tap_checks, feature);
    return present;
}

/* For set-up that must succeed before anything can be checked. */
static inline void tap_require(sot_status status)
{
    if (status == SOT_OK)
        return;
    printf("Bail out! %s\n", sot_last_error());
    exit(EXIT_FAILURE);
}

static inline int tap_finish(void)
{
    printf("1..%d\n", tap_checks);
    return tap_failures ? EXIT_FAILURE : EXIT_SUCCESS;
}

#endif
