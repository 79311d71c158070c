#include "startup.h"
#include "core.h"
#include "reset.h"

/* From the linker script. */
extern const uint32_t data_in_flash[];
extern uint32_t data_start[];
extern uint32_t data_end[];
extern uint32_t bss_start[];
extern uint32_t bss_end[];

static uint32_t words_between(const uint32_t *start, const uint32_t *end)
{
    return ((uint32_t)end - (uint32_t)start) / 4u;
}

void startup_reset_handler(void)
{
    /* The ROM bootloader starts a program without a reset, and leaves its own vectors in place. */
    REG(SCB, SCB_VTOR) = BOARD_FLASH_START;
    for (uint32_t i = 0u; i < words_between(data_start, data_end); i++) {
        data_start[i] = data_in_flash[i];
    }
    for (uint32_t i = 0u; i < words_between(bss_start, bss_end); i++) {
        bss_start[i] = 0u;
    }
    (void)main();
    reset_into_safe_state(RESET_PROCESSOR_FAULT);
}

/* Only the clock security system raises it, when the crystal stops. */
void startup_nmi_handler(void)
{
    reset_into_safe_state(RESET_CLOCK_FAULT);
}

void startup_after_fault(void);

__attribute__((used)) void startup_after_fault(void)
{
    reset_into_safe_state(RESET_PROCESSOR_FAULT);
}

/* The fault may be an overflow of the stack. */
__attribute__((naked)) void startup_fault_handler(void)
{
    CORE_JUMP_ON_FRESH_STACK("startup_after_fault");
}
