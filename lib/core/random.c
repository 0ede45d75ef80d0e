/* PCG64 (O'Neill 2014): a 128-bit linear congruence with the XSL-RR output function. */
#include "lib/core/random.h"

__extension__ typedef unsigned __int128 wide;

static wide join(uint64_t high, uint64_t low)
{
    return (wide)high << 64 | low;
}

static wide multiplier(void)
{
    return join(0x2360ed051fc65da4, 0x4385df649fccf645);
}

static wide load(const uint64_t words[2])
{
    return join(words[1], words[0]);
}

static void store(uint64_t words[2], wide value)
{
    words[0] = (uint64_t)value;
    words[1] = (uint64_t)(value >> 64);
}

static uint64_t output(wide state)
{
    const uint64_t folded = (uint64_t)(state >> 64) ^ (uint64_t)state;
    const unsigned turn = (unsigned)(state >> 122);
    return folded >> turn | folded << (-turn & 63);
}

static void seed_wide(sot_rng *rng, wide seed, wide stream)
{
    const wide increment = stream << 1 | 1;
    store(rng->increment, increment);
    store(rng->state, (seed + increment) * multiplier() + increment);
}

void sot_rng_seed(sot_rng *rng, uint64_t seed, uint64_t stream)
{
    seed_wide(rng, seed, stream);
}

uint64_t sot_rng_next(sot_rng *rng)
{
    const wide state = load(rng->state) * multiplier() + load(rng->increment);
    store(rng->state, state);
    return output(state);
}

void sot_rng_words(sot_rng *rng, size_t count, uint64_t *words)
{
    /* Two interleaved chains, each leaping two steps, hide the latency of the multiplication. */
    const wide increment = load(rng->increment);
    const wide leap = multiplier() * multiplier();
    const wide leap_increment = increment * multiplier() + increment;
    wide even = load(rng->state);
    wide odd = even * multiplier() + increment;
    for (size_t pair = 0; pair < count / 2; pair++) {
        even = even * leap + leap_increment;
        words[2 * pair] = output(odd);
        words[2 * pair + 1] = output(even);
        odd = odd * leap + leap_increment;
    }
    store(rng->state, even);
    if (count % 2)
        words[count - 1] = sot_rng_next(rng);
}

double sot_rng_uniform(sot_rng *rng)
{
    return (double)(sot_rng_next(rng) >> 11) * 0x1p-53;
}

/* Multiply and shift, rejecting the few words that would bias it (Lemire 2019). */
uint64_t sot_rng_below(sot_rng *rng, uint64_t bound)
{
    wide product = (wide)sot_rng_next(rng) * bound;
    if ((uint64_t)product < bound) {
        const uint64_t biased = -bound % bound;
        while ((uint64_t)product < biased)
            product = (wide)sot_rng_next(rng) * bound;
    }
    return (uint64_t)(product >> 64);
}

/* The finaliser of SplitMix64 (Steele et al. 2014). */
uint64_t sot_mix_bits(uint64_t bits)
{
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
    return bits ^ bits >> 31;
}

sot_rng sot_rng_for_block(uint64_t seed, sot_purpose purpose, uint64_t batch, uint64_t block)
{
    /* PCG streams with related seeds are correlated, so the key is scrambled, one to one. */
    uint64_t key[4] = {seed, (uint64_t)purpose, batch, block};
    for (unsigned i = 0; i < 8; i++)
        key[i % 4] = sot_mix_bits(key[i % 4] + key[(i + 3) % 4] + 0x9e3779b97f4a7c15);
    sot_rng rng;
    seed_wide(&rng, join(key[0], key[1]), join(key[2], key[3]));
    return rng;
}
