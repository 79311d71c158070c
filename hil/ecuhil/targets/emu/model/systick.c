/* SysTick. While it runs, only the time at which it next reaches zero is kept. */
#include "chip.h"

enum { CSR = 0x0, RVR = 0x4, CVR = 0x8 };
#define ENABLE BIT(0)
#define TICKINT BIT(1)
#define CLKSOURCE BIT(2)
#define COUNTFLAG BIT(16)

static uint32_t count(const Chip *chip)
{
    const SysTick *timer = &chip->systick;
    if (timer->zero_at == NEVER) {
        return timer->stopped_count;
    }
    const Time now = earlier(chip->status.now, timer->zero_at);
    const Time left = earlier(timer->zero_at - now, cycles(BIT(24) - 1u, timer->hz));
    return (uint32_t)(left * timer->hz / SECOND);
}

static void count_down_from(Chip *chip, uint32_t value)
{
    SysTick *timer = &chip->systick;
    const uint32_t steps = value ? value : timer->reload ? timer->reload + 1u : 0u;
    timer->stopped_count = value;
    timer->hz = chip->clocks.core_hz / (timer->csr & CLKSOURCE ? 1u : 8u);
    const bool runs = (timer->csr & ENABLE) && steps && timer->hz;
    timer->zero_at = runs ? chip->status.now + cycles(steps, timer->hz) : NEVER;
}

/* After a change of its clock. */
void systick_retime(Chip *chip)
{
    count_down_from(chip, count(chip));
}

bool systick_access(Chip *chip, Access *access)
{
    SysTick *timer = &chip->systick;
    const uint32_t before = timer->csr;
    switch (access->offset) {
    case CSR:
        plain(access, &timer->csr, ENABLE | TICKINT | CLKSOURCE);
        if (!access->write) {
            timer->csr &= ~COUNTFLAG;
        } else if ((before ^ timer->csr) & (ENABLE | CLKSOURCE)) {
            systick_retime(chip);
        }
        return true;
    case RVR:
        plain(access, &timer->reload, BIT(24) - 1u);
        if (access->write && timer->zero_at == NEVER) {
            systick_retime(chip);
        }
        return true;
    case CVR:
        if (access->write) {
            timer->csr &= ~COUNTFLAG;
            count_down_from(chip, 0u);
        }
        return read_only(access, count(chip));
    default:
        return false;
    }
}

Time systick_advance(Chip *chip)
{
    SysTick *timer = &chip->systick;
    while (timer->zero_at <= chip->status.now) {
        timer->csr |= COUNTFLAG;
        if (timer->csr & TICKINT) {
            include(&chip->core.pending, SYSTICK);
        }
        timer->stopped_count = 0u;
        timer->zero_at = timer->reload ? timer->zero_at + cycles(timer->reload + 1u, timer->hz) : NEVER;
    }
    return timer->zero_at;
}
