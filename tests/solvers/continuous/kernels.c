/* The basis, density and dense kernels of every instruction set, against plain double precision. */
#include "lib/core/memory.h"
#include "lib/kernels/dense.h"
#include "lib/kernels/density.h"
#include "tests/support/tap.h"

enum { ROWS = 12, ODD_ROWS = 7, COLUMNS = 128, STRIDE = 144, DIM = 3 };

typedef struct trial {
    sot_pool pool;
    sot_rng rng;
    bool single;
    const struct sot_basis_kernels *basis;
    const struct sot_density_kernels *density;
    const struct sot_dense_kernels *dense;
} trial;

/* The same numbers in the kernels' precision and in double. */
typedef struct numbers {
    void *real;
    double *exact;
} numbers;

static numbers draw(trial *with, size_t count, double size)
{
    const numbers drawn = {SOT_NEW(&with->pool, double, count),
                           SOT_NEW(&with->pool, double, count)};
    tap_require(sot_pool_status(&with->pool));
    for (size_t n = 0; n < count; n++) {
        sot_set_real(drawn.real, with->single, n, size * (2 * sot_rng_uniform(&with->rng) - 1));
        drawn.exact[n] = sot_get_real(drawn.real, with->single, n);
    }
    return drawn;
}

/* Keeps the worst relative error; NaN sticks. */
static void compare(double *worst, double got, double expected)
{
    const double error = fabs(got - expected) / (1 + fabs(expected));
    if (error > *worst || isnan(error))
        *worst = error;
}

static double waves_error(trial *with)
{
    const numbers tile = draw(with, ROWS * STRIDE, 2);
    const numbers scales = draw(with, COLUMNS, 2);
    const numbers phases = draw(with, COLUMNS, 1);
    with->basis->waves(scales.real, phases.real,
                       (sot_basis_tile){tile.real, ODD_ROWS, COLUMNS, STRIDE});
    double worst = 0;
    for (size_t n = 0; n < ROWS * STRIDE; n++) {
        const size_t j = n % STRIDE;
        const bool inside = n / STRIDE < ODD_ROWS && j < COLUMNS;
        compare(&worst, sot_get_real(tile.real, with->single, n),
                inside ? cos(2 * M_PI * (tile.exact[n] * scales.exact[j] + phases.exact[j]))
                       : tile.exact[n]);
    }
    return worst;
}

static double products_error(trial *with)
{
    const numbers matrix = draw(with, ROWS * STRIDE, 1);
    const numbers vector = draw(with, COLUMNS, 1);
    const numbers sums = draw(with, COLUMNS, 1);
    const numbers products = draw(with, COLUMNS, 1);
    const sot_basis_tile tile = {matrix.real, ODD_ROWS, COLUMNS, STRIDE};
    double dots[ODD_ROWS] = {1};
    with->basis->dots(tile, vector.real, dots);
    with->basis->combine(tile, vector.real, sums.real);
    with->basis->scale(matrix.real, vector.real, COLUMNS, products.real);
    double worst = 0;
    for (size_t i = 0; i < ODD_ROWS; i++) {
        double dot = i == 0;
        for (size_t j = 0; j < COLUMNS; j++) {
            dot += matrix.exact[i * STRIDE + j] * vector.exact[j];
            sums.exact[j] += vector.exact[i] * matrix.exact[i * STRIDE + j];
        }
        compare(&worst, dots[i], dot);
    }
    for (size_t j = 0; j < COLUMNS; j++) {
        compare(&worst, sot_get_real(sums.real, with->single, j), sums.exact[j]);
        compare(&worst, sot_get_real(products.real, with->single, j),
                matrix.exact[j] * vector.exact[j]);
    }
    return worst;
}

static double bumps_error(trial *with)
{
    const numbers point = draw(with, DIM, 1);
    const numbers centres = draw(with, COLUMNS * DIM, 2);
    const numbers weights = draw(with, COLUMNS, 1);
    double sum = 0;
    for (size_t j = 0; j < COLUMNS; j++) {
        double square = 0;
        for (size_t k = 0; k < DIM; k++)
            square +=
                pow(point.exact[k] - centres.exact[sot_panel_index(SOT_BUMP_PANEL, DIM, j, k)], 2);
        sum += weights.exact[j] * exp2(-square);
    }
    double worst = 0;
    compare(&worst, with->basis->bumps(point.real, centres.real, DIM, weights.real, COLUMNS), sum);
    return worst;
}

