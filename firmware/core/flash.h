/* The two banks of flash that storage has. The processor stands still while they change. */
#ifndef FIRMWARE_FLASH_H
#define FIRMWARE_FLASH_H

#include <stdbool.h>
#include <stdint.h>

#define FLASH_BANKS 2u
#define FLASH_BLANK 0xFFFFFFFFu

const volatile uint32_t *flash_bank(uint32_t bank);

uint32_t flash_words(uint32_t bank);

/* The word must be blank. Takes up to 140 us. False if the controller reports an error. */
bool flash_program(uint32_t bank, uint32_t index, uint32_t word);

/* Takes up to 2 s a sector, so the watchdog must be relaxed. */
bool flash_erase(uint32_t bank);

#endif
