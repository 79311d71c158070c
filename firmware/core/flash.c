#include "flash.h"
#include "clock.h"
#include "core.h"
#include "family_flash.h"
#include "watchdog.h"

#define FIRST_KEY 0x45670123u
#define SECOND_KEY 0xCDEF89ABu

typedef struct {
    uint32_t address;
    uint32_t bytes;
    uint8_t first_unit; /* a page or a sector */
    uint8_t last_unit;
} Bank;

static const Bank BANKS[FLASH_BANKS] = {BOARD_STORAGE_BANKS};

static void begin(uint32_t operation)
{
    /* Keys that come while it is open would lock it until the next reset. */
    if ((REG(FLASH, FLASH_CR) & FLASH_CR_LOCK) != 0u) {
        REG(FLASH, FLASH_KEYR) = FIRST_KEY;
        REG(FLASH, FLASH_KEYR) = SECOND_KEY;
    }
    REG(FLASH, FLASH_SR) = ERRORS;
    REG(FLASH, FLASH_CR) = operation;
}

static bool finish(uint32_t ms)
{
    CORE_FINISH_WRITES();
    const bool ended = clock_await(&REG(FLASH, FLASH_SR), FLASH_SR_BSY, 0u, ms);
    const uint32_t errors = REG(FLASH, FLASH_SR) & ERRORS;
    REG(FLASH, FLASH_CR) = FLASH_CR_LOCK;
    return ended && (errors == 0u);
}

const volatile uint32_t *flash_bank(uint32_t bank)
{
    return &REG(BANKS[bank].address, 0u);
}

uint32_t flash_words(uint32_t bank)
{
    return BANKS[bank].bytes / 4u;
}

bool flash_program(uint32_t bank, uint32_t index, uint32_t word)
{
    return program(BANKS[bank].address + (4u * index), word);
}

bool flash_erase(uint32_t bank)
{
    bool good = true;
    for (uint32_t unit = BANKS[bank].first_unit; good && (unit <= BANKS[bank].last_unit); unit++) {
        watchdog_feed();
        start_erase(unit);
        good = finish(ERASE_MS);
    }
    return good;
}
