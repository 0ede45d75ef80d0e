/* A map in one dimension as curves, and in two as cells or arrows. */
#include "cli/gnuplot.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* More draw finer curves and cells, but each point is mapped, and written to the script. */
enum { CURVE_POINTS = 600, GRID_SIDE = 600 };
/* More show more of a measure, until they hide each other. */
enum { MOST_ARROWS = 300, MOST_DOTS = 5000 };

/* The points of a side that the job holds, or else some of its samples. */
typedef struct cloud {
    size_t count;
    bool held;
    double *points;
} cloud;

typedef struct scene {
    sot_job *job;
    FILE *script;
    size_t dim;
    sot_side from, to;
    cloud sides[2];
    double low[2], high[2];
} scene;

static cli_exit fetch(scene *view, sot_side side)
{
    cloud *points = &view->sides[side];
    const double *preview = NULL;
    points->held = sot_job_count(view->job, side) > 0;
    points->count =
        points->held ? sot_job_count(view->job, side) : sot_job_preview(view->job, side, &preview);
    if (points->count == 0)
        return CLI_FAIL(CLI_REFUSED, "the job has taken no step yet, so it has no map");
    points->points = calloc(points->count * view->dim, sizeof(double));
    if (!points->points)
        return CLI_FAIL(CLI_FAILED, "out of memory");
    if (preview)
        memcpy(points->points, preview, points->count * view->dim * sizeof(double));
    return preview ? CLI_DONE : cli_check(sot_job_points(view->job, side, points->points, NULL));
}

/* In two dimensions the frame holds both sides; in one, the side that is mapped. */
static void find_frame(scene *view)
{
    for (size_t axis = 0; axis < view->dim; axis++) {
        double low = INFINITY;
        double high = -INFINITY;
        for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++) {
            const cloud *points = &view->sides[side];
            for (size_t i = 0; (side == view->from || view->dim > 1) && i < points->count; i++) {
                low = fmin(low, points->points[i * view->dim + axis]);
                high = fmax(high, points->points[i * view->dim + axis]);
            }
        }
        const double margin = high > low ? 0.02 * (high - low) : fmax(1, 0.02 * fabs(high));
        view->low[axis] = low - margin;
        view->high[axis] = high + margin;
        fprintf(view->script, "set %crange [%.17g:%.17g]\n", "xy"[axis], low - margin,
                high + margin);
    }
}

static double along(const scene *view, size_t axis, size_t step, size_t steps)
{
    return view->low[axis] +
           (view->high[axis] - view->low[axis]) * ((double)step + 0.5) / (double)steps;
}

static cli_exit map(const scene *view, sot_output output, const double *points, size_t count,
                    double *mapped)
{
    return cli_check(sot_job_map_with(view->job, view->from, output, NULL, points, count, mapped));
}

static cli_exit paint_curves(const scene *view)
{
    double points[CURVE_POINTS], potential[CURVE_POINTS], mean[CURVE_POINTS];
    for (size_t i = 0; i < CURVE_POINTS; i++)
        points[i] = along(view, 0, i, CURVE_POINTS);
    CLI_TRY(map(view, SOT_OUTPUT_MEAN, points, CURVE_POINTS, mean));
    CLI_TRY(map(view, SOT_OUTPUT_POTENTIAL, points, CURVE_POINTS, potential));
    fputs("$curves << END\n", view->script);
    for (size_t i = 0; i < CURVE_POINTS; i++)
        fprintf(view->script, "%.17g %.17g %.17g\n", points[i], potential[i], mean[i]);
    fprintf(
        view->script,
        "END\nunset key\nset offsets 0, 0, graph 0.03, graph "
        "0.03\n" TWO_PANELS
        "set ylabel 'potential'\nplot $curves using 1:2 with lines linewidth 2 linecolor " INK "\n"
        "set xlabel '%s point'\nset ylabel 'mean of where it goes'\n"
        "plot $curves using 1:3 with lines linewidth 2 linecolor " SECOND_INK "\nunset multiplot\n",
        view->from == SOT_SOURCE ? "source" : "target");
    return CLI_DONE;
}

static size_t stride_for(size_t count, size_t most)
{
    return (count + most - 1) / most;
}

/* Defines $from and $to, and the size of dot that suits each. */
static void write_dots(const scene *view, sot_side side)
{
    const cloud *dots = &view->sides[side];
    const char *name = side == view->from ? "from" : "to";
    fprintf(view->script, "%s_name = '%s'\n%s_size = %g\n$%s << END\n", name,
            side == SOT_SOURCE ? "source" : "target", name,
            fmax(0.25, fmin(1, 8 / sqrt((double)dots->count))), name);
    for (size_t i = 0; i < dots->count; i += stride_for(dots->count, MOST_DOTS))
        fprintf(view->script, "%.17g %.17g\n", dots->points[2 * i], dots->points[2 * i + 1]);
    fputs("END\n", view->script);
}

