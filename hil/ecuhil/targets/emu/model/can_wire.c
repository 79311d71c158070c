/* The CAN bus: arbitration, the time that frames take, errors and their counters. */
#include "can.h"

#define CAN1_CLOCK BIT(25)
#define PASSIVE 128u
#define LECIE BIT(11)
enum { NO_ERROR, STUFF_ERROR, FORM_ERROR, ACK_ERROR, RECESSIVE_BIT_ERROR, DOMINANT_BIT_ERROR };

static uint32_t clocks_per_bit(const Can *can)
{
    return (FIELD(can->btr, 0, 10) + 1u) * (FIELD(can->btr, 16, 4) + FIELD(can->btr, 20, 3) + 3u);
}

/* By the controller's own bit timing. */
Time can_bits(const Chip *chip, const Can *can, uint32_t count)
{
    return chip->clocks.apb1_hz ? count * cycles(clocks_per_bit(can), chip->clocks.apb1_hz) : SECOND;
}

/* Within 0.4 %, which the internal oscillator does not hold. */
static bool is_in_step(const Chip *chip, const Can *can)
{
    const uint64_t needed = (uint64_t)can->transceiver->bit_rate * clocks_per_bit(can);
    const uint64_t hz = chip->clocks.apb1_hz;
    return chip->clocks.from_crystal && 250u * (hz > needed ? hz - needed : needed - hz) <= needed;
}

static bool is_on_bus(const Chip *chip, const Can *can)
{
    const uint32_t gates = CAN1_CLOCK | CAN1_CLOCK << can->number; /* CAN2 needs both */
    return can->mode == CAN_RUNNING && !can->bus_off && (chip->clocks.apb1 & gates) == gates &&
           chip->clocks.apb1_hz;
}

static bool sees_idle_bus(const Chip *chip, const Can *can)
{
    return can_rx_connected(chip, can) && chip->wiring.bus != BUS_SHORTED;
}

/* The bits that arbitration compares, in the order in which they are sent. The lower wins. */
static uint32_t rank(const Mail *mail)
{
    const uint32_t remote = FIELD(mail->id, 1, 1), base = mail->id & 0xFFE00000u;
    return base | (mail->id & MAIL_EXTENDED ? 3u << 19 | FIELD(mail->id, 3, 18) << 1 | remote : remote << 20);
}

static uint32_t next_mailbox(const Can *can)
{
    uint32_t best = FROM_NOBODY;
    for (uint32_t i = 0u; i < MAILBOXES; i++) {
        if ((can->mailboxes[i].id & TXRQ) &&
            (best == FROM_NOBODY || (can->mcr & TXFP ? can->requested[i] < can->requested[best]
                                                     : rank(&can->mailboxes[i]) < rank(&can->mailboxes[best])))) {
            best = i;
        }
    }
    return best;
}

static uint32_t sending_error(const Chip *chip, const Can *can)
{
    if (chip->wiring.bus == BUS_SHORTED || !can_rx_connected(chip, can)) {
        return RECESSIVE_BIT_ERROR;
    }
    if (!can_tx_connected(chip, can)) {
        return DOMINANT_BIT_ERROR;
    }
    return chip->wiring.bus == BUS_ALONE ? ACK_ERROR : is_in_step(chip, can) ? NO_ERROR : FORM_ERROR;
}

/* Whether frames wait that will get through. */
bool can_has_output(const Chip *chip, const Can *can)
{
    return next_mailbox(can) != FROM_NOBODY && is_on_bus(chip, can) && !sending_error(chip, can);
}

static void note_error(Chip *chip, Can *can, uint32_t error, uint32_t *counter, uint32_t penalty)
{
    const uint32_t before = can_error_flags(can);
    can->last_error = error;
    *counter += penalty;
    if (can->tec > 255u) {
        can->bus_off = true;
        can->recover_at = can->mcr & ABOM ? can->wire.free_at + can_bits(chip, can, RECOVERY_BITS) : NEVER;
        chip->counts.bus_offs++;
    }
    can->error_interrupt |= (can->ier & LECIE) || (FIELD(can->ier, 8, 3) & can_error_flags(can) & ~before);
}

