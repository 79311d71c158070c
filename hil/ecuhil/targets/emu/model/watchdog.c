/* The independent watchdog. Its oscillator runs as fast as the datasheet allows. */
#include "chip.h"

enum { KR = 0x00, PR = 0x04, RLR = 0x08, SR = 0x0C };
enum { UNLOCK = 0x5555, FEED = 0xAAAA, START = 0xCCCC };
#define PVU BIT(0)
#define RVU BIT(1)
#define LSION BIT(0)
#define FULL_COUNT 0xFFFu
#define UPDATE_CYCLES 5u

static Time lsi_cycles(const Chip *chip, uint32_t count)
{
    return cycles(count, is_f1(chip) ? 60000u : 47000u);
}

static Time timeout(const Chip *chip, uint32_t reload)
{
    const uint32_t prescaler = chip->watchdog.prescaler;
    return lsi_cycles(chip, (4u << (prescaler > 6u ? 6u : prescaler)) * (reload + 1u));
}

static void take_key(Chip *chip, uint32_t key)
{
    Watchdog *dog = &chip->watchdog;
    dog->unlocked = key == UNLOCK;
    if (key == START && dog->bites_at == NEVER) {
        dog->bites_at = chip->status.now + timeout(chip, FULL_COUNT);
    } else if (key == FEED && dog->bites_at != NEVER) {
        dog->bites_at = chip->status.now + dog->timeout;
    }
}

/* A new setting takes effect some cycles later. Until then, another is not taken. */
static bool setting_access(Chip *chip, Access *access, uint32_t *cell, uint32_t bits, uint32_t flag)
{
    Watchdog *dog = &chip->watchdog;
    const bool taken = access->write && dog->unlocked && !(dog->updating & flag);
    if (taken) {
        dog->updating |= flag;
        dog->updated_at = NEVER;
    }
    return plain(access, cell, taken ? bits : 0u);
}

bool watchdog_access(Chip *chip, Access *access)
{
    Watchdog *dog = &chip->watchdog;
    switch (access->offset) {
    case KR:
        if (access->write) {
            take_key(chip, access->value & 0xFFFFu);
        }
        return read_only(access, 0u);
    case PR:
        return setting_access(chip, access, &dog->prescaler, 7u, PVU);
    case RLR:
        return setting_access(chip, access, &dog->reload, FULL_COUNT, RVU);
    case SR:
        return read_only(access, dog->updating);
    default:
        return false;
    }
}

Time watchdog_advance(Chip *chip)
{
    Watchdog *dog = &chip->watchdog;
    if (dog->updating && dog->updated_at == NEVER && (dog->bites_at != NEVER || (chip->clocks.csr & LSION))) {
        dog->updated_at = chip->status.now + lsi_cycles(chip, UPDATE_CYCLES);
    }
    if (dog->updated_at <= chip->status.now) {
        dog->updated_at = NEVER;
        dog->updating = 0u;
        dog->timeout = timeout(chip, dog->reload);
    }
    if (dog->bites_at <= chip->status.now) {
        chip->reset_cause = RESET_BY_WATCHDOG;
    }
    return earlier(dog->bites_at, dog->updated_at);
}

void watchdog_reset(Chip *chip)
{
    chip->watchdog = (Watchdog){.reload = FULL_COUNT, .updated_at = NEVER, .bites_at = NEVER};
    chip->watchdog.timeout = timeout(chip, FULL_COUNT);
}
