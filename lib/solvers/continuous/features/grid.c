/* A kernel expansion held as the coefficients of a cubic B-spline on a grid. Residuals are spread
 * on the nodes and convolved with the kernel by FFT. Beyond the grid an expansion keeps its value
 * at the nearest edge, and samples there teach that edge. */
#include "lib/solvers/continuous/features/features.h"
#include "lib/solvers/continuous/features/fft.h"

#include <math.h>
#include <string.h>

/* A cubic spline has four taps. With fewer nodes, their padding would take most of an axis. */
enum { DIM = SOT_MOST_GRID_DIM, TAPS = 4, FEWEST_NODES = 16 };

/* The grid ends at the pilot's range, or this many deviations out. More covers more of the tails,
 * with coarser cells. */
static const double widest_reach = 5;
/* With no bandwidth given, the kernel is as narrow as the spline can follow. A wider one would
 * smooth out more noise, and learn detail more slowly. */
static const double bandwidth_in_cells = 1.5;

/* Missing axes come first and have one node, so that every grid is walked as three-dimensional. */
typedef struct grid {
    sot_features base;
    size_t dim, nodes[DIM], frequencies;
    fftwf_plan plans[2];
    float *values, *spectrum;
    struct {
        double low[DIM], high[DIM];       /* the part that is not padding, in cells */
        double origin[DIM], inverse[DIM]; /* cell = (input - origin) * inverse */
    } layout;
    float *filter;  /* the root of the kernel's spectrum, over the spline's */
    float *damping; /* one over the pilot's smoothed density plus the ridge */
} grid;

/* The nodes around a point: the first of them, and the weights along each axis. */
typedef struct stencil {
    size_t corner, taps[DIM];
    double weights[DIM][TAPS];
} stencil;

/* The length nearest to `wanted` that FFTW is fast at: a power of two, or three times one. */
static size_t fast_length(double wanted)
{
    size_t length = FEWEST_NODES;
    while ((double)length * 1.75 < wanted)
        length *= 2;
    return (double)length * 1.25 < wanted ? length / 2 * 3 : length;
}

static sot_status create(sot_pool *pool, const sot_feature_spec *spec, sot_features **features)
{
    if (spec->dim > DIM)
        return SOT_FAIL(SOT_ERROR_ARGUMENT,
                        "⟦feature-map=grid⟧ takes at most %d dimensions, but the points have %zu",
                        DIM, spec->dim);
    grid *self = SOT_NEW(pool, grid, 1);
    SOT_TRY(sot_pool_status(pool));
    *self = (grid){.base = {&sot_grid_features, 1}, .dim = spec->dim};
    *features = &self->base;
    const size_t length = fast_length(pow((double)spec->count, 1 / (double)spec->dim));
    for (size_t axis = 0; axis < DIM; axis++) {
        self->nodes[axis] = axis < DIM - spec->dim ? 1 : length;
        self->base.size *= self->nodes[axis];
    }
    self->frequencies = self->base.size / length * (length / 2 + 1);
    self->values = SOT_NEW(pool, float, self->base.size);
    self->damping = SOT_NEW(pool, float, self->base.size);
    self->spectrum = SOT_NEW(pool, float, 2 * self->frequencies);
    self->filter = SOT_NEW(pool, float, self->frequencies);
    SOT_TRY(sot_pool_status(pool));
    const int shape[DIM] = {(int)length, (int)length, (int)length};
    return sot_fft_plan_real(pool, (int)spec->dim, shape, self->values, self->spectrum,
                             self->plans);
}

