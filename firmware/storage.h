/* Keeps one record in flash. Whenever the power fails, the old record or the new one is left. */
#ifndef FIRMWARE_STORAGE_H
#define FIRMWARE_STORAGE_H

#include <stdbool.h>
#include <stdint.h>

/* What a bank needs beside one record. */
#define STORAGE_OVERHEAD_BYTES 16u

/* Call first. Points at the newest record, in flash, and returns its bytes: 0 if there is none. */
uint32_t storage_open(const uint8_t **record);

/* Starts to save. `record` must stay as it is, and no other may follow, while storage is busy. */
void storage_save(const uint32_t record[], uint32_t words);

bool storage_is_busy(void);

/* Call once a tick. Writes a few words, if there is room. It never erases. */
void storage_work(void);

/* Whether storage_tidy has something to erase. */
bool storage_is_untidy(void);

/* Whether it has, and less than half a bank is left until then. */
bool storage_is_short(void);

/* Erases what is no longer needed. This stalls the processor, for seconds at worst. */
void storage_tidy(void);

#endif
