/* Lets the bench run one whole tick of the ECU in one call. */
#include "ecu.h"
#include "firmware/ram_storage.h"

#ifdef _WIN32
#define EXPORTED __declspec(dllexport)
#else
#define EXPORTED
#endif

#define MAX_FRAMES_OUT 64u

/* As ecuhil.core.frames.FRAME. */
typedef struct {
    uint32_t id;
    uint8_t channel;
    uint8_t extended;
    uint8_t fd;
    uint8_t length;
    uint8_t data[64];
} BenchFrame;

typedef struct {
    Ecu ecu;
    RamStorage storage;
    bool powered;
} Ram;

EXPORTED uint32_t sil_ram_size(void)
{
    return (uint32_t)sizeof(Ram);
}

EXPORTED void sil_power(Ram *ram, uint32_t on)
{
    /* RAM comes up holding rubbish, which shows up anything that the ECU fails to set. */
    volatile uint8_t *bytes = (volatile uint8_t *)&ram->ecu;
    for (uint32_t i = 0u; i < sizeof(Ecu); i++) {
        bytes[i] = 0xA5u;
    }
    ram->powered = on != 0u;
    if (ram->powered) {
        ecu_init(&ram->ecu);
        ram_storage_restore(&ram->storage, &ram->ecu);
    }
}

EXPORTED uint32_t sil_step(Ram *ram, const BenchFrame *in, uint32_t count, uint32_t ignition,
                           BenchFrame *out, uint32_t *lamps)
{
    EcuFrame frame;
    uint32_t sent = 0u;
    *lamps = 0u;
    if (!ram->powered) {
        return 0u;
    }
    for (uint32_t i = 0u; i < count; i++) {
        /* A classic CAN controller delivers no FD frame. */
        if ((in[i].fd == 0u) && (in[i].length <= 8u)) {
            frame.id = in[i].id;
            frame.channel = in[i].channel;
            frame.extended = in[i].extended != 0u;
            frame.length = in[i].length;
            for (uint32_t byte = 0u; byte < 8u; byte++) {
                frame.data[byte] = in[i].data[byte];
            }
            ecu_receive(&ram->ecu, &frame);
        }
    }
    ecu_tick(&ram->ecu, ignition != 0u);
    while ((sent < MAX_FRAMES_OUT) && ecu_transmit(&ram->ecu, &frame)) {
        out[sent].id = frame.id;
        out[sent].channel = frame.channel;
        out[sent].extended = frame.extended ? 1u : 0u;
        out[sent].fd = 0u;
        out[sent].length = frame.length;
        for (uint32_t byte = 0u; byte < 8u; byte++) {
            out[sent].data[byte] = (byte < frame.length) ? frame.data[byte] : 0u;
        }
        sent++;
    }
    *lamps = ecu_lamps(&ram->ecu);
    ram_storage_work(&ram->storage, &ram->ecu);
    if (ecu_wants_reset(&ram->ecu)) {
        sil_power(ram, 1u);
    }
    return sent;
}
