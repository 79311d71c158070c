/* Runs the ECU for a bench at the other end of the serial port, one tick a request.
 *
 * A request: its number (4 bytes), a command, frames
 * An answer: that number, a verdict, and what the command gives
 * A frame:   identifier (4 bytes, the highest bit for an extended one), channel, length, data
 *
 * Numbers have their lowest byte first. Each request's is one more than the last one's, so a
 * restart of the board, a lost request and a second bench all show.
 */
#include "board.h"
#include "clock.h"
#include "pins.h"
#include "startup.h"
#include "ecu.h"
#include "ecu_identity.h"
#include "link.h"
#include "ram_storage.h"

#define PROTOCOL 1u
#define WORD_BYTES 4u
#define HEAD_BYTES 5u
#define FRAME_HEAD_BYTES 6u
#define DATA_BYTES 8u
#define EXTENDED 0x80000000u
#define RUBBISH 0xA5u

/* HELLO may have any number. It gives PROTOCOL and the identity, and leaves a new ECU without
 * power. A tick gives frames, and then the lamp word. */
#define HELLO 0u
#define POWER_OFF 1u
#define POWER_ON 2u
#define RECEIVE 3u
#define TICK_WITHOUT_IGNITION 4u
#define TICK_WITH_IGNITION 5u
/* None is a command too, so that a line that echoes passes for no board. */
#define DONE 0x80u
#define DAMAGED 0x81u
#define OUT_OF_STEP 0x82u

static Ecu ecu;
static bool powered;
static RamStorage ram_storage;

static uint32_t word_at(const uint8_t bytes[])
{
    uint32_t word = 0u;
    for (uint32_t i = 0u; i < WORD_BYTES; i++) {
        word |= (uint32_t)bytes[i] << (8u * i);
    }
    return word;
}

static void power(bool on)
{
    /* Rubbish shows up anything that the ECU fails to set. */
    uint8_t *const bytes = (uint8_t *)&ecu;
    for (uint32_t i = 0u; i < sizeof(ecu); i++) {
        bytes[i] = RUBBISH;
    }
    powered = on;
    pins_show_lamps(0u);
    if (on) {
        ecu_init(&ecu);
        ram_storage_restore(&ram_storage, &ecu);
    }
}

static void greet(void)
{
    ram_storage.bytes = 0u;
    power(false);
    link_put(PROTOCOL, 1u);
    for (uint32_t i = 0u; ecu_identity[i] != '\0'; i++) {
        link_put((uint8_t)ecu_identity[i], 1u);
    }
}

static bool is_well_formed(const uint8_t request[], uint32_t bytes)
{
    uint32_t at = HEAD_BYTES;
    while (((at + FRAME_HEAD_BYTES) <= bytes) && (request[at + WORD_BYTES + 1u] <= DATA_BYTES)) {
        at += FRAME_HEAD_BYTES + request[at + WORD_BYTES + 1u];
    }
    return (at == bytes) && (request[WORD_BYTES] <= TICK_WITH_IGNITION);
}

static void receive(const uint8_t request[], uint32_t bytes)
{
    EcuFrame frame;
    for (uint32_t at = HEAD_BYTES; at < bytes; at += FRAME_HEAD_BYTES + frame.length) {
        const uint32_t id = word_at(&request[at]);
        frame.id = id & ~EXTENDED;
        frame.extended = id >= EXTENDED;
        frame.channel = request[at + WORD_BYTES];
        frame.length = request[at + WORD_BYTES + 1u];
        for (uint32_t i = 0u; i < DATA_BYTES; i++) {
            frame.data[i] = (i < frame.length) ? request[at + FRAME_HEAD_BYTES + i] : 0u;
        }
        ecu_receive(&ecu, &frame);
    }
}

/* Returns the lamp word. */
static uint32_t tick(bool ignition)
{
    EcuFrame frame;
    ecu_tick(&ecu, ignition);
    while (ecu_transmit(&ecu, &frame)) {
        link_put(frame.id | (frame.extended ? EXTENDED : 0u), WORD_BYTES);
        link_put(frame.channel, 1u);
        link_put(frame.length, 1u);
        for (uint32_t i = 0u; i < frame.length; i++) {
            link_put(frame.data[i], 1u);
        }
    }
    const uint32_t lamps = ecu_lamps(&ecu);
    pins_show_lamps(lamps);
    ram_storage_work(&ram_storage, &ecu);
    if (ecu_wants_reset(&ecu)) {
        power(true);
    }
    return lamps;
}

static void obey(const uint8_t request[], uint32_t bytes)
{
    const uint32_t command = request[WORD_BYTES];
    if (command == HELLO) {
        greet();
    } else if ((command == POWER_OFF) || (command == POWER_ON)) {
        power(command == POWER_ON);
    } else {
        if (powered) {
            receive(request, bytes);
        }
        if (command > RECEIVE) {
            link_put(powered ? tick(command != TICK_WITHOUT_IGNITION) : 0u, WORD_BYTES);
        }
    }
}

int main(void)
{
    bool in_step = false;
    uint32_t last = 0u;
    pins_start();
    /* Unlike CAN, the serial port can do with the internal oscillator. */
    link_start(clock_start() ? BOARD_APB1_HZ : BOARD_INTERNAL_HZ);
    for (;;) {
        const uint8_t *request;
        const uint32_t bytes = link_await(&request);
        const uint32_t number = word_at(request);
        const bool intact = is_well_formed(request, bytes);
        in_step = intact && ((request[WORD_BYTES] == HELLO) || (in_step && (number == (last + 1u))));
        last = number;
        link_put(number, WORD_BYTES);
        link_put(in_step ? DONE : (intact ? OUT_OF_STEP : DAMAGED), 1u);
        if (in_step) {
            obey(request, bytes);
        }
        link_finish();
    }
}
