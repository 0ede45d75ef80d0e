// The generator against the reference implementation of PCG64, bit for bit.
#include "streamot.h"

#include <cstdio>

#if __has_include(<pcg_random.hpp>)
#include <pcg_random.hpp>

namespace
{

bool same_words(uint64_t seed, uint64_t stream)
{
    pcg64 reference(seed, stream);
    sot_rng rng;
    sot_rng_seed(&rng, seed, stream);
    for (int i = 0; i < 1000; i++)
        if (sot_rng_next(&rng) != reference())
            return false;
    return true;
}

} // namespace

int main()
{
    bool edges = true;
    for (const uint64_t seed : {UINT64_C(0), UINT64_C(42), UINT64_MAX})
        for (const uint64_t stream : {UINT64_C(0), UINT64_C(54), UINT64_MAX})
            edges = edges && same_words(seed, stream);
    bool others = true;
    pcg64 keys(1);
    for (int i = 0; i < 1000; i++) {
        const uint64_t seed = keys();
        others = others && same_words(seed, keys());
    }
    std::printf("1..2\n%s 1 - extreme seeds and streams\n%s 2 - random seeds and streams\n",
                edges ? "ok" : "not ok", others ? "ok" : "not ok");
    return edges && others ? 0 : 1;
}
#else
int main()
{
    std::puts("1..0 # SKIP libpcg-cpp-dev is not installed");
}
#endif
