/* The clock tree, and waiting with a timeout. */
#ifndef FIRMWARE_CLOCK_H
#define FIRMWARE_CLOCK_H

#include <stdbool.h>
#include <stdint.h>

/* False if crystal or PLL fail. The chip then stays on its internal oscillator, which is not
 * exact enough for CAN. */
bool clock_start(void);

uint32_t clock_cycles_per_ms(void);

/* Switches on the clocks of units, by their bits in one of the RCC's enable registers. */
void clock_enable(uint32_t enable_register, uint32_t units);

/* Waits for the masked bits to equal `wanted`. Gives up after `ms` or a few times as long. */
bool clock_await(const volatile uint32_t *word, uint32_t mask, uint32_t wanted, uint32_t ms);

#endif
