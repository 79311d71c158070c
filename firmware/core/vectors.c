#include "can.h"
#include "registers.h"
#include "startup.h"
#include "tick.h"

#if BOARD_USES_CAN2
#define LAST_IRQ CAN2_RX0_IRQ
#else
#define LAST_IRQ CAN1_RX0_IRQ
#endif

STARTUP_VECTORS(LAST_IRQ) = {
    STARTUP_HANDLERS,
    [STARTUP_SYSTICK] = tick_handler,
    [STARTUP_IRQ(CAN1_TX_IRQ)] = can_sent_handler,
    [STARTUP_IRQ(CAN1_RX0_IRQ)] = can_received_handler,
#if BOARD_USES_CAN2
    [STARTUP_IRQ(CAN2_TX_IRQ)] = can_sent_handler,
    [STARTUP_IRQ(CAN2_RX0_IRQ)] = can_received_handler,
#endif
};
