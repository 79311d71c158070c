#include "../registers.h"
#include "../startup.h"
#include "link.h"

STARTUP_VECTORS(USART2_IRQ) = {
    .stack = stack_top,
    .handlers = {STARTUP_HANDLERS, [STARTUP_IRQ(USART2_IRQ)] = link_handler},
};
