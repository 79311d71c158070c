/* The registers of bxCAN: modes, mailboxes, FIFOs, error state and interrupts. */
#include "can.h"

enum {
    MCR = 0x00, MSR = 0x04, TSR = 0x08, RF0R = 0x0C, RF1R = 0x10, IER = 0x14, ESR = 0x18, BTR = 0x1C,
    TX_MAILBOXES = 0x180, RX_MAILBOXES = 0x1B0, MAILBOXES_END = 0x1D0, FILTERS = 0x200,
};
#define AWUM BIT(5)
#define TTCM BIT(7)
#define RESET BIT(15)
#define INAK BIT(0)
#define SLAK BIT(1)
#define ERRI BIT(2)
#define RFOM BIT(5)
#define ERRIE BIT(15)
#define ANY_RQCP (RQCP | RQCP << 8 | RQCP << 16)

static void reset_controller(Chip *chip, Can *can)
{
    can->mcr = 0x00010002u;
    can->btr = 0x01230000u;
    can->mode = CAN_ASLEEP;
    can->tsr = can->ier = can->tec = can->rec = can->last_error = 0u;
    can->error_interrupt = can->bus_off = false;
    can->change_at = can->recover_at = NEVER;
    can->fifos[0].count = can->fifos[0].flags = can->fifos[1].count = can->fifos[1].flags = 0u;
    for (uint32_t i = 0u; i < MAILBOXES; i++) {
        can->mailboxes[i] = (Mail){rubbish(chip) & ~TXRQ, rubbish(chip) & 0xFu, {rubbish(chip), rubbish(chip)}, 0u};
    }
    can->wire.heard = false;
    if (can->wire.sender < FROM_BENCH) {
        can->wire.sender = FROM_NOBODY;
    }
}

void can_reset(Chip *chip)
{
    for (uint32_t i = 0u; i < CONTROLLERS; i++) {
        reset_controller(chip, &chip->cans[i]);
    }
    chip->filters = (Filters){.fmr = 0x2A1C0E01u};
    for (uint32_t bank = 0u; bank < 28u; bank++) {
        chip->filters.words[bank][0] = rubbish(chip);
        chip->filters.words[bank][1] = rubbish(chip);
    }
}

void can_complete(Can *can, uint32_t mailbox, uint32_t result)
{
    can->mailboxes[mailbox].id &= ~TXRQ;
    can->tsr = (can->tsr & ~(0xFFu << 8u * mailbox)) | (RQCP | result) << 8u * mailbox;
}

uint32_t can_error_flags(const Can *can)
{
    const uint32_t worst = can->tec > can->rec ? can->tec : can->rec;
    return (worst >= 96u ? EWGF : 0u) | (worst >= 128u ? EPVF : 0u) | (can->bus_off ? BOFF : 0u);
}

/* From bit 0: TX, RX0, RX1, SCE. */
uint32_t can_interrupts(const Can *can)
{
    uint32_t lines = (can->ier & BIT(0)) && (can->tsr & ANY_RQCP);
    for (uint32_t fifo = 0u; fifo < 2u; fifo++) {
        const uint32_t causes = (can->fifos[fifo].count != 0u) | can->fifos[fifo].flags >> 2;
        lines |= FIELD(can->ier, 1u + 3u * fifo, 3) & causes ? BIT(1u + fifo) : 0u;
    }
    return lines | (can->error_interrupt && (can->ier & ERRIE) ? BIT(3) : 0u);
}

static bool mcr_access(Chip *chip, Can *can, Access *access)
{
    const uint32_t before = can->mcr;
    refuse_bits(chip, access, AWUM | TTCM, "set bits of CAN_MCR that are not modelled");
    if (access->write && (access->value & RESET)) {
        reset_controller(chip, can);
        return true;
    }
    plain(access, &can->mcr, 0x000100FFu);
    if ((before ^ can->mcr) & (INRQ | SLEEP)) {
        can->change_at = chip->status.now + can_bits(chip, can, can->mcr & (INRQ | SLEEP) ? 1u : IDLE_BITS);
    }
    return true;
}

