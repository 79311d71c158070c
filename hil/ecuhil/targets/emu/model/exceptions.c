/* The ARMv7-M exception model: priorities, entry, return, escalation and lockup. */
#include "chip.h"

#define THREAD_PRIORITY 256
#define RETURN_TO_HANDLER 0xFFFFFFF1u
#define RETURN_TO_THREAD 0xFFFFFFF9u
#define THUMB BIT(24)
#define PADDED BIT(9) /* in the stacked xPSR */
#define EXCEPTION_NUMBER 0x1FFu
#define FORCED BIT(30)
#define STACKING_CYCLES 12u

enum { UNSTKERR = 11, STKERR = 12, INVPC = 18 };
enum { STACKED_REGISTERS = 6, STACKED_PC = 6, STACKED_XPSR = 7, FRAME_BYTES = 32 };
static const int stacked[STACKED_REGISTERS] = {
    UC_ARM_REG_R0, UC_ARM_REG_R1, UC_ARM_REG_R2, UC_ARM_REG_R3, UC_ARM_REG_R12, UC_ARM_REG_LR,
};

static int priority(const Core *core, uint32_t number)
{
    return number <= HARD_FAULT ? (int)number - 4 : core->priorities[number];
}

/* The part of a priority that decides on preemption. */
static int group(const Core *core, int level)
{
    return level < 0 ? level : level & ~((2 << core->priority_group) - 1);
}

static uint32_t first_of(const Core *core, const ExceptionSet *set)
{
    uint32_t best = 0u;
    for (uint32_t word = 0u; word < EXCEPTIONS / 64u; word++) {
        for (uint64_t left = set->words[word] & core->enabled.words[word]; left; left &= left - 1u) {
            const uint32_t number = 64u * word + (uint32_t)__builtin_ctzll(left);
            best = !best || priority(core, number) < priority(core, best) ? number : best;
        }
    }
    return best;
}

static bool outranks_handler(const Core *core, uint32_t number)
{
    const int running = core->current ? group(core, priority(core, core->current)) : THREAD_PRIORITY;
    return group(core, priority(core, number)) < running;
}

static bool outranks_masks(Chip *chip, uint32_t number)
{
    const Core *core = &chip->core;
    const int base = (int)(cpu_get(chip, UC_ARM_REG_BASEPRI) & 0xF0u);
    return (!base || group(core, priority(core, number)) < group(core, base)) &&
           (number == NMI || !cpu_get(chip, UC_ARM_REG_FAULTMASK));
}

/* The pending exception that would preempt if nothing masked it, or 0. */
uint32_t most_urgent(const Chip *chip)
{
    const uint32_t number = first_of(&chip->core, &chip->core.pending);
    return number && outranks_handler(&chip->core, number) ? number : 0u;
}

/* PRIMASK keeps an exception from being taken, but not from ending a `wfi`. */
uint32_t wakes_core(Chip *chip)
{
    const uint32_t number = most_urgent(chip);
    return number && outranks_masks(chip, number) ? number : 0u;
}

bool is_unmasked(Chip *chip, uint32_t number)
{
    return number <= HARD_FAULT || !cpu_get(chip, UC_ARM_REG_PRIMASK);
}

static bool can_take(Chip *chip, uint32_t number)
{
    return has(&chip->core.enabled, number) && outranks_handler(&chip->core, number) &&
           outranks_masks(chip, number) && is_unmasked(chip, number);
}

/* What an instruction causes cannot wait: it is taken, or escalates, or locks the core up. */
void raise_fault(Chip *chip, uint32_t number, uint32_t cause)
{
    Core *core = &chip->core;
    core->cfsr |= cause;
    chip->counts.faults += number != SVCALL;
    if (can_take(chip, number)) {
        include(&core->pending, number);
    } else if (can_take(chip, HARD_FAULT)) {
        core->hfsr |= FORCED;
        include(&core->pending, HARD_FAULT);
    } else {
        core->locked_up = true;
    }
}

static uint8_t *frame_at(Chip *chip, uint32_t sp)
{
    return sp - RAM_BASE <= chip->wiring.ram_bytes - FRAME_BYTES ? &chip->ram[sp - RAM_BASE] : NULL;
}

