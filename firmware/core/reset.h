/* Resets the chip, and knows afterwards why. */
#ifndef FIRMWARE_RESET_H
#define FIRMWARE_RESET_H

#include <stdbool.h>

typedef enum {
    RESET_POWER_ON,
    RESET_PIN,
    RESET_SOFTWARE,
    /* These come unasked, perhaps in a moving car. */
    RESET_WATCHDOG,
    RESET_PROCESSOR_FAULT,
    RESET_CLOCK_FAULT,
    RESET_OVERRUN,
    RESET_CAN_FAULT,
    RESET_CAUSES
} ResetCause;

/* Call once, first of all. True if the ECU must not run, but hold the safe state. */
bool reset_review(void);

ResetCause reset_last_cause(void);

/* Whether the chip was holding the safe state when it was reset. */
bool reset_came_in_safe_state(void);

/* Forgets the watchdog resets so far. Too many of them in a row lead to the safe state. */
void reset_forgive(void);

/* The ECU runs again afterwards. */
__attribute__((noreturn)) void reset_and_restart(ResetCause cause);

/* A reset silences CAN at once, and leaves nothing of whatever went wrong. */
__attribute__((noreturn)) void reset_into_safe_state(ResetCause cause);

#endif
