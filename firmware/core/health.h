/* What has gone wrong since the last reset. A debugger can read it too. */
#ifndef FIRMWARE_HEALTH_H
#define FIRMWARE_HEALTH_H

#include <stdint.h>

typedef struct {
    uint32_t reset_cause;   /* a ResetCause */
    uint32_t late_ticks;    /* that began when the next was already due */
    uint32_t lost_received; /* times that the FIFO or the queue had no room for a frame */
    uint32_t lost_sent;     /* times that frames were dropped, as the bus did not take them */
} Health;

extern volatile Health health;

#endif
