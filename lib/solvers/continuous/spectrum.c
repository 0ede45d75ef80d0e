/* Which frequencies the waves get. */
#include "lib/solvers/continuous/waves.h"

#include <math.h>

/* A ladder is a Fourier series along one direction, whose period spans about ten deviations. */
enum { FEWEST_RUNGS = 6, MOST_RUNGS = 32 };
static const double rung_spacing = 0.6, highest_rung = 300;

static void set_wave(const sot_spectrum *spectrum, size_t wave, double frequency, double phase,
                     double weight)
{
    spectrum->radii[wave] = (float)(frequency / (2 * M_PI));
    spectrum->phases[wave] = (float)phase;
    spectrum->weights[wave] = weight;
}

static double smoothness_prior(double frequency)
{
    return 1 / (1 + frequency * (1 + 0.3 * frequency));
}

static double normal_vector_length(sot_rng *rng, size_t dim)
{
    enum { PIECE = 64 };
    double square = 0;
    for (size_t first = 0; first < dim; first += PIECE) {
        double normals[PIECE];
        const size_t count = sot_min_size(PIECE, dim - first);
        sot_rng_normals(rng, count, normals);
        for (size_t k = 0; k < count; k++)
            square += normals[k] * normals[k];
    }
    return sqrt(square);
}

/* The spectrum of exp(-|x|^2 / S^2) is normal, with variance 2 / S^2. */
static void draw_gaussian(const sot_spectrum *spectrum, size_t dim, double bandwidth, sot_rng *rng)
{
    for (size_t wave = 0; wave < spectrum->count; wave++) {
        const double frequency = M_SQRT2 / bandwidth * normal_vector_length(rng, dim);
        set_wave(spectrum, wave, frequency, sot_rng_uniform(rng), 1);
    }
}

/* Random waves help only in few dimensions, so they get less room in many. */
static size_t ladder_budget(size_t waves, size_t dim)
{
    return dim == 1 ? waves : dim <= 3 ? waves / 2 : waves / 4 * 3;
}

/* Returns how many waves the ladders took. */
static size_t draw_ladders(const sot_spectrum *spectrum, size_t dim, const sot_feature_pilot *pilot,
                           const sot_projection_ops *ops, void *projection, sot_rng *rng)
{
    const size_t pairs = ladder_budget(spectrum->count, dim) / 2;
    const size_t ladders = sot_min_size(pilot->directions_count, pairs / FEWEST_RUNGS);
    if (ladders == 0 || !ops->aim)
        return 0;
    const size_t rungs = dim == 1 ? pairs / ladders : sot_min_size(pairs / ladders, MOST_RUNGS);
    const double spacing = fmin(rung_spacing, highest_rung / (double)rungs);
    size_t wave = 0;
    for (size_t rung = 0; rung < rungs; rung++)
        for (size_t ladder = 0; ladder < ladders; ladder++) {
            const double frequency = spacing * ((double)rung + 0.6 + 0.3 * sot_rng_uniform(rng));
            for (int quarter = 0; quarter < 2; quarter++, wave++) {
                ops->aim(projection, wave, pilot->directions + ladder * dim);
                set_wave(spectrum, wave, frequency, 0.25 * quarter, smoothness_prior(frequency));
            }
        }
    return wave;
}

/* Frequencies spread evenly, in every run of waves, up to what so many waves can resolve. */
static void draw_mixture(const sot_spectrum *spectrum, size_t first, size_t dim, double active_dim,
                         sot_rng *rng)
{
    const double golden = (sqrt(5) - 1) / 2;
    const double count = (double)(spectrum->count - first);
    const double resolved = fmin(pow(count, 1 / active_dim) * 0.55, 0.25 * count);
    const double highest = fmin(1.5 + resolved, highest_rung);
    for (size_t wave = first; wave < spectrum->count; wave++) {
        const double frequency = 0.3 + highest * fmod(golden * (double)wave, 1);
        set_wave(spectrum, wave, frequency * sqrt((double)dim / active_dim), sot_rng_uniform(rng),
                 smoothness_prior(frequency));
    }
}

void sot_spectrum_draw(const sot_spectrum *spectrum, size_t dim, const sot_feature_pilot *pilot,
                       const sot_projection_ops *ops, void *projection)
{
    sot_rng rng = pilot->rng;
    ops->draw(projection, &rng);
    if (pilot->bandwidth > 0)
        draw_gaussian(spectrum, dim, pilot->bandwidth, &rng);
    else
        draw_mixture(spectrum, draw_ladders(spectrum, dim, pilot, ops, projection, &rng), dim,
                     pilot->active_dim, &rng);
    double total = 0;
    for (size_t wave = 0; wave < spectrum->count; wave++)
        total += spectrum->weights[wave];
    for (size_t wave = 0; wave < spectrum->count; wave++)
        spectrum->weights[wave] *= 2 / total;
}
