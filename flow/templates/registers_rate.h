{% set rate = (tuner or channel_tuner).rate %}
/* Divides "hz" by the sample rate. Returns the fraction in units of 2^-64, and leaves the whole part in "whole". */
static inline uint64_t {{ name }}_over_rate(uint64_t hz, uint32_t *whole)
{
    /* The sample rate in hertz is "rate" divided by {{ rate.denominator }}. */
    const uint64_t rate = UINT64_C({{ rate.numerator }});
    uint64_t rest = hz * UINT64_C({{ rate.denominator }}), fraction = 0;
    unsigned bit;

    /* Long division, which needs no divider and no floating point. */
    for (*whole = 0; rest >= rate; rest -= rate)
        ++*whole;
    for (bit = 0; bit < 64; bit++) {
        rest <<= 1;
        fraction = fraction << 1 | (rest >= rate);
        rest -= rest >= rate ? rate : 0;
    }
    return fraction;
}
