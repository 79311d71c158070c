/* The STM32F1's part of pins.c, which alone includes it. */
#ifndef FIRMWARE_FAMILY_PINS_H
#define FIRMWARE_FAMILY_PINS_H

#include "clock.h"
#include "pins.h"
#include "registers.h"

#define MODE_INPUT 0x8u /* pulled the way that the output bit says */
#define MODE_OUTPUT 0x2u
#define MODE_UNIT_INPUT MODE_INPUT
#define MODE_UNIT_OUTPUT 0xBu

/* From pins.c. */
static void drive(Pin pin, bool high);
static void set_field(Pin pin, uint32_t offset, uint32_t width, uint32_t value);

static void set_up(Pin pin, uint32_t mode, bool rests_high, uint32_t function)
{
    (void)function;
    clock_enable(RCC_APB2ENR, RCC_APB2ENR_IOPAEN << ((uint32_t)pin / PINS_A_PORT));
    drive(pin, rests_high);
    set_field(pin, GPIO_CRL, 4u, mode);
}

#endif
