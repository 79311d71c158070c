/* The filter banks of bxCAN, and the way of a received frame into a FIFO. */
#include "can.h"

enum { FMR = 0x200, FM1R = 0x204, FS1R = 0x20C, FFA1R = 0x214, FA1R = 0x21C, BANKS = 0x240 };
#define NO_MATCH UINT32_MAX

bool filter_access(Chip *chip, Access *access)
{
    Filters *filters = &chip->filters;
    const uint32_t banks = is_f1(chip) ? 14u : 28u, bank = (access->offset - BANKS) / 8u;
    const uint32_t settable = filters->fmr & FINIT ? BIT(banks) - 1u : 0u;
    switch (access->offset) {
    case FMR:
        return plain(access, &filters->fmr, is_f1(chip) ? FINIT : FINIT | 0x3F00u);
    case FM1R:
        return plain(access, &filters->list_mode, settable);
    case FS1R:
        return plain(access, &filters->wide, settable);
    case FFA1R:
        return plain(access, &filters->to_fifo_1, settable);
    case FA1R:
        return plain(access, &filters->active, BIT(banks) - 1u);
    default:
        return bank < banks && plain(access, &filters->words[bank][access->offset / 4u % 2u],
                                     settable || !(filters->active & BIT(bank)) ? UINT32_MAX : 0u);
    }
}

static uint32_t filters_in(const Filters *filters, uint32_t bank)
{
    return (filters->wide & BIT(bank) ? 1u : 2u) * (filters->list_mode & BIT(bank) ? 2u : 1u);
}

/* Which of the bank's filters takes this identifier. */
static uint32_t match(const Filters *filters, uint32_t bank, uint32_t id)
{
    const uint32_t *words = filters->words[bank];
    const bool list = filters->list_mode & BIT(bank);
    const uint32_t narrow = (id >> 21) << 5 | (id & MAIL_REMOTE) << 3 | (id & MAIL_EXTENDED) << 1 | FIELD(id, 18, 3);
    for (uint32_t i = 0u; i < filters_in(filters, bank); i++) {
        uint32_t wrong;
        if (filters->wide & BIT(bank)) {
            wrong = (id ^ words[i]) & (list ? UINT32_MAX : words[1]) & ~1u;
        } else if (list) {
            wrong = narrow ^ FIELD(words[i / 2u], 16u * (i % 2u), 16);
        } else {
            wrong = (narrow ^ words[i]) & (words[i] >> 16);
        }
        if (!wrong) {
            return i;
        }
    }
    return NO_MATCH;
}

static void store(Chip *chip, Can *can, uint32_t number, Mail mail)
{
    uint32_t *count = &can->fifos[number].count;
    if (*count < FIFO_DEPTH) {
        can->fifos[number].mails[(*count)++] = mail;
        can->fifos[number].flags |= *count == FIFO_DEPTH ? FULL : 0u;
        chip->counts.frames_received++;
        return;
    }
    can->fifos[number].flags |= FOVR;
    chip->counts.frames_overrun++;
    if (!(can->mcr & RFLM)) {
        can->fifos[number].mails[FIFO_DEPTH - 1u] = mail;
    }
}

/* Wide filters go before narrow ones, lists before masks, and then the lower bank. */
void can_accept(Chip *chip, Can *can, Mail mail)
{
    const Filters *filters = &chip->filters;
    const uint32_t split = FIELD(filters->fmr, 8, 6);
    const uint32_t first = can->number ? split : 0u, end = can->number || split > 28u ? 28u : split;
    uint32_t numbers[2] = {0u, 0u}, best_rank = 0u, best_fifo = 0u, best_number = 0u;
    for (uint32_t bank = first; bank < end && filters->active >> bank; bank++) {
        const uint32_t fifo = FIELD(filters->to_fifo_1, bank, 1);
        const uint32_t rank = 1u + 2u * FIELD(filters->wide, bank, 1) + FIELD(filters->list_mode, bank, 1);
        const uint32_t found = filters->active & BIT(bank) ? match(filters, bank, mail.id) : NO_MATCH;
        if (found != NO_MATCH && rank > best_rank) {
            best_rank = rank;
            best_fifo = fifo;
            best_number = numbers[fifo] + found;
        }
        numbers[fifo] += filters_in(filters, bank);
    }
    if (best_rank && !(filters->fmr & FINIT)) {
        mail.length |= best_number << 8;
        store(chip, can, best_fifo, mail);
    }
}
