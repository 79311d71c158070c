/* What compilers call by themselves. No library is linked, so a float or a heap cannot creep in. */
#include <stddef.h>
#include <stdint.h>
#include "core.h"
#include "divide.h"

void *memcpy(void *to, const void *from, size_t count);
void *memset(void *to, int value, size_t count);
void __aeabi_memset(void *to, size_t count, int value);
void __aeabi_memclr(void *to, size_t count);
void __aeabi_uldivmod(void);

void *memcpy(void *to, const void *from, size_t count)
{
    /* Volatile, or the loop could become a call of this very function. */
    volatile uint8_t *const target = to;
    const uint8_t *const source = from;
    for (size_t i = 0u; i < count; i++) {
        target[i] = source[i];
    }
    return to;
}

void __aeabi_memset(void *to, size_t count, int value)
{
    volatile uint8_t *const target = to;
    for (size_t i = 0u; i < count; i++) {
        target[i] = (uint8_t)value;
    }
}

void *memset(void *to, int value, size_t count)
{
    __aeabi_memset(to, count, value);
    return to;
}

void __aeabi_memclr(void *to, size_t count)
{
    __aeabi_memset(to, count, 0);
}

/* Arm's names for the same work on aligned memory. */
void *__aeabi_memcpy(void *to, const void *from, size_t count) __attribute__((alias("memcpy")));
void *__aeabi_memcpy4(void *to, const void *from, size_t count) __attribute__((alias("memcpy")));
void *__aeabi_memcpy8(void *to, const void *from, size_t count) __attribute__((alias("memcpy")));
void __aeabi_memset4(void *to, size_t count, int value) __attribute__((alias("__aeabi_memset")));
void __aeabi_memset8(void *to, size_t count, int value) __attribute__((alias("__aeabi_memset")));
void __aeabi_memclr4(void *to, size_t count) __attribute__((alias("__aeabi_memclr")));
void __aeabi_memclr8(void *to, size_t count) __attribute__((alias("__aeabi_memclr")));

__attribute__((naked)) void __aeabi_uldivmod(void)
{
    CORE_CALL_WITH_SECOND_RESULT("divide_wide");
}
