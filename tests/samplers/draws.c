/* What a job relies on when it draws: threads, ends, failures, state and waking. */
#include "formats/memory_limit.h"
#include "samplers/measure.h"
#include "samplers/picker.h"
#include "tests/support/tap.h"

#include <ftw.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { COUNT = 5000, DIM = 2 };

static double whole[COUNT * DIM], pieces[COUNT * DIM];

static sot_status draw(sot_measure *measure, size_t first, size_t count, int threads,
                       double *points, sot_drawn *drawn)
{
    const sot_draw request = {.seed = 3, .first = first, .count = count, .threads = threads};
    return sot_measure_draw(measure, &request, points + first * DIM, drawn);
}

static bool same_points(size_t count)
{
    for (size_t i = 0; i < count * DIM; i++)
        if (whole[i] != pieces[i])
            return false;
    return true;
}

static int64_t draw_normals(void *data, sot_rng *rng, size_t count, double *points)
{
    (void)data;
    sot_rng_normals(rng, count * DIM, points);
    return (int64_t)count;
}

static void check_threads_and_shares(const char *name, sot_measure *measure)
{
    enum { CUT = 7 * SOT_BLOCK_POINTS };
    sot_drawn drawn;
    tap_require(draw(measure, 0, COUNT, 1, whole, &drawn));
    tap_require(draw(measure, CUT, COUNT - CUT, 3, pieces, &drawn));
    tap_require(draw(measure, 0, CUT, 2, pieces, &drawn));
    tap_check(same_points(COUNT), "%s: threads and shares change no point", name);
    sot_measure_free(measure);
}

static void check_stateless_measures(void)
{
    const double points[] = {0, 1, 2, 3}, weights[] = {1, 3};
    const double covariances[] = {2, 1, 1, 2, 1, 1, 1, 1};
    const sot_sampler sampler = {
        .size = sizeof sampler, .dim = DIM, .flags = SOT_SAMPLER_STATELESS, .draw = draw_normals};
    sot_measure *measure = NULL;
    tap_require(sot_measure_load("uniform:2", &measure));
    check_threads_and_shares("uniform", measure);
    tap_require(sot_measure_from_points(DIM, 2, points, weights, &measure));
    check_threads_and_shares("points", measure);
    tap_require(sot_measure_from_mixture(DIM, 2, weights, points, covariances, &measure));
    check_threads_and_shares("mixture", measure);
    tap_require(sot_measure_from_sampler(&sampler, &measure));
    tap_check(sot_measure_resumes_exactly(measure), "a stateless callback resumes exactly");
    check_threads_and_shares("callback", measure);
}

typedef struct counter {
    int64_t next, end, nan_at, code;
    int calls, frees;
} counter;

static int64_t count_up(void *data, sot_rng *rng, size_t count, double *points)
{
    (void)rng;
    counter *self = data;
    self->calls++;
    int64_t made = 0;
    for (; made < (int64_t)count && self->next < self->end; made++, self->next++) {
        *points++ = (double)self->next;
        *points++ = self->next == self->nan_at ? NAN : 0;
    }
    return self->code ? self->code : made;
}

static int64_t save_counter(void *data, void *state, size_t capacity)
{
    if (capacity >= sizeof(int64_t))
        memcpy(state, &((counter *)data)->next, sizeof(int64_t));
    return sizeof(int64_t);
}

static int restore_counter(void *data, const void *state, size_t size)
{
    if (size != sizeof(int64_t))
        return 1;
    memcpy(&((counter *)data)->next, state, size);
    return 0;
}

static void note_free(void *data)
{
    ((counter *)data)->frees++;
}

