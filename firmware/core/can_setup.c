/* Brings the CAN controllers up: clocks, pins, bit timing and filters. */
#include "can_setup.h"
#include "can.h"
#include "clock.h"
#include "core.h"
#include "family_can.h"

#define CAN_FUNCTION 9u
#define ANSWER_MS 10u

/* board.h writes its tables with these. */
#define TIMING(prescaler, before, after, jump) \
    (TO_FIELD(CAN_BTR_BRP, (prescaler) - 1u) | TO_FIELD(CAN_BTR_TS1, (before) - 1u) \
     | TO_FIELD(CAN_BTR_TS2, (after) - 1u) | TO_FIELD(CAN_BTR_SJW, (jump) - 1u))
#define DATA_FRAMES_OF_ONE_KIND (CAN_RI0R_IDE | CAN_RI0R_RTR)
#define STANDARD(bank, id, mask) \
    {(bank), TO_FIELD(CAN_RI0R_STID, id), TO_FIELD(CAN_RI0R_STID, mask) | DATA_FRAMES_OF_ONE_KIND}
#define EXTENDED(bank, id, mask) \
    {(bank), TO_FIELD(CAN_EXTENDED_ID, id) | CAN_RI0R_IDE, \
     TO_FIELD(CAN_EXTENDED_ID, mask) | DATA_FRAMES_OF_ONE_KIND}

typedef struct {
    uint32_t bank;
    uint32_t id;
    uint32_t mask;
} Filter;

const CanPort CAN_PORTS[BOARD_CAN_COUNT] = {BOARD_CAN_PORTS};

/* CAN1 holds the banks of both controllers. After a reset they are masks that feed FIFO 0. */
static void set_filters(void)
{
#if BOARD_FILTER_COUNT > 0
    static const Filter FILTERS[BOARD_FILTER_COUNT] = {BOARD_FILTERS};
    for (int32_t i = 0; i < BOARD_FILTER_COUNT; i++) {
        const Filter *const filter = &FILTERS[i];
        const uint32_t offset = filter->bank * (CAN_F1R1 - CAN_F0R1);
        REG(CAN1, CAN_FS1R) |= BIT(filter->bank);
        REG(CAN1, CAN_F0R1 + offset) = filter->id;
        REG(CAN1, CAN_F0R2 + offset) = filter->mask;
        REG(CAN1, CAN_FA1R) |= BIT(filter->bank);
    }
#endif
    REG(CAN1, CAN_FMR) &= ~CAN_FMR_FINIT;
}

static bool start_port(const CanPort *port)
{
    const uint32_t unit = port->unit;
    pins_connect(port->receive_pin, port->transmit_pin, CAN_FUNCTION);
    REG(unit, CAN_MCR) = CAN_MCR_INRQ;
    const bool answers = clock_await(&REG(unit, CAN_MSR), CAN_MSR_INAK | CAN_MSR_SLAK, CAN_MSR_INAK, ANSWER_MS);
    if (answers) {
        REG(unit, CAN_BTR) = port->timing;
        /* Bus-off only sets the error flag, as its interrupt stays off in the core. */
        REG(unit, CAN_IER) = CAN_IER_TMEIE | CAN_IER_FMPIE0 | CAN_IER_BOFIE | CAN_IER_ERRIE;
        core_enable_irq(port->sent_irq);
        core_enable_irq(port->received_irq);
        /* It sends in the order of the requests. It joins the bus by itself once that is idle,
         * now and after bus-off, so there is nothing to wait for. */
        REG(unit, CAN_MCR) = CAN_MCR_TXFP | CAN_MCR_ABOM;
    }
    return answers;
}

bool can_start(void)
{
    bool good = true;
    connect_units();
    set_filters();
    for (uint32_t port = 0u; good && (port < BOARD_CAN_COUNT); port++) {
        good = start_port(&CAN_PORTS[port]);
    }
    return good;
}
