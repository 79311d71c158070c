/* The processor divides only 32 bits. */
#ifndef FIRMWARE_DIVIDE_H
#define FIRMWARE_DIVIDE_H

#include <stdint.h>

/* `divisor` must not be 0. It is quick if that fits 32 bits. */
uint64_t divide_wide(uint64_t dividend, uint64_t divisor, uint64_t *rest);

#endif
