/* Runs instructions on Unicorn, which knows neither time nor exceptions. */
#include "chip.h"

#define CONTROL(what, arguments) ((what) | (arguments) << 26 | (uint32_t)UC_CTL_IO_WRITE << 30)
#define TRANSLATION_BYTES (8u << 20)
#define PAGE_BYTES 4096u /* a jump to another page is slow, and the default is 1 KiB */
#define IN_IT_BLOCK 0x0600FC00u
#define THUMB BIT(24)
#define FIRST_RETURN_CODE 0xFFFFFFE0u
#define WFE 0xBF20u
#define YIELD 0xBF10u

/* As Unicorn numbers them. */
enum { TRAP_SVC = 2, TRAP_BREAKPOINT = 7, TRAP_RETURN = 8, TRAP_NO_COPROCESSOR = 17 };
/* Bits of CFSR. */
enum { IBUSERR = 8, PRECISERR = 9, UNDEFINSTR = 16, INVSTATE = 17, NOCP = 19 };

uint32_t cpu_get(Chip *chip, int number)
{
    uint32_t value = 0u;
    chip->engine.uc.reg_read(chip->engine.handle, number, &value);
    return value;
}

void cpu_set(Chip *chip, int number, uint32_t value)
{
    chip->engine.uc.reg_write(chip->engine.handle, number, &value);
}

static uint32_t instructions_in(Chip *chip, uint32_t address, uint32_t bytes)
{
    Engine *engine = &chip->engine;
    const uint32_t slot = (address / 2u) % BLOCK_SLOTS;
    if (engine->blocks[slot].address != address || engine->blocks[slot].bytes != bytes) {
        const uint32_t end = address - FLASH_BASE + bytes;
        uint16_t count = 0u;
        for (uint32_t at = address - FLASH_BASE; at < end && at < chip->wiring.flash_bytes; count++) {
            engine->executed[at / 1024u] = true;
            at += chip->flash[at + 1u] >= 0xE8u ? 4u : 2u;
        }
        engine->blocks[slot].address = address;
        engine->blocks[slot].bytes = (uint16_t)bytes;
        engine->blocks[slot].instructions = count ? count : 1u;
    }
    return engine->blocks[slot].instructions;
}

static bool must_stop(Chip *chip)
{
    if (!is_alive(chip)) {
        return true;
    }
    catch_up(chip);
    if (chip->status.now >= chip->limit || chip->reset_cause || core_is_held(chip)) {
        return true;
    }
    /* While a pending exception is masked, every block may be the one that unmasks it. */
    const uint32_t exception = most_urgent(chip);
    chip->attend_at = exception ? 0u : earlier(chip->next_event, chip->limit);
    return exception && wakes_core(chip) && is_unmasked(chip, exception);
}

/* The start of a block is the one place where Unicorn stops with nothing half done. */
static void on_block(void *handle, uint64_t address, uint32_t bytes, void *user)
{
    Chip *chip = user;
    if (chip->status.now >= chip->attend_at && must_stop(chip)) {
        chip->attend_at = 0u;
        if (!(cpu_get(chip, UC_ARM_REG_XPSR) & IN_IT_BLOCK)) {
            chip->engine.stop = STOP_ASKED;
            chip->engine.uc.emu_stop(handle);
            return;
        }
    }
    const uint32_t count = instructions_in(chip, (uint32_t)address, bytes);
    chip->engine.block_address = (uint32_t)address;
    chip->counts.instructions += count;
    chip->status.now += count * chip->clocks.instruction;
}

static void on_trap(void *handle, uint32_t number, void *user)
{
    Chip *chip = user;
    chip->engine.stop = STOP_EXCEPTION;
    chip->engine.exception = number;
    chip->engine.uc.emu_stop(handle);
}

static void take_trap(Chip *chip)
{
    switch (chip->engine.exception) {
    case TRAP_SVC:
        raise_fault(chip, SVCALL, 0u);
        break;
    case TRAP_BREAKPOINT: /* with no debugger attached */
        raise_fault(chip, HARD_FAULT, 0u);
        break;
    case TRAP_NO_COPROCESSOR:
        raise_fault(chip, USAGE_FAULT, BIT(NOCP));
        break;
    case TRAP_RETURN:
        raise_fault(chip, BUS_FAULT, BIT(IBUSERR));
        break;
    default:
        give_up(chip, "raised a processor exception that is not modelled", chip->engine.exception);
    }
}

