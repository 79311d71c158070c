/* Interrupt-driven bxCAN. No call waits for the bus. */
#ifndef FIRMWARE_CAN_H
#define FIRMWARE_CAN_H

#include <stdbool.h>
#include <stdint.h>
#include "ecu.h"

/* False if a controller does not answer. */
bool can_start(void);

/* How many frames have come in and have not been taken. */
uint32_t can_waiting(void);

/* Takes the oldest. One must be waiting. */
void can_take(EcuFrame *frame);

/* Frames leave in the order of these calls, from the next can_flush on. */
void can_queue(const EcuFrame *frame);

/* Call once a tick. Starts sending, and drops what the bus has not taken for too long. */
void can_flush(void);

bool can_is_sending(void);

/* Whether a bus has taken no frame since frames for it were last dropped. */
bool can_is_refused(void);

/* Whether a controller has, since the last call. It may be back already. */
bool can_went_bus_off(void);

void can_received_handler(void);
void can_sent_handler(void);

#endif
