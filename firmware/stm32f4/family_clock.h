/* The STM32F4's part of clock.c, which alone includes it. */
#ifndef FIRMWARE_FAMILY_CLOCK_H
#define FIRMWARE_FAMILY_CLOCK_H

#include "registers.h"

/* The data cache stays off, so storage never reads what an erase has removed. So does prefetch,
 * which revision A of the F405 and F407 does not support. */
#define FLASH_SPEED_UPS FLASH_ACR_ICEN

static void set_up_pll(void)
{
    const uint32_t others = REG(RCC, RCC_PLLCFGR)
        & ~(RCC_PLLCFGR_PLLM | RCC_PLLCFGR_PLLN | RCC_PLLCFGR_PLLP | RCC_PLLCFGR_PLLQ);
    REG(RCC, RCC_PLLCFGR) = others | RCC_PLLCFGR_PLLSRC | TO_FIELD(RCC_PLLCFGR_PLLM, BOARD_PLL_M)
                            | TO_FIELD(RCC_PLLCFGR_PLLN, BOARD_PLL_N)
                            | TO_FIELD(RCC_PLLCFGR_PLLP, (BOARD_PLL_P / 2u) - 1u)
                            | TO_FIELD(RCC_PLLCFGR_PLLQ, BOARD_PLL_Q);
}

#endif
