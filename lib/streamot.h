/* StreamOT: optimal transport between distributions that can only be sampled. */
#ifndef STREAMOT_H
#define STREAMOT_H

#include "streamot/array.h"
#include "streamot/base.h"
#include "streamot/job.h"
#include "streamot/measure.h"
#include "streamot/options.h"

#endif
