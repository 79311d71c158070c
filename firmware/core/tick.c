#include "tick.h"
#include "clock.h"
#include "core.h"
#include "ecu.h"
#include "health.h"

/* The counters wrap a second after each start, so that no test can miss it. */
#define FIRST_TICK (0xFFFFFFFFu - (1000u / ECU_TICK_MS))

static volatile uint32_t ticks_due;
static uint32_t ticks_begun;

void tick_start(void)
{
    ticks_due = FIRST_TICK;
    ticks_begun = FIRST_TICK;
    REG(STK, STK_LOAD) = (ECU_TICK_MS * clock_cycles_per_ms()) - 1u;
    REG(STK, STK_VAL) = 0u;
    REG(STK, STK_CTRL) = STK_CTRL_CLKSOURCE | STK_CTRL_TICKINT | STK_CTRL_ENABLE;
}

uint32_t tick_await(void)
{
    /* Masked, or a tick between the test and the sleep would be slept through. */
    CORE_MASK_INTERRUPTS();
    while (ticks_due == ticks_begun) {
        CORE_SLEEP();
        CORE_ALLOW_INTERRUPTS();
        CORE_MASK_INTERRUPTS();
    }
    CORE_ALLOW_INTERRUPTS();
    ticks_begun++;
    const uint32_t behind = ticks_due - ticks_begun;
    if (behind > 0u) {
        health.late_ticks++;
    }
    return behind;
}

void tick_skip(void)
{
    ticks_begun = ticks_due;
}

void tick_handler(void)
{
    ticks_due++;
}
