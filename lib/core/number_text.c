#include "lib/core/number_text.h"

#include <errno.h>
#include <float.h>
#include <locale.h>
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static locale_t plain_locale;

static void make_plain_locale(void)
{
    plain_locale = newlocale(LC_ALL_MASK, "C", (locale_t)0);
}

/* Returns the thread's locale, to be put back with uselocale. */
static locale_t enter_plain_locale(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, make_plain_locale);
    return uselocale(plain_locale);
}

bool sot_parse_real(const char *text, double *value)
{
    const locale_t host_locale = enter_plain_locale();
    char *end = NULL;
    *value = strtod(text, &end);
    uselocale(host_locale);
    return end != text && *end == '\0';
}

bool sot_parse_whole(const char *text, uint64_t *value)
{
    if (*text && text[strspn(text, "0123456789")] == '\0') {
        errno = 0;
        *value = strtoull(text, NULL, 10);
        return errno == 0;
    }
    double real = 0;
    if (!sot_parse_real(text, &real) || !(real >= 0 && real < 0x1p64) || real != floor(real))
        return false;
    *value = (uint64_t)real;
    return true;
}

size_t sot_format_real(double value, char text[SOT_REAL_TEXT_SIZE])
{
    const locale_t host_locale = enter_plain_locale();
    int length = 0;
    for (int digits = DBL_DIG; digits <= DBL_DECIMAL_DIG; digits++) {
        length = snprintf(text, SOT_REAL_TEXT_SIZE, "%.*g", digits, value);
        if (digits == DBL_DECIMAL_DIG || strtod(text, NULL) == value)
            break;
    }
    uselocale(host_locale);
    return (size_t)length;
}
