/* The STM32F4's part of flash.c, which alone includes it. */
#ifndef FIRMWARE_FAMILY_FLASH_H
#define FIRMWARE_FAMILY_FLASH_H

#include <stdbool.h>
#include "registers.h"

#define PROGRAM_MS 1u
#define ERASE_MS 2000u
#define ERRORS (FLASH_SR_OPERR | FLASH_SR_WRPERR | FLASH_SR_PGAERR | FLASH_SR_PGPERR | FLASH_SR_PGSERR)
#define BY_WORDS TO_FIELD(FLASH_CR_PSIZE, 2u)

/* From flash.c. */
static void begin(uint32_t operation);
static bool finish(uint32_t ms);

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
