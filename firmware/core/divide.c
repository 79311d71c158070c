#include "divide.h"

#define HALF_BITS 16u
#define HALF_MASK 0xFFFFu

/* One step of long division with digits of 16 bits. The divisor's top bit is set, so the estimate
 * from its upper half is at most 2 too high. */
static uint32_t next_digit(uint32_t *rest, uint32_t brought_down, uint32_t divisor)
{
    const uint64_t part = ((uint64_t)*rest << HALF_BITS) | brought_down;
    uint32_t digit = *rest / (divisor >> HALF_BITS);
    while (((uint64_t)digit * divisor) > part) {
        digit--;
    }
    *rest = (uint32_t)part - (digit * divisor);
    return digit;
}

/* (high * 2^32 + low) / divisor, where high < divisor. */
static uint32_t divide_words(uint32_t high, uint32_t low, uint32_t divisor)
{
    const uint32_t shift = (uint32_t)__builtin_clz(divisor);
    const uint32_t lower = low << shift;
    uint32_t rest = (high << shift) | ((low >> 1u) >> (31u - shift));
    const uint32_t first = next_digit(&rest, lower >> HALF_BITS, divisor << shift);
    return (first << HALF_BITS) | next_digit(&rest, lower & HALF_MASK, divisor << shift);
}

static uint64_t divide_bit_by_bit(uint64_t dividend, uint64_t divisor)
{
    uint64_t quotient = 0u;
    uint64_t left = dividend;
    uint64_t rest = 0u;
    for (uint32_t bit = 0u; bit < 64u; bit++) {
        rest = (rest << 1u) | (left >> 63u);
        left <<= 1u;
        quotient <<= 1u;
        if (rest >= divisor) {
            rest -= divisor;
            quotient |= 1u;
        }
    }
    return quotient;
}

uint64_t divide_wide(uint64_t dividend, uint64_t divisor, uint64_t *rest)
{
    const uint32_t high = (uint32_t)(dividend >> 32u);
    const uint32_t narrow = (uint32_t)divisor;
    uint64_t quotient;
    if (narrow != divisor) {
        quotient = divide_bit_by_bit(dividend, divisor);
    } else if (high == 0u) {
        const uint32_t whole = (uint32_t)dividend / narrow;
        quotient = whole;
    } else {
        const uint32_t upper = high / narrow;
        quotient = ((uint64_t)upper << 32u) | divide_words(high % narrow, (uint32_t)dividend, narrow);
    }
    *rest = dividend - (quotient * divisor);
    return quotient;
}
