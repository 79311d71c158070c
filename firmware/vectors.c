#include "can.h"
#include "registers.h"
#include "startup.h"
#include "tick.h"

#define RESET 1u
#define NMI 2u
#define HARD_FAULT 3u
#define SYSTICK 15u
#define IRQ(number) (16u + (number))
/* The first word of the table is no handler. */
#define SLOT(exception) ((exception) - 1u)

#if BOARD_USES_CAN2
#define LAST_IRQ CAN2_RX0_IRQ
#else
#define LAST_IRQ CAN1_RX0_IRQ
#endif

typedef struct {
    uint32_t *stack;
    void (*handlers[IRQ(LAST_IRQ)])(void);
} Vectors;

/* The other faults escalate to a hard fault, and so does a jump through an empty slot. */
__attribute__((section(".vectors"), used)) static const Vectors VECTORS = {
    .stack = stack_top,
    .handlers = {
        [SLOT(RESET)] = startup_reset_handler,
        [SLOT(NMI)] = startup_nmi_handler,
        [SLOT(HARD_FAULT)] = startup_fault_handler,
        [SLOT(SYSTICK)] = tick_handler,
        [SLOT(IRQ(CAN1_TX_IRQ))] = can_sent_handler,
        [SLOT(IRQ(CAN1_RX0_IRQ))] = can_received_handler,
#if BOARD_USES_CAN2
        [SLOT(IRQ(CAN2_TX_IRQ))] = can_sent_handler,
        [SLOT(IRQ(CAN2_RX0_IRQ))] = can_received_handler,
#endif
    },
};
