/* The registers of the NVIC, the system control block and the debug unit. */
#include "chip.h"

/* From 0xE000E100. */
enum {
    ISER = 0x000, ICER = 0x080, ISPR = 0x100, ICPR = 0x180, IABR = 0x200,
    CPUID = 0xC00, ICSR = 0xC04, VTOR = 0xC08, AIRCR = 0xC0C, SCR = 0xC10, CCR = 0xC14,
    SHCSR = 0xC24, CFSR = 0xC28, HFSR = 0xC2C, CPACR = 0xC88,
};
#define IPR 0xE000E400u
#define SHPR 0xE000ED18u
#define PRIORITY_BITS 0xF0u
#define AIRCR_KEY 0x05FAu
#define SYSRESETREQ BIT(2)
#define STKALIGN BIT(9)

/* The only registers that are also written a byte at a time. `offset` is the whole address. */
bool priority_access(Chip *chip, Access *access, uint32_t bytes)
{
    uint32_t first, value = 0u;
    if (access->offset - IPR < EXCEPTIONS - FIRST_IRQ - 3u) {
        first = FIRST_IRQ + access->offset - IPR;
    } else if (access->offset - SHPR < FIRST_IRQ - MEMORY_FAULT) {
        first = MEMORY_FAULT + access->offset - SHPR;
    } else {
        return false;
    }
    for (uint32_t i = 0u; i < bytes; i++) {
        if (access->write) {
            chip->core.priorities[first + i] = (uint8_t)((access->value >> (8u * i)) & PRIORITY_BITS);
        }
        value |= (uint32_t)chip->core.priorities[first + i] << (8u * i);
    }
    return read_only(access, value);
}

static bool nvic_access(Chip *chip, Access *access)
{
    Core *core = &chip->core;
    const uint32_t bank = access->offset & ~0x7Fu, first = 8u * (access->offset - bank);
    ExceptionSet *set = bank <= ICER ? &core->enabled : bank <= ICPR ? &core->pending : &core->active;
    uint32_t value = 0u;
    for (uint32_t bit = 0u; bit < 32u && first + bit < chip->wiring.irq_count; bit++) {
        const uint32_t number = FIRST_IRQ + first + bit;
        if (!access->write) {
            value |= has(set, number) ? BIT(bit) : 0u;
        } else if ((access->value & BIT(bit)) && bank != IABR) {
            (bank == ISER || bank == ISPR ? include : exclude)(set, number);
        }
    }
    return read_only(access, value);
}

static bool icsr_access(Core *core, Access *access)
{
    static const struct {
        uint32_t number, set, clear;
    } pendable[] = {{NMI, BIT(31), 0u}, {PENDSV, BIT(28), BIT(27)}, {SYSTICK, BIT(26), BIT(25)}};
    const uint32_t written = access->write ? access->value : 0u;
    uint32_t value = core->current;
    for (uint32_t i = 0u; i < 3u; i++) {
        if (written & pendable[i].set) {
            include(&core->pending, pendable[i].number);
        } else if (written & pendable[i].clear) {
            exclude(&core->pending, pendable[i].number);
        }
        value |= has(&core->pending, pendable[i].number) ? pendable[i].set : 0u;
    }
    return read_only(access, value);
}

/* Bits 16 to 18 let three faults have handlers of their own. */
static bool shcsr_access(Core *core, Access *access)
{
    uint64_t *enabled = &core->enabled.words[0];
    if (access->write) {
        *enabled = (*enabled & ~(uint64_t)(7u << MEMORY_FAULT)) | FIELD(access->value, 16, 3) << MEMORY_FAULT;
    }
    return read_only(access, FIELD((uint32_t)*enabled, MEMORY_FAULT, 3) << 16);
}

static bool write_1_to_clear(Access *access, uint32_t *cell)
{
    *cell &= access->write ? ~access->value : UINT32_MAX;
    return read_only(access, *cell);
}

bool system_access(Chip *chip, Access *access)
{
    Core *core = &chip->core;
    switch (access->offset) {
    case CPUID:
        return read_only(access, is_f1(chip) ? 0x411FC231u : 0x410FC241u);
    case ICSR:
        return icsr_access(core, access);
    case VTOR:
        return plain(access, &core->vtor, 0x3FFFFF80u);
    case AIRCR:
        if (access->write && access->value >> 16 == AIRCR_KEY) {
            core->priority_group = FIELD(access->value, 8, 3);
            chip->reset_cause = access->value & SYSRESETREQ ? RESET_BY_SOFTWARE : 0u;
        }
        return read_only(access, 0xFA050000u | core->priority_group << 8);
    case SCR:
        refuse_bits(chip, access, UINT32_MAX, "chose a sleep mode in SCR that is not modelled");
        return read_only(access, 0u);
    case CCR:
        refuse_bits(chip, access, ~STKALIGN, "set bits of CCR that are not modelled");
        return read_only(access, STKALIGN);
    case SHCSR:
        return shcsr_access(core, access);
    case CFSR:
        return write_1_to_clear(access, &core->cfsr);
    case HFSR:
        return write_1_to_clear(access, &core->hfsr);
    case CPACR:
        return plain(access, &core->cpacr, is_f1(chip) ? 0u : 0x00F00000u);
    default:
        return access->offset < IABR + 0x20u && access->offset % 0x80u < 0x20u && nvic_access(chip, access);
    }
}

/* What the debug unit controls matters only with a probe attached. */
bool debug_access(Chip *chip, Access *access)
{
    if (access->offset == 0u) {
        return read_only(access, chip->wiring.chip_id);
    }
    return (access->offset == 4u || !is_f1(chip)) &&
           plain(access, &chip->core.debug[access->offset / 4u - 1u], UINT32_MAX);
}
