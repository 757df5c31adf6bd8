// Plays in.bin into the core, a word every SPACING clocks, and makes each write in writes.bin once so many words are in.
// Leaves each stream's words in <bus>.bin, and the clock of each, with its flags, in <bus>_beside.bin.
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "Vtop.h"

// The input streams move in step, so they are all ready together.
#define READ(bus) offered = fread(&core.bus##_tdata, IN_BYTES, 1, in) == 1
#define OFFER(bus) core.bus##_tvalid = offered
#define TAKE(bus) taken &= core.bus##_tready

#define OPEN(bus, bytes, mark) FILE *bus = fopen(#bus ".bin", "wb"), *bus##_beside = fopen(#bus "_beside.bin", "wb")
#define READY(bus, bytes, mark) core.bus##_tready = 1
#define KEEP(bus, bytes, mark)                                   \
    if (core.bus##_tvalid) {                                     \
        const uint64_t record = clock << 2 | LOCKED << 1 | mark; \
        fwrite(&core.bus##_tdata, bytes, 1, bus);                \
        fwrite(&record, 8, 1, bus##_beside);                     \
    }
#define CLOSE(bus, bytes, mark) if (fclose(bus) || fclose(bus##_beside)) return 1

double sc_time_stamp() { return 0; }

int main(int, char **arguments) {
    const uint64_t patience = strtoull(arguments[1], nullptr, 10);
    FILE *in = fopen("in.bin", "rb"), *writes = fopen("writes.bin", "rb");
    EACH_OUTPUT(OPEN)
    Vtop core;
    auto edge = [&] {
        core.aclk = 1;
        core.eval();
        core.aclk = 0;
    };
    core.aclk = core.aresetn = 0;
    bool offered = false;
    EACH_INPUT(OFFER)
#if BACKPRESSURE
    EACH_OUTPUT(READY)
#endif
    for (int clock = 0; clock < 4; clock++) {
        core.eval();
        edge();
    }
    core.aresetn = 1;

    uint32_t write[3], writing = fread(write, 4, 3, writes) == 3, address_due = 1, data_due = 1;
    for (uint64_t clock = 0, sent = 0, idle = 0, due = 0; idle++ < patience; clock++) {
        if (!offered && clock >= due) {
            EACH_INPUT(READ)
        }
        EACH_INPUT(OFFER)
#if BUS
        const bool active = writing && sent >= write[2];
        core.s_axi_awaddr = write[0], core.s_axi_wdata = write[1], core.s_axi_wstrb = 15, core.s_axi_bready = 1;
        core.s_axi_awvalid = active && address_due, core.s_axi_wvalid = active && data_due;
#endif
        core.eval();
#if BUS
        address_due &= !(active && core.s_axi_awready), data_due &= !(active && core.s_axi_wready);
        if (active && core.s_axi_bvalid) {
            if (core.s_axi_bresp) return printf("the write to %#x was refused", write[0]), 1;
            writing = fread(write, 4, 3, writes) == 3, address_due = data_due = 1, idle = 0;
        }
#endif
        bool taken = offered;
#if BACKPRESSURE
        EACH_INPUT(TAKE)
#endif
        if (taken) sent++, idle = 0, offered = false, due = clock + SPACING;
        EACH_OUTPUT(KEEP)
        edge();
    }
    if (writing) return printf("the write to %#x was never answered", write[0]), 1;
    EACH_OUTPUT(CLOSE)
}
