/* The independent watchdog. Its oscillator may be half as fast again, or half as fast. */
#ifndef FIRMWARE_WATCHDOG_H
#define FIRMWARE_WATCHDOG_H

/* Starts it if need be, and allows over 2 s: enough for a crystal to start or for one erase. */
void watchdog_relax(void);

/* Allows 62 ms on the F4 and 50 ms on the F1. */
void watchdog_tighten(void);

void watchdog_feed(void);

#endif
