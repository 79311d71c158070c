/* The lamps, the ignition input, and the pins of other units. */
#ifndef FIRMWARE_PINS_H
#define FIRMWARE_PINS_H

#include <stdbool.h>
#include <stdint.h>

#define PINS_A_PORT 16u
#define PINS_ALL_LAMPS 0xFFFFFFFFu

/* 16 times the port, with A as 0, plus the number: PB8 is 0x18. */
typedef uint8_t Pin;

/* Leaves the lamps dark. */
void pins_start(void);

bool pins_ignition(void);

/* Takes the bits of ecu_lamps. */
void pins_show_lamps(uint32_t lamps);

/* Hands two pins to a unit. `function` is the F4's alternate function; the F1 has none. */
void pins_connect(Pin receive, Pin transmit, uint32_t function);

#endif