static void take_bad_instruction(Chip *chip)
{
    uint32_t around = 0u;
    memory_word(chip, (chip->core.pc & ~1u) - 2u, &around);
    if ((around & 0xFFFFu) == WFE || (around & 0xFFFFu) == YIELD) {
        give_up(chip, "used wfe or yield, which are not modelled", around & 0xFFFFu);
    } else {
        raise_fault(chip, USAGE_FAULT, BIT(chip->core.pc & 1u ? UNDEFINSTR : INVSTATE));
    }
}

static void forget_translations(Engine *engine)
{
    engine->uc.ctl(engine->handle, CONTROL(UC_CTL_TB_FLUSH, 0u));
    __builtin_memset(engine->blocks, 0, sizeof engine->blocks);
    __builtin_memset(engine->executed, 0, sizeof engine->executed);
    engine->code_changed = false;
}

/* Until the core sleeps, faults or returns from a handler, or `must_stop` says so. */
void engine_run(Chip *chip)
{
    Engine *engine = &chip->engine;
    Core *core = &chip->core;
    if (engine->code_changed) {
        forget_translations(engine);
    }
    engine->stop = STOP_NONE;
    const int error = engine->uc.emu_start(engine->handle, core->pc, 0u, 0u, 0u);
    core->pc = cpu_get(chip, UC_ARM_REG_PC) | ((cpu_get(chip, UC_ARM_REG_XPSR) & THUMB) != 0u);
    if (core->pc >= FIRST_RETURN_CODE && core->current) {
        leave_exception(chip, core->pc);
    } else if (engine->stop == STOP_BAD_ACCESS) {
        raise_fault(chip, BUS_FAULT, BIT(engine->bad_fetch ? IBUSERR : PRECISERR));
    } else if (engine->stop == STOP_EXCEPTION) {
        take_trap(chip);
    } else if (error == UC_ERR_INSN_INVALID) {
        take_bad_instruction(chip);
    } else if (error) {
        give_up(chip, "made Unicorn stop with an error", (uint32_t)error);
    } else if (engine->stop == STOP_NONE) {
        core->asleep = true;
    }
}

EXPORTED uint32_t emu_open(Chip *chip, const Unicorn *uc)
{
    Engine *engine = &chip->engine;
    size_t hook;
    engine->uc = *uc;
    /* Not UC_MODE_MCLASS: that gives a Cortex-M33, whichever model is asked for. */
    if (uc->open(UC_ARCH_ARM, UC_MODE_THUMB, &engine->handle)) {
        return false;
    }
    const int model = is_f1(chip) ? UC_CPU_ARM_CORTEX_M3 : UC_CPU_ARM_CORTEX_M4;
    return !uc->ctl(engine->handle, CONTROL(UC_CTL_CPU_MODEL, 1u), model) &&
           !uc->ctl(engine->handle, CONTROL(UC_CTL_UC_PAGE_SIZE, 1u), PAGE_BYTES) &&
           !uc->ctl(engine->handle, CONTROL(UC_CTL_TCG_BUFFER_SIZE, 1u), TRANSLATION_BYTES) &&
           !uc->ctl(engine->handle, CONTROL(UC_CTL_TLB_TYPE, 1u), UC_TLB_VIRTUAL) &&
           !uc->ctl(engine->handle, CONTROL(UC_CTL_UC_USE_EXITS, 1u), 1) &&
           !uc->hook_add(engine->handle, &hook, UC_HOOK_BLOCK, (void *)on_block, chip, 1u, 0u) &&
           !uc->hook_add(engine->handle, &hook, UC_HOOK_INTR, (void *)on_trap, chip, 1u, 0u) &&
           memory_attach(chip);
}

EXPORTED void emu_close(Chip *chip)
{
    if (chip->engine.handle) {
        chip->engine.uc.close(chip->engine.handle);
    }
}
