/* Keeps a record and its changes in flash. When the power fails, a save is done or not done. */
#ifndef FIRMWARE_STORAGE_H
#define FIRMWARE_STORAGE_H

#include <stdbool.h>
#include <stdint.h>

/* What a bank needs beside one record. */
#define STORAGE_OVERHEAD_BYTES 16u
#define STORAGE_FRAMING_WORDS 3u
#define STORAGE_WORDS_A_TICK 4u

/* Call first. */
void storage_open(void);

/* Call next, until it returns 0. Points into flash, at the newest whole record and then at each
 * later record of changes, and returns its bytes. */
uint32_t storage_read(const uint8_t **record);

/* Starts to save. `record` must stay as it is, and no other may follow, while storage is busy,
 * except that the whole record may replace changes that are stuck. */
void storage_save(const uint32_t record[], uint32_t words, bool whole);

bool storage_is_busy(void);

/* Whether the save has found no room. Changes then need the whole record, to begin the other bank
 * with. The whole record needs storage_tidy. */
bool storage_is_stuck(void);

/* Call once a tick. Writes a few words, if there is room. It never erases. */
void storage_work(void);

/* Whether storage_tidy has something to erase. */
bool storage_is_untidy(void);

/* Erases what is no longer needed. This stalls the processor, for seconds at worst. */
void storage_tidy(void);

#endif