static bool tsr_access(Can *can, Access *access)
{
    uint32_t empty = 0u;
    for (uint32_t i = 0u; i < MAILBOXES; i++) {
        const uint32_t written = access->write ? FIELD(access->value, 8u * i, 8) : 0u;
        can->tsr &= ~((written & RQCP ? 0xFu : written & 0xFu) << 8u * i);
        if ((written & ABRQ) && (can->mailboxes[i].id & TXRQ)) {
            if (can->wire.sender == i) {
                can->tsr |= ABRQ << 8u * i; /* this attempt is its last */
            } else {
                can_complete(can, i, 0u);
            }
        }
        empty |= can->mailboxes[i].id & TXRQ ? 0u : BIT(i);
    }
    const uint32_t next = empty ? (uint32_t)__builtin_ctz(empty) : 0u;
    return read_only(access, can->tsr | next << 24 | empty << 26);
}

static bool fifo_access(Can *can, Access *access, uint32_t number)
{
    const uint32_t written = access->write ? access->value : 0u;
    Mail *mails = can->fifos[number].mails;
    can->fifos[number].flags &= ~written;
    if ((written & RFOM) && can->fifos[number].count) {
        can->fifos[number].count--;
        can->fifos[number].flags &= ~FULL;
        mails[0] = mails[1];
        mails[1] = mails[2];
    }
    return read_only(access, can->fifos[number].count | can->fifos[number].flags);
}

static bool mailbox_access(Can *can, Access *access)
{
    const uint32_t index = (access->offset - TX_MAILBOXES) / 16u, word = access->offset % 16u / 4u;
    Mail *mail = index < MAILBOXES ? &can->mailboxes[index] : &can->fifos[index - MAILBOXES].mails[0];
    uint32_t *cell = word == 0u ? &mail->id : word == 1u ? &mail->length : &mail->data[word - 2u];
    const bool writable = index < MAILBOXES && !(mail->id & TXRQ);
    plain(access, cell, writable ? UINT32_MAX : 0u);
    if (writable && (mail->id & TXRQ)) {
        can->requested[index] = can->requests++;
        can->tsr &= ~(0xFFu << 8u * index);
    }
    return true;
}

static bool can_access(Chip *chip, Can *can, Access *access)
{
    switch (access->offset) {
    case MCR:
        return mcr_access(chip, can, access);
    case MSR:
        can->error_interrupt &= !(access->write && (access->value & ERRI));
        return read_only(access, 0xC00u | (can->error_interrupt ? ERRI : 0u) |
                                     (can->mode == CAN_ASLEEP ? SLAK : can->mode == CAN_RUNNING ? 0u : INAK));
    case TSR:
        return tsr_access(can, access);
    case RF0R:
    case RF1R:
        return fifo_access(can, access, access->offset == RF1R);
    case IER:
        refuse_bits(chip, access, BIT(16) | BIT(17), "enabled CAN sleep interrupts, which are not modelled");
        return plain(access, &can->ier, 0x8F7Fu);
    case ESR:
        can->last_error = access->write ? FIELD(access->value, 4, 3) : can->last_error;
        return read_only(access, can_error_flags(can) | can->last_error << 4 | (can->tec & 0xFFu) << 16 | can->rec << 24);
    case BTR:
        refuse_bits(chip, access, BIT(30) | BIT(31), "chose CAN loopback or silent mode, which are not modelled");
        return plain(access, &can->btr, can->mode == CAN_INITIALISING ? 0x037F03FFu : 0u);
    default:
        if (access->offset >= TX_MAILBOXES && access->offset < MAILBOXES_END) {
            return mailbox_access(can, access);
        }
        return can->number == 0u && access->offset >= FILTERS && filter_access(chip, access);
    }
}

bool can1_access(Chip *chip, Access *access)
{
    return can_access(chip, &chip->cans[0], access);
}

bool can2_access(Chip *chip, Access *access)
{
    return can_access(chip, &chip->cans[1], access);
}
