/* Fixed-point arithmetic for code that ecuproof generates. Do not edit.
 *
 * Rounding is to nearest, with halves away from zero. Nothing here checks its arguments: for each
 * call, the generator has shown that the result fits, that no divisor is zero, and that no operand
 * is INT32_MIN.
 */
#ifndef FIXED_H
#define FIXED_H

#include <stdbool.h>
#include <stdint.h>

static inline int32_t fx_min(int32_t a, int32_t b)
{
    return (a < b) ? a : b;
}

static inline int32_t fx_max(int32_t a, int32_t b)
{
    return (a > b) ? a : b;
}

static inline int32_t fx_abs(int32_t value)
{
    return (value < 0) ? -value : value;
}

static inline int32_t fx_signed(uint32_t magnitude, bool negative)
{
    return negative ? -(int32_t)magnitude : (int32_t)magnitude;
}

/* value / 2^bits, for 1 to 31 bits */
static inline int32_t fx_round(int32_t value, uint32_t bits)
{
    const uint32_t halves = (uint32_t)fx_abs(value) >> (bits - 1u);
    return fx_signed((halves + 1u) >> 1u, value < 0);
}

/* a * b / 2^bits, for 1 to 63 bits */
static inline int32_t fx_multiply(int32_t a, int32_t b, uint32_t bits)
{
    const uint32_t first = (uint32_t)fx_abs(a);
    const uint32_t second = (uint32_t)fx_abs(b);
    const uint64_t halves = ((uint64_t)first * (uint64_t)second) >> (bits - 1u);
    return fx_signed((uint32_t)((halves + 1u) >> 1u), (a < 0) != (b < 0));
}

static inline int32_t fx_divide(int32_t a, int32_t b)
{
    const uint32_t divisor = (uint32_t)fx_abs(b);
    return fx_signed(((uint32_t)fx_abs(a) + (divisor >> 1u)) / divisor, (a < 0) != (b < 0));
}

static inline int32_t fx_ratio(uint64_t dividend, int32_t b, bool negative)
{
    const uint64_t divisor = (uint32_t)fx_abs(b);
    return fx_signed((uint32_t)((dividend + (divisor >> 1u)) / divisor), negative != (b < 0));
}

/* a * 2^bits / b */
static inline int32_t fx_divide_wide(int32_t a, int32_t b, uint32_t bits)
{
    const uint64_t dividend = (uint32_t)fx_abs(a);
    return fx_ratio(dividend << bits, b, a < 0);
}

/* The root of value * 2^bits, for a value that is not negative */
static inline int32_t fx_sqrt(int32_t value, uint32_t bits)
{
    const uint64_t radicand = (uint64_t)value << bits;
    uint32_t root = 0u;
    for (uint32_t bit = 0x40000000u; bit != 0u; bit >>= 1u) {
        const uint32_t trial = root | bit;
        if (((uint64_t)trial * (uint64_t)trial) <= radicand) {
            root = trial;
        }
    }
    if ((radicand - ((uint64_t)root * (uint64_t)root)) > (uint64_t)root) {
        root++;
    }
    return (int32_t)root;
}

/* value * 2^bits, kept within low and high; for 0 to 31 bits */
static inline int32_t fx_saturate_wide(int32_t value, uint32_t bits, int32_t low, int32_t high)
{
    const uint32_t factor = (uint32_t)1u << bits;
    const int64_t scaled = (int64_t)value * (int64_t)factor;
    const int64_t raised = (scaled < low) ? (int64_t)low : scaled;
    return (raised > high) ? high : (int32_t)raised;
}

/* Straight between the points, level beyond the ends. xs rises strictly. */
static inline int32_t fx_lookup(int32_t x, const int32_t xs[], const int32_t ys[], int32_t count)
{
    const int32_t inside = fx_min(fx_max(x, xs[0]), xs[count - 1]);
    int32_t right = 1;
    while ((right < (count - 1)) && (xs[right] < inside)) {
        right++;
    }
    const int32_t rise = ys[right] - ys[right - 1];
    const uint32_t along = (uint32_t)fx_abs(inside - xs[right - 1]);
    const uint32_t height = (uint32_t)fx_abs(rise);
    const uint64_t area = (uint64_t)along * (uint64_t)height;
    return ys[right - 1] + fx_ratio(area, xs[right] - xs[right - 1], rise < 0);
}

#endif
