/* Power, reset and the passing of time. */
#include "chip.h"

#define USART2_IRQ (FIRST_IRQ + 38u)
#define CLOCK_FAILED BIT(7)
#define RESET_TIME (20u * US)

static const uint32_t can_irqs[CONTROLLERS] = {FIRST_IRQ + 19u, FIRST_IRQ + 63u};

void give_up(Chip *chip, const char *trouble, uint32_t value)
{
    if (is_alive(chip)) {
        chip->status.trouble = trouble;
        chip->status.trouble_value = value;
        chip->status.trouble_pc = chip->engine.block_address;
        chip->attend_at = 0u;
    }
}

void refuse_bits(Chip *chip, const Access *access, uint32_t unmodelled, const char *trouble)
{
    if (access->write && (access->value & unmodelled)) {
        give_up(chip, trouble, access->value & unmodelled);
    }
}

/* The same sequence in every run. */
uint32_t rubbish(Chip *chip)
{
    chip->noise = chip->noise * 1664525u + 1013904223u;
    return chip->noise ^ (chip->noise >> 15);
}

/* An interrupt line is a level: one that is still high when its handler returns pends again. */
static void request(Core *core, uint32_t number)
{
    if (!has(&core->active, number)) {
        include(&core->pending, number);
    }
}

/* Brings every part up to the present. Each says when it next has something to do. */
void catch_up(Chip *chip)
{
    Time next = clocks_advance(chip);
    next = earlier(next, systick_advance(chip));
    for (Can *can = chip->cans; can < &chip->cans[CONTROLLERS]; can++) {
        next = earlier(next, wire_advance(chip, can));
        for (uint32_t lines = can_interrupts(can); lines; lines &= lines - 1u) {
            request(&chip->core, can_irqs[can->number] + (uint32_t)__builtin_ctz(lines));
        }
    }
    next = earlier(next, flash_advance(chip));
    next = earlier(next, watchdog_advance(chip));
    chip->next_event = earlier(next, usart_advance(chip));
    if (usart_interrupt(&chip->usart)) {
        request(&chip->core, USART2_IRQ);
    }
    if (chip->clocks.cir & CLOCK_FAILED) {
        request(&chip->core, NMI);
    }
}

/* All code is in flash, so the core stands still while flash is busy. */
bool core_is_held(const Chip *chip)
{
    return chip->controller.done_at != NEVER || chip->clocks.core_hz == 0u || chip->core.locked_up;
}

static void reset(Chip *chip)
{
    const uint32_t cause = chip->reset_cause;
    chip->reset_cause = 0u;
    chip->counts.resets += cause != RESET_BY_POWER;
    chip->counts.watchdog_resets += cause == RESET_BY_WATCHDOG;
    flash_reset(chip);
    chip->systick = (SysTick){.zero_at = NEVER};
    chip->systick.reload = rubbish(chip) >> 8;
    chip->systick.stopped_count = rubbish(chip) >> 8;
    clocks_reset(chip, cause);
    pins_reset(chip);
    can_reset(chip);
    watchdog_reset(chip);
    usart_reset(chip);
    core_reset(chip);
    chip->status.now += RESET_TIME;
}

/* `done` is asked whenever the core sleeps. */
void run_until(Chip *chip, Time limit, bool (*done)(const Chip *))
{
    chip->limit = limit;
    while (is_alive(chip)) {
        catch_up(chip);
        if (chip->reset_cause) {
            reset(chip);
            continue;
        }
        const bool held = core_is_held(chip);
        const uint32_t exception = held ? 0u : wakes_core(chip);
        chip->core.asleep &= exception == 0u;
        if (chip->status.now >= limit || (done && chip->core.asleep && done(chip))) {
            break;
        }
        if (held || chip->core.asleep) {
            chip->status.now = earlier(chip->next_event, limit);
        } else if (exception && is_unmasked(chip, exception)) {
            enter_exception(chip, exception);
        } else {
            chip->attend_at = exception ? 0u : earlier(chip->next_event, limit);
            engine_run(chip);
        }
    }
}

EXPORTED size_t emu_size(void)
{
    return sizeof(Chip);
}

EXPORTED void emu_power(Chip *chip, uint32_t on)
{
    if (chip->status.powered) {
        flash_interrupt(chip);
    }
    chip->status.powered = on;
    chip->attend_at = 0u;
    if (!on) {
        return;
    }
    chip->status = (Status){.powered = true};
    chip->counts = (Counts){0};
    for (uint32_t at = 0u; at < chip->wiring.ram_bytes; at += 4u) {
        const uint32_t word = rubbish(chip);
        __builtin_memcpy(&chip->ram[at], &word, 4u);
    }
    for (uint32_t i = 0u; i < CONTROLLERS; i++) {
        Can *can = &chip->cans[i];
        can->number = i;
        can->transceiver = &chip->wiring.transceivers[i];
        can->wire.to_chip.taken = can->wire.to_chip.put;
        can->wire.sender = FROM_NOBODY;
    }
    chip->sent.taken = chip->sent.put;
    chip->line.to_chip.taken = chip->line.to_chip.put;
    chip->line.arrives_at = NEVER;
    chip->controller.done_at = NEVER;
    chip->tick_at = 0u;
    chip->reset_cause = RESET_BY_POWER;
    reset(chip);
}

EXPORTED void emu_run(Chip *chip, Time duration)
{
    run_until(chip, chip->status.now + duration, NULL);
}
