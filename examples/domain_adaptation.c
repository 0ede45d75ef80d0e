/* Domain adaptation: labelled points are transported onto unlabelled ones from a shifted and turned
 * distribution, and each of those takes the label that sends it most mass. Group-lasso makes a
 * target point draw from one class only, which corrects mistakes where the classes overlap. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <streamot.h>

enum { DIM = 2, CLASSES = 3, POINTS = 300 };

static double source_points[POINTS][DIM], target_points[POINTS][DIM], plan[POINTS][POINTS];
static int64_t labels[POINTS];

static void check(sot_status status)
{
    if (status != SOT_OK) {
        fprintf(stderr, "%s\n", sot_last_error());
        exit(EXIT_FAILURE);
    }
}

/* Three clusters on a circle. Point i has class i % CLASSES. */
static void draw_domain(sot_rng *rng, double turn, double shift, double points[POINTS][DIM])
{
    for (int i = 0; i < POINTS; i++) {
        const double angle = turn + 2 * acos(-1) * (i % CLASSES) / CLASSES;
        sot_rng_normals(rng, DIM, points[i]);
        points[i][0] = shift + cos(angle) + 0.35 * points[i][0];
        points[i][1] = sin(angle) + 0.35 * points[i][1];
    }
}

static void score(const char *name)
{
    int right = 0;
    int single = 0;
    for (int j = 0; j < POINTS; j++) {
        double received[CLASSES] = {0};
        for (int i = 0; i < POINTS; i++)
            received[labels[i]] += plan[i][j];
        int best = 0;
        int senders = 0;
        for (int label = 0; label < CLASSES; label++) {
            best = received[label] > received[best] ? label : best;
            senders += received[label] > 0;
        }
        right += best == j % CLASSES;
        single += senders == 1;
    }
    printf("%s: %.1f%% labelled rightly, %.1f%% fed by one class\n", name, 100.0 * right / POINTS,
           100.0 * single / POINTS);
}

static void transport(sot_measure *source, sot_measure *target, const sot_options *options)
{
    sot_job *job = NULL;
    check(sot_job_open(source, target, options, &job));
    check(sot_job_run(job, NULL));
    check(sot_job_plan(job, false, 0, POINTS, plan[0]));
    sot_job_free(job);
}

int main(void)
{
    sot_rng rng;
    sot_rng_seed(&rng, 1, 0);
    draw_domain(&rng, 0, 0, source_points);
    draw_domain(&rng, 0.8, 3, target_points);
    for (int i = 0; i < POINTS; i++)
        labels[i] = i % CLASSES;
    sot_measure *source = NULL;
    sot_measure *target = NULL;
    check(sot_measure_from_points(DIM, POINTS, source_points[0], NULL, &source));
    check(sot_measure_from_points(DIM, POINTS, target_points[0], NULL, &target));

    sot_options options;
    sot_options_init(&options);
    options.reg = SOT_REG_L2;
    transport(source, target, &options);
    score("l2");

    options.reg = SOT_REG_GROUP_LASSO;
    options.groups = labels;
    options.groups_count = POINTS;
    options.group_weight = 20.0 / POINTS;
    transport(source, target, &options);
    score("group-lasso");

    sot_measure_free(source);
    sot_measure_free(target);
    return EXIT_SUCCESS;
}