static inline void find_stencil(const grid *self, const float *input, stencil *around)
{
    around->corner = 0;
    for (size_t axis = 0; axis < DIM; axis++) {
        double *weights = around->weights[axis];
        around->taps[axis] = self->nodes[axis] == 1 ? 1 : TAPS;
        weights[0] = 1;
        weights[1] = weights[2] = weights[3] = 0;
        if (self->nodes[axis] == 1)
            continue;
        const double cell =
            sot_clamp((*input++ - self->layout.origin[axis]) * self->layout.inverse[axis],
                      self->layout.low[axis], self->layout.high[axis]);
        /* The bounds hold whatever a checkpoint says. */
        const double last = (double)(self->nodes[axis] - 3);
        const int node = (int)(cell >= 1 ? (cell < last ? cell : last) : 1);
        const double t = cell - node;
        const double s = 1 - t;
        weights[0] = s * s * s * (1.0 / 6);
        weights[1] = 2.0 / 3 - t * t * (1 - t / 2);
        weights[2] = 2.0 / 3 - s * s * (1 - s / 2);
        weights[3] = t * t * t * (1.0 / 6);
        around->corner = around->corner * self->nodes[axis] + (size_t)node - 1;
    }
}

static size_t row_start(const grid *self, const stencil *around, size_t a, size_t b)
{
    return around->corner + (a * self->nodes[1] + b) * self->nodes[2];
}

static void evaluate(sot_features *features, const float *inputs, size_t count,
                     const sot_feature_evaluation *evaluation)
{
    const grid *self = (const grid *)features;
    for (size_t i = 0; i < count; i++) {
        stencil around;
        find_stencil(self, inputs + i * self->dim, &around);
        for (size_t set = 0; set < evaluation->count; set++) {
            double sums[TAPS] = {0};
            for (size_t a = 0; a < around.taps[0]; a++)
                for (size_t b = 0; b < around.taps[1]; b++) {
                    const double *row =
                        evaluation->coefficients[set] + row_start(self, &around, a, b);
                    for (size_t c = 0; c < TAPS; c++)
                        sums[c] += around.weights[0][a] * around.weights[1][b] * row[c];
                }
            for (size_t c = 0; c < TAPS; c++)
                evaluation->values[set][i] += around.weights[2][c] * sums[c];
        }
    }
}

static void gradient(sot_features *features, const float *inputs, const double *residuals,
                     size_t count, double *sums)
{
    const grid *self = (const grid *)features;
    memset(sums, 0, features->size * sizeof *sums);
    for (size_t i = 0; i < count; i++) {
        stencil around;
        find_stencil(self, inputs + i * self->dim, &around);
        for (size_t a = 0; a < around.taps[0]; a++)
            for (size_t b = 0; b < around.taps[1]; b++) {
                double *row = sums + row_start(self, &around, a, b);
                const double weight = residuals[i] * around.weights[0][a] * around.weights[1][b];
                for (size_t c = 0; c < TAPS; c++)
                    row[c] += weight * around.weights[2][c];
            }
    }
}

/* Convolves the values with the root of the kernel. */
static void smooth(const grid *self)
{
    fftwf_execute(self->plans[0]);
#pragma omp simd
    for (size_t j = 0; j < self->frequencies; j++) {
        self->spectrum[2 * j] *= self->filter[j];
        self->spectrum[2 * j + 1] *= self->filter[j];
    }
    fftwf_execute(self->plans[1]);
}

static void load_values(const grid *self, const double *sums)
{
#pragma omp simd
    for (size_t node = 0; node < self->base.size; node++)
        self->values[node] = (float)sums[node];
}

/* Damping between two half convolutions keeps the operator symmetric, and so the descent stable. */
static void precondition(sot_features *features, const double *sums, double *coefficients)
{
    const grid *self = (const grid *)features;
    load_values(self, sums);
    smooth(self);
#pragma omp simd
    for (size_t node = 0; node < features->size; node++)
        self->values[node] *= self->damping[node];
    smooth(self);
#pragma omp simd
    for (size_t node = 0; node < features->size; node++)
        coefficients[node] = self->values[node];
}

