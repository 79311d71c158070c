/* Runs the ECU on the vehicle's bus. */
#include "board.h"
#include "can.h"
#include "clock.h"
#include "ecu.h"
#include "pins.h"
#include "reset.h"
#include "startup.h"
#include "storage.h"
#include "tick.h"
#include "watchdog.h"

#define MOST_TICKS_BEHIND 5u
/* So long without ignition is no loose contact, and no restart of the engine on the move. */
#define PARKED_TICKS (5000u / ECU_TICK_MS)
#define RECORD_WORDS (ECU_RECORD_BYTES / 4u)

#if (2u * (ECU_RECORD_BYTES + STORAGE_OVERHEAD_BYTES)) > BOARD_SMALLER_BANK_BYTES
#error The record is too large for the storage
#endif

static Ecu ecu;

/* All lamps are lit while the ignition is on. CAN has not been started, so nothing is demanded.
 * The next ignition cycle tries again. */
__attribute__((noreturn)) static void hold_safe_state(void)
{
    bool was_off = false;
    tick_start();
    for (;;) {
        const bool ignition = pins_ignition();
        if (ignition && was_off) {
            reset_forgive();
            reset_and_restart(reset_cause());
        }
        was_off = !ignition;
        pins_show_lamps(ignition ? PINS_ALL_LAMPS : 0u);
        watchdog_feed();
        (void)tick_await();
    }
}

static void restore_record(void)
{
    const uint8_t *record;
    const uint32_t bytes = storage_open(&record);
    (void)ecu_restore(&ecu, record, bytes);
    /* For an ECU that loses its power with the ignition, this is the only time to erase. */
    if (storage_is_short() && (reset_cause() < RESET_WATCHDOG)) {
        storage_tidy();
    }
}

/* What changes during a save is picked up by the next. */
static void save_record(void)
{
    if (!storage_is_busy()) {
        static uint32_t record[RECORD_WORDS];
        if (ecu_save(&ecu, (uint8_t *)record)) {
            storage_save(record, RECORD_WORDS);
        }
    }
    storage_work();
}

static void tidy_when_parked(bool ignition)
{
    static uint32_t ticks_off;
    if (ignition) {
        ticks_off = 0u;
    } else if (ticks_off < PARKED_TICKS) {
        ticks_off++;
        reset_forgive();
        if ((ticks_off == PARKED_TICKS) && storage_is_untidy()) {
            EcuFrame stale;
            watchdog_relax();
            storage_tidy();
            watchdog_tighten();
            for (uint32_t count = can_waiting(); count > 0u; count--) {
                can_take(&stale);
            }
            tick_skip();
        }
    } else {
        /* One try a stop, so that worn flash does not stall the ECU again and again. */
    }
}

static void run_tick(void)
{
    EcuFrame frame;
    /* Frames that come in from here on belong to the next tick. */
    uint32_t count = can_waiting();
    const bool ignition = pins_ignition();
    for (; count > 0u; count--) {
        can_take(&frame);
        ecu_receive(&ecu, &frame);
    }
    ecu_tick(&ecu, ignition);
    while (ecu_transmit(&ecu, &frame)) {
        can_queue(&frame);
    }
    can_flush();
    pins_show_lamps(ecu_lamps(&ecu));
    save_record();
    tidy_when_parked(ignition);
}

int main(void)
{
    const bool unsafe = reset_review();
    watchdog_relax();
    pins_start();
    if (unsafe) {
        hold_safe_state();
    }
    if (!clock_start()) {
        reset_into_safe_state(RESET_CLOCK_FAULT);
    }
    ecu_init(&ecu);
    restore_record();
    watchdog_tighten();
    if (!can_start()) {
        reset_into_safe_state(RESET_CAN_FAULT);
    }
    tick_start();
    for (;;) {
        if (tick_await() > MOST_TICKS_BEHIND) {
            reset_into_safe_state(RESET_OVERRUN);
        }
        run_tick();
        watchdog_feed();
    }
}
