#include "flash.h"
#include "clock.h"
#include "core.h"
#include "watchdog.h"

#define FIRST_KEY 0x45670123u
#define SECOND_KEY 0xCDEF89ABu
#define PROGRAM_MS 1u
#define ERASE_MS 2000u

#if BOARD_FAMILY == 1
#define ERRORS (FLASH_SR_PGERR | FLASH_SR_WRPRTERR)
#else
#define ERRORS (FLASH_SR_OPERR | FLASH_SR_WRPERR | FLASH_SR_PGAERR | FLASH_SR_PGPERR | FLASH_SR_PGSERR)
#define BY_WORDS TO_FIELD(FLASH_CR_PSIZE, 2u)
#endif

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

#if BOARD_FAMILY == 1
static bool program(uint32_t address, uint32_t word)
{
    bool good = true;
    for (uint32_t byte = 0u; good && (byte < 4u); byte += 2u) {
        begin(FLASH_CR_PG);
        *(volatile uint16_t *)(address + byte) = (uint16_t)(word >> (8u * byte));
        good = finish(PROGRAM_MS);
    }
    return good;
}

static void start_erase(uint32_t page)
{
    begin(FLASH_CR_PER);
    REG(FLASH, FLASH_AR) = BOARD_FLASH_START + (page * BOARD_PAGE_BYTES);
    REG(FLASH, FLASH_CR) = FLASH_CR_PER | FLASH_CR_STRT;
}
#else
static bool program(uint32_t address, uint32_t word)
{
    begin(BY_WORDS | FLASH_CR_PG);
    REG(address, 0u) = word;
    return finish(PROGRAM_MS);
}

static void start_erase(uint32_t sector)
{
    const uint32_t operation = BY_WORDS | FLASH_CR_SER | TO_FIELD(FLASH_CR_SNB, sector);
    begin(operation);
    REG(FLASH, FLASH_CR) = operation | FLASH_CR_STRT;
}
#endif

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
