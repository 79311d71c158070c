/* Records are appended to one bank until it is full, and then to the other.
 *
 * A bank:   FORMAT, entries, blank words
 * An entry: sequence number, the record's words, CRC-32, SEAL plus the count of those words
 *
 * The CRC covers the entry's place, its number and the record. Without the place, words inside an
 * unfinished record could pass for an entry.
 * FORMAT is written when an erase has ended, and the seal when the rest of its entry has been read
 * back. What lacks them counts for nothing. The bank with the newest record is never erased.
 */
#include "storage.h"
#include <stddef.h>
#include "flash.h"

#define FORMAT 0x31554345u /* "ECU1" */
#define SEAL 0x5EA10000u
#define SEAL_WORDS 0x0000FFFFu
#define FRAMING_WORDS 3u
#define FIRST_ENTRY 1u
#define WORDS_A_TICK 4u
#define CRC_START 0xFFFFFFFFu

typedef struct {
    uint32_t next[FLASH_BANKS]; /* the first free word; the bank's end if it needs an erase */
    uint32_t current;           /* the bank with the newest record */
    uint32_t sequence;          /* of that record; 0 if there is none */
    const uint32_t *record;     /* that is being saved, or NULL */
    uint32_t words;
    uint32_t bank;    /* that it goes to */
    uint32_t written; /* words of its entry */
    uint32_t crc;
} Storage;

static Storage storage;

/* The reflected polynomial 0xEDB88320, as in zlib. */
static uint32_t crc_with(uint32_t before, uint32_t word)
{
    static const uint32_t BY_NIBBLE[16] = {
        0x00000000u, 0x1DB71064u, 0x3B6E20C8u, 0x26D930ACu,
        0x76DC4190u, 0x6B6B51F4u, 0x4DB26158u, 0x5005713Cu,
        0xEDB88320u, 0xF00F9344u, 0xD6D6A3E8u, 0xCB61B38Cu,
        0x9B64C2B0u, 0x86D3D2D4u, 0xA00AE278u, 0xBDBDF21Cu,
    };
    uint32_t crc = before ^ word;
    for (uint32_t nibble = 0u; nibble < 8u; nibble++) {
        crc = (crc >> 4u) ^ BY_NIBBLE[crc & 0xFu];
    }
    return crc;
}

static uint32_t end_of_writing(uint32_t bank)
{
    const volatile uint32_t *const flash = flash_bank(bank);
    uint32_t end = flash_words(bank);
    while ((end > 0u) && (flash[end - 1u] == FLASH_BLANK)) {
        end--;
    }
    return end;
}

/* The words of the intact entry that ends before `end`, or 0. */
static uint32_t entry_before(const volatile uint32_t flash[], uint32_t end)
{
    const uint32_t seal = flash[end - 1u];
    const uint32_t size = (seal & SEAL_WORDS) + FRAMING_WORDS;
    bool intact = ((seal & ~SEAL_WORDS) == SEAL) && ((FIRST_ENTRY + size) <= end);
    if (intact) {
        uint32_t crc = crc_with(CRC_START, end - size);
        for (uint32_t at = end - size; at < (end - 2u); at++) {
            crc = crc_with(crc, flash[at]);
        }
        intact = flash[end - 2u] == ~crc;
    }
    return intact ? size : 0u;
}

static bool holds_newest(uint32_t bank)
{
    return (storage.sequence != 0u) && (bank == storage.current);
}

static bool needs_erase(uint32_t bank)
{
    return !holds_newest(bank) && (storage.next[bank] != FIRST_ENTRY);
}

static uint32_t room_in(uint32_t bank)
{
    return flash_words(bank) - storage.next[bank];
}

static void close_bank(uint32_t bank)
{
    storage.next[bank] = flash_words(bank);
}

uint32_t storage_open(const uint8_t **record)
{
    uint32_t bytes = 0u;
    storage.current = 0u;
    storage.sequence = 0u;
    storage.record = NULL;
    *record = (const uint8_t *)flash_bank(0u);
    for (uint32_t bank = 0u; bank < FLASH_BANKS; bank++) {
        const volatile uint32_t *const flash = flash_bank(bank);
        uint32_t end = (flash[0] == FORMAT) ? end_of_writing(bank) : 0u;
        uint32_t size = 0u;
        storage.next[bank] = end;
        /* Backwards, over whatever power cuts have left unfinished. */
        while ((size == 0u) && (end > FIRST_ENTRY)) {
            size = entry_before(flash, end);
            if ((size != 0u) && (flash[end - size] > storage.sequence)) {
                storage.sequence = flash[end - size];
                storage.current = bank;
                *record = (const uint8_t *)&flash[(end - size) + 1u];
                bytes = 4u * (size - FRAMING_WORDS);
            }
            end--;
        }
    }
    for (uint32_t bank = 0u; bank < FLASH_BANKS; bank++) {
        if (needs_erase(bank)) {
            close_bank(bank);
        }
    }
    return bytes;
}

void storage_save(const uint32_t record[], uint32_t words)
{
    storage.record = record;
    storage.words = words;
    storage.written = 0u;
}

bool storage_is_busy(void)
{
    return storage.record != NULL;
}

static bool append(uint32_t bank, uint32_t word)
{
    const uint32_t at = storage.next[bank];
    storage.next[bank] = at + 1u;
    const bool accepted = flash_program(bank, at, word);
    return (flash_bank(bank)[at] == word) && accepted;
}

/* False if neither bank has room. */
static bool begin_entry(void)
{
    const uint32_t size = storage.words + FRAMING_WORDS;
    storage.bank = (room_in(storage.current) >= size) ? storage.current : (1u - storage.current);
    storage.crc = crc_with(CRC_START, storage.next[storage.bank]);
    return room_in(storage.bank) >= size;
}

static uint32_t next_word(void)
{
    uint32_t word = SEAL | storage.words;
    if (storage.written <= storage.words) {
        word = (storage.written == 0u) ? (storage.sequence + 1u) : storage.record[storage.written - 1u];
        storage.crc = crc_with(storage.crc, word);
    } else if (storage.written == (storage.words + 1u)) {
        word = ~storage.crc;
    } else {
        /* The seal. */
    }
    return word;
}

static void end_entry(void)
{
    if (storage.bank != storage.current) {
        close_bank(storage.current);
        storage.current = storage.bank;
    }
    storage.sequence++;
    storage.record = NULL;
}

void storage_work(void)
{
    for (uint32_t count = 0u; (count < WORDS_A_TICK) && storage_is_busy(); count++) {
        if ((storage.written > 0u) || begin_entry()) {
            /* After a worn cell, the entry starts again behind it. */
            const bool good = append(storage.bank, next_word());
            storage.written = good ? (storage.written + 1u) : 0u;
            if (storage.written == (storage.words + FRAMING_WORDS)) {
                end_entry();
            }
        }
    }
}

bool storage_is_untidy(void)
{
    return needs_erase(0u) || needs_erase(1u);
}

bool storage_is_short(void)
{
    return storage_is_untidy() && (room_in(storage.current) < (flash_words(storage.current) / 2u));
}

void storage_tidy(void)
{
    for (uint32_t bank = 0u; bank < FLASH_BANKS; bank++) {
        if (needs_erase(bank)) {
            /* An entry that was under way may have been in this bank. */
            storage.written = 0u;
            storage.next[bank] = 0u;
            const bool erased = flash_erase(bank);
            if (!erased || (end_of_writing(bank) != 0u) || !append(bank, FORMAT)) {
                close_bank(bank);
            }
        }
    }
}
