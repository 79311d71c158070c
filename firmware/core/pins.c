#include "pins.h"
#include "family_pins.h"
#include "registers.h"

static uint32_t port_of(Pin pin)
{
    return GPIOA + (((uint32_t)pin / PINS_A_PORT) * (GPIOB - GPIOA));
}

static uint32_t number_of(Pin pin)
{
    return (uint32_t)pin % PINS_A_PORT;
}

static void drive(Pin pin, bool high)
{
    REG(port_of(pin), GPIO_BSRR) = (high ? GPIO_BSRR_BS0 : GPIO_BSRR_BR0) << number_of(pin);
}

/* Each pin has `width` bits, in a row that starts at `offset` and may fill two registers. */
static void set_field(Pin pin, uint32_t offset, uint32_t width, uint32_t value)
{
    const uint32_t position = number_of(pin) * width;
    const uint32_t shift = position % 32u;
    volatile uint32_t *const word = &REG(port_of(pin), offset + (4u * (position / 32u)));
    *word = (*word & ~((BIT(width) - 1u) << shift)) | (value << shift);
}

/* One more than there are, as C has no empty array. */
static const Pin LAMPS[BOARD_LAMP_COUNT + 1] = {BOARD_LAMP_PINS};

void pins_start(void)
{
    set_up(BOARD_IGNITION_PIN, MODE_INPUT, false, 0u);
    for (int32_t lamp = 0; lamp < BOARD_LAMP_COUNT; lamp++) {
        set_up(LAMPS[lamp], MODE_OUTPUT, false, 0u);
    }
}

bool pins_ignition(void)
{
    return (REG(port_of(BOARD_IGNITION_PIN), GPIO_IDR) & BIT(number_of(BOARD_IGNITION_PIN))) != 0u;
}

void pins_show_lamps(uint32_t lamps)
{
    static uint32_t lamps_shown;
    if (lamps != lamps_shown) {
        lamps_shown = lamps;
        for (int32_t lamp = 0; lamp < BOARD_LAMP_COUNT; lamp++) {
            drive(LAMPS[lamp], (lamps & BIT((uint32_t)lamp)) != 0u);
        }
    }
}

void pins_connect(Pin receive, Pin transmit, uint32_t function)
{
    /* High is the idle level, so a missing transceiver looks like a quiet bus. */
    set_up(receive, MODE_UNIT_INPUT, true, function);
    set_up(transmit, MODE_UNIT_OUTPUT, true, function);
}