/* Padding keeps the convolution from wrapping around. Returns the bandwidth in cells. */
static double lay_out_axis(grid *self, size_t axis, const sot_feature_pilot *pilot)
{
    double low = 0;
    double high = 0;
    for (size_t i = 0; i < pilot->count; i++) {
        const double input = pilot->inputs[i * self->dim + axis - (DIM - self->dim)];
        low = fmin(low, input);
        high = fmax(high, input);
    }
    /* Room for later samples beyond the pilot's range, at the price of coarser cells. */
    const double margin = fmax(0.05 * (high - low), 1e-3);
    low = fmax(low - margin, -widest_reach);
    high = fmin(high + margin, widest_reach);
    const double cells = (double)self->nodes[axis] - 1 - TAPS;
    const double inverse = cells / (high - low + 3 * pilot->bandwidth);
    const double padding = TAPS / 2.0 + 1.5 * pilot->bandwidth * inverse;
    self->layout.inverse[axis] = inverse;
    self->layout.origin[axis] = low - padding / inverse;
    self->layout.low[axis] = padding;
    self->layout.high[axis] = padding + (high - low) * inverse;
    return pilot->bandwidth > 0 ? pilot->bandwidth * inverse : bandwidth_in_cells;
}

/* Spreading and reading each blur by the spline, which the filter undoes; but it never sharpens. */
static double axis_filter(size_t index, size_t nodes, double bandwidth)
{
    const double angle = 2 * M_PI * (double)sot_min_size(index, nodes - index) / (double)nodes;
    const double spline = index == 0 ? 1 : pow(sin(angle / 2) / (angle / 2), TAPS);
    return fmin(exp(-pow(angle * bandwidth, 2) / 8) / spline, 1);
}

static sot_status fit_damping(grid *self, const sot_feature_pilot *pilot, double volume)
{
    SOT_SCOPED_POOL(pool);
    double *sums = SOT_NEW(&pool, double, self->base.size);
    SOT_TRY(sot_pool_status(&pool));
    gradient(&self->base, pilot->inputs, pilot->weights, pilot->count, sums);
    load_values(self, sums);
    smooth(self);
    for (size_t node = 0; node < self->base.size; node++) {
        const double density = fmax(self->values[node], 0) / (double)pilot->count;
        self->damping[node] = (float)(1 / (density + pilot->ridge / volume));
    }
    return SOT_OK;
}

static sot_status fit(sot_features *features, const sot_feature_pilot *pilot)
{
    grid *self = (grid *)features;
    double bandwidths[DIM] = {0};
    double volume = 1; /* under the kernel, in cells */
    for (size_t axis = DIM - self->dim; axis < DIM; axis++) {
        bandwidths[axis] = lay_out_axis(self, axis, pilot);
        volume *= fmax(sqrt(M_PI) * bandwidths[axis], 1);
    }
    float *filter = self->filter;
    for (size_t a = 0; a < self->nodes[0]; a++)
        for (size_t b = 0; b < self->nodes[1]; b++) {
            const double outer = axis_filter(a, self->nodes[0], bandwidths[0]) *
                                 axis_filter(b, self->nodes[1], bandwidths[1]) /
                                 (double)features->size;
            for (size_t c = 0; c <= self->nodes[2] / 2; c++) {
                const double gain = outer * axis_filter(c, self->nodes[2], bandwidths[2]);
                *filter++ = gain < 1e-20 ? 0 : (float)gain;
            }
        }
    return fit_damping(self, pilot, volume);
}

static void describe(sot_features *features, const sot_state_visitor *visitor)
{
    grid *self = (grid *)features;
    sot_state_array(visitor, "layout/low", SOT_FIELD_FLOAT64, self->layout.low, DIM);
    sot_state_array(visitor, "layout/high", SOT_FIELD_FLOAT64, self->layout.high, DIM);
    sot_state_array(visitor, "layout/origin", SOT_FIELD_FLOAT64, self->layout.origin, DIM);
    sot_state_array(visitor, "layout/inverse", SOT_FIELD_FLOAT64, self->layout.inverse, DIM);
    sot_state_array(visitor, "filter", SOT_FIELD_FLOAT32, self->filter, self->frequencies);
    sot_state_array(visitor, "damping", SOT_FIELD_FLOAT32, self->damping, features->size);
}

const sot_feature_ops sot_grid_features = {create, fit, evaluate, gradient, precondition, describe};