static void finish_sending(Chip *chip, Can *can, uint32_t mailbox)
{
    MailQueue *heard = &chip->sent;
    const uint32_t error = sending_error(chip, can);
    if (error) {
        /* A passive node that only misses its ACK counts no further, so it never goes bus-off. */
        note_error(chip, can, error, &can->tec, error == ACK_ERROR && can->tec >= PASSIVE ? 0u : 8u);
        can->wire.chip_must_yield = true;
        can->tsr |= TERR << 8u * mailbox;
        if ((can->mcr & NART) || (can->tsr & ABRQ << 8u * mailbox)) {
            can_complete(can, mailbox, TERR);
        }
        return;
    }
    if (can->mailboxes[mailbox].id & MAIL_REMOTE) {
        give_up(chip, "sent a remote frame, which the bench cannot take", can->mailboxes[mailbox].id);
    } else if (heard->put - heard->taken == QUEUE_LENGTH) {
        give_up(chip, "sent more frames than the bench took", QUEUE_LENGTH);
    }
    can->mailboxes[mailbox].channel = can->transceiver->channel;
    heard->mails[heard->put++ % QUEUE_LENGTH] = can->mailboxes[mailbox];
    can->tec -= can->tec != 0u;
    can->last_error = NO_ERROR;
    can_complete(can, mailbox, TXOK);
}

static void finish_receiving(Chip *chip, Can *can)
{
    MailQueue *queue = &can->wire.to_chip;
    const Mail mail = queue->mails[queue->taken++ % QUEUE_LENGTH];
    if (!can->wire.heard || !is_on_bus(chip, can) || !can_rx_connected(chip, can) || chip->wiring.bus != BUS_HEALTHY) {
        return;
    }
    if (!is_in_step(chip, can)) {
        note_error(chip, can, STUFF_ERROR, &can->rec, can->rec < 255u);
        return;
    }
    can->rec = can->rec >= PASSIVE ? 120u : can->rec - (can->rec != 0u);
    can->last_error = NO_ERROR;
    can_accept(chip, can, mail);
}

/* Frames have no stuff bits here, which is the closest that they can follow each other. */
static void arbitrate(Chip *chip, Can *can, Time at)
{
    Wire *wire = &can->wire;
    const MailQueue *queue = &wire->to_chip;
    const Mail *mail = queue->put != queue->taken ? &queue->mails[queue->taken % QUEUE_LENGTH] : NULL;
    const uint32_t mailbox = next_mailbox(can);
    wire->sender = mail ? FROM_BENCH : FROM_NOBODY;
    if (mailbox != FROM_NOBODY && is_on_bus(chip, can) && !(can->mcr & (INRQ | SLEEP))) {
        if (!mail || (!wire->chip_must_yield && rank(&can->mailboxes[mailbox]) <= rank(mail))) {
            wire->sender = mailbox;
            mail = &can->mailboxes[mailbox];
        } else if (can->mcr & NART) {
            can_complete(can, mailbox, ALST);
        }
    }
    if (mail) {
        const uint32_t bits = (mail->id & MAIL_EXTENDED ? 67u : 47u) + 8u * data_bytes(mail);
        wire->free_at = at + cycles(bits, can->transceiver->bit_rate);
        wire->heard = is_on_bus(chip, can);
        wire->chip_must_yield = false;
    }
}

/* Joining the bus takes recessive bits on RX. Without them, the controller goes on waiting. */
static void change_mode(Chip *chip, Can *can)
{
    const uint32_t request = can->mcr & (INRQ | SLEEP);
    can->change_at = NEVER;
    if (can->wire.sender < FROM_BENCH) {
        can->change_at = can->wire.free_at;
    } else if (request == INRQ) {
        can->mode = CAN_INITIALISING;
    } else if (request == SLEEP) {
        can->mode = CAN_ASLEEP;
    } else if (request == 0u && !sees_idle_bus(chip, can)) {
        can->change_at = chip->status.now + 100u * US;
    } else if (request == 0u) {
        if (can->bus_off && can->mode == CAN_INITIALISING) {
            can->recover_at = chip->status.now + can_bits(chip, can, RECOVERY_BITS);
        }
        can->mode = CAN_RUNNING;
    }
}

Time wire_advance(Chip *chip, Can *can)
{
    Wire *wire = &can->wire;
    const Time now = chip->status.now;
    if (!can->transceiver->bit_rate && can->change_at == NEVER) {
        return NEVER;
    }
    while (wire->sender != FROM_NOBODY && wire->free_at <= now) {
        if (wire->sender == FROM_BENCH) {
            finish_receiving(chip, can);
        } else {
            finish_sending(chip, can, wire->sender);
        }
        arbitrate(chip, can, wire->free_at);
    }
    if (can->change_at <= now) {
        change_mode(chip, can);
    }
    if (can->recover_at <= now) {
        can->bus_off = !sees_idle_bus(chip, can);
        can->recover_at = can->bus_off ? now + can_bits(chip, can, RECOVERY_BITS) : NEVER;
        can->tec = can->bus_off ? can->tec : 0u;
        can->rec = 0u;
    }
    if (wire->sender == FROM_NOBODY) {
        arbitrate(chip, can, now);
    }
    return earlier(wire->sender == FROM_NOBODY ? NEVER : wire->free_at, earlier(can->change_at, can->recover_at));
}
