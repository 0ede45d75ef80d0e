#include "lib/solvers/continuous/brenier/workspace.h"

/* A tighter search lowers the value less, until single precision can no longer end it. */
static const float TIGHT = 1e-8F;
enum { MOST_TIGHT_STEPS = 100 };

void sot_workspaces_init(sot_workspaces *spaces, sot_pool *pool, const sot_model *model,
                         const sot_joint_whitening *whitening, int threads)
{
    *spaces =
        (sot_workspaces){model, whitening, SOT_NEW(pool, sot_workspace, (size_t)threads), threads};
    for (sot_workspace *space = spaces->each; space && space < spaces->each + threads; space++) {
        space->model = model;
        space->whitening = whitening;
        for (sot_side side = SOT_SOURCE; side <= SOT_TARGET; side++) {
            space->points[side] = SOT_NEW(pool, float, model->dim *SOT_TILE);
            space->images[side] = SOT_NEW(pool, float, model->dim *SOT_TILE);
        }
        sot_conjugate_init(&space->conjugate, pool, model);
        sot_tape_init(&space->guide_tape, pool, &model->guide);
        space->scratch = SOT_NEW(pool, double, 2 * model->dim * SOT_TILE);
    }
}

typedef struct assignment {
    sot_workspace *spaces;
    void (*work)(void *data, sot_workspace *space, size_t task);
    void *data;
} assignment;

static void work_in_space(void *data, size_t task, int worker)
{
    const assignment *given = data;
    given->work(given->data, &given->spaces[worker], task);
}

void sot_workspaces_run(const sot_workspaces *spaces, size_t tasks,
                        void (*work)(void *data, sot_workspace *space, size_t task), void *data)
{
    sot_run_kernel_tasks(spaces->threads, tasks, work_in_space,
                         &(assignment){spaces->each, work, data});
}

void sot_workspace_load(sot_workspace *space, sot_side side, const double *points, size_t first,
                        size_t count)
{
    space->count = sot_min_size(count - first, SOT_TILE);
    sot_joint_whitening_place(space->whitening, side, points + first * space->model->dim,
                              space->count, space->scratch, space->points[side],
                              space->terms[side]);
}

void sot_workspace_unload(sot_workspace *space, sot_side from, double *images)
{
    sot_joint_whitening_unplace(space->whitening, from == SOT_SOURCE ? SOT_TARGET : SOT_SOURCE,
                                space->images[from], space->count, space->scratch, images);
}

void sot_workspace_push(sot_workspace *space, const float *weights, double *potential)
{
    float values[SOT_TILE];
    sot_model_evaluate(space->model, weights, space->points[SOT_SOURCE], space->count,
                       &space->conjugate.tape, values, space->images[SOT_SOURCE]);
    for (size_t p = 0; p < space->count; p++)
        potential[p] = space->terms[SOT_SOURCE][p] - space->whitening->unit * (double)values[p];
}

void sot_workspace_pull(sot_workspace *space, const float *weights, bool warm, double *potential)
{
    const float *points = space->points[SOT_TARGET];
    float *images = space->images[SOT_TARGET];
    if (!warm)
        sot_model_guess(space->model, weights, points, space->count, &space->guide_tape, images);
    sot_conjugate_solve(&space->conjugate,
                        &(sot_conjugate_request){weights, points, space->count, TIGHT,
                                                 MOST_TIGHT_STEPS, images, potential});
    for (size_t p = 0; p < space->count; p++)
        potential[p] = space->terms[SOT_TARGET][p] - space->whitening->unit * potential[p];
}
