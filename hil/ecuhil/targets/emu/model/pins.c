/* GPIO, and which pins reach the lamps, the ignition, the CAN transceiver and the serial port. */
#include "chip.h"

/* Registers, by word. */
enum { MODER, OTYPER, OSPEEDR, PUPDR, F4_IDR, F4_ODR, F4_BSRR, AFRL = 8, AFRH };
enum { CRL, CRH, F1_IDR, F1_ODR, F1_BSRR, F1_BRR };
typedef enum { INPUT, OUTPUT, ALTERNATE, ANALOG } Mode;
#define CAN_FUNCTION 9u
#define USART_FUNCTION 7u
#define USART2_REMAP BIT(3)
#define SWJ_CFG 0x07000000u

/* The pins that can be RX, in the order of the F1's CAN_REMAP. TX is the pin after it. */
#define NO_PIN PIN('Z', 0)
static const uint32_t can_rx_pins[CONTROLLERS][4] = {
    {PIN('A', 11), NO_PIN, PIN('B', 8), PIN('D', 0)},
    {PIN('B', 12), PIN('B', 5), NO_PIN, NO_PIN},
};

static uint32_t setting(const Chip *chip, uint32_t pin, uint32_t word, uint32_t width)
{
    const uint32_t bit = (pin % 16u) * width;
    return FIELD(chip->pins.registers[pin / 16u][word + bit / 32u], bit % 32u, width);
}

static Mode mode(const Chip *chip, uint32_t pin)
{
    if (!is_f1(chip)) {
        return (Mode)setting(chip, pin, MODER, 2u);
    }
    const uint32_t nibble = setting(chip, pin, CRL, 4u);
    return nibble & 3u ? (nibble & 8u ? ALTERNATE : OUTPUT) : (nibble ? INPUT : ANALOG);
}

static bool is_push_pull(const Chip *chip, uint32_t pin)
{
    return !(is_f1(chip) ? setting(chip, pin, CRL, 4u) & 4u : setting(chip, pin, OTYPER, 1u));
}

static uint32_t output(const Chip *chip, uint32_t pin)
{
    return setting(chip, pin, is_f1(chip) ? F1_ODR : F4_ODR, 1u);
}

static bool drives_high(const Chip *chip, uint32_t pin)
{
    return mode(chip, pin) == OUTPUT && output(chip, pin) && is_push_pull(chip, pin);
}

/* Of a pin that nothing outside drives. One that floats reads as anything. */
static uint32_t idle_level(Chip *chip, uint32_t pin)
{
    if (is_f1(chip)) {
        return setting(chip, pin, CRL, 4u) == 8u ? output(chip, pin) : rubbish(chip) >> 31;
    }
    const uint32_t pull = setting(chip, pin, PUPDR, 2u);
    return pull ? pull == 1u : rubbish(chip) >> 31;
}

static uint32_t input(Chip *chip, uint32_t pin)
{
    const Wiring *wiring = &chip->wiring;
    const Mode now = mode(chip, pin);
    if (now == ANALOG || now == OUTPUT) {
        return drives_high(chip, pin);
    }
    if (pin == wiring->ignition_pin) {
        return wiring->ignition;
    }
    for (uint32_t i = 0u; i < CONTROLLERS; i++) {
        if (wiring->transceivers[i].bit_rate && pin == wiring->transceivers[i].rx) {
            return wiring->bus != BUS_SHORTED;
        }
    }
    return idle_level(chip, pin);
}

bool gpio_access(Chip *chip, Access *access)
{
    const uint32_t port = access->offset / 0x400u, word = access->offset % 0x400u / 4u;
    const uint32_t idr = is_f1(chip) ? F1_IDR : F4_IDR, odr = idr + 1u, bsrr = idr + 2u;
    const uint32_t written = access->write ? access->value : 0u;
    uint32_t *registers = chip->pins.registers[port];
    if (word == idr) {
        access->value = 0u;
        for (uint32_t bit = 0u; bit < 16u; bit++) {
            access->value |= input(chip, 16u * port + bit) << bit;
        }
        return true;
    }
    if (word == bsrr || (is_f1(chip) && word == F1_BRR)) {
        const uint32_t set = word == bsrr ? written & 0xFFFFu : 0u;
        registers[odr] = (registers[odr] & ~(word == bsrr ? written >> 16 : written)) | set;
        return read_only(access, 0u);
    }
    if (word > odr && (is_f1(chip) || (word != AFRL && word != AFRH))) {
        return false;
    }
    plain(access, &registers[word], word == odr ? 0xFFFFu : UINT32_MAX);
    if (!is_f1(chip) && (mode(chip, PIN('A', 13)) != ALTERNATE || mode(chip, PIN('A', 14)) != ALTERNATE)) {
        give_up(chip, "cut off the debug port; see GPIOA_MODER", registers[MODER]);
    }
    return true;
}

bool afio_access(Chip *chip, Access *access)
{
    if (access->offset != 4u) {
        return false;
    }
    refuse_bits(chip, access, BIT(26), "cut off the debug port; see AFIO_MAPR");
    return plain(access, &chip->pins.remap, ~SWJ_CFG);
}

/* On the F1 a peripheral listens to any input, and has no function numbers. */
static bool serves(const Chip *chip, uint32_t pin, uint32_t function, bool as_output)
{
    const Mode wanted = is_f1(chip) && !as_output ? INPUT : ALTERNATE;
    return mode(chip, pin) == wanted && (!as_output || is_push_pull(chip, pin)) &&
           (is_f1(chip) || setting(chip, pin, AFRL, 4u) == function);
}

static bool reaches_can(const Chip *chip, const Can *can, bool tx)
{
    const uint32_t pin = tx ? can->transceiver->tx : can->transceiver->rx;
    bool routed = false;
    for (uint32_t remap = 0u; remap < 4u; remap++) {
        routed |= pin == can_rx_pins[can->number][remap] + tx &&
                  (!is_f1(chip) || remap == FIELD(chip->pins.remap, 13, 2));
    }
    return routed && serves(chip, pin, CAN_FUNCTION, tx);
}

bool can_rx_connected(const Chip *chip, const Can *can)
{
    return reaches_can(chip, can, false);
}

bool can_tx_connected(const Chip *chip, const Can *can)
{
    return reaches_can(chip, can, true);
}

bool usart_connected(const Chip *chip, bool tx)
{
    return !(chip->pins.remap & USART2_REMAP) && serves(chip, PIN('A', tx ? 2u : 3u), USART_FUNCTION, tx);
}

EXPORTED uint32_t emu_lamps(const Chip *chip)
{
    const Wiring *wiring = &chip->wiring;
    uint32_t lit = 0u;
    for (uint32_t lamp = 0u; lamp < wiring->lamp_count && chip->status.powered; lamp++) {
        lit |= drives_high(chip, wiring->lamp_pins[lamp]) ? BIT(lamp) : 0u;
    }
    return lit;
}

void pins_reset(Chip *chip)
{
    uint32_t (*ports)[10] = chip->pins.registers;
    chip->pins = (Pins){0};
    if (is_f1(chip)) {
        for (uint32_t port = 0u; port < 9u; port++) {
            ports[port][CRL] = ports[port][CRH] = 0x44444444u;
        }
    } else {
        ports[0][MODER] = 0xA8000000u;
        ports[0][PUPDR] = 0x64000000u;
        ports[1][MODER] = 0x280u;
        ports[1][OSPEEDR] = 0xC0u;
        ports[1][PUPDR] = 0x100u;
    }
}
