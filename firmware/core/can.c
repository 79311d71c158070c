/* The queues between the CAN interrupts and the tick. No interrupt preempts another. */
#include "can.h"
#include "can_setup.h"
#include "core.h"
#include "health.h"

/* Powers of two, as the counts wrap. At 1 Mbit/s a tick has room for 42 empty frames. */
#define RECEIVED_SLOTS 64u
#define OUTBOX_SLOTS 32u
/* A brake demand must not wait out a dead bus and arrive when it is no longer meant, nor wait
 * behind a frame that loses every arbitration. */
#define MOST_STUCK_TICKS 4u
#define DATA_BYTES 8u
#define MAILBOXES 3u
#define ALL_EMPTY (CAN_TSR_TME0 | CAN_TSR_TME1 | CAN_TSR_TME2)
#define ALL_COMPLETED (CAN_TSR_RQCP0 | CAN_TSR_RQCP1 | CAN_TSR_RQCP2)
#define ANY_SENT (CAN_TSR_TXOK0 | CAN_TSR_TXOK1 | CAN_TSR_TXOK2)
#define ABORT_ALL (CAN_TSR_ABRQ0 | CAN_TSR_ABRQ1 | CAN_TSR_ABRQ2)

/* A frame as the controller holds it. */
typedef struct {
    uint32_t id;
    uint8_t length;
    uint8_t channel;
    uint32_t data[2];
} Slot;

typedef struct {
    volatile uint32_t put;
    volatile uint32_t taken;
    uint32_t put_before; /* `put` at the end of the last tick */
    bool sending;
    bool refused; /* frames were dropped, and none has left since */
    uint32_t stuck_ticks;
    Slot slots[OUTBOX_SLOTS];
} Outbox;

static Slot received[RECEIVED_SLOTS];
static volatile uint32_t received_put;
static volatile uint32_t received_taken;
static Outbox outboxes[BOARD_CAN_COUNT];

static void receive(const CanPort *port)
{
    const uint32_t unit = port->unit;
    const uint32_t fifo = REG(unit, CAN_RF0R);
    /* Until the last release is through, the old frame still shows. */
    if (((fifo & CAN_RF0R_FMP0) != 0u) && ((fifo & CAN_RF0R_RFOM0) == 0u)) {
        const bool room = can_waiting() < RECEIVED_SLOTS;
        if (room) {
            Slot *const slot = &received[received_put % RECEIVED_SLOTS];
            slot->id = REG(unit, CAN_RI0R);
            slot->length = (uint8_t)(REG(unit, CAN_RDT0R) & CAN_RDT0R_DLC);
            slot->channel = port->channel;
            slot->data[0] = REG(unit, CAN_RDL0R);
            slot->data[1] = REG(unit, CAN_RDH0R);
            received_put++;
        }
        if (!room || ((fifo & CAN_RF0R_FOVR0) != 0u)) {
            health.lost_received++;
        }
        REG(unit, CAN_RF0R) = CAN_RF0R_RFOM0 | (fifo & CAN_RF0R_FOVR0);
    }
}

/* One frame a call: the interrupt stays raised while there are more. */
void can_received_handler(void)
{
    for (uint32_t port = 0u; port < BOARD_CAN_COUNT; port++) {
        receive(&CAN_PORTS[port]);
    }
}

uint32_t can_waiting(void)
{
    const uint32_t put = received_put;
    return put - received_taken;
}

void can_take(EcuFrame *frame)
{
    CORE_KEEP_ORDER();
    const Slot *const slot = &received[received_taken % RECEIVED_SLOTS];
    frame->extended = (slot->id & CAN_RI0R_IDE) != 0u;
    frame->id = frame->extended ? FROM_FIELD(CAN_EXTENDED_ID, slot->id) : FROM_FIELD(CAN_RI0R_STID, slot->id);
    frame->channel = slot->channel;
    /* The codes 9 to 15 mean 8 bytes too. */
    frame->length = (slot->length < DATA_BYTES) ? slot->length : (uint8_t)DATA_BYTES;
    const uint32_t low = slot->data[0];
    const uint32_t high = slot->data[1];
    for (uint32_t i = 0u; i < 4u; i++) {
        frame->data[i] = (uint8_t)(low >> (8u * i));
        frame->data[4u + i] = (uint8_t)(high >> (8u * i));
    }
    for (uint32_t i = frame->length; i < DATA_BYTES; i++) {
        frame->data[i] = 0u;
    }
    CORE_KEEP_ORDER();
    received_taken++;
}

