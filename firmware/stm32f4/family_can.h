/* The STM32F4's part of can_setup.c, which alone includes it. */
#ifndef FIRMWARE_FAMILY_CAN_H
#define FIRMWARE_FAMILY_CAN_H

#include "clock.h"
#include "registers.h"

static void connect_units(void)
{
#if BOARD_USES_CAN2
    clock_enable(RCC_APB1ENR, RCC_APB1ENR_CAN1EN | RCC_APB1ENR_CAN2EN);
#else
    clock_enable(RCC_APB1ENR, RCC_APB1ENR_CAN1EN);
#endif
}

#endif
