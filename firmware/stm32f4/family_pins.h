/* The STM32F4's part of pins.c, which alone includes it. */
#ifndef FIRMWARE_FAMILY_PINS_H
#define FIRMWARE_FAMILY_PINS_H

#include "clock.h"
#include "pins.h"
#include "registers.h"

#define MODE_INPUT 0u
#define MODE_OUTPUT 1u
#define MODE_UNIT_INPUT 2u
#define MODE_UNIT_OUTPUT 2u
#define PULL_UP 1u
#define PULL_DOWN 2u

/* From pins.c. */
static void drive(Pin pin, bool high);
static void set_field(Pin pin, uint32_t offset, uint32_t width, uint32_t value);

static void set_up(Pin pin, uint32_t mode, bool rests_high, uint32_t function)
{
    clock_enable(RCC_AHB1ENR, RCC_AHB1ENR_GPIOAEN << ((uint32_t)pin / PINS_A_PORT));
    drive(pin, rests_high);
    set_field(pin, GPIO_PUPDR, 2u, rests_high ? PULL_UP : PULL_DOWN);
    set_field(pin, GPIO_AFRL, 4u, function);
    set_field(pin, GPIO_MODER, 2u, mode);
}

#endif