static void enqueue(Outbox *outbox, const EcuFrame *frame)
{
    const uint32_t count = outbox->put;
    if ((count - outbox->taken) < OUTBOX_SLOTS) {
        Slot *const slot = &outbox->slots[count % OUTBOX_SLOTS];
        uint8_t *const bytes = (uint8_t *)slot->data;
        slot->id = frame->extended ? (TO_FIELD(CAN_EXTENDED_ID, frame->id) | CAN_RI0R_IDE)
                                   : TO_FIELD(CAN_RI0R_STID, frame->id);
        slot->length = frame->length;
        for (uint32_t i = 0u; i < DATA_BYTES; i++) {
            bytes[i] = frame->data[i];
        }
        CORE_KEEP_ORDER();
        outbox->put = count + 1u;
    } else {
        health.lost_sent++;
    }
}

void can_queue(const EcuFrame *frame)
{
    for (uint32_t port = 0u; port < BOARD_CAN_COUNT; port++) {
        if (CAN_PORTS[port].channel == frame->channel) {
            enqueue(&outboxes[port], frame);
        }
    }
}

static bool is_empty(const Outbox *outbox)
{
    const uint32_t count = outbox->put;
    return count == outbox->taken;
}

/* Runs in the interrupt, or with it masked. */
static void fill_mailboxes(uint32_t unit, Outbox *outbox)
{
    const uint32_t status = REG(unit, CAN_TSR);
    if ((status & ALL_COMPLETED) != 0u) {
        REG(unit, CAN_TSR) = status & ALL_COMPLETED;
        outbox->stuck_ticks = 0u;
        outbox->refused = outbox->refused && ((status & ANY_SENT) == 0u);
    }
    outbox->sending = (status & ALL_EMPTY) != ALL_EMPTY;
    for (uint32_t mailbox = 0u; (mailbox < MAILBOXES) && !is_empty(outbox); mailbox++) {
        if ((status & (CAN_TSR_TME0 << mailbox)) != 0u) {
            const Slot *const slot = &outbox->slots[outbox->taken % OUTBOX_SLOTS];
            const uint32_t box = unit + (mailbox * (CAN_TI1R - CAN_TI0R));
            REG(box, CAN_TDT0R) = slot->length;
            REG(box, CAN_TDL0R) = slot->data[0];
            REG(box, CAN_TDH0R) = slot->data[1];
            REG(box, CAN_TI0R) = slot->id | CAN_TI0R_TXRQ;
            outbox->taken++;
            outbox->sending = true;
        }
    }
}

void can_sent_handler(void)
{
    for (uint32_t port = 0u; port < BOARD_CAN_COUNT; port++) {
        fill_mailboxes(CAN_PORTS[port].unit, &outboxes[port]);
    }
}

void can_flush(void)
{
    for (uint32_t port = 0u; port < BOARD_CAN_COUNT; port++) {
        Outbox *const outbox = &outboxes[port];
        CORE_MASK_INTERRUPTS();
        if (outbox->sending) {
            outbox->stuck_ticks++;
        }
        if (outbox->stuck_ticks >= MOST_STUCK_TICKS) {
            REG(CAN_PORTS[port].unit, CAN_TSR) = ABORT_ALL;
            outbox->taken = outbox->put_before;
            outbox->stuck_ticks = 0u;
            outbox->refused = true;
            health.lost_sent++;
        }
        if (!is_empty(outbox)) {
            fill_mailboxes(CAN_PORTS[port].unit, outbox);
        }
        CORE_ALLOW_INTERRUPTS();
        outbox->put_before = outbox->put;
    }
}

bool can_is_sending(void)
{
    bool sending = false;
    CORE_KEEP_ORDER();
    for (uint32_t port = 0u; port < BOARD_CAN_COUNT; port++) {
        sending = sending || outboxes[port].sending;
    }
    return sending;
}

bool can_is_refused(void)
{
    bool refused = false;
    CORE_KEEP_ORDER();
    for (uint32_t port = 0u; port < BOARD_CAN_COUNT; port++) {
        refused = refused || outboxes[port].refused;
    }
    return refused;
}

bool can_went_bus_off(void)
{
    bool went = false;
    for (uint32_t port = 0u; port < BOARD_CAN_COUNT; port++) {
        const uint32_t unit = CAN_PORTS[port].unit;
        if ((REG(unit, CAN_MSR) & CAN_MSR_ERRI) != 0u) {
            REG(unit, CAN_MSR) = CAN_MSR_ERRI;
            went = true;
        }
    }
    return went;
}
