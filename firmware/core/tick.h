/* The scheduler: one tick every ECU_TICK_MS, and sleep in between. */
#ifndef FIRMWARE_TICK_H
#define FIRMWARE_TICK_H

#include <stdint.h>

void tick_start(void);

/* Sleeps until a tick is due. Returns how many more are due already: 0, unless work overran.
 * Those are not lost; the next calls return at once. */
uint32_t tick_await(void);

/* Drops the ticks that are due, after a stall that was meant. */
void tick_skip(void);

void tick_handler(void);

#endif
