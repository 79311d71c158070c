/* The ways into the program that every vector table needs. */
#ifndef FIRMWARE_STARTUP_H
#define FIRMWARE_STARTUP_H

#include <stdint.h>

extern uint32_t stack_top[]; /* from the linker script */

/* Places among the handlers. The first word of the table is none of them. */
#define STARTUP_SLOT(exception) ((exception) - 1u)
#define STARTUP_SYSTICK STARTUP_SLOT(15u)
#define STARTUP_IRQ(number) STARTUP_SLOT(16u + (number))

#define STARTUP_VECTORS(last_irq) \
    __attribute__((section(".vectors"), used)) static const struct { \
        uint32_t *stack; \
        void (*handlers[STARTUP_IRQ(last_irq) + 1u])(void); \
    } VECTORS
/* The other faults escalate to a hard fault, and so does a jump through an empty slot. */
#define STARTUP_HANDLERS startup_reset_handler, startup_nmi_handler, startup_fault_handler

void startup_reset_handler(void);
void startup_nmi_handler(void);
void startup_fault_handler(void);

int main(void);

#endif
