/* The ways into the program that every vector table needs. */
#ifndef FIRMWARE_STARTUP_H
#define FIRMWARE_STARTUP_H

typedef void (*StartupHandler)(void);

/* Places among the handlers. Before them, the linker script puts the top of the stack. */
#define STARTUP_SLOT(exception) ((exception) - 1u)
#define STARTUP_SYSTICK STARTUP_SLOT(15u)
#define STARTUP_IRQ(number) STARTUP_SLOT(16u + (number))

#define STARTUP_VECTORS(last_irq) \
    __attribute__((section(".vectors"), used)) \
    static const StartupHandler VECTORS[STARTUP_IRQ(last_irq) + 1u]
/* The other faults escalate to a hard fault, and so does a jump through an empty slot. */
#define STARTUP_HANDLERS \
    [0] = startup_reset_handler, [1] = startup_nmi_handler, [2] = startup_fault_handler

void startup_reset_handler(void);
void startup_nmi_handler(void);
void startup_fault_handler(void);

int main(void);

#endif
