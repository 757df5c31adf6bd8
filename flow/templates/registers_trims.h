{% for unit, (value, meaning) in units.items() %}
#define {{ prefix }}_{{ unit }} {{ value }} /* {{ meaning }} */
{% endfor %}
#define {{ prefix }}_LANES {{ trim.most.lane_offset | length }}

/* For each lane: how many picoseconds later it samples than the spec's skew says, its gain divided by the spec's gain,
   and its offset in codes. Lane 0 is the reference: its skew and gain read 0 and 1, and are ignored when set. */
struct {{ name }}_trims {
    double skew_ps[{{ prefix }}_LANES], gain[{{ prefix }}_LANES], offset[{{ prefix }}_LANES];
};

static inline struct {{ name }}_trims {{ name }}_get_trims(volatile uint32_t *base)
{
    struct {{ name }}_trims trims;
    unsigned lane;

    for (lane = 0; lane < {{ prefix }}_LANES; lane++) {
        trims.skew_ps[lane] = lane ? (int32_t){{ prefix }}_READ(base, {{ prefix }}_SKEW_NOW(lane - 1)) * {{ prefix }}_SKEW_UNIT : 0;
        trims.gain[lane] = lane ? 1 / (1 + (int32_t){{ prefix }}_READ(base, {{ prefix }}_GAIN_NOW(lane - 1)) * {{ prefix }}_GAIN_UNIT) : 1;
        trims.offset[lane] = (int32_t){{ prefix }}_READ(base, {{ prefix }}_LANE_OFFSET_NOW(lane)) * {{ prefix }}_OFFSET_UNIT;
    }
    return trims;
}

{% if "image" in registers.blocks %}
/* The tracker's estimate of the image level, in dB relative to the signal. It errs on the high side, and is 0 until
   the tracker has an estimate. */
static inline double {{ name }}_image_db(volatile uint32_t *base)
{
    return (int32_t){{ prefix }}_READ(base, {{ prefix }}_IMAGE(0)) * {{ prefix }}_IMAGE_UNIT;
}

{% endif %}
/* Loads and commits the trims. Returns what {{ name }}_load does, or -1 with nothing written if a trim is out of range. */
static inline int {{ name }}_set_trims(volatile uint32_t *base, const struct {{ name }}_trims *trims)
{
    const struct { uint32_t address; double word, least, most; } wanted[] = {
{% for block, word, first in (("skew", "trims->skew_ps[%d] / %s_SKEW_UNIT", 1), ("gain", "(1 / trims->gain[%d] - 1) / %s_GAIN_UNIT", 1), ("lane_offset", "trims->offset[%d] / %s_OFFSET_UNIT", 0)) %}
{% for most in trim.most[block] %}
        {{ "{" }}{{ prefix }}_{{ block | upper }}({{ loop.index0 }}), {{ word % (loop.index0 + first, prefix) }}, {{ trim.least[block][loop.index0] }}, {{ most }}},
{% endfor %}
{% endfor %}
    };
    enum { COUNT = sizeof wanted / sizeof wanted[0] };
    uint32_t writes[COUNT + 2][2];
    size_t index;

    writes[0][0] = {{ prefix }}_BEGIN;
    writes[COUNT + 1][0] = {{ prefix }}_COMMIT;
    writes[0][1] = writes[COUNT + 1][1] = {{ prefix }}_IDENTITY_VALUE;
    for (index = 0; index < COUNT; index++) {
        const double word = wanted[index].word;

        if (!(word > wanted[index].least - 0.5 && word < wanted[index].most + 0.5))
            return -1;
        writes[index + 1][0] = wanted[index].address;
        writes[index + 1][1] = (uint32_t)(int32_t)(word < 0 ? word - 0.5 : word + 0.5);
    }
    return {{ name }}_load(base, (const uint32_t (*)[2])writes, COUNT + 2);
}
