#include "reset.h"
#include "core.h"
#include "health.h"

#define NOTE_KEY 0x4E4F5432u /* change it with the note's layout or the causes' numbers */
#define AIRCR_KEY 0x05FAu
#define MOST_WATCHDOG_RESTARTS 2u

typedef struct {
    uint32_t key;
    uint32_t cause; /* of the next software reset */
    uint32_t hold;
    uint32_t holding;
    uint32_t watchdog_resets;
} Note;

volatile Health health;
static bool was_holding;

/* RAM outlasts a reset, and start-up leaves this section alone. */
__attribute__((section(".noinit"))) static volatile Note note;

static void leave_note(ResetCause cause, bool hold)
{
    note.key = NOTE_KEY;
    note.cause = (uint32_t)cause;
    note.hold = hold ? (uint32_t)1u : 0u;
}

bool reset_review(void)
{
    const uint32_t flags = REG(RCC, RCC_CSR);
    const bool powered_up = (flags & RCC_CSR_PORRSTF) != 0u;
    bool hold = false;
    REG(RCC, RCC_CSR) = flags | RCC_CSR_RMVF;
    if ((note.key != NOTE_KEY) || powered_up) {
        leave_note(RESET_SOFTWARE, false);
        reset_forgive();
        note.holding = 0u;
    }
    /* Every reset sets the pin's flag as well. */
    if (powered_up) {
        health.reset_cause = (uint32_t)RESET_POWER_ON;
    } else if ((flags & RCC_CSR_IWDGRSTF) != 0u) {
        health.reset_cause = (uint32_t)RESET_WATCHDOG;
        note.watchdog_resets++;
        hold = note.watchdog_resets > MOST_WATCHDOG_RESTARTS;
    } else if ((flags & RCC_CSR_SFTRSTF) != 0u) {
        health.reset_cause = note.cause;
        hold = note.hold != 0u;
    } else {
        health.reset_cause = (uint32_t)RESET_PIN;
    }
    /* This is what a debugger's reset will find. */
    leave_note(RESET_SOFTWARE, false);
    was_holding = note.holding != 0u;
    note.holding = hold ? (uint32_t)1u : 0u;
    return hold;
}

ResetCause reset_last_cause(void)
{
    return (ResetCause)health.reset_cause;
}

bool reset_came_in_safe_state(void)
{
    return was_holding;
}

void reset_forgive(void)
{
    note.watchdog_resets = 0u;
}

__attribute__((noreturn)) static void reset_chip(ResetCause cause, bool hold)
{
    CORE_MASK_INTERRUPTS();
    leave_note(cause, hold);
    CORE_FINISH_WRITES();
    REG(SCB, SCB_AIRCR) = TO_FIELD(SCB_AIRCR_VECTKEY, AIRCR_KEY) | SCB_AIRCR_SYSRESETREQ;
    CORE_FINISH_WRITES();
    for (;;) {
    }
}

void reset_and_restart(ResetCause cause)
{
    reset_chip(cause, false);
}

void reset_into_safe_state(ResetCause cause)
{
    reset_chip(cause, true);
}