static double density_error(trial *with, bool entropy)
{
    const double scale = 2;
    const numbers gains = draw(with, ROWS * STRIDE, 1);
    const numbers row_offsets = draw(with, ROWS, 1);
    const numbers column_offsets = draw(with, COLUMNS, 1);
    const numbers mass = draw(with, COLUMNS, 1);
    const numbers peak = draw(with, COLUMNS, 3);
    /* One row saturates, and one column is padding. */
    sot_set_real(row_offsets.real, with->single, 5, row_offsets.exact[5] = 0x1p50);
    sot_set_real(column_offsets.real, with->single, 9, column_offsets.exact[9] = -0x1p100);
    double worst = 0;
    for (size_t rows = SOT_DENSITY_ROWS; rows <= ROWS; rows += 2 * SOT_DENSITY_ROWS) {
        sot_density_row found[ROWS];
        (entropy ? with->density->entropy
                 : with->density->chi2)(&(sot_density_task){{gains.real, rows, COLUMNS, STRIDE},
                                                            scale,
                                                            row_offsets.real,
                                                            column_offsets.real,
                                                            found,
                                                            mass.real,
                                                            peak.real});
        for (size_t i = 0; i < rows; i++) {
            sot_density_row row = {.peak = -INFINITY};
            for (size_t j = 0; j < COLUMNS; j++) {
                const double score = scale * gains.exact[i * STRIDE + j] + row_offsets.exact[i] +
                                     column_offsets.exact[j];
                const double capped =
                    fmin(score, entropy ? SOT_DENSITY_LOG_LIMIT : exp2(SOT_DENSITY_LOG_LIMIT));
                const double density = entropy ? exp2(capped) : fmax(capped, 0);
                row = (sot_density_row){row.mass + density, row.moment + density * capped,
                                        row.support + (!entropy && density > 0),
                                        fmax(row.peak, score)};
                mass.exact[j] += density;
                peak.exact[j] = fmax(peak.exact[j], score);
            }
            compare(&worst, found[i].mass, row.mass);
            compare(&worst, found[i].moment, row.moment);
            compare(&worst, found[i].support, row.support);
            compare(&worst, found[i].peak, row.peak);
        }
        for (size_t j = 0; j < COLUMNS; j++) {
            compare(&worst, sot_get_real(mass.real, with->single, j), mass.exact[j]);
            compare(&worst, sot_get_real(peak.real, with->single, j), peak.exact[j]);
        }
    }
    return worst;
}

static double gains_error(trial *with)
{
    enum { COUNT = 37, LIMIT = 100 };
    const numbers costs = draw(with, COUNT, 1);
    const numbers columns = draw(with, COUNT, 1);
    const numbers gains = draw(with, COLUMNS, 1);
    costs.exact[0] = NAN;
    costs.exact[3] = INFINITY;
    with->density->gains(costs.exact, 0.5, columns.exact, COUNT, 3, LIMIT, gains.real);
    double worst = isnan(sot_get_real(gains.real, with->single, 0)) ? 0 : 1;
    for (size_t j = 1; j < COUNT; j++)
        compare(&worst, sot_get_real(gains.real, with->single, j),
                fmax(3 * (0.5 + columns.exact[j] - costs.exact[j]), -LIMIT));
    return worst;
}

