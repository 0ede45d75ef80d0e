/* The room in which one thread works on a tile of each side. */
#ifndef SOT_CONTINUOUS_BRENIER_WORKSPACE_H
#define SOT_CONTINUOUS_BRENIER_WORKSPACE_H

#include "lib/solvers/continuous/brenier/conjugate.h"
#include "lib/solvers/continuous/brenier/joint_whitening.h"

typedef struct sot_workspace {
    const sot_model *model;
    const sot_joint_whitening *whitening;
    size_t count;
    float *points[2]; /* by side */
    float *images[2]; /* where they go */
    double terms[2][SOT_TILE];
    sot_conjugate conjugate;
    sot_tape guide_tape;
    double *scratch; /* two tiles */
} sot_workspace;

typedef struct sot_workspaces {
    const sot_model *model;
    const sot_joint_whitening *whitening;
    sot_workspace *each;
    int threads;
} sot_workspaces;

void sot_workspaces_init(sot_workspaces *spaces, sot_pool *pool, const sot_model *model,
                         const sot_joint_whitening *whitening, int threads);
/* Does the tasks on all threads, in no fixed order. */
void sot_workspaces_run(const sot_workspaces *spaces, size_t tasks,
                        void (*work)(void *data, sot_workspace *space, size_t task), void *data);

/* Takes up to a tile of the points, from number `first` on. */
void sot_workspace_load(sot_workspace *space, sot_side side, const double *points, size_t first,
                        size_t count);

/* Writes the images of a side's points, which may go to `scratch`. */
void sot_workspace_unload(sot_workspace *space, sot_side from, double *images);

/* The images of the source points, and their potential u. */
void sot_workspace_push(sot_workspace *space, const float *weights, double *potential);
/* The same for the target, with a potential v that is never too high. The search starts from the
 * images that are there if it is `warm`. */
void sot_workspace_pull(sot_workspace *space, const float *weights, bool warm, double *potential);

#endif
