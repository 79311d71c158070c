/* A program that does what a test tells it through RAM, so that Python can work the registers. */
#include <stdint.h>

enum { IDLE, READ, WRITE_32, WRITE_16, CALL };

volatile struct {
    uint32_t command, address, value;
    uint32_t taken, log[16]; /* exception numbers as handlers begin, and 1000 more as they end */
    uint32_t pend_inside;    /* the IRQs that the next handler pends */
} box __attribute__((section(".box")));

#define WORD(address) (*(volatile uint32_t *)(address))

void reset(void)
{
    box.command = IDLE;
    box.taken = box.pend_inside = 0u;
    for (;;) {
        const uint32_t command = box.command;
        if (command == READ) {
            box.value = WORD(box.address);
        } else if (command == WRITE_32) {
            WORD(box.address) = box.value;
        } else if (command == WRITE_16) {
            *(volatile uint16_t *)box.address = (uint16_t)box.value;
        } else if (command == CALL) {
            box.value = ((uint32_t (*)(uint32_t))box.address)(box.value);
        }
        if (command != IDLE) {
            box.command = IDLE;
        }
    }
}

/* It disables its own IRQ, which may be a level. A fault is the end. */
static void handler(void)
{
    uint32_t number;
    __asm volatile("mrs %0, ipsr" : "=r"(number));
    box.log[box.taken++ % 16u] = number;
    while (number >= 3u && number <= 6u) {
    }
    const uint32_t others = box.pend_inside;
    box.pend_inside = 0u;
    if (number >= 16u) {
        WORD(0xE000E180u + 4u * ((number - 16u) / 32u)) = 1u << ((number - 16u) % 32u);
        WORD(0xE000E200u) = others;
        __asm volatile("isb");
    }
    box.log[box.taken++ % 16u] = 1000u + number;
}

/* Depends on flags, IT blocks and every register that an exception stacks. */
static uint32_t churn(uint32_t rounds)
{
    uint32_t a = 1u, b = 2u, c = 3u;
    for (uint32_t i = 0u; i < rounds; i++) {
        a = a * 1103515245u + c;
        b = a > b ? b + (a >> 7) : b ^ a;
        c = (b & 4u) ? c + i : c - b;
    }
    return a ^ b ^ c;
}

__attribute__((section(".vectors"), used)) static void (*const vectors[128])(void) = {
    (void (*)(void))0x20001000u, reset, [2 ... 126] = handler, (void (*)(void))churn,
};
