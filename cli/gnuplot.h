/* Pictures through gnuplot. The script never names a file, and users' text enters it only as
 * escaped bytes. */
#ifndef SOT_CLI_GNUPLOT_H
#define SOT_CLI_GNUPLOT_H

#include "cli/messages.h"

#include <stdio.h>

/* Writes the plotting commands and their data. The title is in the variable `heading`. */
typedef cli_exit (*cli_painter)(sot_job *job, const sot_result *result, FILE *script);

cli_exit cli_paint_convergence(sot_job *job, const sot_result *result, FILE *script);
cli_exit cli_paint_map(sot_job *job, const sot_result *result, FILE *script);
cli_exit cli_paint_plan(sot_job *job, const sot_result *result, FILE *script);

#define INK "rgb '#1f5fa8'"
#define SECOND_INK "rgb '#c8452c'"
/* Two panels, one above the other, with their edges in line. */
#define TWO_PANELS                                                                                 \
    "set grid linetype 1 linecolor rgb '#e4e4e4'\nset lmargin 13\nset multiplot layout 2,1 title " \
    "heading\n"

/* `path` ends in .png or .svg, and is written only if gnuplot succeeds. */
cli_exit cli_draw(cli_painter paint, sot_job *job, const char *title, const char *path);

#endif
