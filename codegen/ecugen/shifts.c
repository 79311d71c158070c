/* The 64-bit shifts that Clang calls from code that is built for the least size. */
#include <stdint.h>

/* `bits` is 0 to 63. */
uint64_t __aeabi_llsl(uint64_t value, uint32_t bits);
uint64_t __aeabi_llsr(uint64_t value, uint32_t bits);
uint64_t __aeabi_lasr(uint64_t value, uint32_t bits);

/* This file is not built for the least size, so its own shifts are no calls. */
uint64_t __aeabi_llsl(uint64_t value, uint32_t bits)
{
    return value << bits;
}

uint64_t __aeabi_llsr(uint64_t value, uint32_t bits)
{
    return value >> bits;
}

uint64_t __aeabi_lasr(uint64_t value, uint32_t bits)
{
    return (uint64_t)((int64_t)value >> bits);
}
