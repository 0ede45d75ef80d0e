/* A plan as a picture of its matrix. Where it is larger than the picture, mass is summed. */
#include "cli/gnuplot.h"
#include "cli/inputs.h"

#include <stdlib.h>

/* Along each side. More show finer detail, in a script that grows as their square. */
enum { MOST_PIXELS = 400 };

/* The rows or the columns. Points on a line are put in order, which shows the plan's shape. */
typedef struct axis {
    size_t count, pixels;
    size_t *pixel_of;
} axis;

typedef struct sheet {
    axis rows, columns;
    double *piece, *pixels;
} sheet;

static int by_position(const void *first, const void *second, void *positions)
{
    const double a = ((const double *)positions)[*(const size_t *)first];
    const double b = ((const double *)positions)[*(const size_t *)second];
    return (a > b) - (a < b);
}

static cli_exit lay_out(sot_job *job, sot_side side, axis *line)
{
    line->count = sot_job_count(job, side);
    if (line->count == 0)
        return CLI_FAIL(CLI_REFUSED, "only a job between two sets of points has a plan to draw");
    /* Each pixel holds as many lines as the next, or the picture would show stripes. */
    const size_t per_pixel = (line->count + MOST_PIXELS - 1) / MOST_PIXELS;
    line->pixels = (line->count + per_pixel - 1) / per_pixel;
    line->pixel_of = calloc(line->count, sizeof *line->pixel_of);
    size_t *order = calloc(line->count, sizeof *order);
    double *positions = calloc(line->count, sizeof *positions);
    const bool allocated = line->pixel_of && order && positions;
    for (size_t i = 0; allocated && i < line->count; i++)
        order[i] = i;
    if (allocated && sot_job_dim(job) == 1 && sot_job_points(job, side, positions, NULL) == SOT_OK)
        qsort_r(order, line->count, sizeof *order, by_position, positions);
    for (size_t place = 0; allocated && place < line->count; place++)
        line->pixel_of[order[place]] = place / per_pixel;
    free(order);
    free(positions);
    return allocated ? CLI_DONE : CLI_FAIL(CLI_FAILED, "out of memory");
}

static cli_exit sum_plan(sot_job *job, sheet *plan)
{
    CLI_TRY(lay_out(job, SOT_SOURCE, &plan->rows));
    CLI_TRY(lay_out(job, SOT_TARGET, &plan->columns));
    const size_t columns = plan->columns.count;
    const size_t capacity = cli_piece_rows(columns);
    plan->piece = calloc(capacity * columns, sizeof *plan->piece);
    plan->pixels = calloc((size_t)MOST_PIXELS * MOST_PIXELS, sizeof *plan->pixels);
    if (!plan->piece || !plan->pixels)
        return CLI_FAIL(CLI_FAILED, "out of memory");
    for (size_t first = 0; first < plan->rows.count; first += capacity) {
        const size_t left = plan->rows.count - first;
        const size_t rows = left < capacity ? left : capacity;
        CLI_TRY(cli_check(sot_job_plan(job, false, first, rows, plan->piece)));
        for (size_t i = 0; i < rows; i++) {
            double *pixel_row = plan->pixels + plan->rows.pixel_of[first + i] * MOST_PIXELS;
            for (size_t j = 0; j < columns; j++)
                pixel_row[plan->columns.pixel_of[j]] += plan->piece[i * columns + j];
        }
    }
    return CLI_DONE;
}

static void write_axis(const axis *line, char letter, const char *label, FILE *script)
{
    const double end = (double)line->count - 0.5;
    fprintf(script, "set %clabel '%s'\nset %crange [%.1f:%.1f]\n", letter, label, letter,
            letter == 'x' ? -0.5 : end, letter == 'x' ? end : -0.5);
    fprintf(script, "%c_of(pixel) = (pixel + 0.5) * %.17e - 0.5\n", letter,
            (double)line->count / (double)line->pixels / (line->pixels == 1 ? 2 : 1));
    if (line->count <= 12)
        fprintf(script, "set %ctics 1\n", letter);
}

/* gnuplot needs two pixels each way, so a lone row or column is written twice. */
static void write_picture(const sheet *plan, FILE *script)
{
    write_axis(&plan->columns, 'x', "target point", script);
    write_axis(&plan->rows, 'y', "source point", script);
    fputs("$plan << END\n", script);
    for (size_t i = 0; i < plan->rows.pixels || i < 2; i++) {
        const double *pixel_row = plan->pixels + i % plan->rows.pixels * MOST_PIXELS;
        for (size_t j = 0; j < plan->columns.pixels || j < 2; j++)
            fprintf(script, "%g ", pixel_row[j % plan->columns.pixels]);
        fputc('\n', script);
    }
    fputs("END\nset title heading\nset cblabel 'mass'\nset cbrange [0:*]\n"
          "set palette defined (0 '#ffffff', 0.1 '#b7d0ea', 0.45 '#3f7fc4', 1 '#08224d')\n"
          "plot $plan matrix using (x_of($1)):(y_of($2)):3 with image notitle\n",
          script);
}

cli_exit cli_paint_plan(sot_job *job, const sot_result *result, FILE *script)
{
    (void)result;
    sheet plan = {0};
    const cli_exit status = sum_plan(job, &plan);
    if (status == CLI_DONE)
        write_picture(&plan, script);
    free(plan.rows.pixel_of);
    free(plan.columns.pixel_of);
    free(plan.piece);
    free(plan.pixels);
    return status;
}
