/* The host's OpenMP, which the library never starts itself. Without one these functions are NULL.
 */
#ifndef SOT_CORE_OPENMP_H
#define SOT_CORE_OPENMP_H

#include <sched.h>
#include <stdbool.h>

#define SOT_OF_HOST __attribute__((weak, visibility("default")))
SOT_OF_HOST int omp_get_max_threads(void);
SOT_OF_HOST void omp_set_num_threads(int threads);
SOT_OF_HOST int omp_in_parallel(void);
SOT_OF_HOST int omp_get_num_places(void);
SOT_OF_HOST int omp_get_place_num_procs(int place);
SOT_OF_HOST void omp_get_place_proc_ids(int place, int *numbers);

/* Under OMP_PROC_BIND, OpenMP pins the calling thread to one of its places. This gives the
 * processors of them all, or else those of the thread. False if they are not known. */
static inline bool sot_allowed_processors(cpu_set_t *allowed)
{
    if (sched_getaffinity(0, sizeof *allowed, allowed) != 0)
        return false;
    const int places = omp_get_num_places ? omp_get_num_places() : 0;
    for (int place = 0; place < places; place++) {
        int numbers[CPU_SETSIZE];
        const int count = omp_get_place_num_procs(place);
        if (count > CPU_SETSIZE)
            return false;
        omp_get_place_proc_ids(place, numbers);
        for (int i = 0; i < count; i++)
            CPU_SET((size_t)numbers[i], allowed);
    }
    return true;
}

/* New threads and processes inherit the processors of the thread that starts them. So it has them
 * all between these two calls. The first returns whether the second has anything to do. */
static inline bool sot_unpin(cpu_set_t *own)
{
    cpu_set_t allowed;
    return sched_getaffinity(0, sizeof *own, own) == 0 && sot_allowed_processors(&allowed) &&
           !CPU_EQUAL(own, &allowed) && sched_setaffinity(0, sizeof allowed, &allowed) == 0;
}

static inline void sot_pin_again(bool was_pinned, const cpu_set_t *own)
{
    if (was_pinned)
        sched_setaffinity(0, sizeof *own, own);
}

#endif
