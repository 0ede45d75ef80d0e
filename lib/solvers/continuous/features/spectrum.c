/* Which frequencies the waves get. */
#include "lib/solvers/continuous/features/waves.h"

#include <assert.h>
#include <math.h>

/* A ladder is a Fourier series along one direction, whose period spans about ten deviations. More
 * rungs resolve finer detail along fewer directions; closer ones repeat further out, and resolve
 * less. */
enum { FEWEST_RUNGS = 6 };
static const double rung_spacing = 0.6;
/* In radians a deviation. Beyond it, further waves lie closer together instead of higher. */
static const double highest_frequency = 300;

typedef struct drawing {
    const sot_spectrum *spectrum;
    size_t dim;
    const sot_feature_pilot *pilot;
    size_t directions_count; /* of the pilot's that the projection can be given */
    const sot_projection_ops *ops;
    void *projection;
    sot_rng *rng;
} drawing;

static void set_wave(const sot_spectrum *spectrum, size_t wave, double frequency, double phase,
                     double weight)
{
    spectrum->radii[wave] = (float)(frequency / (2 * M_PI));
    spectrum->phases[wave] = (float)phase;
    spectrum->weights[wave] = weight;
}

/* A steeper fall keeps more noise out of the short waves, and learns detail more slowly. */
static double smoothness_prior(double frequency)
{
    return 1 / (1 + frequency * (1 + 0.3 * frequency));
}

static double normal_vector_length(sot_rng *rng, size_t dim)
{
    enum { PIECE = 64 }; /* only bounds the stack */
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

/* Returns how many waves the ladders took. Random waves serve best in few dimensions, so there
 * they are left more room. */
static size_t draw_ladders(const drawing *with)
{
    const size_t dim = with->dim;
    const size_t count = with->spectrum->count;
    const size_t pairs = (dim == 1 ? count : dim <= 4 ? count / 2 : count / 4 * 3) / 2;
    const size_t ladders = sot_min_size(with->directions_count, pairs / FEWEST_RUNGS);
    if (ladders == 0)
        return 0;
    /* Longer ladders would leave fewer random waves. */
    const size_t most_rungs = dim == 1 ? pairs : dim == 2 ? 32 : 16;
    const size_t rungs = sot_min_size(pairs / ladders, most_rungs);
    const double spacing = fmin(rung_spacing, highest_frequency / (double)rungs);
    size_t wave = 0;
    for (size_t rung = 0; rung < rungs; rung++)
        for (size_t ladder = 0; ladder < ladders; ladder++) {
            const double frequency =
                spacing * ((double)rung + 0.6 + 0.3 * sot_rng_uniform(with->rng));
            for (int quarter = 0; quarter < 2; quarter++, wave++) {
                with->ops->set_direction(with->projection, wave,
                                         with->pilot->directions + ladder * dim);
                set_wave(with->spectrum, wave, frequency, 0.25 * quarter,
                         smoothness_prior(frequency));
            }
        }
    assert(wave <= count);
    return wave;
}

/* Frequencies spread evenly, in every run of waves, up to what so many waves resolve in
 * `active_dim` dimensions. `stretch` makes up for the share of a direction that meets no variance.
 */
static void draw_mixture(const drawing *with, size_t first, size_t end, double active_dim,
                         double stretch)
{
    const double golden = (sqrt(5) - 1) / 2;
    const double count = (double)(end - first);
    /* Higher frequencies resolve more detail, and leave wider gaps between the waves. */
    const double resolved = fmin(0.55 * pow(count, 1 / active_dim), 0.25 * count);
    const double highest = fmin(1.5 + resolved, highest_frequency);
    for (size_t wave = first; wave < end; wave++) {
        const double frequency = 0.3 + highest * fmod(golden * (double)wave, 1);
        set_wave(with->spectrum, wave, frequency * stretch, sot_rng_uniform(with->rng),
                 smoothness_prior(frequency));
    }
}

/* Where only a few directions are not Gaussian, most of the random waves go into their span.
 * Returns where those end. */
static size_t draw_in_span(const drawing *with, size_t first)
{
    const size_t dim = with->dim;
    const size_t count = with->directions_count;
    if (count < 2 || (double)count >= with->pilot->active_dim)
        return first;
    assert(count <= dim && dim <= SOT_MOST_ROTATED_DIM);
    const size_t end = first + (with->spectrum->count - first) / 4 * 3;
    for (size_t wave = first; wave < end; wave++) {
        double direction[SOT_MOST_ROTATED_DIM] = {0};
        double normals[SOT_MOST_ROTATED_DIM];
        sot_rng_normals(with->rng, count, normals);
        for (size_t k = 0; k < count; k++)
            for (size_t axis = 0; axis < dim; axis++)
                direction[axis] += normals[k] * with->pilot->directions[k * dim + axis];
        sot_normalise(direction, dim);
        with->ops->set_direction(with->projection, wave, direction);
    }
    draw_mixture(with, first, end, (double)count, 1);
    return end;
}

void sot_spectrum_draw(const sot_spectrum *spectrum, size_t dim, const sot_feature_pilot *pilot,
                       const sot_projection_ops *ops, void *projection)
{
    sot_rng rng = pilot->rng;
    ops->draw(projection, &rng);
    const drawing with = {
        spectrum, dim,        pilot, ops->set_direction ? pilot->directions_count : 0,
        ops,      projection, &rng};
    if (pilot->bandwidth > 0)
        draw_gaussian(spectrum, dim, pilot->bandwidth, &rng);
    else
        draw_mixture(&with, draw_in_span(&with, draw_ladders(&with)), spectrum->count,
                     pilot->active_dim, sqrt((double)dim / pilot->active_dim));
    double total = 0;
    for (size_t wave = 0; wave < spectrum->count; wave++)
        total += spectrum->weights[wave];
    for (size_t wave = 0; wave < spectrum->count; wave++)
        spectrum->weights[wave] *= 2 / total;
}
