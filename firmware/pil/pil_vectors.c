#include "registers.h"
#include "startup.h"
#include "link.h"

STARTUP_VECTORS(USART2_IRQ) = {
    STARTUP_HANDLERS,
    [STARTUP_IRQ(USART2_IRQ)] = link_handler,
};