/* Neighbouring cells have unrelated indices, so a hash tells them apart. */
static uint32_t pale_colour(double index)
{
    sot_rng rng;
    sot_rng_seed(&rng, (uint64_t)index, 0);
    return 0xa0a0a0 + ((uint32_t)sot_rng_next(&rng) & 0x5f5f5f);
}

static cli_exit paint_cells(const scene *view)
{
    fputs("$cells << END\n", view->script);
    for (size_t row = 0; row < GRID_SIDE; row++) {
        double points[2 * GRID_SIDE], indices[GRID_SIDE];
        for (size_t column = 0; column < GRID_SIDE; column++) {
            points[2 * column] = along(view, 0, column, GRID_SIDE);
            points[2 * column + 1] = along(view, 1, row, GRID_SIDE);
        }
        CLI_TRY(map(view, SOT_OUTPUT_INDEX, points, GRID_SIDE, indices));
        for (size_t column = 0; column < GRID_SIDE; column++)
            fprintf(view->script, "%u ", pale_colour(indices[column]));
        fputc('\n', view->script);
    }
    fprintf(view->script,
            "END\nplot $cells matrix using (%.17g + $1 * %.17e):(%.17g + $2 * %.17e):"
            "(int($3) >> 16):(int($3) >> 8 & 255):(int($3) & 255) with rgbimage notitle, "
            "$from with points pointtype 7 pointsize 0.25 linecolor rgb '#707070' title "
            "from_name.' samples', "
            "$to with points pointtype 7 pointsize to_size linecolor rgb '#000000' title 'atoms'\n",
            along(view, 0, 0, GRID_SIDE), (view->high[0] - view->low[0]) / GRID_SIDE,
            along(view, 1, 0, GRID_SIDE), (view->high[1] - view->low[1]) / GRID_SIDE);
    return CLI_DONE;
}

static cli_exit paint_arrows(const scene *view)
{
    const cloud *from = &view->sides[view->from];
    double tails[2 * MOST_ARROWS] = {0}, heads[2 * MOST_ARROWS];
    size_t count = 0;
    for (size_t i = 0; i < from->count; i += stride_for(from->count, MOST_ARROWS))
        memcpy(tails + 2 * count++, from->points + 2 * i, 2 * sizeof *tails);
    CLI_TRY(map(view, SOT_OUTPUT_MEAN, tails, count, heads));
    fputs("$arrows << END\n", view->script);
    for (size_t k = 0; k < 2 * count; k += 2)
        fprintf(view->script, "%.17g %.17g %.17g %.17g\n", tails[k], tails[k + 1],
                heads[k] - tails[k], heads[k + 1] - tails[k + 1]);
    fputs("END\nplot $from with points pointtype 7 pointsize from_size linecolor " INK
          " title from_name, $to with points pointtype 7 pointsize to_size linecolor " SECOND_INK
          " title to_name, $arrows with vectors head filled size screen 0.007,20 fixed "
          "linecolor rgb '#90404040' title 'mean map'\n",
          view->script);
    return CLI_DONE;
}

static cli_exit paint(scene *view)
{
    if (view->dim > 2)
        return CLI_FAIL(CLI_REFUSED, "a map can be drawn in one or two dimensions, not in %zu",
                        view->dim);
    CLI_TRY(fetch(view, SOT_SOURCE));
    CLI_TRY(fetch(view, SOT_TARGET));
    const bool has_cells = view->sides[SOT_SOURCE].held != view->sides[SOT_TARGET].held;
    view->from = has_cells && view->sides[SOT_SOURCE].held ? SOT_TARGET : SOT_SOURCE;
    view->to = view->from == SOT_SOURCE ? SOT_TARGET : SOT_SOURCE;
    find_frame(view);
    if (view->dim == 1)
        return paint_curves(view);
    write_dots(view, SOT_SOURCE);
    write_dots(view, SOT_TARGET);
    const double shape = (view->high[1] - view->low[1]) / (view->high[0] - view->low[0]);
    fprintf(view->script, "set title heading\nset key below\nset size ratio %g\n",
            fmax(0.2, fmin(5, shape)));
    return has_cells ? paint_cells(view) : paint_arrows(view);
}

cli_exit cli_paint_map(sot_job *job, const sot_result *result, FILE *script)
{
    (void)result;
    scene view = {.job = job, .script = script, .dim = sot_job_dim(job)};
    const cli_exit status = paint(&view);
    free(view.sides[SOT_SOURCE].points);
    free(view.sides[SOT_TARGET].points);
    return status;
}
