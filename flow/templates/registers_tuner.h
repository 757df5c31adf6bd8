/* A hop, which is a change of center, is ready at most this many clocks after its commit. */
#define {{ prefix }}_HOP_CLOCKS {{ hop_clocks }}u

/* Whether the core can be tuned to this center, in hertz. */
static inline int {{ name }}_serves(uint64_t hz)
{
    return {% for low, high in served %}{{ "\n        || " if not loop.first }}(hz >= UINT64_C({{ low | round(0, "ceil") | int }}) && hz <= UINT64_C({{ high | int }})){% endfor %};
}

/* The number of input words since the reset. */
static inline uint64_t {{ name }}_word(volatile uint32_t *base)
{
    uint32_t high, low;

    do {
        high = {{ prefix }}_READ(base, {{ prefix }}_WORD(1));
        low = {{ prefix }}_READ(base, {{ prefix }}_WORD(0));
    } while (high != {{ prefix }}_READ(base, {{ prefix }}_WORD(1)));
    return (uint64_t)high << 32 | low;
}

/* "word" points at the input word at which to hop, or is NULL. */
static inline int {{ name }}_hop(volatile uint32_t *base, uint64_t hz, const uint64_t *word)
{
    uint32_t writes[7][2], whole, count = 0;
    uint64_t fraction;

    if (!{{ name }}_serves(hz))
        return -3;
    fraction = {{ name }}_over_rate(hz, &whole);
    writes[count][0] = {{ prefix }}_BEGIN, writes[count++][1] = {{ prefix }}_IDENTITY_VALUE;
    writes[count][0] = {{ prefix }}_CENTER(0), writes[count++][1] = (uint32_t)fraction;
    writes[count][0] = {{ prefix }}_CENTER(1), writes[count++][1] = (uint32_t)(fraction >> 32);
    writes[count][0] = {{ prefix }}_CENTER(2), writes[count++][1] = whole;
    if (word) {
        writes[count][0] = {{ prefix }}_WHEN(0), writes[count++][1] = (uint32_t)*word;
        writes[count][0] = {{ prefix }}_WHEN(1), writes[count++][1] = (uint32_t)(*word >> 32);
    }
    writes[count][0] = {{ prefix }}_COMMIT, writes[count++][1] = {{ prefix }}_IDENTITY_VALUE;
    return {{ name }}_load(base, (const uint32_t (*)[2])writes, count);
}

/* Hops to a center as soon as the core can. Returns what {{ name }}_load does; or -3, with nothing written, if the core
   does not serve that center. STATUS_PENDING is set until an output has the new center. */
static inline int {{ name }}_tune(volatile uint32_t *base, uint64_t hz)
{
    return {{ name }}_hop(base, hz, NULL);
}

/* Like {{ name }}_tune, but hops at this input word, counted from the reset. If that word passes before the hop is
   ready, the core hops as soon as it can, and sets STATUS_LATE. */
static inline int {{ name }}_tune_at(volatile uint32_t *base, uint64_t hz, uint64_t word)
{
    return {{ name }}_hop(base, hz, &word);
}
