#include "lib/core/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static _Thread_local char last_error[SOT_MESSAGE_SIZE];

const char *sot_version(void)
{
    return SOT_VERSION;
}

const char *sot_last_error(void)
{
    return last_error;
}

void sot_set_error(const char *format, ...)
{
    char message[SOT_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    memcpy(last_error, message, strlen(message) + 1);
}

void sot_notify(sot_notice_fn notice, void *data, const char *format, ...)
{
    if (!notice)
        return;
    char message[SOT_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    notice(data, message);
}
