#include "lib/core/error.h"

#include "lib/core/forks.h"

#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>

static _Thread_local char last_error[SOT_MESSAGE_SIZE];
static const char OPENING[] = "⟦", CLOSING[] = "⟧";
static _Atomic sot_spelling host_spelling = SOT_SPELLING_FLAGS;

void sot_set_spelling(sot_spelling spelling)
{
    host_spelling = spelling;
}

sot_spelling sot_host_spelling(void)
{
    return host_spelling;
}

/* `mark` is what stands between the brackets. Returns as snprintf does. */
static int spell_mark(bool as_keyword, char *mark, char *text, size_t size)
{
    char *value = mark + strcspn(mark, "=|");
    const char separator = *value;
    *value = '\0';
    value += separator != '\0';
    if (separator == '|')
        return snprintf(text, size, "%s", as_keyword ? value : mark);
    if (!as_keyword)
        return snprintf(text, size, "--%s%s%s", mark, *value ? " " : "", value);
    for (char *hyphen = strchr(mark, '-'); hyphen; hyphen = strchr(hyphen, '-'))
        *hyphen = '_';
    if (!separator)
        return snprintf(text, size, "`%s`", mark);
    const bool is_word = *value && !strchr("0123456789", *value) && strcmp(value, "N") != 0;
    return snprintf(text, size, is_word ? "%s='%s'" : "%s=%s", mark, *value ? value : "True");
}

void sot_spell(sot_spelling spelling, const char *marked, char text[SOT_MESSAGE_SIZE])
{
    size_t length = 0;
    while (*marked && length + 1 < SOT_MESSAGE_SIZE) {
        const char *end =
            strncmp(marked, OPENING, strlen(OPENING)) == 0 ? strstr(marked, CLOSING) : NULL;
        if (!end) {
            text[length++] = *marked++;
            continue;
        }
        char mark[SOT_MESSAGE_SIZE];
        marked += strlen(OPENING);
        snprintf(mark, sizeof mark, "%.*s", (int)(end - marked), marked);
        length += (size_t)spell_mark(spelling == SOT_SPELLING_KEYWORDS, mark, text + length,
                                     SOT_MESSAGE_SIZE - length);
        marked = end + strlen(CLOSING);
    }
    text[length < SOT_MESSAGE_SIZE ? length : SOT_MESSAGE_SIZE - 1] = '\0';
}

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
    sot_spell(host_spelling, message, last_error);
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
    char text[SOT_MESSAGE_SIZE];
    sot_spell(host_spelling, message, text);
    sot_deliver_notice(notice, data, text);
}