void enter_exception(Chip *chip, uint32_t number)
{
    Core *core = &chip->core;
    const uint32_t control = cpu_get(chip, UC_ARM_REG_CONTROL) & 7u;
    if (control) {
        give_up(chip, "used the FPU, the process stack or user mode, which are not modelled", control);
    }
    const uint32_t before = cpu_get(chip, UC_ARM_REG_SP), sp = (before - FRAME_BYTES) & ~7u;
    const uint32_t xpsr = cpu_get(chip, UC_ARM_REG_XPSR) & ~THUMB;
    uint32_t frame[FRAME_BYTES / 4];
    for (uint32_t i = 0u; i < STACKED_REGISTERS; i++) {
        frame[i] = cpu_get(chip, stacked[i]);
    }
    frame[STACKED_PC] = core->pc & ~1u;
    frame[STACKED_XPSR] = xpsr | (core->pc & 1u ? THUMB : 0u) | (before & 4u ? PADDED : 0u);
    uint8_t *place = frame_at(chip, sp);
    if (place) {
        __builtin_memcpy(place, frame, FRAME_BYTES);
    } else {
        core->cfsr |= BIT(STKERR);
        chip->counts.faults += number > HARD_FAULT;
        number = number > HARD_FAULT ? HARD_FAULT : number;
    }
    cpu_set(chip, UC_ARM_REG_SP, sp);
    cpu_set(chip, UC_ARM_REG_LR, core->current ? RETURN_TO_HANDLER : RETURN_TO_THREAD);
    cpu_set(chip, UC_ARM_REG_XPSR, THUMB | number);
    core->current = number;
    exclude(&core->pending, number);
    include(&core->active, number);
    core->locked_up = !memory_word(chip, core->vtor + 4u * number, &core->pc);
    chip->status.now += cycles(STACKING_CYCLES, chip->clocks.core_hz);
}

void leave_exception(Chip *chip, uint32_t code)
{
    Core *core = &chip->core;
    const uint32_t sp = cpu_get(chip, UC_ARM_REG_SP);
    const uint8_t *place = frame_at(chip, sp);
    uint32_t frame[FRAME_BYTES / 4];
    if (!place) {
        raise_fault(chip, BUS_FAULT, BIT(UNSTKERR));
        return;
    }
    __builtin_memcpy(frame, place, FRAME_BYTES);
    const uint32_t xpsr = frame[STACKED_XPSR], resumed = xpsr & EXCEPTION_NUMBER;
    const bool nested = resumed < EXCEPTIONS && resumed != core->current && has(&core->active, resumed);
    if (resumed ? !nested || code != RETURN_TO_HANDLER : code != RETURN_TO_THREAD) {
        raise_fault(chip, USAGE_FAULT, BIT(INVPC));
        return;
    }
    for (uint32_t i = 0u; i < STACKED_REGISTERS; i++) {
        cpu_set(chip, stacked[i], frame[i]);
    }
    if (core->current != NMI) {
        cpu_set(chip, UC_ARM_REG_FAULTMASK, 0u);
    }
    cpu_set(chip, UC_ARM_REG_SP, sp + FRAME_BYTES + (xpsr & PADDED ? 4u : 0u));
    cpu_set(chip, UC_ARM_REG_XPSR_NZCVQG, xpsr & ~PADDED);
    exclude(&core->active, core->current);
    core->current = resumed;
    core->pc = (frame[STACKED_PC] & ~1u) | ((xpsr & THUMB) != 0u);
    chip->status.now += STACKING_CYCLES * chip->clocks.instruction;
}

void core_reset(Chip *chip)
{
    static const int cleared[] = {
        UC_ARM_REG_CONTROL, UC_ARM_REG_PRIMASK, UC_ARM_REG_BASEPRI, UC_ARM_REG_FAULTMASK,
    };
    Core *core = &chip->core;
    uint32_t sp = 0u;
    *core = (Core){0};
    core->enabled.words[0] = BIT(NMI) | BIT(HARD_FAULT) | BIT(SVCALL) | BIT(PENDSV) | BIT(SYSTICK);
    cpu_set(chip, UC_ARM_REG_XPSR, THUMB | NMI); /* only a handler is sure to be privileged */
    for (uint32_t i = 0u; i < sizeof cleared / sizeof cleared[0]; i++) {
        cpu_set(chip, cleared[i], 0u);
    }
    cpu_set(chip, UC_ARM_REG_XPSR, THUMB);
    for (int number = UC_ARM_REG_R0; number <= UC_ARM_REG_R12; number++) {
        cpu_set(chip, number, rubbish(chip));
    }
    memory_word(chip, 0u, &sp);
    memory_word(chip, 4u, &core->pc);
    cpu_set(chip, UC_ARM_REG_SP, sp & ~3u);
    cpu_set(chip, UC_ARM_REG_LR, UINT32_MAX);
}
