#include "lib/estimation/correlation.h"

#include "lib/core/memory.h"

#include <math.h>
#include <string.h>

/* Samples in the shortest block. Longer ones take less time, and resolve less. */
enum { BLOCK = 16, AXES = SOT_BLOCKING_AXES, LEVELS = SOT_BLOCKING_LEVELS };
/* Blocks of so many correlation times have seen nearly all of it. Longer ones are noisier. */
static const double LONG_ENOUGH = 8;
/* Still longer blocks count only if they show so many times the correlation, and by so many
 * deviations. Less notices a weak, slow part sooner, and takes outliers for one. */
static const double LEAST_RISE = 2, DEVIATIONS = 3.5;

static void close_block(sot_blocking *self, size_t axes)
{
    double *mean = self->means[0];
    for (size_t k = 0; k <= axes; k++)
        mean[k] /= BLOCK;
    for (int channel = 0; channel < 2; channel++)
        self->within[channel] += self->squares / BLOCK;
    for (size_t k = 0; k <= axes; k++)
        self->within[k == axes] -= mean[k] * mean[k];
    size_t level = 0;
    for (uint64_t blocks = (uint64_t)self->count / BLOCK; blocks % 2 == 0 && level + 1 < LEVELS;
         blocks /= 2, level++)
        for (size_t k = 0; k <= axes; k++) {
            const double half = (self->means[1 + level][k] - mean[k]) / 2;
            self->between[level][k == axes] += half * half;
            mean[k] += half;
        }
    memcpy(self->means[1 + level], mean, (axes + 1) * sizeof *mean);
    memset(mean, 0, (axes + 1) * sizeof *mean);
    self->squares = 0;
}

/* Points of one block. */
static void add_run(sot_blocking *self, const double *points, size_t count, size_t axes)
{
    double squares[BLOCK] = {0};
    if (self->count == 0)
        memcpy(self->origin, points, axes * sizeof *points);
    for (size_t k = 0; k < axes; k++) {
        double sum = 0;
        for (size_t i = 0; i < count; i++) {
            const double offset = points[i * axes + k] - self->origin[k];
            sum += offset;
            squares[i] += offset * offset;
        }
        self->means[0][k] += sum;
    }
    double distances = 0, total = 0;
    for (size_t i = 0; i < count; i++) {
        distances += sqrt(squares[i]);
        total += squares[i];
    }
    self->means[0][axes] += distances;
    self->squares += total;
    self->count += (double)count;
}

void sot_blocking_add(sot_blocking *self, const double *points, size_t count, size_t dim)
{
    const size_t axes = sot_min_size(dim, AXES);
    double folded[BLOCK][AXES];
    for (size_t run = 0; count > 0; count -= run, points += run * dim) {
        const size_t room = BLOCK - (uint64_t)self->count % BLOCK;
        run = sot_min_size(room, count);
        for (size_t i = 0; dim > AXES && i < run; i++) {
            memcpy(folded[i], points + i * dim, sizeof *folded);
            for (size_t first = AXES; first < dim; first += AXES)
#pragma omp simd
                for (size_t k = 0; k < sot_min_size(AXES, dim - first); k++)
                    folded[i][k] += points[i * dim + first + k];
        }
        add_run(self, dim > AXES ? *folded : points, run, axes);
        if (run == room)
            close_block(self, axes);
    }
}

static sot_correlation correlation_in(const sot_blocking *self, int channel)
{
    double shown[LEVELS]; /* how many samples are worth one, by the blocks of each level */
    double variance = self->within[channel] / floor(self->count / BLOCK);
    int levels = 0;
    for (; levels < LEVELS && ldexp(2 * BLOCK, levels) <= self->count; levels++) {
        const double part =
            self->between[levels][channel] / floor(self->count / ldexp(2 * BLOCK, levels));
        variance += part;
        shown[levels] = ldexp(2 * BLOCK, levels) * part;
    }
    double time = 1;
    for (int level = 0; level < levels && variance > 0; level++) {
        /* A quantile of chi-squared, by Wilson and Hilferty's cube. */
        const double spread = 2 / (9 * floor(self->count / ldexp(2 * BLOCK, level)));
        const double chance = pow(1 - spread + DEVIATIONS * sqrt(spread), 3);
        const bool is_short = ldexp(BLOCK, level) < LONG_ENOUGH * time;
        if (shown[level] / variance > (is_short ? 1 : fmax(chance, LEAST_RISE)) * time)
            time = shown[level] / variance;
    }
    for (int level = 0; level < levels && time > 1; level++)
        if (shown[level] / variance >= time / 2)
            return (sot_correlation){time - 1, ldexp(BLOCK, level)};
    return (sot_correlation){0};
}

sot_correlation sot_blocking_correlation(const sot_blocking *self)
{
    return sot_correlation_worse(correlation_in(self, 0), correlation_in(self, 1));
}

void sot_blocking_describe(sot_blocking *self, const sot_state_visitor *visitor)
{
    sot_state_optional(visitor, "count", &self->count, 1, 0);
    sot_state_optional(visitor, "origin", self->origin, AXES, 0);
    sot_state_optional(visitor, "means", *self->means, sizeof self->means / sizeof(double), 0);
    sot_state_optional(visitor, "squares", &self->squares, 1, 0);
    sot_state_optional(visitor, "within", self->within, 2, 0);
    sot_state_optional(visitor, "between", *self->between, 2 * (size_t)LEVELS, 0);
}

sot_correlation sot_correlation_of(const double *points, size_t count, size_t dim)
{
    sot_blocking blocking = {0};
    sot_blocking_add(&blocking, points, count, dim);
    return sot_blocking_correlation(&blocking);
}
