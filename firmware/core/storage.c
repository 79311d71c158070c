/* Records are appended to one bank until it is full. A whole record then begins the other, so
 * that the bank with the newest record has all that is known.
 *
 * A bank:   FORMAT, entries, blank words
 * An entry: sequence number, the record's words, CRC-32, a seal with the count of those words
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
#define SEAL_OF_PART 0x5EA20000u /* no torn write makes either seal of the other */
#define SEAL_CHANGES 0x00020000u /* the bit that only that one has: the record is not whole */
#define SEAL_WORDS 0x0000FFFFu
#define FIRST_ENTRY 1u
#define CRC_START 0xFFFFFFFFu

typedef struct {
    uint32_t next[FLASH_BANKS]; /* the first free word; the bank's end if it needs an erase */
    uint32_t current;           /* the bank with the newest record */
    uint32_t sequence;          /* of that record; 0 if there is none */
    uint32_t read;              /* storage_read has given the entries that end up to here */
    const uint32_t *record;     /* that is being saved, or NULL */
    uint32_t words;
    uint32_t seal;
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
    const uint32_t size = (seal & SEAL_WORDS) + STORAGE_FRAMING_WORDS;
    const uint32_t kind = seal & ~SEAL_WORDS;
    bool intact = ((kind == SEAL) || (kind == SEAL_OF_PART)) && ((FIRST_ENTRY + size) <= end);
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

/* Just before the end of the newest whole record, or else the start of the bank. */
static uint32_t start_of_reading(void)
{
    const volatile uint32_t *const flash = flash_bank(storage.current);
    uint32_t last = storage.next[storage.current];
    bool whole = storage.sequence == 0u;
    while (!whole && (last > FIRST_ENTRY)) {
        last--;
        whole = ((flash[last] & SEAL_CHANGES) == 0u) && (entry_before(flash, last + 1u) != 0u);
    }
    return last;
}

void storage_open(void)
{
    storage.current = 0u;
    storage.sequence = 0u;
    storage.record = NULL;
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
            }
            end--;
        }
    }
    for (uint32_t bank = 0u; bank < FLASH_BANKS; bank++) {
        if (needs_erase(bank)) {
            close_bank(bank);
        }
    }
    storage.read = start_of_reading();
}

uint32_t storage_read(const uint8_t **record)
{
    const volatile uint32_t *const flash = flash_bank(storage.current);
    uint32_t size = 0u;
    while ((size == 0u) && (storage.read < storage.next[storage.current])) {
        storage.read++;
        size = entry_before(flash, storage.read);
        *record = (const uint8_t *)&flash[(storage.read - size) + 1u];
    }
    return (size == 0u) ? 0u : (4u * (size - STORAGE_FRAMING_WORDS));
}

void storage_save(const uint32_t record[], uint32_t words, bool whole)
{
    storage.record = record;
    storage.words = words;
    storage.seal = (whole ? SEAL : SEAL_OF_PART) | words;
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

/* False if no bank that may take it has room. */
static bool begin_entry(void)
{
    const uint32_t size = storage.words + STORAGE_FRAMING_WORDS;
    const bool stays = (room_in(storage.current) >= size) || ((storage.seal & SEAL_CHANGES) != 0u);
    storage.bank = stays ? storage.current : (1u - storage.current);
    storage.crc = crc_with(CRC_START, storage.next[storage.bank]);
    return room_in(storage.bank) >= size;
}

static uint32_t next_word(void)
{
    uint32_t word = storage.seal;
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
    for (uint32_t count = 0u; (count < STORAGE_WORDS_A_TICK) && storage_is_busy(); count++) {
        if ((storage.written > 0u) || begin_entry()) {
            /* After a worn cell, the entry starts again behind it. */
            const bool good = append(storage.bank, next_word());
            storage.written = good ? (storage.written + 1u) : 0u;
            if (storage.written == (storage.words + STORAGE_FRAMING_WORDS)) {
                end_entry();
            }
        }
    }
}

bool storage_is_stuck(void)
{
    return storage_is_busy() && (storage.written == 0u) && !begin_entry();
}

bool storage_is_untidy(void)
{
    return needs_erase(0u) || needs_erase(1u);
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
