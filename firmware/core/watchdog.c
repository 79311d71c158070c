#include "watchdog.h"
#include "clock.h"
#include "registers.h"

#define KEY_START 0xCCCCu
#define KEY_UNLOCK 0x5555u
#define KEY_FEED 0xAAAAu
#define COUNTS 500u
#define DIVIDE_BY_4 0u
#define DIVIDE_BY_256 6u
#define UPDATE_MS 100u

static void set_divider(uint32_t divider)
{
    REG(IWDG, IWDG_KR) = KEY_START;
    REG(IWDG, IWDG_KR) = KEY_UNLOCK;
    REG(IWDG, IWDG_PR) = divider;
    REG(IWDG, IWDG_RLR) = COUNTS - 1u;
    /* If the values never arrive, the old ones still guard. */
    (void)clock_await(&REG(IWDG, IWDG_SR), IWDG_SR_PVU | IWDG_SR_RVU, 0u, UPDATE_MS);
    watchdog_feed();
}

void watchdog_relax(void)
{
    set_divider(DIVIDE_BY_256);
}

void watchdog_tighten(void)
{
    /* What is left of the count would run out 64 times as fast. */
    watchdog_feed();
    set_divider(DIVIDE_BY_4);
}

void watchdog_feed(void)
{
    REG(IWDG, IWDG_KR) = KEY_FEED;
}
