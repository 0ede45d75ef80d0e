/* The state of a pass through a text in which only some lines are points. */
#ifndef SOT_FORMATS_TEXT_SIFTER_H
#define SOT_FORMATS_TEXT_SIFTER_H

#include "formats/text/preview.h"

/* More room names wider tables; a wider one's columns are still chosen by number. */
enum { SOT_NAMES_BYTES = 1 << 12 };

/* What a header says of the cells of a point's line. */
typedef struct sot_stated_columns {
    size_t count;
    bool has_more;               /* than are counted, as where a list follows */
    size_t places[3];            /* of x, y and z, from 1; 0 for one that is absent */
    char names[SOT_NAMES_BYTES]; /* with spaces before them, as far as they fit */
    size_t names_length;
} sot_stated_columns;

typedef struct sot_sifter sot_sifter;
typedef sot_status sot_judge(sot_sifter *self, sot_span line, bool *is_point);

struct sot_sifter {
    sot_judge *judge;
    int stage; /* the judge's own, from 0 */
    sot_line_cursor cursor;
    uint64_t owed;    /* points that a count has promised */
    uint64_t pending; /* a count that does not apply yet */
    uint64_t ahead;   /* lines of other things before the points */
    size_t dim;       /* of a point whose columns have no names */
    sot_stated_columns columns;
    const char *caveat;   /* for a notice */
    bool is_chosen;       /* the user has chosen the columns */
    bool is_of_1_1;       /* for a job of release 1.1.0, which took any first three numbers */
    bool has_titles;      /* a line of XYZ lies between a count and its atoms */
    bool is_homogeneous;  /* a divisor follows the coordinates */
    bool has_exact_width; /* nothing may follow them */
};

/* What follows the first word if that is `word`; else a span that starts at NULL. */
sot_span sot_after_word(sot_span line, const char *word);
/* Takes it off the text. Past the last, it is empty. */
sot_span sot_take_word(sot_span *text);
bool sot_line_is_empty(sot_span line);

/* Takes a count off the text. */
sot_status sot_take_count(const sot_sifter *self, sot_span *text, uint64_t *count);
/* Whether the line is one of the points that are owed. */
bool sot_takes_point(sot_sifter *self, sot_span line);
sot_status sot_check_none_owed(const sot_sifter *self);
sot_status sot_refuse_surplus_point(const sot_sifter *self);

/* Adds a column, which is a coordinate if it is named x, y or z and then `suffix`. */
void sot_state_column(sot_stated_columns *columns, sot_span name, const char *suffix);

#endif
