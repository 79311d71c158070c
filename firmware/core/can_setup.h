/* What can.c and can_setup.c share. */
#ifndef FIRMWARE_CAN_SETUP_H
#define FIRMWARE_CAN_SETUP_H

#include <stdbool.h>
#include "pins.h"
#include "registers.h"

#define CAN_EXTENDED_ID (CAN_RI0R_STID | CAN_RI0R_EXID)

/* A controller, and the ECU's channel that it carries. */
typedef struct {
    uint32_t unit;
    uint32_t timing;
    uint8_t channel;
    uint8_t sent_irq;
    uint8_t received_irq;
    Pin receive_pin;
    Pin transmit_pin;
} CanPort;

extern const CanPort CAN_PORTS[BOARD_CAN_COUNT];

#endif
