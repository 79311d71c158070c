#include "clock.h"
#include "family_clock.h"
#include "registers.h"

#define CRYSTAL_MS 100u
#define PLL_MS 2u
#define LEAST_CYCLES_A_POLL 4u
#define SOURCE_PLL 2u
#define BUS_DIVIDERS \
    (TO_FIELD(RCC_CFGR_PPRE1, BOARD_APB1_CODE) | TO_FIELD(RCC_CFGR_PPRE2, BOARD_APB2_CODE))

static bool on_pll;

static bool switch_on(uint32_t on, uint32_t ready, uint32_t ms)
{
    REG(RCC, RCC_CR) |= on;
    return clock_await(&REG(RCC, RCC_CR), ready, ready, ms);
}

static bool switch_to_pll(void)
{
    REG(RCC, RCC_CFGR) |= BUS_DIVIDERS;
    REG(RCC, RCC_CFGR) |= TO_FIELD(RCC_CFGR_SW, SOURCE_PLL);
    on_pll = clock_await(&REG(RCC, RCC_CFGR), RCC_CFGR_SWS, TO_FIELD(RCC_CFGR_SWS, SOURCE_PLL), PLL_MS);
    if (on_pll) {
        REG(RCC, RCC_CR) |= RCC_CR_CSSON;
    } else {
        REG(RCC, RCC_CFGR) &= ~(RCC_CFGR_SW | BUS_DIVIDERS);
    }
    return on_pll;
}

bool clock_start(void)
{
#if BOARD_EXTERNAL_CLOCK
    REG(RCC, RCC_CR) |= RCC_CR_HSEBYP;
#endif
    bool good = switch_on(RCC_CR_HSEON, RCC_CR_HSERDY, CRYSTAL_MS);
    if (good) {
        set_up_pll();
        good = switch_on(RCC_CR_PLLON, RCC_CR_PLLRDY, PLL_MS);
    }
    if (good) {
        const uint32_t latency = TO_FIELD(FLASH_ACR_LATENCY, BOARD_WAIT_STATES);
        REG(FLASH, FLASH_ACR) = FLASH_SPEED_UPS | latency;
        good = clock_await(&REG(FLASH, FLASH_ACR), FLASH_ACR_LATENCY, latency, PLL_MS);
    }
    if (good) {
        good = switch_to_pll();
    }
    return good;
}

uint32_t clock_cycles_per_ms(void)
{
    return (on_pll ? BOARD_CORE_HZ : BOARD_INTERNAL_HZ) / 1000u;
}

void clock_enable(uint32_t enable_register, uint32_t units)
{
    REG(RCC, enable_register) |= units;
    /* The clock reaches the unit while this is read. */
    (void)REG(RCC, enable_register);
}

bool clock_await(const volatile uint32_t *word, uint32_t mask, uint32_t wanted, uint32_t ms)
{
    uint32_t polls = ms * (clock_cycles_per_ms() / LEAST_CYCLES_A_POLL);
    while ((((*word) & mask) != wanted) && (polls > 0u)) {
        polls--;
    }
    return polls > 0u;
}
