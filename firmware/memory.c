/* A compiler may call these for a copy or a loop, even where there is no C library. */
#include <stddef.h>
#include <stdint.h>

void *memcpy(void *to, const void *from, size_t count);
void *memset(void *to, int value, size_t count);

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

void *memset(void *to, int value, size_t count)
{
    volatile uint8_t *const target = to;
    for (size_t i = 0u; i < count; i++) {
        target[i] = (uint8_t)value;
    }
    return to;
}
