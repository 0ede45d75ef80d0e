#include "lib/geometry/box_prune/boxes.h"

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

static void widen(sot_row_box *box, sot_corner position)
{
#ifdef __x86_64__
    box->low = _mm_min_ps(box->low, position);
    box->high = _mm_max_ps(box->high, position);
#else
    for (int k = 0; k < SOT_BOX_DIM; k++) {
        box->low[k] = position[k] < box->low[k] ? position[k] : box->low[k];
        box->high[k] = position[k] > box->high[k] ? position[k] : box->high[k];
    }
#endif
}

sot_row_box sot_box_around(const sot_boxed_rows *rows, size_t first, size_t count)
{
    const sot_corner *positions = rows->positions + first;
    /* Two boxes, filled from either end, hide the latency of the comparisons. */
    sot_row_box box = {first, count, positions[0], positions[0]};
    sot_row_box other = box;
    for (size_t i = 0; 2 * i < count; i++) {
        widen(&box, positions[i]);
        widen(&other, positions[count - 1 - i]);
    }
    widen(&box, other.low);
    widen(&box, other.high);
    return box;
}

bool sot_box_split(const sot_boxed_rows *rows, const sot_row_box *box, sot_corner stretch,
                   sot_row_box halves[2])
{
    const sot_corner sides = box->high - box->low;
    int axis = 0;
    for (int k = 1; k < SOT_BOX_DIM; k++)
        axis = sides[k] * stretch[k] > sides[axis] * stretch[axis] ? k : axis;
    const float middle = box->low[axis] + sides[axis] / 2;

    /* Every row is swapped, whichever side it is on: a branch here would be mispredicted. */
    sot_corner *positions = rows->positions + box->first;
    uint32_t *numbers = rows->numbers + box->first;
    const size_t count = box->count;
    size_t below = 0;
    for (size_t i = 0; i < count; i++) {
        const bool is_below = ((const float *)&positions[i])[axis] < middle;
        const sot_corner position = positions[i];
        const uint32_t number = numbers[i];
        positions[i] = positions[below];
        numbers[i] = numbers[below];
        positions[below] = position;
        numbers[below] = number;
        below += is_below;
    }
    if (below == 0 || below == count)
        return false;
    halves[0] = sot_box_around(rows, box->first, below);
    halves[1] = sot_box_around(rows, box->first + below, count - below);
    return true;
}
