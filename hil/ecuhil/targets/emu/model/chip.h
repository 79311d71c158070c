/* An STM32F1 or F4, as far as an ECU needs it. One file models each part. */
#ifndef CHIP_H
#define CHIP_H

#include "bench.h"
#include "constants.h" /* Unicorn's and the tick, written by native.py */

#define FLASH_BASE 0x08000000u
#define RAM_BASE 0x20000000u
#define MAX_FLASH_BYTES 0x100000u
#define MAX_RAM_BYTES 0x20000u
#define MAX_SECTOR_BYTES 0x20000u
#define QUEUE_LENGTH 4096u
#define BLOCK_SLOTS 16384u

enum { CHIP_F103 = 0x410, CHIP_F407 = 0x413, CHIP_F446 = 0x421 };
enum { NMI = 2, HARD_FAULT, MEMORY_FAULT, BUS_FAULT, USAGE_FAULT, SVCALL = 11, PENDSV = 14, SYSTICK };
enum { FIRST_IRQ = 16, EXCEPTIONS = 128 };
#define RESET_BY_POWER BIT(27)
#define RESET_BY_SOFTWARE BIT(28)
#define RESET_BY_WATCHDOG BIT(29)

typedef struct {
    uint64_t words[EXCEPTIONS / 64];
} ExceptionSet;

typedef struct {
    uint32_t pc; /* with the Thumb bit */
    bool asleep, locked_up;
    ExceptionSet enabled, pending, active;
    uint8_t priorities[EXCEPTIONS];
    uint32_t current; /* exception; 0 in thread mode */
    uint32_t vtor, priority_group, cfsr, hfsr, cpacr, debug[3];
} Core;

typedef struct {
    uint32_t csr, reload, stopped_count, hz;
    Time zero_at;
} SysTick;

typedef struct {
    uint32_t cr, pllcfgr, cfgr, cir, ahb, apb1, apb2, csr, pwr_cr;
    Time hse_ready_at, pll_ready_at;
    uint32_t core_hz, apb1_hz;
    bool from_crystal;
    Time instruction;
} Clocks;

typedef struct {
    uint32_t registers[9][10]; /* by port and word */
    uint32_t remap;
} Pins;

/* A frame in the layout of a bxCAN mailbox. */
typedef struct {
    uint32_t id, length, data[2];
    uint32_t channel;
} Mail;
#define MAIL_REMOTE BIT(1)
#define MAIL_EXTENDED BIT(2)

typedef struct {
    Mail mails[QUEUE_LENGTH];
    uint32_t taken, put;
} MailQueue;

typedef struct {
    MailQueue to_chip;
    enum { FROM_MAILBOX_0, FROM_BENCH = 3, FROM_NOBODY } sender;
    Time free_at;
    bool heard; /* the controller was listening when the frame began */
    bool chip_must_yield;
} Wire;

typedef struct {
    uint32_t number; /* 0 for CAN1 */
    const Transceiver *transceiver;
    uint32_t mcr, tsr, ier, btr;
    enum { CAN_ASLEEP, CAN_INITIALISING, CAN_RUNNING } mode;
    bool error_interrupt, bus_off;
    uint32_t tec, rec, last_error;
    Time change_at, recover_at;
    Mail mailboxes[3];
    uint64_t requests, requested[3];
    struct {
        Mail mails[3];
        uint32_t count, flags;
    } fifos[2];
    Wire wire;
} Can;

typedef struct {
    uint32_t fmr, list_mode, wide, to_fifo_1, active, words[28][2];
} Filters;

typedef struct {
    uint32_t acr, sr, cr, ar;
    enum { NO_KEY, FIRST_KEY, KEYS_REFUSED } keys;
    bool cache_filled, cache_stale, erasing;
    /* The operation under way. */
    Time began_at, done_at;
    uint32_t offset, length;
} FlashController;

typedef struct {
    bool unlocked;
    uint32_t prescaler, reload, updating;
    Time updated_at, timeout, bites_at;
} Watchdog;

typedef struct {
    uint32_t sr, brr, cr1, received, to_send, shifting;
    bool status_read;
    Time sent_at;
} Usart;

typedef struct {
    uint8_t bytes[QUEUE_LENGTH];
    uint32_t taken, put;
} ByteQueue;

typedef struct {
    ByteQueue to_chip, from_chip;
    Time arrives_at;
} SerialLine;

typedef struct {
    Unicorn uc;
    void *handle;
    enum { STOP_NONE, STOP_ASKED, STOP_EXCEPTION, STOP_BAD_ACCESS } stop;
    uint32_t exception, block_address;
    bool bad_fetch, code_changed;
    bool executed[MAX_FLASH_BYTES / 1024u];
    struct {
        uint32_t address;
        uint16_t bytes, instructions;
    } blocks[BLOCK_SLOTS];
} Engine;

typedef struct {
    Wiring wiring;
    Counts counts;
    Status status;
    uint8_t flash[MAX_FLASH_BYTES];
    uint8_t ram[MAX_RAM_BYTES];
    /* Python sees no further. */
    Time limit;     /* of this run */
    Time attend_at; /* the core runs unchecked until then */
    Time next_event;
    Time tick_at;   /* the bench's next */
    uint32_t reset_cause, noise;
    uint32_t cut_in, cut_share; /* flash operations until the power fails, if not 0 */
    Core core;
    SysTick systick;
    Clocks clocks;
    Pins pins;
    Can cans[CONTROLLERS];
    Filters filters;
    FlashController controller;
    Watchdog watchdog;
    Usart usart;
    MailQueue sent; /* on either bus */
    SerialLine line;
    Engine engine;
    uint8_t before_operation[MAX_SECTOR_BYTES];
} Chip;

