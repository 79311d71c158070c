/* What Python and the model both see. native.py mirrors these structures. */
#ifndef BENCH_H
#define BENCH_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef _WIN32
#define EXPORTED __declspec(dllexport)
#else
#define EXPORTED __attribute__((visibility("default")))
#endif

typedef uint64_t Time; /* picoseconds since power-on */
#define US ((Time)1000000u)
#define MS (1000u * US)
#define SECOND (1000u * MS)
#define NEVER UINT64_MAX

#define BIT(n) ((uint32_t)1u << (n))
#define FIELD(word, low, width) (((word) >> (low)) & (BIT(width) - 1u))
#define PIN(port, number) ((((uint32_t)(port) - 'A') * 16u) + (number))

#define CONTROLLERS 2u

enum { BUS_HEALTHY, BUS_ALONE, BUS_SHORTED };

typedef struct {
    uint32_t bit_rate; /* 0 if there is none */
    uint32_t rx;
    uint32_t tx;
    uint32_t channel; /* of the frames on its bus */
} Transceiver;

/* The chip, what is soldered to it, and the state of the world outside. */
typedef struct {
    uint32_t chip_id;
    uint32_t flash_bytes;
    uint32_t ram_bytes;
    uint32_t irq_count;
    uint32_t crystal_hz; /* 0 if there is none, or it is dead */
    uint32_t bypass;     /* the "crystal" is a clock signal */
    Transceiver transceivers[CONTROLLERS];
    uint32_t ignition_pin;
    uint32_t lamp_count;
    uint32_t lamp_pins[32];
    uint32_t ignition;
    uint32_t bus;
    uint32_t baud;
} Wiring;

/* Counted since power-on. */
typedef struct {
    uint64_t instructions;
    uint64_t worst_tick; /* instructions */
    uint64_t postponed_us;
    uint64_t resets;
    uint64_t watchdog_resets;
    uint64_t faults;
    uint64_t frames_received;
    uint64_t frames_overrun;
    uint64_t bus_offs;
    uint64_t flash_writes;
    uint64_t flash_erases;
} Counts;

typedef struct {
    Time now;
    uint32_t powered;
    uint32_t core_hz;
    const char *trouble; /* why the model cannot go on, to follow "The firmware " */
    uint32_t trouble_value;
    uint32_t trouble_pc;
} Status;

/* As ecuhil.core.frames.FRAME. */
typedef struct {
    uint32_t id;
    uint8_t channel;
    uint8_t extended;
    uint8_t fd;
    uint8_t length;
    uint8_t data[64];
} BenchFrame;

/* Python has loaded Unicorn, and hands over its functions. */
typedef struct {
    int (*open)(int arch, int mode, void **engine);
    int (*close)(void *engine);
    int (*ctl)(void *engine, uint32_t control, ...);
    int (*mem_map_ptr)(void *engine, uint64_t address, uint64_t size, uint32_t rights, void *memory);
    int (*mmio_map)(void *engine, uint64_t address, uint64_t size,
                    uint64_t (*read)(void *, uint64_t, unsigned, void *), void *reader,
                    void (*write)(void *, uint64_t, unsigned, uint64_t, void *), void *writer);
    int (*hook_add)(void *engine, size_t *hook, int kind, void *callback, void *user,
                    uint64_t begin, uint64_t end, ...);
    int (*reg_read)(void *engine, int number, void *value);
    int (*reg_write)(void *engine, int number, const void *value);
    int (*emu_start)(void *engine, uint64_t begin, uint64_t until, uint64_t timeout, size_t count);
    int (*emu_stop)(void *engine);
} Unicorn;

#endif