static void check_stateful_callback(void)
{
    counter state = {.end = 1500, .nan_at = -1};
    const sot_sampler sampler = {sizeof sampler,  DIM,      0, &state, count_up, save_counter,
                                 restore_counter, note_free};
    sot_measure *measure = NULL;
    sot_drawn drawn;
    tap_require(sot_measure_from_sampler(&sampler, &measure));
    tap_require(draw(measure, 0, 1000, 4, whole, &drawn));
    tap_check(state.calls == 1 && !drawn.ended, "a stateful callback fills a draw in one call");

    sot_pool pool = {0};
    void *saved = NULL;
    size_t size = 0;
    tap_require(sot_measure_save(measure, &pool, &saved, &size));
    tap_require(draw(measure, 0, 1000, 1, whole, &drawn));
    tap_check(drawn.count == 500 && drawn.ended, "a short draw is the end");
    tap_require(sot_measure_restore(measure, saved, size));
    state.nan_at = 1010;
    tap_check(draw(measure, 0, 20, 1, pieces, &drawn) == SOT_ERROR_SAMPLER && drawn.count == 10,
              "a NaN fails the draw at its point");
    tap_check(same_points(10), "a restored callback repeats its points");
    tap_check(sot_measure_restore(measure, saved, 1) == SOT_ERROR_SAMPLER, "restoring may fail");
    sot_pool_free(&pool);

    state.code = -7;
    tap_check(draw(measure, 0, 5, 1, whole, &drawn) == SOT_ERROR_SAMPLER &&
                  strstr(sot_last_error(), "-7"),
              "a failure gives its code");
    state.code = 6;
    tap_check(draw(measure, 0, 5, 1, whole, &drawn) == SOT_ERROR_SAMPLER && drawn.count == 0,
              "claiming too many points is a failure");
    sot_measure_free(sot_measure_retain(measure));
    const int early_frees = state.frees;
    sot_measure_free(measure);
    tap_check(early_frees == 0 && state.frees == 1, "the last reference frees the sampler");
}

static void check_refusals(void)
{
    const double bad[] = {1, NAN, -1, 2};
    sot_measure *measure = NULL;
    tap_check(sot_measure_from_points(1, 2, bad, NULL, &measure) == SOT_ERROR_INPUT &&
                  strstr(sot_last_error(), "row 2"),
              "a NaN point is named");
    tap_check(sot_measure_from_points(1, 2, bad + 2, bad + 2, &measure) == SOT_ERROR_INPUT &&
                  strstr(sot_last_error(), "negative") && !measure,
              "a negative weight is named");
    tap_check(sot_sampler_callback(0, draw_normals, NULL, &measure) == SOT_ERROR_ARGUMENT &&
                  sot_sampler_callback(1, NULL, NULL, &measure) == SOT_ERROR_ARGUMENT,
              "a callback needs a dimension and a function");
}

/* The chances that the table implies, worked out exactly rather than sampled. */
static void check_alias_tables(void)
{
    enum { ITEMS = 300 };
    sot_rng rng = sot_rng_for_block(1, SOT_PURPOSE_SAMPLE, 0, 0);
    double worst = 0;
    for (size_t items = 1; items <= ITEMS; items++) {
        double weights[ITEMS] = {1}, chances[ITEMS] = {0}, mass = 1;
        for (size_t i = 1; i < items; i++)
            mass += weights[i] = floor(pow(sot_rng_uniform(&rng), (double)(items % 9)) * 50) / 7;
        sot_pool pool = {0};
        sot_picker picker;
        tap_require(sot_picker_init(&picker, &pool, items, weights, mass));
        for (size_t i = 0; i < items; i++) {
            const double keep = fmin(picker.aliases[i].keep, 1);
            chances[i] += keep / (double)items;
            chances[picker.aliases[i].other] += (1 - keep) / (double)items;
        }
        for (size_t i = 0; i < items; i++)
            worst = tap_worse(worst, weights[i] > 0 ? fabs(chances[i] - weights[i] / mass)
                                                    : (double)(chances[i] > 0));
        sot_pool_free(&pool);
    }
    TAP_NEAR(worst, 0, 1e-14, "alias tables give each item its share");
}

