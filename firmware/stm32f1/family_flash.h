/* The STM32F1's part of flash.c, which alone includes it. */
#ifndef FIRMWARE_FAMILY_FLASH_H
#define FIRMWARE_FAMILY_FLASH_H

#include <stdbool.h>
#include "registers.h"

#define PROGRAM_MS 1u
#define ERASE_MS 2000u
#define ERRORS (FLASH_SR_PGERR | FLASH_SR_WRPRTERR)

/* From flash.c. */
static void begin(uint32_t operation);
static bool finish(uint32_t ms);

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

#endif
