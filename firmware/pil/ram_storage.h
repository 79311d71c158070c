/* Stands for flash on pil and on sil. A save takes the ticks that it takes in storage.c, so a power
 * cut leaves the same record. */
#ifndef FIRMWARE_PIL_RAM_STORAGE_H
#define FIRMWARE_PIL_RAM_STORAGE_H

#include "storage.h"
#include "ecu.h"

typedef struct {
    uint8_t record[ECU_RECORD_BYTES];
    uint32_t bytes;      /* 0 if there is no record */
    uint32_t words_left; /* of the save that is under way */
    uint8_t changes[ECU_RECORD_BYTES];
} RamStorage;

/* At power-on, after ecu_init. */
static inline void ram_storage_restore(RamStorage *ram, Ecu *restored)
{
    ram->words_left = 0u;
    (void)ecu_restore(restored, ram->record, ram->bytes);
}

/* After each tick. */
static inline void ram_storage_work(RamStorage *ram, Ecu *kept)
{
    const bool resetting = ecu_wants_reset(kept);
    if (resetting || (ecu_has_time(kept) && (ram->words_left == 0u))) {
        const uint32_t bytes = ecu_save_changes(kept, ram->changes);
        ram->words_left += (bytes > 0u) ? ((bytes / 4u) + STORAGE_FRAMING_WORDS) : 0u;
    }
    if (!resetting && (ram->words_left > STORAGE_WORDS_A_TICK)) {
        ram->words_left -= STORAGE_WORDS_A_TICK;
    } else if (ram->words_left > 0u) {
        ram->words_left = 0u;
        ecu_save_all(kept, ram->record);
        ram->bytes = ECU_RECORD_BYTES;
    } else {
        /* Nothing is being saved. */
    }
}

#endif