static void check_silent_stream(void)
{
    sot_measure *measure = NULL;
    tap_require(sot_measure_load("exec:seq 10; exec sleep 600", &measure));
    atomic_int wake = 0;
    sot_draw request = {.count = 100, .threads = 1, .wake = &wake};
    sot_drawn drawn = {0};
    for (; request.first < 10 && !drawn.ended; request.first += drawn.count)
        tap_require(sot_measure_draw(measure, &request, whole + request.first, &drawn));
    tap_check(request.first == 10 && whole[9] == 10 && !drawn.ended,
              "a draw on a silent pipe comes back with what there is");
    wake = 1;
    tap_require(sot_measure_draw(measure, &request, whole, &drawn));
    tap_check(drawn.count == 0 && !drawn.ended && !sot_measure_resumes_exactly(measure),
              "a woken draw is not the end");
    sot_measure_free(measure);
}

static void check_woken_sweep(void)
{
    enum { ROWS = 1 << 19 };
    sot_writer *writer = NULL;
    tap_require(sot_writer_open("rows.npy", SOT_LAYOUT_MATRIX, DIM, &writer));
    for (size_t row = 0; row < ROWS; row++)
        tap_require(sot_writer_write(writer, (double[]){(double)row, 1}, 1));
    tap_require(sot_writer_finish(writer));
    sot_writer_free(writer);
    sot_measure *measure = NULL;
    sot_drawn drawn;
    tap_require(sot_measure_load("rows.npy", &measure));
    tap_require(draw(measure, 0, COUNT, 1, whole, &drawn));
    sot_measure_free(measure);

    sot_read_options options;
    sot_read_options_init(&options);
    options.memory_limit = 1 << 16;
    tap_require(sot_measure_load_with("rows.npy", NULL, &options, &measure));
    const atomic_int wake = 1;
    int calls = 0;
    for (sot_draw request = {.seed = 3, .count = COUNT, .wake = &wake}; request.count > 0;
         calls++) {
        tap_require(sot_measure_draw(measure, &request, pieces + request.first * DIM, &drawn));
        request.first += drawn.count;
        request.count -= drawn.count;
    }
    tap_check(calls > 1 && same_points(COUNT), "a sweep that is woken goes on where it was");
    memset(pieces, 0, sizeof pieces);
    tap_require(draw(measure, 0, COUNT, 3, pieces, &drawn));
    tap_check(same_points(COUNT), "threads sweep to the same points");
    tap_check(truncate("rows.npy", ROWS) == 0 &&
                  draw(measure, 0, COUNT, 3, pieces, &drawn) == SOT_ERROR_IO &&
                  strstr(sot_last_error(), "shorter"),
              "a file that shrinks meanwhile is an error");
    sot_measure_free(measure);
}

static void write_file(const char *path, const char *text)
{
    FILE *file = fopen(path, "w");
    tap_require(file && fputs(text, file) >= 0 && fclose(file) == 0 ? SOT_OK : SOT_ERROR_IO);
}

static void check_control_groups(void)
{
    const char *const folders[] = {"job", "job/step", "memory", "memory/job"};
    for (size_t i = 0; i < SOT_COUNT_OF(folders); i++)
        mkdir(folders[i], 0700);
    write_file("job/memory.max", "5000\n");
    write_file("job/step/memory.max", "max\n");
    write_file("memory/job/memory.limit_in_bytes", "7000\n");
    write_file("unified", "0::/job/step\n");
    write_file("legacy", "5:cpu:/\n4:memory:/job/step\n0::/\n");
    tap_check(sot_cgroup_limit("unified", ".") == 5000 && sot_cgroup_limit("legacy", ".") == 7000 &&
                  sot_cgroup_limit("absent", ".") == UINT64_MAX,
              "the limit of a control group's ancestor is found, in both versions");
}

static int remove_entry(const char *path, const struct stat *about, int type, struct FTW *walk)
{
    (void)about, (void)type, (void)walk;
    return remove(path);
}

int main(void)
{
    char folder[] = "/tmp/streamot-test-XXXXXX";
    tap_require(mkdtemp(folder) && chdir(folder) == 0 ? SOT_OK : SOT_ERROR_IO);
    check_stateless_measures();
    check_stateful_callback();
    check_refusals();
    check_alias_tables();
    check_silent_stream();
    check_woken_sweep();
    check_control_groups();
    nftw(folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
    return tap_finish();
}
