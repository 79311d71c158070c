/* The STM32F1's part of clock.c, which alone includes it. */
#ifndef FIRMWARE_FAMILY_CLOCK_H
#define FIRMWARE_FAMILY_CLOCK_H

#include "registers.h"

#define FLASH_SPEED_UPS FLASH_ACR_PRFTBE

static void set_up_pll(void)
{
    REG(RCC, RCC_CFGR) = RCC_CFGR_PLLSRC | TO_FIELD(RCC_CFGR_PLLXTPRE, BOARD_PLL_M - 1u)
                         | TO_FIELD(RCC_CFGR_PLLMUL, BOARD_PLL_N - 2u);
}

#endif