static inline bool is_f1(const Chip *chip) { return chip->wiring.chip_id == CHIP_F103; }
static inline bool is_alive(const Chip *chip) { return chip->status.powered && !chip->status.trouble; }
static inline Time earlier(Time a, Time b) { return a < b ? a : b; }
static inline Time cycles(uint32_t count, uint32_t hz) { return count * SECOND / hz; }

static inline uint32_t data_bytes(const Mail *mail)
{
    const uint32_t code = mail->length & 0xFu;
    return mail->id & MAIL_REMOTE ? 0u : code > 8u ? 8u : code;
}

static inline bool has(const ExceptionSet *set, uint32_t n) { return (set->words[n / 64u] >> (n % 64u)) & 1u; }
static inline void include(ExceptionSet *set, uint32_t n) { set->words[n / 64u] |= (uint64_t)1u << (n % 64u); }
static inline void exclude(ExceptionSet *set, uint32_t n) { set->words[n / 64u] &= ~((uint64_t)1u << (n % 64u)); }

/* One access to a register. A part that does not know the offset returns false. */
typedef struct {
    uint32_t offset, value;
    bool write;
} Access;

/* Serves an access to a register that only stores the bits of `writable`. */
static inline bool plain(Access *access, uint32_t *cell, uint32_t writable)
{
    if (access->write) {
        *cell = (*cell & ~writable) | (access->value & writable);
    }
    access->value = *cell;
    return true;
}

static inline bool read_only(Access *access, uint32_t value)
{
    access->value = value;
    return true;
}

/* chip.c */
void give_up(Chip *chip, const char *trouble, uint32_t value);
void refuse_bits(Chip *chip, const Access *access, uint32_t unmodelled, const char *trouble);
uint32_t rubbish(Chip *chip);
void catch_up(Chip *chip);
bool core_is_held(const Chip *chip);
void run_until(Chip *chip, Time limit, bool (*done)(const Chip *));
EXPORTED void emu_power(Chip *chip, uint32_t on);

/* engine.c */
uint32_t cpu_get(Chip *chip, int number);
void cpu_set(Chip *chip, int number, uint32_t value);
void engine_run(Chip *chip);

/* memory.c */
bool memory_attach(Chip *chip);
bool memory_word(const Chip *chip, uint32_t address, uint32_t *word);

/* exceptions.c */
void core_reset(Chip *chip);
uint32_t most_urgent(const Chip *chip);
uint32_t wakes_core(Chip *chip);
bool is_unmasked(Chip *chip, uint32_t number);
void enter_exception(Chip *chip, uint32_t number);
void leave_exception(Chip *chip, uint32_t code);
void raise_fault(Chip *chip, uint32_t number, uint32_t cause);

/* system.c */
bool system_access(Chip *chip, Access *access);
bool priority_access(Chip *chip, Access *access, uint32_t bytes);
bool debug_access(Chip *chip, Access *access);

/* systick.c */
bool systick_access(Chip *chip, Access *access);
void systick_retime(Chip *chip);
Time systick_advance(Chip *chip);

/* clocks.c */
void clocks_reset(Chip *chip, uint32_t cause);
bool rcc_access(Chip *chip, Access *access);
bool pwr_access(Chip *chip, Access *access);
void check_speeds(Chip *chip);
Time clocks_advance(Chip *chip);

/* pins.c */
void pins_reset(Chip *chip);
bool gpio_access(Chip *chip, Access *access);
bool afio_access(Chip *chip, Access *access);
bool can_rx_connected(const Chip *chip, const Can *can);
bool can_tx_connected(const Chip *chip, const Can *can);
bool usart_connected(const Chip *chip, bool output);
EXPORTED uint32_t emu_lamps(const Chip *chip);

/* can.c */
void can_reset(Chip *chip);
bool can1_access(Chip *chip, Access *access);
bool can2_access(Chip *chip, Access *access);
uint32_t can_interrupts(const Can *can);

/* can_wire.c */
bool can_has_output(const Chip *chip, const Can *can);
Time wire_advance(Chip *chip, Can *can);

/* can_frames.c */
EXPORTED void emu_send(Chip *chip, const BenchFrame *frame, uint32_t remote);
EXPORTED uint32_t emu_take(Chip *chip, BenchFrame *frames, uint32_t room);

/* flash.c */
void flash_reset(Chip *chip);
bool flash_access(Chip *chip, Access *access);
void flash_store(Chip *chip, uint32_t offset, uint32_t bytes, uint32_t value);
void flash_interrupt(Chip *chip);
Time flash_advance(Chip *chip);

/* watchdog.c */
void watchdog_reset(Chip *chip);
bool watchdog_access(Chip *chip, Access *access);
Time watchdog_advance(Chip *chip);

/* usart.c */
void usart_reset(Chip *chip);
bool usart_access(Chip *chip, Access *access);
bool usart_interrupt(const Usart *usart);
Time usart_advance(Chip *chip);

#endif
