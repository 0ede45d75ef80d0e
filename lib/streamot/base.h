/* Statuses, messages and random numbers. Include <streamot.h> rather than this file. */
#ifndef STREAMOT_BASE_H
#define STREAMOT_BASE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define SOT_VERSION "1.0.0"

#ifdef __cplusplus
#define SOT_API extern "C" __attribute__((visibility("default")))
#else
#define SOT_API __attribute__((visibility("default")))
#endif

typedef enum sot_status {
    SOT_OK = 0,
    SOT_ERROR_ARGUMENT = 1, /* a call or an option makes no sense */
    SOT_ERROR_INPUT = 2,    /* the data are missing, malformed or infeasible */
    SOT_ERROR_MEMORY = 3,
    SOT_ERROR_IO = 4,
    SOT_ERROR_SAMPLER = 5,  /* a sampler failed, or drew a NaN or an infinity */
    SOT_ERROR_NUMERIC = 6,  /* the numbers left the range of the arithmetic */
    SOT_ERROR_DAMAGED = 7,  /* a checkpoint fails its checksum, or is not one */
    SOT_ERROR_VERSION = 8,  /* a checkpoint, plug-in or struct comes from a newer release */
    SOT_ERROR_MISMATCH = 9, /* a checkpoint belongs to another problem */
    SOT_ERROR_BUSY = 10,    /* another job holds the checkpoint */
    SOT_ERROR_TEAM = 11     /* another process of the team failed */
} sot_status;

/* The release of the library in use, which may be newer than SOT_VERSION. */
SOT_API const char *sot_version(void);

/* Why the calling thread's last failed call failed. Valid until its next call. */
SOT_API const char *sot_last_error(void);

/* Receives warnings and advice: the library itself never prints. */
typedef void (*sot_notice_fn)(void *data, const char *message);

/* PCG64 (XSL-RR 128/64). A sampler is lent one that is already seeded. */
typedef struct sot_rng {
    uint64_t state[2], increment[2]; /* low word first */
} sot_rng;

SOT_API void sot_rng_seed(sot_rng *rng, uint64_t seed, uint64_t stream);
SOT_API uint64_t sot_rng_next(sot_rng *rng);
/* Uniform on [0, 1). */
SOT_API double sot_rng_uniform(sot_rng *rng);
/* Uniform on 0 .. bound - 1, without bias. */
SOT_API uint64_t sot_rng_below(sot_rng *rng, uint64_t bound);
/* Standard normal draws, the same on every instruction set. Ask for many at once. */
SOT_API void sot_rng_normals(sot_rng *rng, size_t count, double *normals);

#endif
