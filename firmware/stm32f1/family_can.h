/* The STM32F1's part of can_setup.c, which alone includes it. */
#ifndef FIRMWARE_FAMILY_CAN_H
#define FIRMWARE_FAMILY_CAN_H

#include "clock.h"
#include "registers.h"

static void connect_units(void)
{
    clock_enable(RCC_APB1ENR, RCC_APB1ENR_CANEN);
    clock_enable(RCC_APB2ENR, RCC_APB2ENR_AFIOEN);
    /* Not read first: the register's debug port bits read as anything, and 0 keeps the port. */
    REG(AFIO, AFIO_MAPR) = TO_FIELD(AFIO_MAPR_CAN_REMAP, BOARD_CAN_REMAP);
}

#endif
