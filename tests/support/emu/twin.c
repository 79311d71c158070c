/* Steps two targets with the same input, and counts the ticks in which they answer differently. */
#include <stdint.h>

typedef struct {
    uint32_t (*steppers[2])(void *, const void *, uint32_t, uint32_t, void *, uint32_t *);
    void *rams[2];
    uint64_t ticks, frames, differing, first_differing;
} Twins;

#define FRAME_BYTES 72u

#ifdef _WIN32
__declspec(dllexport)
#endif
uint32_t twin_step(Twins *twins, const void *in, uint32_t count, uint32_t ignition, uint8_t *out, uint32_t *lamps)
{
    static uint32_t other[64u * FRAME_BYTES / 4u];
    uint32_t other_lamps;
    const uint32_t sent = twins->steppers[0](twins->rams[0], in, count, ignition, out, lamps);
    uint32_t difference = sent ^ twins->steppers[1](twins->rams[1], in, count, ignition, other, &other_lamps);
    difference |= *lamps ^ other_lamps;
    for (uint32_t at = 0u; at < sent * FRAME_BYTES; at++) {
        difference |= (uint32_t)(out[at] ^ ((const uint8_t *)other)[at]);
    }
    if (difference && !twins->differing++) {
        twins->first_differing = twins->ticks;
    }
    twins->ticks++;
    twins->frames += sent;
    return sent;
}