/* Every count of whole lines up to COLUMNS, with the left factor transposed for half of them. */
static double multiply_error(trial *with)
{
    enum { TALL = 15, INNER = 5 };
    double worst = 0;
    for (size_t lines = 1; lines * SOT_DENSE_LANES <= COLUMNS; lines++) {
        const numbers left = draw(with, TALL * INNER, 1);
        const numbers right = draw(with, INNER * STRIDE, 1);
        const numbers product = draw(with, TALL * STRIDE, 1);
        const sot_dense_factor factor = {left.real, lines % 2 ? 1 : INNER, lines % 2 ? TALL : 1};
        const sot_dense_product job = {TALL,         INNER,      lines * SOT_DENSE_LANES,
                                       factor,       right.real, STRIDE,
                                       product.real, STRIDE,     lines % 3 == 0};
        with->dense->multiply(&job);
        for (size_t at = 0; at < TALL * STRIDE; at++) {
            const size_t column = at % STRIDE;
            double sum = job.adds || column >= job.columns ? product.exact[at] : 0;
            for (size_t k = 0; k < INNER && column < job.columns; k++)
                sum += left.exact[at / STRIDE * factor.row_step + k * factor.column_step] *
                       right.exact[k * STRIDE + column];
            compare(&worst, sot_get_real(product.real, with->single, at), sum);
        }
    }
    return worst;
}

static double units_error(trial *with)
{
    enum { TALL = 2 * SOT_DENSE_LANES, COUNT = TALL * COLUMNS };
    const numbers values = draw(with, COUNT, 4);
    const numbers slopes = draw(with, COUNT, 1);
    const numbers pulled = draw(with, COUNT, 1);
    const numbers turned = draw(with, COUNT, 1);
    const numbers powers = draw(with, COUNT, 1);
    with->dense->transpose(values.real, TALL, COLUMNS, COLUMNS, turned.real, TALL);
    with->dense->exponentials(values.real, COUNT, powers.real);
    with->dense->activate((sot_dense_units){TALL, COLUMNS, COLUMNS, values.real, slopes.real});
    with->dense->pull_back((sot_dense_units){TALL, COLUMNS, COLUMNS, pulled.real, slopes.real});
    double worst = 0;
    for (size_t at = 0; at < COUNT; at++) {
        const double t = values.exact[at];
        const double root = sqrt(t * t + 0.25);
        compare(&worst, sot_get_real(turned.real, with->single, at % COLUMNS * TALL + at / COLUMNS),
                t);
        compare(&worst, sot_get_real(powers.real, with->single, at), exp(t));
        compare(&worst, sot_get_real(values.real, with->single, at), (t + root) / 2 - 0.25);
        compare(&worst, sot_get_real(pulled.real, with->single, at),
                pulled.exact[at] * (1 + t / root) / 2);
    }
    return worst;
}

int main(void)
{
    for (sot_isa isa = SOT_ISA_BASELINE; isa < SOT_ISA_COUNT; isa++) {
        if (!tap_processor_has(sot_isa_runs_here(isa), sot_isa_name(isa)))
            continue;
        for (int single = 0; single < 2; single++) {
            const sot_precision precision = single ? SOT_PRECISION_SINGLE : SOT_PRECISION_DOUBLE;
            trial with = {.single = single,
                          .basis = sot_basis_kernels_for(isa, precision),
                          .density = sot_density_kernels_for(isa, precision),
                          .dense = sot_dense_kernels_for(isa, precision)};
            sot_rng_seed(&with.rng, 1, 0);
            char name[64];
            snprintf(name, sizeof name, "%s, %s", sot_isa_name(isa), single ? "single" : "double");
            const double rounding = single ? 1e-5 : 1e-13;
            TAP_NEAR(waves_error(&with), 0, 1e-6 + rounding, "waves (%s)", name);
            TAP_NEAR(products_error(&with), 0, rounding, "products (%s)", name);
            TAP_NEAR(bumps_error(&with), 0, rounding, "bumps (%s)", name);
            TAP_NEAR(density_error(&with, true), 0, rounding, "entropic density (%s)", name);
            TAP_NEAR(density_error(&with, false), 0, rounding, "chi2 density (%s)", name);
            TAP_NEAR(gains_error(&with), 0, rounding, "gains from costs (%s)", name);
            TAP_NEAR(multiply_error(&with), 0, rounding, "dense products (%s)", name);
            TAP_NEAR(units_error(&with), 0, rounding, "units and transposes (%s)", name);
            sot_pool_free(&with.pool);
        }
    }
    return tap_finish();
}
