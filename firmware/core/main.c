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
#define PARKED_TICKS (ECU_PARKED_MS / ECU_TICK_MS)
#define BOUNCE_TICKS (ECU_BOUNCE_MS / ECU_TICK_MS)
#define MOST_TICKS_TO_ANSWER (50u / ECU_TICK_MS)
/* Other nodes may start later than the ECU. */
#define MOST_TICKS_REFUSED (1000u / ECU_TICK_MS)
#define RECORD_WORDS (ECU_RECORD_BYTES / 4u)

#if (2u * (ECU_RECORD_BYTES + STORAGE_OVERHEAD_BYTES)) > BOARD_SMALLER_BANK_BYTES
#error The record is too large for the storage
#endif

static Ecu ecu;

static void report_reset_cause(void)
{
    static const uint32_t CODES[RESET_CAUSES] = {
        [RESET_WATCHDOG] = ECU_CODE_WATCHDOG,
        [RESET_PROCESSOR_FAULT] = ECU_CODE_PROCESSOR,
        [RESET_CLOCK_FAULT] = ECU_CODE_CLOCK,
        [RESET_OVERRUN] = ECU_CODE_OVERRUN,
        [RESET_CAN_FAULT] = ECU_CODE_CAN_CONTROLLER,
    };
    const ResetCause cause = reset_last_cause();
    if ((cause >= RESET_WATCHDOG) && (cause < RESET_CAUSES)) {
        ecu_report(&ecu, CODES[cause]);
    }
}

static void start_ecu(void)
{
    const uint8_t *record;
    ecu_init(&ecu);
    storage_open();
    for (uint32_t bytes = storage_read(&record); bytes > 0u; bytes = storage_read(&record)) {
        (void)ecu_restore(&ecu, record, bytes);
        watchdog_feed();
    }
    report_reset_cause();
}

/* What changes during a save is picked up by the next. */
static void save_record(bool has_time)
{
    if (has_time) {
        static uint32_t record[RECORD_WORDS];
        const uint32_t bytes = storage_is_busy() ? 0u : ecu_save_changes(&ecu, (uint8_t *)record);
        if (bytes > 0u) {
            storage_save(record, bytes / 4u, false);
        }
        if (storage_is_stuck()) {
            ecu_save_all(&ecu, (uint8_t *)record);
            storage_save(record, RECORD_WORDS, true);
        }
    }
    storage_work();
}

/* Long enough for the save that is under way, and for one more. The watchdog must be relaxed. */
static void finish_saving(void)
{
    for (uint32_t turn = 0u; turn < (RECORD_WORDS + STORAGE_OVERHEAD_BYTES); turn++) {
        save_record(true);
    }
}

/* Only where nothing waits for the ECU, as it may erase. */
static void save_at_once(void)
{
    finish_saving();
    if (storage_is_busy()) {
        storage_tidy();
        finish_saving();
    }
}

static void show_safe_state(bool ignition)
{
    pins_show_lamps(ignition ? PINS_ALL_LAMPS : 0u);
}

/* All lamps are lit while the ignition is on. CAN has not been started, so nothing is demanded.
 * The next ignition cycle tries again. */
__attribute__((noreturn)) static void hold_safe_state(void)
{
    uint32_t ticks_off = pins_ignition() ? 0u : (BOUNCE_TICKS + 1u);
    show_safe_state(ticks_off == 0u);
    /* The power may go with the ignition, so the code is stored now, unless that is what failed. */
    if (!reset_came_in_safe_state()) {
        start_ecu();
        save_at_once();
    }
    tick_start();
    for (;;) {
        const bool ignition = pins_ignition();
        if (ignition && (ticks_off > BOUNCE_TICKS)) {
            reset_forgive();
            reset_and_restart(reset_last_cause());
        }
        if (ignition) {
            ticks_off = 0u;
        } else if (ticks_off <= BOUNCE_TICKS) {
            ticks_off++;
        } else {
            /* It is off, and no bounce. */
        }
        show_safe_state(ignition);
        watchdog_feed();
        (void)tick_await();
    }
}

/* The ECU grants a tester this only at a standstill. */
__attribute__((noreturn)) static void restart_on_request(void)
{
    watchdog_relax();
    for (uint32_t ticks = 0u; (ticks < MOST_TICKS_TO_ANSWER) && can_is_sending(); ticks++) {
        (void)tick_await();
    }
    save_at_once();
    reset_and_restart(RESET_SOFTWARE);
}

static void tidy_when_parked(bool ignition)
{
    static uint32_t ticks_off;
    if (ignition) {
        ticks_off = 0u;
    } else if (ticks_off < PARKED_TICKS) {
        ticks_off++;
        /* Hundreds of short stops can fill both banks. The power may go soon, so do not wait. */
        if (storage_is_stuck()) {
            ticks_off = PARKED_TICKS;
        }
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

/* The inputs may still come in, so no function would notice that its demands reach nobody. */
static bool is_unheard(bool ignition)
{
    static uint32_t ticks_refused;
    if (!ignition || !can_is_refused()) {
        ticks_refused = 0u;
    } else if (ticks_refused < MOST_TICKS_REFUSED) {
        ticks_refused++;
    } else {
        ecu_report(&ecu, ECU_CODE_UNHEARD);
    }
    return ticks_refused == MOST_TICKS_REFUSED;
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
    pins_show_lamps(is_unheard(ecu_is_running(&ecu)) ? PINS_ALL_LAMPS : ecu_lamps(&ecu));
    if (can_went_bus_off()) {
        ecu_report(&ecu, ECU_CODE_BUS_OFF);
    }
    save_record(ecu_has_time(&ecu));
    if (ecu_wants_reset(&ecu)) {
        restart_on_request();
    }
    tidy_when_parked(ecu_is_running(&ecu));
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
    start_ecu();
    /* For an ECU that loses its power with the ignition, this is the only time to erase. */
    if (reset_last_cause() < RESET_WATCHDOG) {
        storage_tidy();
    }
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
